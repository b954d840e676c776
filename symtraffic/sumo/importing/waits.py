"""For how long anyone may be kept at red."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from symtraffic.sumo.importing.cycle import Lengths, Plan
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.signals.states import GREEN, green_positions_of
from symtraffic.sumo.signals.timing import runs

MAX_RED_SECONDS = 120  # for vehicles, unless the cycle needs more
UNUSED_MAX_RED_SECONDS = 180  # where no route goes
SLACK_SECONDS = 40  # beyond the fixed cycle: the controller's freedom to adapt
EXTENSION_SECONDS = 15  # of each green that has a maximum
WALKERS_PATIENCE = 1.25  # times the longest wait under the program

ServingPhases = tuple[str, ...]
"""The phases that give some link, position or crossing its green."""


class MaxRed(NamedTuple):
    steps: int
    is_for_walkers: bool = False


def max_greens(layout: StreetLayout, plan: Plan, min_greens: Lengths, step: float) -> Lengths:
    """A phase with a walk must end, so that the walk can come again. In a fixed order, every phase must."""
    extension = math.ceil(EXTENSION_SECONDS / step)
    cycle = {phase: _longest_run(plan, phase.__eq__) for phase in plan}
    return {
        phase: cycle.get(phase, min_greens[phase]) + extension * bool(layout.opened[phase])
        for phase in layout.states
        if len(layout.states) > 1 and (phase in cycle if layout.keeps_order else phase in layout.after_walk)
    }


def max_reds(
    layout: StreetLayout, plan: Plan, longest: Lengths, step: float, urgent: Collection[str]
) -> Mapping[ServingPhases, MaxRed]:
    """A limit that `plan` keeps for each duty, less those that another implies. `longest` are the maximum greens."""
    slack = math.ceil(SLACK_SECONDS / step)
    limits: dict[ServingPhases, MaxRed] = {}
    for duty, seconds, is_crossing in _wishes(layout, longest, step):
        limit = MaxRed(max(int(seconds // step), _longest_red(plan, duty) + (1 if is_crossing else slack)), is_crossing)
        if len(duty) < len(layout.states):
            known = limits.get(duty, limit)
            limits[duty] = MaxRed(min(known.steps, limit.steps), known.is_for_walkers or is_crossing)
    for duty in filter(limits.__contains__, map(layout.greens, urgent)):
        steps = _longest_red(plan, duty) + math.ceil(EXTENSION_SECONDS / step)
        limits[duty] = limits[duty]._replace(steps=min(limits[duty].steps, steps))

    def is_implied(duty: ServingPhases) -> bool:
        return any(set(other) < set(duty) and limit.steps <= limits[duty].steps for other, limit in limits.items())

    return {duty: limit for duty, limit in limits.items() if not is_implied(duty)}


def _longest_red(plan: Plan, duty: ServingPhases) -> int:
    return _longest_run(plan, lambda phase: phase not in duty)


def _longest_run(plan: Plan, counts: Callable[[str], bool]) -> int:
    return max((len(list(run)) for is_counted, run in itertools.groupby(plan * 2, counts) if is_counted), default=0)


def _wishes(layout: StreetLayout, longest: Lengths, step: float) -> Iterator[tuple[ServingPhases, float, bool]]:
    """Each duty, the seconds for which it should go unserved at most, and whether it is a crossing's."""
    program = layout.program
    for link, group in layout.groups.items():
        is_used = any(connection.position in layout.used for connection in group.connections)
        yield layout.greens(link), MAX_RED_SECONDS if is_used else UNUSED_MAX_RED_SECONDS, False
    for at in sorted(green_positions_of(layout.states.values())):
        duty = layout.serving(at)
        if at in program.crossings:
            others = "".join({phase.state[at] for phase in program.cycle}.difference(GREEN))
            own = max((sum(phase.duration for phase in run) for run in runs(program.cycle, at, others)), default=0)
            # People also wait through the rest of the phase that had their walk.
            rest = max(longest.get(phase, 0) * step - program.timing.least_time(layout.states[phase]) for phase in duty)
            yield duty, min(WALKERS_PATIENCE * own, MAX_RED_SECONDS) - max(rest, 0), True
        else:
            yield duty, MAX_RED_SECONDS if at in layout.used else UNUSED_MAX_RED_SECONDS, False
