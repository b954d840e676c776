"""How well fixed cycles serve the mean demand: each link's flow, capacity and delay. Floats, which prove nothing.

Traffic is in the cycle that it settles into, and no link blocks another. Ranges are at their hardest, except that a
travel time is at its middle. Amounts are vehicles and steps. Arrays have the link first and the step last.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symtraffic.model.demand import NO_ARRIVALS, Demand
from symtraffic.model.network import Network
from symtraffic.model.plan import LONGEST_PERIOD
from symtraffic.model.reach import Array
from symtraffic.plans.balances import balances

Cycles = Mapping[str, Sequence[str]]
"""By signal, the phase of each step of its cycle, from step 0 on."""

_ANALYSIS_SECONDS = 900  # the analysis period of the Highway Capacity Manual
_ANALYSIS_STEPS = 90  # if a step has no length
_MOST_FLOW_SWEEPS, _MOST_QUEUE_SWEEPS = 10_000, 200
_SAME_FLOW, _SAME_QUEUE = 1e-9, 1e-4


class LinkService(NamedTuple):
    flow: float  # what reaches it on an average step
    capacity: float  # what it can send on an average step
    waiting: float  # the vehicles that an average step leaves behind on it

    @property
    def load(self) -> float:
        """Flow over capacity. Infinite if its traffic never gets to move."""
        return self.flow / self.capacity if self.capacity else math.inf if self.flow else 0.0

    @property
    def is_overloaded(self) -> bool:
        return self.flow > self.capacity + _SAME_FLOW

    @property
    def delay(self) -> float:
        """The steps that an average vehicle waits on it, by Little's law."""
        return self.waiting / self.flow if self.flow else 0.0


@dataclass(frozen=True)
class Appraisal:
    links: Mapping[str, LinkService]  # those that lead to a signal with a cycle

    @property
    def waiting(self) -> float:
        """The total delay: vehicle-steps a step, which is also vehicle-hours an hour."""
        return sum(link.waiting for link in self.links.values())

    @property
    def overloaded(self) -> list[str]:
        return [name for name, link in self.links.items() if link.is_overloaded]


def analysis_steps(network: Network) -> float:
    """An overloaded link's queue grows for ever, so its delay is the mean over this many steps."""
    return _ANALYSIS_SECONDS / float(network.time_step) if network.time_step else _ANALYSIS_STEPS


def appraise(network: Network, demand: Demand, cycles: Cycles) -> Appraisal:
    """A signal without a cycle passes its traffic on evenly."""
    network = network.hardest()
    names, periods = list(network.links), _periods(network, cycles)
    groups: dict[int, list[int]] = {}
    for at, link in enumerate(network.links.values()):
        if link.head in cycles:
            groups.setdefault(periods[link.head], []).append(at)
    services = {
        period: service_rows(network, [names[at] for at in own], cycles, period) for period, own in groups.items()
    }
    capacity = np.array([float(link.saturation_flow) for link in network.links.values()])
    for period, own in groups.items():
        capacity[own] = services[period].mean(axis=1)
    traffic = _MeanTraffic(network, demand, capacity)
    waiting = (traffic.flow - traffic.passed) * analysis_steps(network) / 2
    for period, own in groups.items():
        waiting[own] += traffic.waiting(np.array(own), services[period])
    rows = zip(names, traffic.flow.tolist(), capacity.tolist(), waiting.tolist())
    return Appraisal({name: LinkService(*row) for name, *row in rows if network.links[name].head in cycles})


def mean_arrivals(demand: Demand, height: float = 1) -> dict[str, float]:
    """Over the demand cases alike: a link's `mean`, the rate of a bursty one, or else that `height` in its range."""
    random = demand.heaviest_means()

    def mean(link: str) -> float:
        if link in random:
            return sum(float(case[link].mean) for case in demand.means if link in case) / len(demand.means)
        if link in demand.bursts:
            return float(demand.peak(link))
        ranges = (box.get(link, NO_ARRIVALS) for box in demand.boxes)
        return sum((1 - height) * float(low) + height * float(high) for low, high in ranges) / len(demand.boxes)

    return {link: mean(link) for link in dict.fromkeys(link for box in demand.boxes for link in box)}


def _periods(network: Network, cycles: Cycles) -> dict[str, int]:
    """By signal: the period of all that roads join it to, or its own cycle if they have none of a sensible length."""
    neighbours: dict[str, list[str]] = {name: [] for name in cycles}
    for name, link in network.links.items():
        if link.tail and network.feeders[name] and link.head in cycles and link.tail in cycles:
            neighbours[link.head].append(link.tail)
            neighbours[link.tail].append(link.head)
    periods: dict[str, int] = {}
    for first in (name for name in cycles if name not in periods):
        joined, seen = [first], {first}
        for name in joined:
            joined += (fresh := set(neighbours[name]) - seen)
            seen |= fresh
        common = math.lcm(*(len(cycles[name]) for name in joined))
        periods |= {name: common if common <= LONGEST_PERIOD else len(cycles[name]) for name in joined}
    return periods


