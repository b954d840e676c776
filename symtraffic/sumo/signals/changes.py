"""The states that lead safely from one stage to another."""

import itertools
import math
from collections.abc import Collection, Mapping
from functools import cache

from symtraffic.sumo.signals.states import MAY_GO, RED_AMBER, Phase, Right, level, rights
from symtraffic.sumo.signals.timing import SafetyTimes


def change(
    timing: SafetyTimes,
    old: str,
    new: str,
    ended_ago: Mapping[Right, float] = {},
    begun_ago: Mapping[int, float] = {},
) -> list[Phase]:
    """The states between `old` and `new`, given the seconds since earlier rights ended and positions turned green.

    Whatever loses its green or its priority gets a yellow and a red, as late as its intergreens allow. Then the new
    greens begin, in the order of their head starts. So each state allows no more than `old` or `new` does.
    Times count from the moment between these two parts. A state of no duration marks the all-red.
    """
    ending = _ending(timing, old, new)
    kept = {right for right in rights(old) if right.position not in ending}
    gained = rights(new) - kept
    starts = _starts(timing, new, {right.position for right in gained} - {right.position for right in kept}, begun_ago)
    red_amber = max([0.0, *(timing.red_ambers[at] - start for at, start in starts.items())])

    def intergreen(ended: Right) -> float:
        owed = (timing.intergreens.get((ended, each), 0.0) - starts.get(each.position, 0.0) for each in gained)
        return max([0.0, *owed])

    # By position, for how long before that moment its green ends.
    leads = {at: max(red_amber, timing.yellows[at] + timing.red_ambers[at] * (at in starts)) for at in ending}
    for right in rights(old) - kept:
        leads[right.position] = max(leads[right.position], intergreen(right))
    for turn, other in timing.yields:
        if turn in ending and other in starts and level(old[turn]) == MAY_GO:
            leads[turn] = max(leads[turn], timing.clearance(turn))
    traps = [(turn, other) for turn, other in timing.traps if turn in ending and _gives_way(old, turn, other)]
    while late := [(turn, other) for turn, other in traps if leads[other] < leads[turn]]:
        leads.update((other, leads[turn]) for turn, other in late)
    total = max([red_amber, *leads.values(), *(intergreen(right) - ago for right, ago in ended_ago.items())])

    def letter(at: int, time: float) -> str:
        if at in starts and time >= starts[at] - timing.red_ambers[at]:
            return RED_AMBER if time < starts[at] else new[at]
        if time >= 0:
            return "r" if at in starts else new[at]
        if at in ending:
            return old[at] if time < -leads[at] else "y" if time < timing.yellows[at] - leads[at] else "r"
        return old[at] if level(old[at]) or old[at] == new[at] else "r"

    def state(time: float) -> str:
        return "".join(letter(at, time) for at in range(len(old)))

    marks = {-total, 0.0, *starts.values(), *(start - timing.red_ambers[at] for at, start in starts.items())}
    marks |= {time for at, lead in leads.items() for time in (-lead, timing.yellows[at] - lead)}
    spans = list(itertools.pairwise(sorted(marks)))
    phases = [Phase(state(time), then - time) for time, then in spans]
    if ending and not red_amber:
        all_red = "".join("r" if at in ending else letter(at, -math.inf) for at in range(len(old)))
        phases.insert(sum(time < 0 for time, _ in spans), Phase(all_red, 0.0))
    return phases


def change_time(timing: SafetyTimes, old: str, new: str) -> float:
    return sum(phase.duration for phase in change(timing, old, new))


def _ending(timing: SafetyTimes, old: str, new: str) -> set[int]:
    """The positions that lose a right, and those that must stop for the change though both stages are green there."""
    ending = {at for at, (was, becomes) in enumerate(zip(old, new, strict=True)) if level(becomes) < level(was)}
    while True:
        starting = {at for at, letter in enumerate(new) if level(letter) and (at in ending or not level(old[at]))}
        oncoming = {other for turn, other in timing.traps if turn in ending and _gives_way(old, turn, other)}
        held = {turn for first, turn in timing.head_starts if first in starting and (turn, first) in timing.yields}
        if not (more := {at for at in oncoming | held if level(old[at])} - ending):
            return ending
        ending |= more


def _gives_way(state: str, turn: int, other: int) -> bool:
    return level(state[turn]) == MAY_GO and level(state[other]) > 0


def _starts(
    timing: SafetyTimes, new: str, starting: Collection[int], begun_ago: Mapping[int, float]
) -> dict[int, float]:
    """When each green begins. Within one stage, head starts never go round in a circle."""

    @cache
    def start(at: int) -> float:
        if at not in starting:
            return -begun_ago.get(at, math.inf)
        ahead = ((first, seconds) for (first, second), seconds in timing.head_starts.items() if second == at)
        return max([0.0, *(start(first) + seconds for first, seconds in ahead if level(new[first]))])

    return {at: start(at) for at in starting}
