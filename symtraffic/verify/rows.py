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
    """A lasso with arithmetic, step by step. Its array holds Python's own integers, so nothing rounds or overflows."""

    __slots__ = ("amounts", "lead", "unit")

    def __init__(self, amounts: Sequence[int] | IntegerArray, lead: int = 0, unit: int = 1) -> None:
        self.amounts, self.lead, self.unit = np.asarray(amounts, dtype=object), lead, unit

    @staticmethod
    def of(*cycle: Fraction | int) -> Row:
        unit = math.lcm(*[value.denominator for value in cycle])
        return Row([value.numerator * (unit // value.denominator) for value in cycle], 0, unit)

    def __add__(self, other: Amount) -> Row:
        return self if other == 0 else self._combined(np.add, other)

    def __sub__(self, other: Amount) -> Row:
        return self._combined(np.subtract, other)

    def __mul__(self, other: Amount) -> Row:
        if not isinstance(other, Row):
            return Row(_times(self.amounts, other.numerator), self.lead, self.unit * other.denominator)
        mine, theirs, lead = self._aligned(other)
        return Row(mine * theirs, lead, self.unit * other.unit)

    def min(self, other: Amount) -> Row:
        return self._combined(np.minimum, other)

    def max(self, other: Amount) -> Row:
        return self._combined(np.maximum, other)

    def above(self, other: Amount) -> Row:
        """1 on the steps on which this row is the greater, and 0 on the others."""
        mine, theirs, lead, _ = self._alike(other)
        return Row((mine > theirs).astype(int), lead)

    def ahead(self) -> Row:
        """On each step, the value of the step after."""
        return Row(np.concatenate([self.amounts[1:], self.amounts[self.lead : self.lead + 1]]), self.lead, self.unit)

    def delayed(self, steps: int) -> Row:
        """On each step, the value of `steps` before; at first 0."""
        return Row([0] * steps + self.amounts.tolist(), self.lead + steps, self.unit) if steps else self

    def first_above(self, other: Amount) -> int | None:
        mine, theirs, _, _ = self._alike(other)
        (steps,) = (mine > theirs).nonzero()
        return int(steps[0]) if len(steps) else None

    def highest(self) -> Fraction:
        return Fraction(self.amounts.max(), self.unit)

    def value(self, step: int) -> Fraction:
        return Fraction(self.amounts[_position(step, len(self.amounts), self.lead)], self.unit)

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
        mine, theirs, lead, unit = self._alike(other)
        return Row(operation(mine, theirs), lead, unit)

    def _alike(self, other: Amount) -> tuple[IntegerArray, IntegerArray, int, int]:
        """Both arrays on one clock and in one unit, with that lead and unit."""
        other = other if isinstance(other, Row) else Row([other.numerator], 0, other.denominator)
        mine, theirs, lead = self._aligned(other)
        unit = math.lcm(self.unit, other.unit)
        return _times(mine, unit // self.unit), _times(theirs, unit // other.unit), lead, unit

    def _aligned(self, other: Row) -> tuple[IntegerArray, IntegerArray, int]:
        """Both arrays on one clock, and its lead. A constant is left to numpy's broadcasting."""
        shapes = (len(self.amounts), self.lead), (len(other.amounts), other.lead)
        if shapes[0] == shapes[1] or (1, 0) in shapes:
            return self.amounts, other.amounts, max(self.lead, other.lead)
        clock = Clock.of([self, other])
        return self.amounts[_positions(clock, *shapes[0])], other.amounts[_positions(clock, *shapes[1])], clock.lead


Amount = Row | Fraction | int


def _times(amounts: IntegerArray, factor: int) -> IntegerArray:
    return amounts if factor == 1 else amounts * factor


def _position(step: int, size: int, lead: int) -> int:
    return step if step < lead else lead + (step - lead) % (size - lead)


@lru_cache(maxsize=1024)
def _positions(clock: Clock, size: int, lead: int) -> IntegerArray:
    return np.array([_position(step, size, lead) for step in range(clock.size)])
