"""Rates, bursts, a maximum red and queue bounds that one signal can keep together.

The bounds come from a fixed cycle that serves the demand, so a controller exists. They leave
a few steps of slack beyond that cycle, which is the controller's freedom to adapt.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.numbers import ZERO
from symtraffic.sumo.arrivals import Arrivals
from symtraffic.sumo.layout import MOST_FREE_DUTIES, Layout

UTILIZATION = Fraction(9, 10)  # of the service that the cycle gives a link, the most that demand may take
INITIAL_QUEUE = Fraction(1)
SLACK_SECONDS = 40
MAX_RED_SECONDS = 120  # unless the cycle needs more
EXTENSION_SECONDS = 15  # of each green, where the phases keep their order
LONGEST_CYCLE_SECONDS = 180

Lengths = Mapping[str, int]
"""A cycle, as the steps for which each of its phases is shown."""


class Load(NamedTuple):
    flow: Fraction  # the link's saturation flow
    arrivals: Arrivals
    inflow: Fraction = ZERO  # the most that its feeders can send in one step


class Promise(NamedTuple):
    rate: Fraction
    burst: int
    bound: int  # on the queue


@dataclass(frozen=True)
class Sizing:
    links: Mapping[str, Promise]
    min_green: int  # steps
    max_red: int
    max_greens: Lengths  # if any, the signal shows just these phases, in this order
    overloaded: bool  # no cycle serves even the mean demand, so the bounds will not hold

    @property
    def total(self) -> int:
        return sum(promise.bound for promise in self.links.values())


def size(layout: Layout, loads: Mapping[str, Load], min_green: int, step: Fraction) -> Sizing:
    """Start from a short cycle that serves the mean demand, and lengthen greens while that tightens the bounds."""
    slack, longest = math.ceil(SLACK_SECONDS / step), LONGEST_CYCLE_SECONDS // step
    shortest = dict.fromkeys(_covering_phases(layout), min_green)
    served = _serving(layout, loads, shortest, min_green, longest)

    def sized(lengths: Lengths) -> Sizing:
        cycle = _steps(layout, lengths)
        promises = {
            link: _promise(load, [link in layout.opened[phase] for phase in cycle], slack)
            for link, load in loads.items()
        }
        if len(layout.duties) <= MOST_FREE_DUTIES or len(lengths) == 1:
            max_red = max(math.ceil(MAX_RED_SECONDS / step), _longest_red(layout, cycle) + slack)
            return Sizing(promises, min_green, max_red, {}, served is None)
        max_greens = {phase: lengths[phase] + math.ceil(EXTENSION_SECONDS / step) for phase in cycle}
        return Sizing(promises, min_green, _longest_red(layout, _steps(layout, max_greens)), max_greens, served is None)

    lengths, best = served, sized(served or shortest)
    while lengths and sum(lengths.values()) < longest:
        longer = ({**lengths, phase: length + 1} for phase, length in lengths.items())
        options = [(sized(each), each) for each in longer if max(_lacks(layout, loads, each).values()) <= 0]
        tighter = [option for option in options if option[0].total < best.total]
        best, lengths = min(tighter, key=lambda option: option[0].total, default=(best, None))
    return best


def _serving(layout: Layout, loads: Mapping[str, Load], start: Lengths, min_green: int, longest: int) -> Lengths | None:
    """Give the neediest link one more step of green, until none lacks any or the cycle is too long."""
    lengths = dict(start)
    while sum(lengths.values()) <= longest:
        lacks = _lacks(layout, loads, lengths)
        neediest = max(lacks, key=lacks.__getitem__)
        if lacks[neediest] <= 0:
            return lengths
        helps = {
            phase: (phase in lengths, sum(max(lacks[link], ZERO) for link in opened))
            for phase, opened in layout.opened.items()
            if neediest in opened
        }
        best = max(helps, key=helps.__getitem__)
        lengths[best] = lengths.get(best, min_green - 1) + 1
    return None


def _lacks(layout: Layout, loads: Mapping[str, Load], lengths: Lengths) -> dict[str, Fraction]:
    """By link, the steps of green that its mean demand needs in a cycle, less those that it gets."""
    return {
        link: (load.arrivals.least_rate + load.inflow) / (UTILIZATION * load.flow) * sum(lengths.values())
        - sum(length for phase, length in lengths.items() if link in layout.opened[phase])
        for link, load in loads.items()
    }


def _promise(load: Load, greens: Sequence[bool], slack: int) -> Promise:
    """A higher rate needs a smaller burst, but fills the link faster. Take the rate that gives the lowest bound."""
    spare = UTILIZATION * load.flow * sum(greens) / len(greens) - load.inflow
    services = [float(load.flow) * green for green in greens]

    def promise(rate: Fraction, burst: int) -> Promise:
        gain = float(rate + load.inflow)
        return Promise(rate, burst, burst + math.ceil(_peak(services, gain) + slack * gain))

    options = (
        promise(rate, burst)
        for rate, burst in load.arrivals.bursts.items()
        if rate <= max(spare, load.arrivals.least_rate)
    )
    return min(options, key=lambda option: option.bound)


def _covering_phases(layout: Layout) -> list[str]:
    """A few phases that give all traffic a green."""
    chosen: list[str] = []
    while not chosen or any(set(duty).isdisjoint(chosen) for duty in layout.duties):
        unmet = [duty for duty in layout.duties if set(duty).isdisjoint(chosen)]
        chosen.append(max(layout.states, key=lambda phase: sum(phase in duty for duty in unmet)))
    return chosen


def _peak(services: Sequence[float], gain: float) -> float:
    """The longest queue under a cycle that keeps up. The second round is the worst."""
    queues = itertools.accumulate(
        [*services, *services], lambda queue, service: max(queue - service, 0) + gain, initial=float(INITIAL_QUEUE)
    )
    return max(queues)


def _steps(layout: Layout, lengths: Lengths) -> list[str]:
    """The phase of each step of a cycle, in the program's order."""
    return [phase for phase in layout.states for _ in range(lengths.get(phase, 0))]


def _longest_red(layout: Layout, cycle: Sequence[str]) -> int:
    runs = (itertools.groupby([*cycle, *cycle], duty.__contains__) for duty in layout.duties)
    return max((len(list(run)) for each in runs for served, run in each if not served), default=0)
