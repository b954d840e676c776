"""Rows are exact, also where their amounts outgrow 64 bits."""

import operator
from fractions import Fraction
from random import Random

import pytest

from symtraffic.verify.rows import Row

STEPS = range(16)
OPERATIONS = {
    Row.__add__: operator.add,
    Row.__sub__: operator.sub,
    Row.__mul__: operator.mul,
    Row.min: min,
    Row.max: max,
    Row.above: operator.gt,
}


def drawn(random):
    """An amount, and its value on each step."""
    bits, unit = random.choice([0, 2, 31, 32, 61, 62, 63, 64]), random.choice([1, 1, 3, 2**31, 2**64])
    amounts = [random.choice([-1, 0, 1]) * (2**bits - random.randrange(2)) for _ in range(random.randint(1, 4))]
    if random.random() < 0.3:
        return Fraction(amounts[0], unit), [Fraction(amounts[0], unit)] * len(STEPS)
    lead = random.randrange(len(amounts))
    values = amounts[:lead] + amounts[lead:] * len(STEPS)
    return Row(amounts, lead, unit), [Fraction(values[step], unit) for step in STEPS]


@pytest.mark.parametrize("seed", range(3))
def test_arithmetic_agrees_with_fractions(seed):
    random = Random(seed)
    for _ in range(150):
        row, expected = Row.of(1), [1] * len(STEPS)
        for operation in random.choices(list(OPERATIONS), k=4):
            other, values = drawn(random)
            row, expected = operation(row, other), list(map(OPERATIONS[operation], expected, values))
            assert [row.value(step) for step in STEPS] == expected
            assert row.highest() == max(expected)
            assert (row.ahead() + row.ahead()).value(0) == 2 * expected[1]
