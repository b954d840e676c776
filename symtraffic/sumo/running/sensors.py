"""Measuring the model's queues in SUMO."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from symtraffic.sumo.edges import read_roads
from symtraffic.sumo.running.wiring import LinkWiring
from symtraffic.sumo.simulator import Sumo

_STOPPED = 1  # that bit of a vehicle's stop state
_KEPT_WAYS = 2**14


class _Way(NamedTuple):
    """To the first signalled movement along some edges."""

    link: str
    lengths: Sequence[float]  # of the edges up to its stop line
    uncounted: Sequence[str]  # vehicle classes


class Sensors:
    """A vehicle is bound for the link of the next signalled movement on its route, whichever lane it is in.

    It counts once it is within the link's `reach` of the back of the queue, so that the queue is
    what a green could serve. One that waits to be inserted is taken to be as far as it could have driven by now.
    """

    def __init__(self, sumo: Sumo, links: Mapping[str, LinkWiring]) -> None:
        self._sumo, self._links = sumo, links
        self._link_of = {(link.edges[-1], target): name for name, link in links.items() for target in link.to}
        self._roads = read_roads(sumo)
        # Kept by edges, which many vehicles share, and which change when one is rerouted.
        self._way_along = lru_cache(_KEPT_WAYS)(self._find_way)
        self._queues: dict[str, set[str]] = {name: set() for name in links}
        self.approaching: dict[str, int] = {}  # at the last reading: bound for each link, and not yet in its queue

    def read(self) -> dict[str, set[str]]:
        """The vehicles in each queue. One that has joined a queue stays in it until it passes the signal."""
        bound, before = self._bound(), self._queues
        queues: dict[str, set[str]] = {name: set() for name in self._links}
        self._queues, self.approaching = queues, dict.fromkeys(self._links, 0)
        for name, vehicles in bound.items():
            link, queue, queued = self._links[name], queues[name], before[name]
            for distance, vehicle in sorted(vehicles):
                if vehicle in queued or distance <= link.reach + len(queue) * link.spacing:
                    queue.add(vehicle)
            self.approaching[name] = len(vehicles) - len(queue)
        return queues

    def _bound(self) -> dict[str, list[tuple[float, str]]]:
        """By link, the vehicles that are bound for it, each after its distance from the stop line."""
        vehicles, bound = self._sumo.vehicle, defaultdict(list)
        for vehicle in (*vehicles.getIDList(), *self._sumo.simulation.getPendingVehicles()):
            route, index = vehicles.getRoute(vehicle), vehicles.getRouteIndex(vehicle)
            is_pending = index < 0
            is_inside = not is_pending and vehicles.getRoadID(vehicle)[:1] == ":"  # it has left the edge at `index`
            if not (way := self._way_along(route if is_pending else route[index + is_inside :])):
                continue
            link, lengths, uncounted = way
            if uncounted and vehicles.getVehicleClass(vehicle) in uncounted:
                continue
            if is_pending:
                distance = -vehicles.getDepartDelay(vehicle) * self._roads[route[0]].speed
            elif is_inside:
                distance = 0.0
            elif vehicles.getStopState(vehicle) & _STOPPED:  # at a bus stop or parked, it is not waiting for a green
                continue
            else:
                distance = -vehicles.getLanePosition(vehicle)
            for length in lengths:
                distance += length
            bound[link].append((distance, vehicle))
        return bound

    def _find_way(self, edges: Sequence[str]) -> _Way | None:
        for count, movement in enumerate(itertools.pairwise(edges), 1):
            if link := self._link_of.get(movement):
                return _Way(link, [self._roads[edge].length for edge in edges[:count]], self._links[link].uncounted)
        return None
