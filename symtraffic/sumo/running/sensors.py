"""Measuring the model's queues in SUMO."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from symtraffic.sumo.edges import read_roads
from symtraffic.sumo.running.wiring import LinkWiring
from symtraffic.sumo.signals.states import GREEN
from symtraffic.sumo.simulator import Sumo

_STOPPED = 1  # that bit of a vehicle's stop state
_KEPT_WAYS = 2**14


class _Way(NamedTuple):
    """To a signalled movement along some edges."""

    link: str
    metres: float  # from the start of the first edge to the stop line
    gap: float = 0.0  # from the stop line before, if there is one on the way


class _Approach(NamedTuple):
    metres: float  # from the stop line
    vehicle: str
    is_beyond: bool  # another signal lies between


class Sensors:
    """A vehicle is bound for the link of the next signalled movement on its route, whichever lane it is in.

    It counts once it is within the link's `reach` of the back of the queue, so that the queue is
    what a green could serve. One that waits to be inserted is taken to be as far as it could have driven by now.
    While it has a green, it can count for the link after that too: a short link holds up more vehicles than it holds.
    """

    def __init__(self, sumo: Sumo, links: Mapping[str, LinkWiring]) -> None:
        self._sumo, self._links = sumo, links
        self._link_of = {(link.edges[-1], target): name for name, link in links.items() for target in link.to}
        self._roads = read_roads(sumo)
        # Kept by edges, which many vehicles share, and which change when one is rerouted.
        self._ways_along = lru_cache(_KEPT_WAYS)(self._find_ways)
        self._queues: dict[str, set[str]] = {name: set() for name in links}
        self.approaching: dict[str, int] = {}  # at the last reading: bound for each link, and not yet in its queue

    def read(self) -> dict[str, set[str]]:
        """The vehicles in each queue. One that has joined a queue stays in it until it passes the signal."""
        bound, before = self._bound(), self._queues
        queues: dict[str, set[str]] = {name: set() for name in self._links}
        self._queues, self.approaching = queues, dict.fromkeys(self._links, 0)
        for name, approaches in bound.items():
            link, queue, queued, approaching = self._links[name], queues[name], before[name], 0
            for metres, vehicle, is_beyond in sorted(approaches):
                if vehicle not in queued and metres > link.reach + len(queue) * link.spacing:
                    approaching += not is_beyond
                elif not is_beyond or self._has_green(vehicle):
                    queue.add(vehicle)
            self.approaching[name] = approaching
        return queues

    def _bound(self) -> dict[str, list[_Approach]]:
        """By link, the vehicles that are bound for it."""
        vehicles, bound = self._sumo.vehicle, defaultdict(list)
        reaches = {name: link.reach + len(self._queues[name]) * link.spacing for name, link in self._links.items()}
        for vehicle in (*vehicles.getIDList(), *self._sumo.simulation.getPendingVehicles()):
            route, index = vehicles.getRoute(vehicle), vehicles.getRouteIndex(vehicle)
            is_pending = index < 0
            is_inside = not is_pending and vehicles.getRoadID(vehicle)[:1] == ":"  # it has left the edge at `index`
            if not (ways := self._ways_along(route if is_pending else route[index + is_inside :])):
                continue
            if is_pending:
                driven = vehicles.getDepartDelay(vehicle) * self._roads[route[0]].speed
            elif is_inside:
                driven = 0.0
            elif vehicles.getStopState(vehicle) & _STOPPED:  # at a bus stop or parked, it is not waiting for a green
                continue
            else:
                driven = vehicles.getLanePosition(vehicle)
            for link, metres, gap in ways:
                uncounted = self._links[link].uncounted
                if gap <= reaches[link] and not (uncounted and vehicles.getVehicleClass(vehicle) in uncounted):
                    bound[link].append(_Approach(metres - driven, vehicle, gap > 0))
        return bound

    def _find_ways(self, edges: Sequence[str]) -> Sequence[_Way]:
        """To the first link, and to the second if that reaches back."""
        movements = list(itertools.pairwise(edges))
        ends = itertools.accumulate(self._roads[edge].length for edge, _ in movements)
        met = (_Way(self._link_of[each], end) for each, end in zip(movements, ends) if each in self._link_of)
        match list(itertools.islice(met, 2)):
            case [first, second] if first.link in self._links[second.link].through:
                return first, second._replace(gap=second.metres - first.metres)
            case found:
                return found[:1]

    def _has_green(self, vehicle: str) -> bool:
        return any(letter in GREEN for *_, letter in self._sumo.vehicle.getNextTLS(vehicle)[:1])
