"""What a scenario holds: roads, signal programs and trips.

SUMO itself expands the flows and distributions and routes the trips, so every kind of demand
that it reads is read alike. Each vehicle is noted and removed as soon as it is due.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from symtraffic.sumo.edges import SumoEdge, read_roads
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.signals.programs import Program, read_programs
from symtraffic.sumo.simulator import DEFAULT_SEED, Ending, Sumo, simulate


class Trip(NamedTuple):
    depart: float
    route: tuple[str, ...]
    vehicle_class: str
    space: float  # metres that it takes in a queue


@dataclass(frozen=True)
class TrafficSurvey:
    roads: Mapping[str, SumoEdge]
    programs: Mapping[str, Program]
    trips: tuple[Trip, ...]
    begin: float
    end: float
    unmodelled: tuple[str, ...]  # the kinds of thing that it has and the queue model has not


def survey(scenario: SumoScenario) -> TrafficSurvey:
    # Nothing drives, so finer steps would only cost time.
    return simulate(scenario, DEFAULT_SEED, lambda sumo: _survey(sumo, scenario), {"step-length": "1"})


def _survey(sumo: Sumo, scenario: SumoScenario) -> TrafficSurvey:
    roads, programs = read_roads(sumo), read_programs(sumo, scenario)
    present = {
        "rerouters": sumo.rerouter.getIDCount(),
        "variable speed signs": sumo.variablespeedsign.getIDCount(),
        "persons": 0,
        "stops": 0,
    }
    trips, ending = [], Ending(sumo, scenario)
    while not ending.is_reached():
        sumo.simulationStep()
        present["persons"] += sumo.person.getIDCount()
        for vehicle in (*sumo.vehicle.getIDList(), *sumo.simulation.getPendingVehicles()):
            trips.append(_trip(sumo, vehicle))
            present["stops"] += len(sumo.vehicle.getStops(vehicle))
            sumo.vehicle.remove(vehicle)
    unmodelled = tuple(kind for kind, count in present.items() if count)
    return TrafficSurvey(roads, programs, tuple(trips), scenario.begin, sumo.simulation.getTime(), unmodelled)


def _trip(sumo: Sumo, vehicle: str) -> Trip:
    vehicles = sumo.vehicle
    route = vehicles.getRoute(vehicle)[max(0, vehicles.getRouteIndex(vehicle)) :]
    space = vehicles.getLength(vehicle) + vehicles.getMinGap(vehicle)
    return Trip(sumo.simulation.getTime(), route, vehicles.getVehicleClass(vehicle), space)
