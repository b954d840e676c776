"""The text of a formula, with a position in it: reads ids, numbers and windows, and words the errors."""

import difflib
import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from symtraffic.errors import InputError
from symtraffic.spec.rounding import Demands, Polarities
from symtraffic.spec.units import Measure, StreetUnits, UnitError
from symtraffic.text import shortened

MAX_STEPS = 10_000
MAX_DIGITS = 60
MAX_TOTAL_SIZE = 2_000_000

Stricter = Literal["longer", "shorter"]

_QUOTED = r"""(?:"(?P<double>(?:[^"\\]|\\.)*+)"|'(?P<single>[^']*+)')"""
ENCLOSED_ID = re.compile(rf"\s*+(?:{_QUOTED}|(?P<bare>[^()]*+))", re.DOTALL)
ARGUMENT_ID = re.compile(rf"\s*+(?:{_QUOTED}|(?P<bare>[^(),]*+))", re.DOTALL)
OPEN_ID = re.compile(rf"\s*+(?:{_QUOTED}|(?P<bare>(?:[\w.:#@+\u0300-\u036f]|-(?!-?>)|/(?!\\))*+))", re.DOTALL)

_SPACE = re.compile(r"\s*")
_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,2})?+"
WEIGHT = rf"{_DECIMAL}(?:\s*+/\s*+{_DECIMAL})?\s*+\*"
_NUMBER = re.compile(rf"\s*+([-+]?{_DECIMAL}(?:\s*+/\s*+{_DECIMAL})?)(,[0-9]|[0-9_.a-z])?")
# Any word in lower case is taken for a unit, unless it is an operator or a likely slip for one.
_UNIT = r"(?!xor|to|(?:and|or|implies|until)\b)([a-z]++(?:/[a-z]++)*+)(?![0-9_]|\s*+\()"
_WITH_UNIT = re.compile(rf"\s*+([-+]?{_DECIMAL}(?:\s*+/\s*+{_DECIMAL})?+)\s*+{_UNIT}")
_STEPS = re.compile(r"\s*+([0-9]++)(?![.][0-9])")
_RANGE_MARK = re.compile(r"\s*+(?::|\.\.|,|to)")


def unescaped(text: str) -> str:
    """An id from between double quotes."""
    return re.sub(r"\\(.)", r"\1", text, flags=re.DOTALL)


class Tally:
    """What the formulas of one list come to: their size, and warnings that the caller takes out."""

    def __init__(self) -> None:
        self._size = 0
        self.warnings: list[str] = []
        self.file_uses = 0  # the words that need what only a problem file has: lanes, or rings

    def add(self, size: int) -> None:
        self._size += size
        if self._size > MAX_TOTAL_SIZE:
            raise InputError(
                f"the formulas may have at most {MAX_TOTAL_SIZE:,} operators and atoms in all, once loops, timing"
                " rules, <-> and xor are written out. Use fewer or shorter lines."
            )


