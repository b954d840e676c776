"""Measuring the model's queues in SUMO."""

import itertools
from collections import defaultdict
from collections.abc import Mapping

from symtraffic.sumo.edges import read_roads
from symtraffic.sumo.running.wiring import LinkWiring
from symtraffic.sumo.simulator import Sumo


class Sensors:
    """A vehicle is bound for the link of the next signalled movement on its route, whichever lane it is in.

    It counts once it is within the link's `reach` of the back of the queue, so that the queue is
    what a green could serve. One that waits to be inserted is taken to be as far as it could have driven by now.
    """

    def __init__(self, sumo: Sumo, links: Mapping[str, LinkWiring]) -> None:
        self._sumo, self._links = sumo, links
        self._link_of = {(link.edges[-1], target): name for name, link in links.items() for target in link.to}
        self._roads = read_roads(sumo)
        self._queues: dict[str, set[str]] = {name: set() for name in links}
        self.approaching: dict[str, int] = {}  # at the last reading: bound for each link, and not yet in its queue

    def read(self) -> dict[str, set[str]]:
        """The vehicles in each queue. One that has joined a queue stays in it until it passes the signal."""
        bound = defaultdict(list)
        for vehicle in (*self._sumo.vehicle.getIDList(), *self._sumo.simulation.getPendingVehicles()):
            if found := self._next_link(vehicle):
                bound[found[0]].append((found[1], vehicle))
        queues: dict[str, set[str]] = {name: set() for name in self._links}
        for name, vehicles in bound.items():
            link, queue = self._links[name], queues[name]
            for distance, vehicle in sorted(vehicles):
                if distance <= link.reach + len(queue) * link.spacing or vehicle in self._queues[name]:
                    queue.add(vehicle)
        self._queues = queues
        self.approaching = {name: len(bound[name]) - len(queue) for name, queue in queues.items()}
        return queues

    def _next_link(self, vehicle: str) -> tuple[str, float] | None:
        """The link for which a vehicle is bound, and its distance from the stop line."""
        vehicles = self._sumo.vehicle
        route, index, distance = vehicles.getRoute(vehicle), vehicles.getRouteIndex(vehicle), 0.0
        if index < 0:
            index, distance = 0, -vehicles.getDepartDelay(vehicle) * self._roads[route[0]].speed
        elif vehicles.getRoadID(vehicle).startswith(":"):  # inside a junction, it has left the edge at `index`
            index += 1
        elif vehicles.isStopped(vehicle):  # at a bus stop or parked, it is not waiting for a green
            return None
        else:
            distance = -vehicles.getLanePosition(vehicle)
        for movement in itertools.pairwise(route[index:]):
            distance += self._roads[movement[0]].length
            if link := self._link_of.get(movement):
                uncounted = self._links[link].uncounted
                return None if uncounted and vehicles.getVehicleClass(vehicle) in uncounted else (link, distance)
        return None
