"""The states that lead safely from one stage to another."""

import itertools
from collections.abc import Mapping

from symtraffic.sumo.signals.states import RED_AMBER, Phase, Right, level, rights
from symtraffic.sumo.signals.timing import SafetyTimes


def change(timing: SafetyTimes, old: str, new: str, ended_ago: Mapping[Right, float] = {}) -> list[Phase]:
    """The states between `old` and `new`. `ended_ago` has the seconds since earlier rights ended.

    Whatever loses its green or its priority gets a yellow and a red, as late as its intergreens allow. Nothing gains
    a right before `new`, so each state allows no more than `old` does. A state of no duration marks the all-red.
    """
    ending = {at for at, (was, becomes) in enumerate(zip(old, new, strict=True)) if level(becomes) < level(was)}
    kept = {right for right in rights(old) if right.position not in ending}
    gained = rights(new) - kept
    starting = {right.position for right in gained} - {right.position for right in kept}
    red_amber = max((timing.red_ambers[at] for at in starting), default=0.0)

    def intergreen(ended: Right) -> float:
        return max((timing.intergreens.get((ended, started), 0.0) for started in gained), default=0.0)

    # By position, the seconds from the end of its green until `new`.
    leads = {at: max(red_amber, timing.yellows[at] + timing.red_ambers[at] * (at in starting)) for at in ending}
    for right in rights(old) - kept:
        leads[right.position] = max(leads[right.position], intergreen(right))
    total = max([red_amber, *leads.values(), *(intergreen(right) - ago for right, ago in ended_ago.items())])

    def letter(at: int, left: float) -> str:
        if at in starting and 0 < left <= timing.red_ambers[at]:
            return RED_AMBER
        if at in ending:
            return old[at] if left > leads[at] else "y" if left > leads[at] - timing.yellows[at] else "r"
        return old[at] if level(old[at]) or old[at] == new[at] else "r"

    marks = {total, 0.0, *leads.values(), *(timing.red_ambers[at] for at in starting)}
    marks |= {lead - timing.yellows[at] for at, lead in leads.items()}
    spans = [*itertools.pairwise(sorted(marks, reverse=True)), *([(0.0, 0.0)] if ending and not red_amber else [])]
    return [Phase("".join(letter(at, left) for at in range(len(old))), left - then) for left, then in spans]


def change_time(timing: SafetyTimes, old: str, new: str) -> float:
    return sum(phase.duration for phase in change(timing, old, new))
