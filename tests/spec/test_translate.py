import subprocess
import sys
from random import Random

import pytest

from symtraffic.errors import InputError
from symtraffic.spec.automaton import ALWAYS, Mark
from symtraffic.spec.formula import FALSE, TRUE
from symtraffic.spec.monitor import accepts_lasso
from symtraffic.spec.shape import shape_of, unrolled_size
from symtraffic.spec.translate import automata, previous_phase
from tests.paths import CORRIDOR
from tests.spec.support import NETWORK, automaton_accepts, formula, random_formula, random_lasso, run

NORTH = "phase(v) == north"
INF, FIN = Mark("Inf", 0), Mark("Fin", 0)


@pytest.mark.parametrize(
    "leaves",
    [("a", "queue(a) < 7", "b", NORTH, "green(c)"), (NORTH, "green(e)", "phase(v) == west")],
    ids=["mixed", "one intersection"],
)
def test_the_automata_accept_the_runs_that_satisfy_the_formulas(leaves):
    rng, leaves, verdicts = Random(0), [*map(formula, leaves * 3), TRUE, FALSE], []
    for _ in range(250):
        formulas = [random_formula(rng, leaves, rng.randint(2, 7)) for _ in range(rng.randint(1, 2))]
        formulas = [one for one in formulas if unrolled_size(shape_of(one)[0]) <= 8]
        translated = automata(formulas, NETWORK)
        for lasso in (random_lasso(rng) for _ in range(5)):
            verdicts.append(all(accepts_lasso(one, NETWORK, *lasso) for one in formulas))
            assert all(automaton_accepts(automaton, *lasso) for automaton in translated) == verdicts[-1], formulas
    assert 0.2 < sum(verdicts) / len(verdicts) < 0.8


@pytest.mark.parametrize(
    ("text", "states", "acceptance"),
    [
        ("G a", 1, ALWAYS),
        ("G F (a | b & c)", 1, INF),
        ("F G a", 1, FIN),
        ("F a", 2, INF),
        ("a U b", 2, INF),
        ("F (a & G[0:20] b)", 22, INF),
        ("G (a -> F b)", 2, INF),
        ("G (a -> F[0:40] b)", 41, ALWAYS),
        ("G (a -> F[0:600] b)", 601, ALWAYS),
        ("G (a -> " + "X (b | " * 39 + "X b" + ")" * 40, 41, ALWAYS),
        ("F G (a -> F[0:300] b)", 301, FIN),
        ("X[300] G (a -> F b)", 302, INF),
        ("G F (a & G[0:100] b)", 101, INF),
        ("min_green(v, north, 12)", 13, ALWAYS),
        (f"G (!{NORTH} & X {NORTH} -> X G[0:11] {NORTH})", 13, ALWAYS),
        (f"G (!{NORTH} & X {NORTH} -> {' & '.join('X ' * count + NORTH for count in range(2, 13))})", 13, ALWAYS),
        ("min_green(u, one, 2) & min_green(u, two, 2)", 5, ALWAYS),
    ],
    ids=lambda value: str(value)[:30],
)
def test_sizes_and_acceptance(text, states, acceptance):
    (automaton,) = automata([formula(text)], NETWORK)
    assert (len(automaton.edges), automaton.acceptance) == (states, acceptance)
    assert automaton.colour_count == (acceptance != ALWAYS)


@pytest.mark.parametrize(("silence", "accepted"), [(39, True), (40, False)])
def test_a_long_deadline_combines_with_liveness(silence, accepted):
    (automaton,) = automata([formula("G (c -> F d) -> G (a -> F[0:40] b)")], NETWORK)
    late = "a " + "- " * silence + "b "
    assert automaton_accepts(automaton, run(late), 0) == accepted
    assert automaton_accepts(automaton, run(late + "c"), 0)


def test_rules_of_one_intersection_stay_apart_if_their_product_is_large():
    translated = automata([formula("max_red(n, 40) & max_red(w, 40) & G F green(n) & min_green(u, 2)")], NETWORK)
    assert sorted(len(automaton.edges) for automaton in translated) == [1, 5, 41, 41]


def test_any_number_of_liveness_goals_is_fine():
    goals = " & ".join(f"G F queue(a) <= {bound}" for bound in range(40))
    assert [automaton.acceptance for automaton in automata([formula(goals)], NETWORK)] == [INF] * 40


TOO_MANY_COLOURS = " | ".join(f"(G F queue(a) <= {bound} & F G queue(b) <= {bound})" for bound in range(40))


@pytest.mark.parametrize(
    "text", ["G (a -> X[30] b)", "c U G (a -> F[0:400] b)", TOO_MANY_COLOURS], ids=lambda t: t[:20]
)
def test_an_automaton_that_is_too_large_is_refused(text):
    with pytest.raises(InputError, match="too large"):
        automata([formula(text)], NETWORK)


def test_previous_phase_accepts_everything_and_remembers():
    automaton = previous_phase(NETWORK, "v")
    assert automaton_accepts(automaton, run("N W E E"), 1)
    assert [(edge.guard.phase, edge.target) for edge in automaton.edges[2]] == [("north", 0), ("east", 1), ("west", 2)]


def test_the_case_study_needs_no_spot():
    program = (
        "import sys, symtraffic; from symtraffic.spec.translate import automata;"
        "problem = symtraffic.load(sys.argv[1]);"
        "print(len(automata([line.formula for line in problem.spec], problem.network)), 'spot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program, CORRIDOR], text=True).split() == ["9", "False"]
