"""The text of a formula, with a position in it: reads ids, numbers and windows, and words the errors."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache

from symtraffic.errors import InputError

MAX_STEPS = 10_000
MAX_DIGITS = 60
MAX_TOTAL_SIZE = 2_000_000

_QUOTED = r"""(?:"(?P<double>(?:[^"\\]|\\.)*+)"|'(?P<single>[^']*+)')"""
ENCLOSED_ID = re.compile(rf"\s*+(?:{_QUOTED}|(?P<bare>[^()]*+))", re.DOTALL)
ARGUMENT_ID = re.compile(rf"\s*+(?:{_QUOTED}|(?P<bare>[^(),]*+))", re.DOTALL)
OPEN_ID = re.compile(rf"\s*+(?:{_QUOTED}|(?P<bare>(?:[\w.:#@+\u0300-\u036f]|-(?!-?>)|/(?!\\))*+))", re.DOTALL)

_SPACE = re.compile(r"\s*")
_DECIMAL = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]{1,2})?"
WEIGHT = rf"{_DECIMAL}(?:\s*+/\s*+{_DECIMAL})?\s*+\*"
_NUMBER = re.compile(rf"\s*+([-+]?{_DECIMAL}(?:\s*+/\s*+{_DECIMAL})?)(,[0-9]|[0-9_.a-z])?")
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

    def add(self, size: int) -> None:
        self._size += size
        if self._size > MAX_TOTAL_SIZE:
            raise InputError(
                f"the formulas may have at most {MAX_TOTAL_SIZE:,} operators and atoms in all, once loops, timing"
                " rules, <-> and xor are written out. Use fewer or shorter lines."
            )


class Scanner:
    def __init__(self, text: str, tally: Tally) -> None:
        self.text, self.tally = text, tally
        self.position = 0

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
        if len(match[1]) > MAX_DIGITS:
            raise self.error(f"a number may have at most {MAX_DIGITS} characters", start)
        try:
            return _exact(match[1])
        except ZeroDivisionError:
            raise self.error("this number divides by zero", start) from None

    def steps(self) -> int:
        start = self.position
        if not (match := self.take(_STEPS)):
            raise self.error("expected a whole number of steps")
        if len(match[1]) > MAX_DIGITS or int(match[1]) > MAX_STEPS:
            raise self.error(f"a time bound may be at most {MAX_STEPS} steps; use a longer time step", start)
        return int(match[1])

    def window(self, operator: str) -> tuple[int, int | None]:
        """Read what follows the `[` of `X[3]`, `F[0:5]`, `F[:5]` or `F[2:]`."""
        start = self.position - 1
        if operator == "X":
            delay = self.steps()
            self.expect("]", "X[3]")
            return delay, delay
        first = 0 if _RANGE_MARK.match(self.text, self.position) else self.steps()
        if not self.take(_RANGE_MARK):
            raise self.error(f"a window has two ends: write {operator}[0:{first}], or X[{first}] for that step", start)
        last = None if self.text.startswith(("]", "$"), self._after_space()) else self.steps()
        self.skip("$")
        self.expect("]", f"{operator}[0:5]")
        if last is not None and last < first:
            raise self.error(f"the window ends before it starts; did you mean {operator}[{last}:{first}]?", start)
        return first, last

    def _after_space(self) -> int:
        self.take(_SPACE)
        return self.position


@lru_cache(maxsize=1024)
def _exact(text: str) -> Fraction:
    numerator, _, denominator = text.partition("/")
    return Fraction(numerator) / Fraction(denominator or 1)
