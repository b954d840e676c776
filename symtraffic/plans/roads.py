"""A district as arrays of whole numbers, each rounded to the safe side. Links and signals are positions."""

import itertools
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

import numpy as np

from symtraffic.model.demand import Demand
from symtraffic.model.network import Network
from symtraffic.model.numbers import ONE, ZERO, Interval
from symtraffic.model.plan import FINEST_RATIO_UNIT, LARGEST_AMOUNT
from symtraffic.model.reach import Array
from symtraffic.model.times import Times

_USUAL_AMOUNT = 2**31 - 1  # of a sum of amounts, in units
_LARGEST_PRODUCT = 2**62  # of an amount and a term of a ratio
_VAST = Fraction(2**28)  # vehicles. A larger capacity counts as this, and a plan must then stay far below it
_FINE_UNIT = 10**4  # rounding to this loses nothing that matters
_FLOW_SWEEPS = 100


class TooLargeForAPlan(Exception):
    """An amount does not fit in a plan's rows. The message names it."""


class Roads:
    """Arrays by (link, feeder) and by (link, turn) are padded with entries that have no effect.

    A turn ratio counts at its high end, at which it both feeds and blocks most.
    """

    def __init__(self, network: Network, demand: Demand, initial: Mapping[str, Interval]) -> None:
        self.network, self.demand, self.initial = network, demand, initial
        self.links, self.signals = list(network.links), list(network.intersections)
        self.link_at = {name: index for index, name in enumerate(self.links)}
        self.signal_at = {name: index for index, name in enumerate(self.signals)}
        links = network.links.values()
        capacities = [min(link.capacity, _VAST) for link in links]
        flows = [link.saturation_flow for link in links]
        arrivals = [demand.peak(name) for name in self.links]
        bursts = [demand.bursts.get(name, ZERO) for name in self.links]
        starts = [initial[name].high for name in self.links]
        low_flows = [link.saturation_range.low for link in links]
        meters = {min(most, _VAST) for each in network.intersections.values() for most in each.meters.values()}
        free_flows = [link.free_flow for link in links]
        # On the last step of its lost time, a link can send a part of its saturation flow.
        partial_flows = [[flow * link.opening(link.full_age - 1) for flow in link.saturation_range] for link in links]
        most_feeders = max(1, *map(len, network.feeders.values()))
        late = [network.most_late(name) for name in self.links]
        columns = {"saturation flow": flows, "demand": arrivals, "burst": bursts, "bunching": late, "start": starts}
        for what, column in columns.items():
            if (most := max(column)) > _VAST:
                raise TooLargeForAPlan(f"the {what} of link {self.links[column.index(most)]} is above {int(_VAST):,}")
        amounts = {
            *capacities,
            *flows,
            *low_flows,
            *arrivals,
            *bursts,
            *late,
            *starts,
            *meters,
            *itertools.chain(*partial_flows),
        }
        largest_sum = (2 * most_feeders + 4) * math.ceil(max(amounts))
        ratios = {*free_flows, *(ratio for link in links for ratio in link.turns.values())}
        self.unit = _unit(amounts, ratios, largest_sum)
        self.ratio_unit = min(math.lcm(*(ratio.denominator for ratio in ratios)), FINEST_RATIO_UNIT)
        self._largest = max(largest_sum * self.unit, _USUAL_AMOUNT)
        self.is_vast = np.array([link.capacity > _VAST for link in links])
        self.head = np.array([self.signal_at[link.head] for link in links])
        self.capacity, self.least_capacity = self.up(capacities), self.down(capacities)
        self.saturation, self.arrivals, self.bursts, self.start = map(self.up, (flows, arrivals, bursts, starts))
        self.sure_capacity = self.down(min(network.sure_capacity(name), _VAST) for name in self.links)
        self.late = self.up(late)
        low_partial, high_partial = zip(*partial_flows)
        self.times = Times(network, self.links, self.up(high_partial), self.down(low_partial))

        phases = max(len(each.phases) for each in network.intersections.values())
        most_turns = max(1, *(len(link.turns) for link in links))
        self.green = np.zeros((len(links), phases), dtype=bool)
        self.feeder = np.zeros((len(links), most_feeders), dtype=int)
        self._target = np.full((len(links), most_turns), len(links))
        terms = np.tile([0, 1], (len(links), most_feeders, 1))
        self._per_room = np.ones((len(links), phases, most_turns, 2), dtype=int)
        for at, (name, link) in enumerate(network.links.items()):
            for slot, feeder in enumerate(network.feeders[name]):
                self.feeder[at, slot] = self.link_at[feeder]
                terms[at, slot] = self._terms(network.links[feeder].turns[name], upwards=True)
            self._target[at, : len(link.turns)] = [self.link_at[target] for target in link.turns]
            for number, (phase, green) in enumerate(network.intersections[link.head].phases.items()):
                self.green[at, number] = name in green
                for slot, target in enumerate(link.turns if name in green else ()):
                    per_room = network.flow_per_room(name, target, phase)
                    self._per_room[at, number, slot] = self._terms(per_room, upwards=False)
        self._above, self._below = terms[..., 0], terms[..., 1]
        self.ratio = self._above / self._below
        # By (link, phase): the most that it sends, and the least that it can send if nothing blocks it.
        self.most, self.least = self.green * self.saturation[:, None], self.green * self.down(low_flows)[:, None]
        self._meter()
        self.oversubscribed = np.array([name in network.oversubscribed for name in self.links])
        self.free_flow = np.array(free_flows, dtype=float)
        self.is_freeway = bool(meters) or set(free_flows) != {1}
        self._free_flow_terms = {
            upwards: np.transpose([self._terms(share, upwards=upwards) for share in free_flows])
            for upwards in ((False, True) if set(free_flows) != {1} else ())
        }

    @cached_property
    def monotone_cells(self) -> Array:
        """The links with a free-flow share on which a longer queue never ends a step shorter."""
        network = self.network
        cells = (network.links[name].free_flow < 1 and name not in network.most_moving for name in self.links)
        return np.array([is_cell and not network.is_short(name) for name, is_cell in zip(self.links, cells)])

    @cached_property
    def free_flow_levels(self) -> Array:
        """The longest queue on each link that blocks no feeder; 0 if even an empty link does."""
        return self.down(min(max(self.network.free_flow_level(name), ZERO), _VAST) for name in self.links)

    @cached_property
    def harmless_levels(self) -> Array:
        """The longest queue on each link with which `service` takes nothing from its feeders. It may be negative."""
        needed, (above, below) = np.zeros(len(self.links) + 1, dtype=int), np.moveaxis(self._per_room, -1, 0)
        flows = self.least[:, :, None]
        rooms = np.where(above > 0, -(-flows * below // np.maximum(above, 1)), self._largest * (flows > 0))
        np.maximum.at(needed, self._target, rooms.max(axis=1))
        return np.where(needed[:-1] > 0, self.sure_capacity - needed[:-1], _LARGEST_PRODUCT)

    @cached_property
    def _shares(self) -> Array:
        """By (link, feeder, phase), the terms of the supply ratio."""
        shares = np.tile([0, 1], (*self.feeder.shape, self.green.shape[1], 1))
        for intersection in self.network.intersections.values():
            for (phase, source, target), share in intersection.supply.items():
                slot, number = self.network.feeders[target].index(source), list(intersection.phases).index(phase)
                shares[self.link_at[target], slot, number] = self._terms(min(share, ONE), upwards=True)
        return shares

    def _terms(self, ratio: Fraction, *, upwards: bool) -> tuple[int, int]:
        """A ratio's numerator and denominator. A turn ratio is at most 1, so only a flow per room can be cut off."""
        most = _LARGEST_PRODUCT // self._largest
        if max(ratio.numerator, ratio.denominator) <= most:
            return ratio.numerator, ratio.denominator
        below = max(1, most // math.ceil(ratio))
        return min(math.ceil(ratio * below) if upwards else math.floor(ratio * below), most), below

    def _meter(self) -> None:
        for intersection in self.network.intersections.values():
            for (phase, name), meter in intersection.meters.items():
                rate = min(meter, _VAST)
                at = self.link_at[name], list(intersection.phases).index(phase)
                self.most[at] = min(self.most[at], *self.up([rate]))
                self.least[at] = min(self.least[at], *self.down([rate]))

    def up(self, amounts: Iterable[Fraction]) -> Array:
        return np.array([-(-each.numerator * self.unit // each.denominator) for each in amounts], dtype=int)

    def down(self, amounts: Iterable[Fraction]) -> Array:
        return np.array([each.numerator * self.unit // each.denominator for each in amounts], dtype=int)

    def ready(self, queues: Array, *, upwards: bool) -> Array:
        """The free-flow share of each queue."""
        if not self._free_flow_terms:
            return queues
        above, below = self._free_flow_terms[upwards]
        return np.asarray(-(-queues * above // below) if upwards else queues * above // below)

    def received(self, sent: Array) -> Array:
        """The most that each link gets from its feeders."""
        return np.asarray(-(-sent[self.feeder] * self._above // self._below).sum(axis=1))

    def admitted(self, sent: Array, phases: Array, queues: Array) -> Array:
        """The same for links that hold `queues`, if no feeder fills more than its share of the room."""
        share = np.take_along_axis(self._shares, phases[self.feeder][..., None, None], axis=2)[:, :, 0]
        room = -(-np.maximum(self.capacity - queues, 0)[:, None] * share[..., 0] // share[..., 1])
        return np.asarray(np.minimum(-(-sent[self.feeder] * self._above // self._below), room).sum(axis=1))

    def carried(self, arrivals: Array, most: Array | float) -> Array:
        """The flow equations, in floats: what reaches each link in the long run, if none passes on more than `most`."""
        flows = arrivals
        for _ in range(_FLOW_SWEEPS):
            flows = arrivals + (np.minimum(flows, most)[self.feeder] * self.ratio).sum(axis=1)
        return flows

    def service(self, phases: Array, longest: Array) -> Array:
        """The least that each link can send under its entry of `phases`, while no queue is above `longest`."""
        links = np.arange(len(phases))
        room = np.append(np.maximum(self.sure_capacity - longest, 0), self._largest)[self._target]
        per_room = self._per_room[links, phases]
        allowed = (room * per_room[..., 0] // per_room[..., 1]).min(axis=1)
        return np.asarray(np.minimum(allowed, self.least[links, phases]))


def _unit(amounts: set[Fraction], ratios: set[Fraction], largest_sum: int) -> int:
    """Bounds often land exactly on a threshold, so the amounts and their shares should be whole, as far as fits."""
    finest = max(_USUAL_AMOUNT // largest_sum, min(LARGEST_AMOUNT // largest_sum, 100 * _FINE_UNIT), 1)
    unit = 1
    for denominator in sorted({amount.denominator for amount in amounts}):
        if math.lcm(unit, denominator) <= finest:
            unit = math.lcm(unit, denominator)
    shares = math.lcm(*(ratio.denominator for ratio in ratios))
    for factor in (shares, shares, shares):
        if unit * factor <= finest:
            unit *= factor
    while unit < _FINE_UNIT and 2 * unit <= finest:
        unit *= 2
    return unit