class Scanner:
    """Where a time is not whole steps, a first reading finds `polarities`, and a second has the `sides` they give."""

    def __init__(
        self, text: str, tally: Tally, units: StreetUnits, sides: Mapping[int, Demands | None] | None = None
    ) -> None:
        self.text, self.tally, self.units = text, tally, units
        self.position = 0
        self.polarities = Polarities()
        self._sides = sides

    def error(self, problem: str, position: int | None = None) -> InputError:
        rest = self.text[self.position if position is None else position :].lstrip()
        if not rest:
            return InputError(f"at the end of the formula: {problem}")
        excerpt = rest if len(rest) <= 24 else rest[:24] + "..."
        return InputError(f"at character {len(self.text) - len(rest) + 1} of the formula ({excerpt!r}): {problem}")

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def skip(self, symbol: str) -> bool:
        """Step over `symbol` if it comes next."""
        if not self.text.startswith(symbol, self.position):
            self.take(_SPACE)
            if not self.text.startswith(symbol, self.position):
                return False
        self.position += len(symbol)
        return True

    def expect(self, symbol: str, usage: str) -> None:
        if not self.skip(symbol):
            raise self.error(f"expected '{symbol}', as in {usage}")

    def name(self, pattern: re.Pattern[str]) -> str:
        """Read an id, quoted or bare. It may be empty."""
        match = self.take(pattern)
        assert match is not None  # every id pattern matches the empty text
        if match["bare"] is not None:
            return match["bare"].rstrip()
        return match["single"] if match["double"] is None else unescaped(match["double"])

    def known(self, name: str, names: Collection[str], kind: str, position: int) -> str:
        """Look `name` up. An accent matches however it is encoded."""
        if name in names:
            return name
        composed = {unicodedata.normalize("NFC", other): other for other in names}
        if (same := composed.get(unicodedata.normalize("NFC", name))) is not None:
            return same
        if close := difflib.get_close_matches(name[:100], names, n=1):
            advice = f"did you mean {close[0]!r}?"
        else:
            advice = "choose from " + ", ".join(map(repr, list(names)[:8])) + (", ..." if len(names) > 8 else "")
        raise self.error(f"unknown {kind} {name[:100]!r}; {advice}", position)

    def number(self) -> Fraction:
        start = self.position
        match = self.take(_NUMBER)
        if match and match[2] and match[2][0] == ",":
            raise self.error("a decimal comma is not allowed; write a point, as in 2.5", start)
        if not match or match[2]:
            raise self.error("expected a number such as 30, 2.5 or 1/3, with an exponent of at most 99", start)
        return self._value(match[1], start)

    def _value(self, digits: str, start: int) -> Fraction:
        if len(digits) > MAX_DIGITS:
            raise self.error(f"a number may have at most {MAX_DIGITS} characters", start)
        try:
            return _exact(digits)
        except ZeroDivisionError:
            raise self.error("this number divides by zero", start) from None

    def next_unit(self) -> str | None:
        """The unit of the number that comes next, if it has one."""
        match = _WITH_UNIT.match(self.text, self.position)
        return match[2] if match else None

    def quantity(self, wanted: Measure, link: str = "") -> Fraction | None:
        """Read a number with a unit, if one comes next, as steps or vehicles."""
        start = self.position
        if not (match := self.take(_WITH_UNIT)):
            return None
        try:
            return self.units.read(self._value(match[1], start), match[2], wanted, link)
        except UnitError as error:
            raise self.error(str(error), start) from None

    def steps(self, stricter: Stricter | None) -> int:
        """Read a time. `stricter` says which way it moves for its operator or rule to ask more, if there is one."""
        return self._time(stricter)[1]

    def _time(self, stricter: Stricter | None) -> tuple[Fraction | int, int]:
        """In steps: as typed, and whole."""
        start = self.position
        if (time := self.quantity("time")) is not None:
            if time < 0:
                raise self.error("a time cannot be negative", start)
            steps = int(time) if time.denominator == 1 else self._rounded(time, stricter, start)
        elif match := self.take(_STEPS):
            steps = int(match[1]) if len(match[1]) <= MAX_DIGITS else MAX_STEPS + 1
        else:
            raise self.error("expected a whole number of steps, or a time such as 12 s")
        if steps > MAX_STEPS:
            raise self.error(f"a time bound may be at most {MAX_STEPS} steps; use a longer time step", start)
        return steps if time is None else time, steps

    def _rounded(self, time: Fraction, stricter: Stricter | None, start: int) -> int:
        below, above = math.floor(time), math.ceil(time)
        if self._sides is None:
            self.polarities.times.append(self.position - 1)
            return max(below, 1)
        typed, demands = self.text[start : self.position].strip(), self._sides[self.position - 1]
        step, lower, upper = (self.units.exact(steps, "time") for steps in (1, below, above))
        if stricter is None or demands is None:
            place = "X names one step" if stricter is None else "below <-> or xor it counts both ways"
            raise self.error(
                f"{typed} is not a whole number of steps of {step}, and {place}, so neither rounding is safe;"
                f" write {lower} or {upper}",
                start,
            )
        goes_up = (stricter == "longer") == (demands == "more")
        if not (goes_up or below):
            raise self.error(
                f"{typed} is less than a step of {step}, and the safe side is down, to nothing;"
                f" write {upper}, or use a shorter time step",
                start,
            )
        self.units.roundings[f"{typed} {f'up to {upper}' if goes_up else f'down to {lower}'}"] = None
        return above if goes_up else below

    def window(self, operator: str) -> tuple[int, int | None]:
        """Read what follows the `[` of `X[3]`, `F[0:5]`, `F[:5]` or `F[2:]`."""
        start = self.position - 1
        if operator == "X":
            delay = self.steps(None)
            self.expect("]", "X[3]")
            return delay, delay
        # G asks more in a wider window, and F in a narrower one.
        stricter: tuple[Stricter, Stricter] = ("shorter", "longer") if operator == "G" else ("longer", "shorter")
        first_unit = self.next_unit()
        opening, first = (0, 0) if _RANGE_MARK.match(self.text, self.position) else self._time(stricter[0])
        if not self.take(_RANGE_MARK):
            raise self.error(f"a window has two ends: write {operator}[0:{first}], or X[{first}] for that step", start)
        last_unit = self.next_unit()
        is_open = self.text.startswith(("]", "$"), self._after_space())
        closing, last = (opening, None) if is_open else self._time(stricter[1])
        self.skip("$")
        self.expect("]", f"{operator}[0:5]")
        if bool(first_unit) != bool(last_unit) and (bare := (last or 0) if first_unit else first) > 1:
            self.tally.warnings.append(
                f"in {operator}{shortened(self.text[start : self.position])}, {bare} counts steps."
                f" If you mean {bare} {first_unit or last_unit}, give both ends a unit."
            )
        if closing < opening:
            ends = ":".join(self.units.exact(end, "time") if last_unit else str(end) for end in (closing, opening))
            raise self.error(f"the window ends before it starts; did you mean {operator}[{ends}]?", start)
        if last is not None and last < first:
            if self._sides is None:  # the second reading decides
                return first, first
            step = self.units.exact(1, "time")
            raise self.error(f"rounded to the safe side, the window holds no step of {step}; widen it", start)
        return first, last

    def _after_space(self) -> int:
        self.take(_SPACE)
        return self.position


@lru_cache(maxsize=1024)
def _exact(text: str) -> Fraction:
    numerator, _, denominator = text.partition("/")
    return Fraction(numerator) / Fraction(denominator or 1)
