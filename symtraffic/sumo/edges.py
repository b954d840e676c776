"""The roads of a loaded scenario."""

from typing import NamedTuple

from symtraffic.sumo.simulator import Sumo


class SumoEdge(NamedTuple):
    """One SUMO edge."""

    length: float
    speed: float
    lanes: tuple[frozenset[str], ...]  # the vehicle classes that each lane allows


def read_roads(sumo: Sumo) -> dict[str, SumoEdge]:
    return {edge: _road(sumo, edge) for edge in sumo.edge.getIDList() if not edge.startswith(":")}


def _road(sumo: Sumo, edge: str) -> SumoEdge:
    lanes = [f"{edge}_{index}" for index in range(sumo.edge.getLaneNumber(edge))]
    if not lanes:  # it connects a zone to the streets
        return SumoEdge(0.0, 1.0, ())
    classes = tuple(frozenset(sumo.lane.getAllowed(lane)) for lane in lanes)
    return SumoEdge(sumo.lane.getLength(lanes[0]), max(map(sumo.lane.getMaxSpeed, lanes)), classes)
