"""SUMO's signal states: a letter for each position, which is the `linkIndex` of one or more connections."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

GREEN = "Gg"  # with and without priority. A stop-then-go arrow, `s`, counts as red.
YELLOW = "Yy"
RED_AMBER = "u"

MAY_GO, PRIORITY = 1, 2
_LEVELS = {"g": MAY_GO, "o": MAY_GO, "G": PRIORITY, "O": PRIORITY}  # `o` and `O` are heads that blink or are off


class Right(NamedTuple):
    """What a letter grants. `g` grants MAY_GO, and `G` grants PRIORITY as well."""

    position: int
    level: int


class Phase(NamedTuple):
    state: str
    duration: float
    min_duration: float = 0.0  # the program's `minDur`; 0 if it sets none


def level(letter: str) -> int:
    return _LEVELS.get(letter, 0)


@lru_cache(maxsize=4096)
def rights(state: str) -> frozenset[Right]:
    return frozenset(Right(at, each + 1) for at, letter in enumerate(state) for each in range(level(letter)))


def green_positions(state: str) -> frozenset[int]:
    return frozenset(position for position, letter in enumerate(state) if letter in GREEN)


def green_positions_of(states: Iterable[str]) -> frozenset[int]:
    return frozenset().union(*map(green_positions, states))


def is_part_of(state: str, stage: str) -> bool:
    """Whether `state` grants no more than `stage`, and has no letter of a change."""
    if len(state) != len(stage) or not set(state) <= set("GgOosr"):
        return False
    may_turn_on_red = (level(own) or own == "s" for letter, own in zip(state, stage) if letter == "s")
    return rights(state) <= rights(stage) and all(may_turn_on_red)


def settled(state: str) -> str:
    """The state with its yellows and red-ambers turned to red."""
    return "".join("r" if letter in YELLOW + RED_AMBER else letter for letter in state)
