"""A value of a problem file that knows where it was typed, and reads itself as what its key needs."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

from symtraffic.errors import InputError
from symtraffic.spec.units import Measure, StreetUnits, UnitError
from symtraffic.text import listed as listed
from symtraffic.text import shortened

MAX_NUMBER_LENGTH = 100
MAX_NUMBER = 10**30
MAX_DENOMINATOR = 10**60

KeyPath = tuple[str, ...]

_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_UNSIGNED = r"(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_NUMBER = re.compile(rf"([-+]?{_UNSIGNED})(?:\s*/\s*({_UNSIGNED}))?")
_WITH_UNIT = re.compile(r"(.*[\d.])\s*+([A-Za-z][A-Za-z/ ]*+|%)")


@dataclass(slots=True)
class YamlNode:
    """A scalar is kept as the text typed: only its key says whether `010` is a name or a number."""

    value: str | list[YamlNode] | dict[str, YamlNode]
    path: KeyPath
    origin: str  # the file, or the override that gave the value
    line: int | None
    quoted: bool = False
    after_bare_comma: bool = False  # the 5 of `[2,5]`, which may be half of a decimal number
    template: str | None = None  # the text before its params were filled in

    @property
    def typed(self) -> str:
        """What gives this text when it is written in the same file."""
        return self.template or escaped(str(self.value))

    def located(self, message: str) -> str:
        place = self.origin if self.line is None else f"{self.origin}:{self.line}"
        return f"{place}: {'.'.join(map(shortened, self.path))}: {message}" if self.path else f"{place}: {message}"

    def error(self, message: str) -> InputError:
        return InputError(self.located(message))

    @property
    def is_null(self) -> bool:
        return isinstance(self.value, str) and not self.quoted and self.value in _NULLS

    def mapping(self) -> dict[str, YamlNode]:
        if isinstance(self.value, dict):
            return self.value
        raise self._expected("a mapping of `key: value` pairs, with a space after each colon")

    def fields(self, required: Collection[str] = (), optional: Collection[str] = ()) -> dict[str, YamlNode]:
        """A mapping with fixed keys. An optional key that is null counts as absent."""
        found = self.mapping()
        for key, node in found.items():
            if key not in required and key not in optional:
                raise node.error(f"unknown key. {suggestion(key, [*required, *optional])}")
        for key in required:
            if key not in found:
                raise self.error(f"`{key}` is missing. Add it, or check its indentation.")
        return {key: node for key, node in found.items() if key in required or not node.is_null}

    def by_name(self, kind: str, known: Collection[str], *extra: str) -> dict[str, YamlNode]:
        """A mapping whose keys are ids in `known`, or the words `extra`."""
        found = self.mapping()
        for name, node in found.items():
            if name not in known and name not in extra:
                raise node.unknown(kind, name, [*known, *extra])
        return found

    def items(self) -> list[YamlNode]:
        if isinstance(self.value, list):
            return self.value
        raise self._expected("a list, in [brackets] or with a dash before each item")

    def text(self, meaning: str) -> str:
        if isinstance(self.value, str) and self.value:
            return self.value
        raise self._expected(meaning)

    def name(self, kind: str, known: Collection[str]) -> str:
        """An id that is in `known`."""
        name = self.text(f"the id of one {kind}")
        if name not in known:
            raise self.unknown(kind, name, known)
        return name

    def unknown(self, kind: str, name: str, known: Iterable[str]) -> InputError:
        return self.error(f"there is no {kind} {shortened(name)!r}. {suggestion(name, known)}")

    def flag(self) -> bool:
        if isinstance(self.value, str) and self.value.lower() in _FLAGS:
            return _FLAGS[self.value.lower()]
        raise self._expected("true or false")

    def number(self, prefix: str = "") -> Fraction:
        """An exact number that is not negative."""
        if (number := self.signed_number(prefix)) < 0:
            raise self.error(f"{shortened(str(self.value))!r} is negative. Write 0 or more.")
        return number

    def signed_number(self, prefix: str = "") -> Fraction:
        try:
            return _quantity(self.text("a number").strip().removeprefix(prefix))
        except _NotQuantity as reason:
            raise self.error(f"{shortened(str(self.value))!r} {reason}") from None

    def with_unit(self, prefix: str = "") -> tuple[Fraction, str | None]:
        """A number that is not negative, and the unit after it if there is one."""
        text = self.text("a number").strip()
        match = None if text[-1:].isdigit() or len(text) > MAX_NUMBER_LENGTH else _WITH_UNIT.fullmatch(text)
        if not match:
            return self.number(prefix), None
        return replace(self, value=match[1]).number(prefix), match[2].replace(" ", "")

    def quantity(self, units: StreetUnits, wanted: Measure, link: str = "", prefix: str = "") -> Fraction:
        """In steps and vehicles, which is what a bare number means."""
        number, unit = self.with_unit(prefix)
        try:
            return number if unit is None else units.read(number, unit, wanted, link)
        except UnitError as error:
            raise self.error(f"{error}.") from None

    def positive(self) -> Fraction:
        return self.above_zero(self.number())

    def above_zero(self, number: Fraction) -> Fraction:
        """`number`, which was read from this node."""
        if number:
            return number
        raise self.error("must be above 0.")

    def data(self) -> object:
        """The value as JSON data, with every scalar but null as text."""
        if isinstance(self.value, dict):
            return {key: node.data() for key, node in self.value.items()}
        if isinstance(self.value, list):
            return [node.data() for node in self.value]
        return None if self.is_null else self.value

    def copied_to(self, path: KeyPath) -> YamlNode:
        value = self.value
        if isinstance(value, dict):
            value = {key: node.copied_to((*path, key)) for key, node in value.items()}
        elif isinstance(value, list):
            value = [node.copied_to((*path, str(position))) for position, node in enumerate(value)]
        return YamlNode(value, path, self.origin, self.line, self.quoted, self.after_bare_comma)

    def children(self) -> Iterable[YamlNode]:
        if isinstance(self.value, dict):
            return self.value.values()
        return self.value if isinstance(self.value, list) else ()

    def _expected(self, wanted: str) -> InputError:
        if isinstance(self.value, str):
            found = repr(shortened(self.value)) if self.value else "nothing"
        else:
            found = "a list" if isinstance(self.value, list) else "a mapping"
        return self.error(f"expected {wanted}, but found {found}.")


def escaped(text: str) -> str:
    """`text` for a problem file, where `${` would start a param."""
    return text.replace("${", r"\${")


class _NotQuantity(Exception):
    """The message goes on from the text that was typed."""


@lru_cache(maxsize=4096)
def _quantity(text: str) -> Fraction:
    if len(text) > MAX_NUMBER_LENGTH:
        raise _NotQuantity(f"is too long for a number. Use at most {MAX_NUMBER_LENGTH} characters.")
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        if re.fullmatch(r"[\d.]+,\d+", text):
            raise _NotQuantity("has a comma. Write a decimal point, not a decimal comma, and no thousands separator.")
        raise _NotQuantity("is not a number that symtraffic reads. Write it like 30, 0.9, 1e3 or 1/3, with no unit.")
    divisor = Fraction(match[2] or 1)
    if not divisor:
        raise _NotQuantity("divides by zero.")
    number = Fraction(match[1]) / divisor
    if abs(number) > MAX_NUMBER or number.denominator > MAX_DENOMINATOR:
        raise _NotQuantity("is too large or too fine. Numbers go up to 1e30, with at most 60 decimal places.")
    return number


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence with the likeliest of `known`, or else with the choices."""
    choices = {shortened(name).casefold(): name for name in known}
    if close := difflib.get_close_matches(shortened(typed).casefold(), choices, n=1):
        return f"Did you mean {choices[close[0]]!r}?"
    return f"The choices are: {listed(map(shortened, choices.values()), most=20)}." if choices else "None is defined."
