"""Typed access to the JSON data of a controller file. Whatever has the wrong shape is an InputError."""

import re
from collections.abc import Container
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

from symtraffic.errors import InputError

T = TypeVar("T")

LARGEST_INDEX = 2**31 - 1
_LARGEST_NUMBER = 10**100  # products of two, and sums of those, stay finite as floats
_NUMBER = re.compile(r"[0-9]{1,1000}(/[1-9][0-9]{0,999})?")


def require(condition: object, what: str) -> None:
    if not condition:
        raise InputError(f"it has invalid {what}; make a new one with `symtraffic run`")


def typed(value: object, kind: type[T], what: str) -> T:
    require(type(value) is kind, what)
    return value  # type: ignore[return-value]


def record(value: object, keys: str, what: str) -> list[Any]:
    """The members of an object that has exactly `keys`, which are separated by spaces."""
    members, names = typed(value, dict, what), keys.split()
    require(members.keys() == set(names), what)
    return [members[name] for name in names]


def row(value: object, length: int, what: str) -> list[Any]:
    items = typed(value, list, what)
    require(len(items) == length, what)
    return items


def integer(value: object, what: str, low: int = 0, stop: int = LARGEST_INDEX) -> int:
    checked = typed(value, int, what)
    require(low <= checked < stop, what)
    return checked


def integers(value: object, what: str, low: int = 0, stop: int = LARGEST_INDEX) -> tuple[int, ...]:
    items = typed(value, list, what)
    require(not items or (set(map(type, items)) == {int} and low <= min(items) and max(items) < stop), what)
    return tuple(items)


def name(value: object, known: Container[str], what: str) -> str:
    checked = typed(value, str, what)
    require(checked in known, what)
    return checked


def names(value: object, known: Container[str], what: str) -> tuple[str, ...]:
    return tuple(name(item, known, what) for item in typed(value, list, what))


def number(value: object, what: str) -> Fraction:
    """A number that is 0 or more."""
    return _parsed(typed(value, str, what), what)


def positive(value: object, what: str) -> Fraction:
    checked = number(value, what)
    require(float(checked), what)
    return checked


@lru_cache(maxsize=4096)
def _parsed(text: str, what: str) -> Fraction:
    require(_NUMBER.fullmatch(text), what)
    value = Fraction(text)
    require(value <= _LARGEST_NUMBER, what)
    return value
