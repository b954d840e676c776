"""Times that are not whole steps. The steps here last 2 s."""

import itertools
import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

from symtraffic import InputError
from symtraffic.spec.formula import Input
from symtraffic.spec.parse import parse_formula
from tests.spec.support import NETWORK

TIMED = replace(NETWORK, time_step=Fraction(2))


def parsed(text, *, assumed=False):
    return parse_formula(re.sub(r"\b[pq]\b", r"input(\g<0>)", text), TIMED, assumed=assumed)


@pytest.mark.parametrize(
    ("typed", "as_goal", "as_assumption"),
    [
        ("F[3 s:9 s] p", "F[2:4] p", "F[1:5] p"),
        ("G[3s..9s] p", "G[1:5] p", "G[2:4] p"),
        ("F[3 s:] p", "F[2:] p", "F[1:] p"),
        ("!F[:9 s] p & F[:9 s] q", "!F[:5] p & F[:4] q", "!F[:4] p & F[:5] q"),
        ("F[:9 s] !p", "F[:4] !p", "F[:5] !p"),
        ("F[:9 s] p -> F[:9 s] p -> F[:9 s] q", "F[:5] p -> F[:5] p -> F[:4] q", "F[:4] p -> F[:4] p -> F[:5] q"),
        ("(G[:9 s] p -> q) -> q", "(G[:5] p -> q) -> q", "(G[:4] p -> q) -> q"),
        ("F[:9 s](p -> q) U G[:9 s] p", "F[:4](p -> q) U G[:5] p", "F[:5](p -> q) U G[:4] p"),
        ("F[:9 s] p | p xor q", "F[:4] p | p xor q", "F[:5] p | p xor q"),
        ("X[4 s] p <-> F[0 to 0.5 min] q", "X[2] p <-> F[0:15] q", "X[2] p <-> F[0:15] q"),
        ("min_green(v, 5 s) & max_red(a, 5 s)", "min_green(v, 3) & max_red(a, 2)", "min_green(v, 2) & max_red(a, 3)"),
        ("!max_wait(a, 4.5 s)", "!max_wait(a, 3)", "!max_wait(a, 2)"),
    ],
)
def test_each_end_goes_to_its_safe_side(typed, as_goal, as_assumption):
    assert parsed(typed) == parsed(as_goal)
    assert parsed(typed, assumed=True) == parsed(as_assumption)


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("X[3 s] p", "neither rounding is safe; write 2 s or 4 s"),
        ("p <-> F[0:3 s] q", "counts both ways"),
        ("!G[0:3 s] p xor q", "counts both ways"),
        ("F[0:1 s] p", "down, to nothing"),
        ("max_red(a, 1.5 s)", "down, to nothing"),
        ("F[4.5 s:5 s] p", "holds no step"),
        ("G[7 s:5 s] p", "did you mean G[5 s:7 s]?"),
        ("min_green(v, 0 s)", "at least 1 step"),
        ("F[0:-2 s] p", "negative"),
        ("F[0:6 h] p", "at most 10000 steps"),
        ("F[0:6 m] p", "'m' measures a length; this is a time"),
        ("F[0:6 seconds] p", "in s, min or h"),
    ],
)
def test_a_time_without_a_safe_reading_is_refused(typed, words):
    with pytest.raises(InputError, match=re.escape(words)):
        parsed(typed)


def random_text(rng, size):
    """Mostly without parentheses, so that the precedence decides what stands negated."""
    if size <= 1:
        return rng.choice("pq")
    if rng.random() < 0.6:
        prefix = rng.choice(["!", f"{rng.choice('FG')}[{rng.choice(['0', '3 s'])}:7 s]"])
        return f"{prefix} {random_text(rng, size - 1)}"
    operator = rng.choice(["&", "|", "->", "->", "->", "<->", "xor"])
    text = f"{random_text(rng, size // 2)} {operator} {random_text(rng, size // 2)}"
    return f"({text})" if rng.random() < 0.5 else text


def truth(formula, word):
    """A bit for each step of a word that repeats after 256."""
    if isinstance(formula, Input):
        return word[formula.name]
    ones, values = 2**256 - 1, [truth(operand, word) for operand in formula.operands]
    if formula.operator == "!":
        return ones ^ values[0]
    if formula.operator in "XFG":
        first, last = formula.steps or (1, 1)
        values = [ones & (values[0] >> ahead | values[0] << 256 - ahead) for ahead in range(first, last + 1)]
    found = 0 if formula.operator in "|F" else ones
    for value in values:
        found = found | value if formula.operator in "|F" else found & value
    return found


def test_a_goal_implies_every_other_rounding_and_an_assumption_follows_from_it():
    rng, compared = Random(0), 0
    for _ in range(400):
        text, word = random_text(rng, rng.randint(2, 8)), {name: rng.getrandbits(256) for name in "pq"}
        pieces = re.split(r"(\d) s", text)
        choices = [(str(int(piece) // 2), str(int(piece) // 2 + 1)) for piece in pieces[1::2]]
        with suppress(InputError):
            goal, assumption = (truth(parsed(text, assumed=assumed), word) for assumed in (False, True))
            for pieces[1::2] in itertools.islice(itertools.product(*choices), 32):
                other = truth(parsed("".join(pieces)), word)
                assert not goal & ~other and not other & ~assumption, text
            compared += goal != assumption
    assert compared > 150
