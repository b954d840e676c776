"""What a lane group can send under a schedule: never more in a cycle than under the file's own timing."""

import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.network import LONGEST_LOST_TIME
from symtraffic.utdf.lane_groups import FREE, LaneGroup
from symtraffic.utdf.schedule import Schedule
from symtraffic.utdf.timing import SECOND, Split, Timing

Floats = NDArray[np.float64]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Service:
    """Flows are vehicles an hour."""

    rates: Mapping[str, int]  # by the movement that gives it green
    lost_time: int  # in tenths of a second
    flows: Floats  # on each second of the schedule

    @property
    def saturation_flow(self) -> int:
        return max(self.rates.values())

    @cached_property
    def capacity(self) -> float:
        return float(self.flows.mean())

    def red(self, flow: float) -> int:
        """The longest run of seconds on which a queue grows, if `flow` arrives."""
        return int(_ages(self.flows <= flow).max())

    def departures(self, flow: float) -> Floats:
        """On each second of the schedule, once steady arrivals have settled."""
        growth = np.cumsum(np.tile(min(flow, self.capacity) - self.flows, 3))
        queue = growth - np.minimum.accumulate(growth)
        return min(flow, self.capacity) - np.diff(queue)[-len(self.flows) :]


def service_of(group: LaneGroup, timing: Timing, schedule: Schedule) -> Service | None:
    """None if it never has green."""
    if FREE in group.rates:
        free = group.rates[FREE]
        return Service({each.name: free for each in schedule.movements}, 0, np.full(schedule.cycle, float(free)))
    splits = [timing.splits[number] for number in group.rates if number in timing.splits]
    by_split = {split.number: _rate(group, split, splits, timing) for split in splits}
    served = ((each.name, [by_split[at] for at in each.splits if at in by_split]) for each in schedule.movements)
    if not (rates := {name: max(found) for name, found in served if found}):
        return None
    limits = np.array([max(rates.get(each.name, 0) for each in shown) for shown in schedule.shown], dtype=float)
    ages = np.full(len(limits), np.inf) if limits.all() else _ages(limits > 0)

    def flows(lost_time: int) -> Floats:
        return np.asarray(np.minimum(limits, max(rates.values()) * np.clip(ages - lost_time / SECOND, 0, 1)))

    street, longest = _street_capacity(group, splits, timing) + _ROUNDING, LONGEST_LOST_TIME * SECOND
    least = min(max(group.lost_time, _lost_time(group, splits[0])), longest)
    if flows(lost_time := least).mean() > street:
        lost_time = bisect.bisect_left(range(longest), True, least, key=lambda time: flows(time).mean() <= street)
    return Service(rates, lost_time, flows(lost_time))


def _ages(holds: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each second of a cycle, for how many in a row it has held by the end of that second."""
    seconds = np.arange(2 * len(holds))
    last_lapse = np.maximum.accumulate(np.where(np.tile(holds, 2), -1, seconds))
    return np.minimum(seconds - last_lapse, len(holds))[len(holds) :]


def _lost_time(group: LaneGroup, split: Split) -> int:
    return min(max(split.clearance + group.lost_time_adjustment, 0), split.length)


def _rate_at(time: int, group: LaneGroup, splits: list[Split], timing: Timing) -> int:
    return max((group.rates[split.number] for split in splits if timing.covers(split, time)), default=0)


def _rate(group: LaneGroup, split: Split, splits: list[Split], timing: Timing) -> int:
    """The model loses no time where a protected green follows a permitted one, so that green's rate bears the loss."""
    rate, before = group.rates[split.number], _rate_at(split.start - 1, group, splits, timing)
    return int(rate - (rate - before) * _lost_time(group, split) / split.length) if 0 < before < rate else rate


def _street_capacity(group: LaneGroup, splits: list[Split], timing: Timing) -> float:
    """Each split loses its time, except as far as the group keeps moving into the next."""
    flows = np.zeros(timing.cycle)
    for split in splits:
        rate, times = group.rates[split.number], (split.start + np.arange(split.length)) % timing.cycle
        clearing = min(rate, _rate_at(timing.end(split), group, splits, timing))
        is_green = np.arange(split.length) < split.length - _lost_time(group, split)
        flows[times] = np.maximum(flows[times], np.where(is_green, rate, clearing))
    return float(flows.mean())