def service_rows(network: Network, names: Sequence[str], cycles: Cycles, period: int) -> Array:
    """The most that each link can send on each step."""
    links, meters = [network.links[name] for name in names], np.empty((len(names), period))
    for at, (name, link) in enumerate(zip(names, links)):
        rates = network.intersections[link.head].meters
        by_phase = {phase: float(rates.get((phase, name), math.inf)) for phase in network.green_phases(name)}
        cycle = cycles[link.head]
        meters[at] = [by_phase.get(phase, -1.0) for phase in cycle] * (period // len(cycle))
    steps = np.arange(2 * period)
    last_red = np.maximum.accumulate(np.where(np.tile(meters < 0, 2), steps, -math.inf), axis=1)
    green_for = (steps - last_red)[:, period:]  # with this step
    lost, saturation = np.array([(float(link.lost_time), float(link.saturation_flow)) for link in links]).T[:, :, None]
    return np.asarray(np.clip(np.minimum(saturation * np.clip(green_for - lost, 0, 1), meters), 0, None))


class _MeanTraffic:
    """Each link's mean `flow`, of which it has `passed` on no more than its capacity."""

    def __init__(self, network: Network, demand: Demand, capacity: Array) -> None:
        links, at = network.links.values(), {name: index for index, name in enumerate(network.links)}
        turns = [(index, at[to], float(ratio)) for index, link in enumerate(links) for to, ratio in link.turns.items()]
        sources, targets, self._ratios = np.array(turns).reshape(-1, 3).T
        self._sources, self._targets = sources.astype(int), targets.astype(int)
        self._travel = np.array([sum(link.travel_time) // 2 for link in links])
        self._free_flow = np.array([float(link.free_flow) for link in links])
        means = mean_arrivals(demand)
        self.flow = arrivals = np.array([means.get(name, 0.0) for name in at])
        for _ in range(_MOST_FLOW_SWEEPS):
            turning = np.minimum(self.flow, capacity)[self._sources] * self._ratios
            before, self.flow = self.flow, arrivals + np.bincount(self._targets, turning, len(at))
            if (self.flow - before).max() < _SAME_FLOW:
                break
        self._is_overloaded = self.flow > capacity + _SAME_FLOW
        self.passed = np.minimum(self.flow, capacity)

    def waiting(self, own: Array, service: Array) -> Array:
        """Of the links `own`, without the growth of an overload. What other links send them arrives evenly."""
        period, place = service.shape[1], np.full(len(self.flow), -1)
        place[own] = np.arange(len(own))
        inside = (place[self._sources] >= 0) & (place[self._targets] >= 0)
        sources, targets, ratios = place[self._sources[inside]], place[self._targets[inside]], self._ratios[inside]
        # What is sent on one step can first leave the next link a step and its travel time later.
        joining = (
            targets[:, None] * period + (np.arange(period) + 1 + self._travel[own][targets, None]) % period
        ).ravel()
        flow, passed, free_flow = self.flow[own, None], self.passed[own, None], self._free_flow[own]
        served = np.divide(passed, flow, out=np.ones_like(flow), where=flow > 0)
        is_overloaded = self._is_overloaded[own]
        slow = np.flatnonzero((free_flow < 1) & ~is_overloaded)
        sent = np.repeat(passed, period, axis=1)
        left = sent * (1 / free_flow[:, None] - 1)
        for _ in range(_MOST_QUEUE_SWEEPS):
            platoons = np.bincount(joining, (ratios[:, None] * (sent - passed)[sources]).ravel(), service.size)
            arrived = served * (flow + platoons.reshape(service.shape))
            before, left = left, _left_behind(arrived, service)
            carried = np.roll(left, 1, axis=1)
            if len(slow):
                carried[slow, 0] = before[slow, -1]
                left[slow] = _left_slowly(carried[slow, 0], arrived[slow], service[slow], free_flow[slow])
                carried[slow, 1:] = left[slow, :-1]
            sent_before, sent = sent, np.where(is_overloaded[:, None], service, carried + arrived - left)
            if max(np.abs(left - before).max(), np.abs(sent - sent_before).max()) < _SAME_QUEUE:
                break
        return np.asarray(left.mean(axis=1))


def _left_behind(arrived: Array, service: Array) -> Array:
    """Lindley's recurrence: the running balance above its lowest point so far. The second period has settled."""
    balance, lowest = balances(arrived, service)
    return np.ascontiguousarray(balance - np.minimum(lowest, lowest[:, -1:] - balance[:, -1:]))


def _left_slowly(left: Array, arrived: Array, service: Array, free_flow: Array) -> Array:
    """One more period, where only a share of a queue can leave in a step. That has no closed form."""
    rows = np.empty_like(service)
    for step in range(service.shape[1]):
        queue = left + arrived[:, step]
        rows[:, step] = left = queue - np.minimum(free_flow * queue, service[:, step])
    return rows
