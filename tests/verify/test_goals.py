"""The checker's own reading of formulas, against the definition of LTL."""

import itertools
import re
from fractions import Fraction
from random import Random

import pytest
import spot

from bench.random_problems import random_line
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.monitor import accepts_lasso
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.translate import automata
from symtraffic.testing.draws import draw_signals
from symtraffic.testing.generate import random_network
from symtraffic.verify.spec.goals import Below, Compound, Showing, spec_goals
from symtraffic.verify.spec.translation import automaton_of, is_quick_for_spot
from tests.spec.support import NETWORK, automaton_accepts


def goals_of(text):
    return list(spec_goals([SpecLine(text, parse_formula(text, NETWORK))], NETWORK))


def holds(term, goal, network, queues, signals):
    match term:
        case Below(queue, (value, inclusive)):
            held = queues[goal.subjects[queue][1]]
            return held <= value if inclusive else held < value
        case Showing(signal, phases):
            name = goal.subjects[signal][1]
            return list(network.intersections[name].phases).index(signals[name]) in phases
        case Compound(operator, operands):
            values = [holds(operand, goal, network, queues, signals) for operand in operands]
            return not values[0] if operator == "!" else all(values) if operator == "&" else any(values)
    return holds(goal.propositions[term], goal, network, queues, signals)


def accepts(goal, network, trace, loop_start):
    automaton, state, step, seen, colours = automaton_of(goal.shape), 0, 0, {}, []
    while (state, step) not in seen:
        seen[state, step] = len(colours)
        edges = [edge for edge in automaton.edges[state] if holds(edge.guard, goal, network, *trace[step])]
        if not edges:
            return False
        ((_, state, coloured),) = edges
        colours.append(coloured)
        step = step + 1 if step + 1 < len(trace) else loop_start
    recurring = set().union(*colours[seen[state, step] :])
    return not any(recurring.isdisjoint(avoided) and visited <= recurring for avoided, visited in automaton.failures)


def assert_same_meaning(rng, line, network, runs, longest=6):
    goals, verdicts = spec_goals([line], network), set()
    for _ in range(runs):
        trace = []
        for _ in range(rng.randint(1, longest)):
            queues = {
                name: Fraction(rng.randrange(0, int(link.capacity) + 1, 5)) for name, link in network.links.items()
            }
            trace += [(queues, draw_signals(rng, network, network.intersections))] * rng.choice([1, 1, longest // 2])
        loop_start = rng.randrange(len(trace))
        expected = accepts_lasso(line.formula, network, trace, loop_start)
        assert all(accepts(goal, network, trace, loop_start) for goal in goals) == expected, line.text
        verdicts.add(expected)
    return verdicts


def test_the_goals_of_a_random_line_mean_what_it_means():
    for seed in range(150):
        rng = Random(seed)
        network = random_network(rng, max_intersections=2)
        assert_same_meaning(rng, random_line(rng, network), network, 12)


@pytest.mark.parametrize(
    "text, by_spot",
    [
        ("max_red(n, 20)", True),
        ("min_green(u, 15)", True),
        ("min_red(e, 15)", True),
        ("G (queue(a) > 20 -> F[0:8] green(a) & G[1:2] green(c))", True),
        ("G (queue(a) > 20 -> F[0:20] green(a))", False),
        ("F G (queue(a) > 20 -> F[0:20] green(a)) | G F[0:19] queue(b) < 5", False),
    ],
)
def test_only_windows_that_are_too_long_for_spot_borrow_an_automaton(text, by_spot):
    assert {is_quick_for_spot(goal.shape) for goal in goals_of(text)} == {by_spot}
    line = SpecLine(text, parse_formula(text, NETWORK))
    assert assert_same_meaning(Random(0), line, NETWORK, 25, longest=16) == {True, False}


def test_the_formula_that_spot_mistranslates_reaches_it_without_xor():
    pinned = "c xor (a xor G(X a xor G b))"
    assert not spot.are_equivalent(spot.translate(pinned, "generic", "deterministic"), spot.formula(pinned))
    atoms = {"a": "green(a)", "b": "queue(a) <= 30", "c": "queue(b) <= 20"}
    text = re.sub(r"\b[abc]\b", lambda name: f"({atoms[name[0]]})", pinned)
    formula = parse_formula(text, NETWORK)
    checkers, solvers = goals_of(text), automata([formula], NETWORK)
    steps = [({"a": a, "b": b}, {"u": phase}) for a in (0, 40) for b in (0, 40) for phase in ("one", "two")]
    for trace in itertools.product(steps, repeat=2):
        for loop_start in (0, 1):
            expected = accepts_lasso(formula, NETWORK, trace, loop_start)
            assert all(accepts(goal, NETWORK, trace, loop_start) for goal in checkers) == expected
            assert all(automaton_accepts(each, trace, loop_start) for each in solvers) == expected
