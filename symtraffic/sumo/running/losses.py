"""Those whom a run leaves behind: who waits longest, who is locked in, and who never gets onto the road."""

from typing import TypedDict

from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.signals.states import level
from symtraffic.sumo.simulator import INSTANT, Sumo

LOCKED_SECONDS = 300  # of standing still, after which SUMO by default would teleport a vehicle
_STUCK_SECONDS = 60  # of standing still, after which it is noted whether a vehicle has a green
_MOST_PLACES = 3  # that are named for a lock


class Lock(TypedDict):
    """Vehicles that stood still from some time to the end of the run, and not because of a red."""

    time: float  # since when the first has stood
    vehicles: int
    junctions: list[str]  # in or before which the first stood
    edges: list[str]


class Waits:
    """Call `note` once a step."""

    def __init__(self, sumo: Sumo) -> None:
        self._sumo = sumo
        self._stuck: dict[str, float] = {}  # for how long each has stood, of those that had a green meanwhile
        self.longest = 0.0  # for which any vehicle stood still, or anyone at a crossing

    def note(self) -> None:
        vehicles, persons = self._sumo.vehicle, self._sumo.person
        on_road = vehicles.getIDList()
        waits = dict(zip(on_road, map(vehicles.getWaitingTime, on_road)))
        in_junctions = (each for each in persons.getIDList() if persons.getRoadID(each).startswith(":"))
        on_foot = (each for each in in_junctions if not persons.getVehicle(each))
        self.longest = max((self.longest, *waits.values(), *map(persons.getWaitingTime, on_foot)))
        self._stuck = {
            vehicle: wait
            for vehicle, wait in waits.items()
            if wait >= _STUCK_SECONDS and (vehicle in self._stuck or not self._has_red(vehicle))
        }

    def lock(self) -> Lock | None:
        """Call this at the end of the run."""
        locked = sorted((-wait, vehicle) for vehicle, wait in self._stuck.items() if wait >= LOCKED_SECONDS)
        if not locked:
            return None
        edges = list(dict.fromkeys(self._sumo.vehicle.getRoadID(vehicle) for _, vehicle in locked))[:_MOST_PLACES]
        junctions = list(dict.fromkeys(map(self._sumo.edge.getToJunction, edges)))
        since = self._sumo.simulation.getTime() + locked[0][0]
        return Lock(time=since, vehicles=len(locked), junctions=junctions, edges=edges)

    def _has_red(self, vehicle: str) -> bool:
        return any(not level(letter) for *_, letter in self._sumo.vehicle.getNextTLS(vehicle)[:1])


class Discards:
    """Does the work of `max-depart-delay`, since SUMO keeps no record of the vehicles that it discards."""

    def __init__(self, sumo: Sumo, scenario: SumoScenario) -> None:
        self._sumo, self._most = sumo, scenario.max_depart_delay
        self.due: dict[str, float] = {}  # when each of them should have set off

    def discard(self) -> None:
        """Call this after each of SUMO's steps."""
        if self._most is None:
            return
        for vehicle in self._sumo.simulation.getPendingVehicles():
            if (delay := self._sumo.vehicle.getDepartDelay(vehicle)) > self._most + INSTANT:
                self.due[vehicle] = self._sumo.simulation.getTime() - delay
                self._sumo.vehicle.remove(vehicle)
