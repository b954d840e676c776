"""The value of one key at which the guarantee ends."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from symtraffic.model.numbers import number_text
from symtraffic.sweep.points import Setting, Sweep


@dataclass(frozen=True)
class Range:
    key: str
    low: Fraction
    high: Fraction
    tolerance: Fraction
    unit: str | None = None

    def text(self, value: Fraction) -> str:
        return f"{number_text(value)} {self.unit}" if self.unit else number_text(value)

    def at(self, base: Setting, value: Fraction) -> Setting:
        return (*base, (self.key, self.text(value)))


@dataclass(frozen=True)
class Border:
    """A value that is guaranteed, and one that is not. One of them is None if both ends of the range agree."""

    won: Fraction | None
    lost: Fraction | None

    def middle(self, tolerance: Fraction) -> Fraction | None:
        """The next value to try: a multiple of the tolerance, so that it stays short and exact."""
        if self.won is None or self.lost is None:
            return None
        low, high = sorted((self.won, self.lost))
        first, last = math.floor(low / tolerance) + 1, math.ceil(high / tolerance) - 1
        return (first + last) // 2 * tolerance if first <= last else None


def default_tolerance(low: Fraction, high: Fraction) -> Fraction:
    """The largest power of ten that is at most a hundredth of the range."""
    tolerance = Fraction(10) ** len(str(math.ceil(high)))
    while tolerance > (high - low) / 100:
        tolerance /= 10
    return tolerance


def bisect(sweep: Sweep, bases: Sequence[Setting], span: Range) -> dict[Setting, Border]:
    """Find a border for each of `bases`, side by side. The two ends tell which way the problem gets harder."""

    def moved(base: Setting, border: Border, value: Fraction) -> Border:
        won = sweep.points[span.at(base, value)].verdict == "guaranteed"
        return Border(value, border.lost) if won else Border(border.won, value)

    sweep.solve(span.at(base, end) for base in bases for end in (span.low, span.high))
    borders = {base: moved(base, moved(base, Border(None, None), span.low), span.high) for base in bases}
    while True:
        tries = {base: value for base in bases if (value := borders[base].middle(span.tolerance)) is not None}
        if not tries:
            return borders
        sweep.solve(span.at(base, value) for base, value in tries.items())
        borders |= {base: moved(base, borders[base], value) for base, value in tries.items()}
