"""Rates, bursts and queue bounds that a fixed cycle keeps, so that a controller exists."""

import itertools
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.numbers import ZERO
from symtraffic.sumo.importing.arrivals import ArrivalFit
from symtraffic.sumo.importing.greens import Lengths
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.importing.waits import SLACK_SECONDS, steps_of

INITIAL_QUEUE = Fraction(1)


class LinkLoad(NamedTuple):
    flow: Fraction  # the link's saturation flow
    lag: int  # the vehicles by which its discharge may fall behind that
    arrivals: ArrivalFit
    fed_rate: Fraction = ZERO  # its feeders send at most fed_burst + n * fed_rate vehicles in any n steps
    fed_burst: Fraction = ZERO

    @property
    def least_rate(self) -> float:
        return float(self.arrivals.least_rate + self.fed_rate)


class Promise(NamedTuple):
    rate: Fraction
    burst: int  # with the lag
    bound: int  # on the queue. It holds if the cycle serves the link


def promises(
    layout: StreetLayout, loads: Mapping[str, LinkLoad], cycle: Lengths, step: float, utilization: float
) -> dict[str, Promise]:
    shown = steps_of(layout, cycle)
    slack = math.ceil(SLACK_SECONDS / step)
    return {
        link: _promise(load, [link in layout.opened[each] for each in shown], slack, utilization)
        for link, load in loads.items()
    }


def _promise(load: LinkLoad, greens: Sequence[bool], slack: int, utilization: float) -> Promise:
    """A higher rate needs a smaller burst, but fills the link faster. Take the rate that gives the lowest bound."""
    services = [float(load.flow) * green for green in greens]
    spare = utilization * sum(services) / len(services) - float(load.fed_rate)

    def promise(rate: Fraction, burst: int) -> Promise:
        gain = float(rate + load.fed_rate)
        return Promise(rate, burst, burst + math.ceil(float(load.fed_burst) + _peak(services, gain) + slack * gain))

    options = (
        promise(rate, burst + load.lag)
        for rate, burst in load.arrivals.bursts.items()
        if rate <= spare or rate == load.arrivals.least_rate
    )
    return min(options, key=lambda option: option.bound)


def _peak(services: Sequence[float], gain: float) -> float:
    """The longest queue under a cycle that keeps up. The second round is the worst."""
    queues = itertools.accumulate(
        [*services, *services], lambda queue, service: max(queue - service, 0) + gain, initial=float(INITIAL_QUEUE)
    )
    return max(queues)
