"""Checking the states that SUMO showed against a program's times. It shares no code with what shows them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from symtraffic.sumo.signals.timing import SafetyTimes

_GRANTS = {"g": (1,), "o": (1,), "G": (1, 2), "O": (1, 2)}  # the levels of right that each letter stands for
_TOLERANCE = 1e-3  # seconds: SUMO's clock counts milliseconds


class Shown(NamedTuple):
    """From `time` on, a signal showed `state`."""

    time: float
    signal: str
    state: str


class Violation(NamedTuple):
    time: float
    signal: str
    what: str


def violations(changes: Iterable[Shown], timing: SafetyTimes) -> Iterator[Violation]:
    """`changes` are those of one signal, in order."""
    before = ""
    since: dict[int, float] = {}  # by position, when it took its colour
    ends: dict[tuple[int, int], float] = {}
    turning: set[int] = set()  # the positions that show yellow after a green without priority
    for time, signal, state in changes:
        held, holds = _granted(before), _granted(state)
        ends.update(dict.fromkeys(held - holds, time))
        faults = []
        for (first, second), least in timing.intergreens.items():
            if second in holds and second not in held:
                if first in holds:
                    faults.append(f"positions {first.position} and {second.position} conflict, and were both green")
                elif (gap := time - ends.get(first, -math.inf)) < least - _TOLERANCE:
                    faults.append(f"{gap:g} s from position {first.position} to {second.position}, not {least:g} s")
        for position, letter in enumerate(state):
            was, colour = _colour(before[position : position + 1]), _colour(letter)
            if was != colour:
                faults += _colour_faults(timing, position, was, colour, time - since.get(position, time))
                since[position] = time
        turning = {
            at
            for at, letter in enumerate(state)
            if _colour(letter) == "yellow" and (at in turning or _GRANTS.get(before[at : at + 1]) == (1,))
        }
        faults += _overlap_faults(timing, state, turning, {at: time - began for at, began in since.items()})
        yield from (Violation(time, signal, fault) for fault in dict.fromkeys(faults))
        before = state


def _colour_faults(timing: SafetyTimes, position: int, was: str, colour: str, lasted: float) -> Iterator[str]:
    owed = {"green": timing.min_greens, "yellow": timing.yellows, "red-amber": timing.red_ambers}
    if was in owed and lasted < owed[was][position] - _TOLERANCE:
        yield f"position {position} was {was} for {lasted:g} s, not {owed[was][position]:g} s"
    if was == "green" and (colour == "yellow") != bool(timing.yellows[position]):
        yield f"position {position} went from green to {colour}"
    if colour == "green" and was not in ("", "red-amber") and timing.red_ambers[position]:
        yield f"position {position} had no red-amber"


def _overlap_faults(timing: SafetyTimes, state: str, turning: set[int], ages: Mapping[int, float]) -> Iterator[str]:
    for turn, other in sorted(timing.traps):
        if turn in turning and state[other] in _GRANTS:
            yield f"a yellow trap: position {turn} was yellow while {other}, to which it yields, was green"
    for (first, second), least in timing.head_starts.items():
        if state[first] in _GRANTS and state[second] in _GRANTS:
            if ages[second] == 0 and ages[first] < least - _TOLERANCE:
                yield f"position {first} had a head start of {ages[first]:g} s on {second}, not {least:g} s"
            elif ages[first] == 0 and (second, first) in timing.yields:
                yield f"position {first} had no head start on {second}, which was green already"


def _granted(state: str) -> set[tuple[int, int]]:
    return {(position, level) for position, letter in enumerate(state) for level in _GRANTS.get(letter, ())}


def _colour(letter: str) -> str:
    return "green" if letter in _GRANTS else {"": "", "y": "yellow", "Y": "yellow", "u": "red-amber"}.get(letter, "red")
