"""Exact amounts that change from step to step, and repeat after a lead-in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

IntegerArray = NDArray[Any]


class Lasso(NamedTuple):
    """A row as a hashable value: whole numbers of 1 / `unit`, of which all but the first `lead` repeat for ever."""

    amounts: tuple[int, ...]
    lead: int = 0
    unit: int = 1

    def at(self, step: int) -> int:
        return self.amounts[_position(step, len(self.amounts), self.lead)]

    def value(self, step: int) -> Fraction:
        return Fraction(self.at(step), self.unit)


class Clock(NamedTuple):
    """Counts from 0 to size - 1, and then goes back to `lead`."""

    size: int
    lead: int

    @staticmethod
    def of(rows: Iterable[Lasso | Row]) -> Clock:
        """A clock whose position decides the value of each of `rows`."""
        shapes = [(0, 1), *((row.lead, len(row.amounts) - row.lead) for row in rows)]
        lead = max(lead for lead, _ in shapes)
        return Clock(lead + math.lcm(*(period for _, period in shapes)), lead)

    def after(self, position: int) -> int:
        return position + 1 if position + 1 < self.size else self.lead


class Row:
    """A lasso with arithmetic, step by step, in which nothing rounds or overflows.

    No amount is further from 0 than `extent`. If that needs more than 64 bits, the array holds Python's own integers.
    """

    __slots__ = ("amounts", "extent", "lead", "unit")

    def __init__(self, amounts: Sequence[int] | IntegerArray, lead: int = 0, unit: int = 1, extent: int = 0) -> None:
        self.lead, self.unit, self.extent = lead, unit, extent or max(int(max(amounts)), -int(min(amounts)), 1)
        self.amounts = _wide_enough(amounts, self.extent)

    @staticmethod
    def of(*cycle: Fraction | int) -> Row:
        if len(cycle) == 1:
            return _constant(cycle[0].numerator, cycle[0].denominator)
        unit = math.lcm(*[value.denominator for value in cycle])
        return Row([value.numerator * (unit // value.denominator) for value in cycle], 0, unit)

    def __add__(self, other: Amount) -> Row:
        return self if other == 0 else self._combined(np.add, other)

    def __sub__(self, other: Amount) -> Row:
        return self._combined(np.subtract, other)

    def __mul__(self, other: Amount) -> Row:
        if not isinstance(other, Row):
            extent = self.extent * max(abs(other.numerator), 1)
            return Row(_times(self.amounts, other.numerator, extent), self.lead, self.unit * other.denominator, extent)
        (mine, theirs, lead), extent = self._aligned(other), self.extent * other.extent
        return Row(_wide_enough(mine, extent) * theirs, lead, self.unit * other.unit, extent)

    def min(self, other: Amount) -> Row:
        return self._combined(np.minimum, other)

    def max(self, other: Amount) -> Row:
        return self._combined(np.maximum, other)

    def above(self, other: Amount) -> Row:
        """1 on the steps on which this row is the greater, and 0 on the others."""
        mine, theirs, lead, _, _ = self._alike(other)
        return Row((mine > theirs).astype(int), lead, extent=1)

    def ahead(self) -> Row:
        """On each step, the value of the step after."""
        amounts = np.concatenate([self.amounts[1:], self.amounts[self.lead : self.lead + 1]])
        return Row(amounts, self.lead, self.unit, self.extent)

    def delayed(self, steps: int) -> Row:
        """On each step, the value of `steps` before; at first 0."""
        return Row([0] * steps + self.amounts.tolist(), self.lead + steps, self.unit) if steps else self

    def first_above(self, other: Amount) -> int | None:
        mine, theirs, *_ = self._alike(other)
        (steps,) = (mine > theirs).nonzero()
        return int(steps[0]) if len(steps) else None

    def highest(self) -> Fraction:
        return Fraction(int(self.amounts.max()), self.unit)

    def value(self, step: int) -> Fraction:
        return Fraction(int(self.amounts[_position(step, len(self.amounts), self.lead)]), self.unit)

    def lasso(self) -> Lasso:
        """In its shortest form, so that equal rows give equal lassos."""
        amounts, lead = self.amounts.tolist(), self.lead
        loop = amounts[lead:]
        period = next(n for n in range(1, len(loop) + 1) if len(loop) % n == 0 and loop[n:] == loop[:-n])
        while lead and amounts[lead - 1] == amounts[lead - 1 + period]:
            lead -= 1
        common = math.gcd(self.unit, *amounts[: lead + period])
        return Lasso(tuple([amount // common for amount in amounts[: lead + period]]), lead, self.unit // common)

    def _combined(self, operation: Callable[[Any, Any], IntegerArray], other: Amount) -> Row:
        mine, theirs, lead, unit, extent = self._alike(other)
        return Row(operation(mine, theirs), lead, unit, extent)

    def _alike(self, other: Amount) -> tuple[IntegerArray, IntegerArray, int, int, int]:
        """Both arrays on one clock and in one unit, with that lead and unit, and an extent that holds their sum."""
        other = other if isinstance(other, Row) else _constant(other.numerator, other.denominator)
        mine, theirs, lead = self._aligned(other)
        unit = math.lcm(self.unit, other.unit)
        my_factor, their_factor = unit // self.unit, unit // other.unit
        extent = self.extent * my_factor + other.extent * their_factor
        return _times(mine, my_factor, extent), _times(theirs, their_factor, extent), lead, unit, extent

    def _aligned(self, other: Row) -> tuple[IntegerArray, IntegerArray, int]:
        """Both arrays on one clock, and its lead. A constant is left to numpy's broadcasting."""
        shapes = (len(self.amounts), self.lead), (len(other.amounts), other.lead)
        if shapes[0] == shapes[1] or (1, 0) in shapes:
            return self.amounts, other.amounts, max(self.lead, other.lead)
        mine, theirs, lead = _positions(*shapes)
        return self.amounts[mine], other.amounts[theirs], lead


Amount = Row | Fraction | int


@lru_cache(maxsize=4096)
def _constant(amount: int, unit: int) -> Row:
    return Row([amount], 0, unit)


def _wide_enough(amounts: Sequence[int] | IntegerArray, extent: int) -> IntegerArray:
    return np.asarray(amounts, np.int64 if extent < 2**63 else object)


def _times(amounts: IntegerArray, factor: int, extent: int) -> IntegerArray:
    amounts = _wide_enough(amounts, extent)
    return amounts if factor == 1 else amounts * factor


def _position(step: int, size: int, lead: int) -> int:
    return step if step < lead else lead + (step - lead) % (size - lead)


@lru_cache(maxsize=1024)
def _positions(*shapes: tuple[int, int]) -> tuple[IntegerArray, IntegerArray, int]:
    """Where two rows of these lengths and leads stand on each step of their common clock, and its lead."""
    clock = Clock.of(Lasso((0,) * length, lead) for length, lead in shapes)
    first, second = (np.array([_position(step, *shape) for step in range(clock.size)]) for shape in shapes)
    return first, second, clock.lead
