"""What a signal's changes cost: each phase's minimum green, and each link's lost time."""

import itertools
import math
from fractions import Fraction

from symtraffic.model.network import LONGEST_LOST_TIME
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.signals.changes import change, change_time

START_UP_LOSS = 1.0  # seconds
WORTHWHILE_SECONDS = 15.0  # up to this length, a phase lasts twice as long as the time that it loses
_TIME_UNIT = Fraction(1, 10)  # steps


def min_greens(layout: StreetLayout, step: float) -> dict[str, int]:
    """A phase of the model begins with the change that leads to it, and ends with its crossings' clearance."""
    timing, states, lost = layout.program.timing, layout.states, lost_times(layout, step)
    changes = {(old, new): change_time(timing, layout.last_state(old), states[new]) for old, new in layout.changes}

    def seconds(phase: str) -> float:
        entering = (time for (_, new), time in changes.items() if new == phase)
        leaving = ((states[new], time) for (old, new), time in changes.items() if old == phase)
        clearances = (change_time(timing, states[phase], following) - time for following, time in leaving)
        return max(entering, default=0.0) + timing.least_time(states[phase]) + max(clearances, default=0.0)

    def worthwhile(phase: str) -> float:
        return min(
            2 * step * float(max((lost[link].high for link in layout.opened[phase]), default=0)), WORTHWHILE_SECONDS
        )

    return {phase: math.ceil(max(seconds(phase), worthwhile(phase)) / step) for phase in states}


def lost_times(layout: StreetLayout, step: float) -> dict[str, Interval]:
    """By link, in steps: the least and the most that a change keeps it waiting for its green, with the start-up."""
    losses: dict[str, list[Fraction]] = {link: [] for link in layout.groups}
    for old, new in layout.changes:
        shown = change(layout.program.timing, layout.last_state(old), layout.states[new])
        ends = list(itertools.accumulate(each.duration for each in shown))
        for link in set(layout.opened[new]).difference(layout.opened[old]):
            closed = (end for each, end in zip(shown, ends) if not layout.opens(each.state, link))
            units = math.ceil(round((max(closed, default=0.0) + START_UP_LOSS) / step / _TIME_UNIT, 6))
            losses[link].append(min(units * _TIME_UNIT, Fraction(LONGEST_LOST_TIME)))
    return {link: Interval(min(each, default=ZERO), max(each, default=ZERO)) for link, each in losses.items()}
