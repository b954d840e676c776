from random import Random

import pytest
import spot

from symtraffic.spec.evaluate import holds
from symtraffic.spec.monitor import Judgement, accepts_lasso, judge
from symtraffic.spec.shape import shape_of, unrolled_size
from symtraffic.spec.text import formula_text
from tests.spec.support import NETWORK, formula, random_formula, random_lasso, run

LEAVES = {letter: formula(letter) for letter in "abc"}


@pytest.mark.parametrize(
    ("text", "steps", "expected"),
    [
        ("G a", "a a - a", Judgement(2)),
        ("G a", "", Judgement(None)),
        ("G (a -> F[0:2] b)", "a - b a - -", Judgement(5)),
        ("G (a -> X b) & G (a -> X !b)", "- a b", Judgement(1)),
        ("G (a -> X (green(n) & green(e)))", "- a", Judgement(1)),
        ("G (a -> X[30] b)", "- a " + "- " * 31, Judgement(31)),
        ("F G (a & b)", "- a ab b ab", Judgement(None, lapses=(0, 1, 3))),
        ("G F a", "- - - a - -", Judgement(None, longest_wait=3, open_wait=2)),
        ("G (a -> F b)", "- - - a a b ab -", Judgement(None, longest_wait=2, open_wait=0)),
        ("F a", "- a - - -", Judgement(None, longest_wait=1, open_wait=0)),
        ("a U b", "a a -", Judgement(2, longest_wait=3, open_wait=3)),
        ("G flow(n) >= 10", "N N E", Judgement(2)),
    ],
)
def test_judgements(text, steps, expected):
    assert judge(formula(text), NETWORK, run(steps)) == expected


def test_measured_queues_may_be_floats_and_above_capacity():
    trace = [({"a": queue}, {}) for queue in (0.5, 30.0, 39.5, 41.5)]
    assert judge(formula("G queue(a) <= 40"), NETWORK, trace).broken_at == 3
    assert judge(formula("G queue(a) < 79/2"), NETWORK, trace).broken_at == 2


def test_lassos_and_first_bad_steps_are_those_of_spot():
    rng, broken = Random(0), 0
    for _ in range(400):
        whole = random_formula(rng, list(LEAVES.values()), rng.randint(2, 8))
        if unrolled_size(shape_of(whole)[0]) > 8:
            continue
        text = formula_text(whole).replace("queue", "").replace(" <= 5", "")
        for letter in LEAVES:
            text = text.replace(f"({letter}) > 5", f"!{letter}")
        automaton = spot.translate(text)
        trace, loop_start = random_lasso(rng)
        word = ["&".join("!" * (not holds(LEAVES[name], NETWORK, *step)) + name for name in LEAVES) for step in trace]

        def meets(prefix, cycle, automaton=automaton):
            lasso = spot.parse_word(";".join([*prefix, f"cycle{{{';'.join(cycle)}}}"]))
            return automaton.intersects(lasso.as_automaton())

        assert accepts_lasso(whole, NETWORK, trace, loop_start) == meets(word[:loop_start], word[loop_start:]), text
        first_bad = next((step for step in range(len(word)) if not meets(word[: step + 1], ["1"])), None)
        assert judge(whole, NETWORK, trace).broken_at == first_bad, text
        broken += first_bad is not None
    assert broken > 50
