"""The rate, the burst and the queue bound that suit a link under a fixed cycle."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from symtraffic.model.network import Link
from symtraffic.sumo.importing.arrivals import Window, queues
from symtraffic.sumo.importing.layout import Limits
from symtraffic.sumo.running.lag import services

INITIAL_QUEUE = 1
SLACK_SECONDS = 15  # of arrivals, above the queue under the cycle: the controller's freedom to adapt
SLACK_SHARE = 0.4  # of the cycle, if that is more: the way back to a long one is long
MOST_UTILIZATION = 0.8  # of its service, that a rate above the mean may take: the rest makes up for a departure
# Another day brings other platoons, and a full road downstream now and then. So a bound is at least
# this many times the longest queue of the trials, and these vehicles more.
MARGIN, SPARE_VEHICLES = 1.3, 2
LEAST_BOUND = 5  # also where nobody was seen


class Promise(NamedTuple):
    rate: Fraction
    burst: int
    longest: float  # the queue under the cycle. If that is overloaded, at the end of the demand
    slack: float
    is_served: bool


class LinkLoad:
    """A higher rate needs a smaller burst, but fills the link faster. It takes the rate that gives the lowest bound."""

    def __init__(self, link: Link, bursts: Mapping[Fraction, int], longest_seen: int, window: Window) -> None:
        self.link, self.bursts, self._longest_seen, self._window = link, bursts, longest_seen, window
        self._rates, self._bursts = np.array(list(bursts), float), np.array(list(bursts.values()))
        self._known: dict[tuple[Limits, float], Promise] = {}

    @property
    def mean(self) -> float:
        return float(self._rates[0])

    def promise(self, limits: Limits, fed_rate: float = 0.0) -> Promise:
        """`limits` has each step of the cycle. Its feeders count as sending `fed_rate` on each."""
        if (limits, fed_rate) not in self._known:
            self._known[limits, fed_rate] = self._best(limits, fed_rate)
        return self._known[limits, fed_rate]

    def bound(self, longest: float, slack: float) -> int:
        return math.ceil(max(longest + slack, MARGIN * self._longest_seen + SPARE_VEHICLES, LEAST_BOUND))

    def _best(self, limits: Limits, fed_rate: float) -> Promise:
        served, gains = np.array(services(self.link, limits * 3)), self._rates + fed_rate
        capacity = served[-len(limits) :].mean()
        slacks = gains * max(SLACK_SECONDS / self._window.step, SLACK_SHARE * len(limits))
        peaks = queues(np.repeat(gains[:, None], len(served), axis=1), served, INITIAL_QUEUE).max(axis=1)
        longest = self._bursts + np.maximum(peaks, INITIAL_QUEUE) + np.maximum(gains - capacity, 0) * self._window.steps
        at = int(
            np.where(
                gains <= max(MOST_UTILIZATION * capacity, (gains[0] + capacity) / 2), longest + slacks, np.inf
            ).argmin()
        )
        rate = list(self.bursts)[at]
        return Promise(rate, self.bursts[rate], float(longest[at]), float(slacks[at]), bool(gains[at] < capacity))
