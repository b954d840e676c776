"""The dynamics of model/dynamics.py on arrays of floats, for runs on large networks.

Links, intersections and phases are positions in the network's own order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.network import Network

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


class ModelStep(NamedTuple):
    queues: Floats
    outflow: Floats
    refused: Floats  # the arrivals for which a link had no room
    exits: float  # the vehicles that left the network


class DrawnConditions(NamedTuple):
    """What the ranges come to on one step."""

    saturation: Floats  # by link
    ratios: Floats  # by turn, link after link


class QueueModel:
    def __init__(self, network: Network) -> None:
        link_at = {name: index for index, name in enumerate(network.links)}
        intersection_at = {name: index for index, name in enumerate(network.intersections)}
        links = network.links.values()
        self.capacities = np.array([float(link.capacity) for link in links])
        self._free_flow = np.array([float(link.free_flow) for link in links])
        self._heads = np.array([intersection_at[link.head] for link in links], np.intp)
        turns = [(source, target) for source, link in network.links.items() for target in link.turns]
        self._sources = np.array([link_at[source] for source, _ in turns], np.intp)
        self._targets = np.array([link_at[target] for _, target in turns], np.intp)
        saturation = np.array([link.saturation_range for link in links], float)
        ratios = np.array([network.links[source].turn_range(target) for source, target in turns], float).reshape(-1, 2)
        self._low, self._high = map(DrawnConditions, saturation.T, ratios.T)
        self._has_ranges = network.has_ranges

        # By phase: the most that each link's signal lets through, and each turn's supply ratio. Red gives 0.
        most_phases = max(len(intersection.phases) for intersection in network.intersections.values())
        self._limits = np.zeros((len(links), most_phases))
        self._shares = np.zeros((len(turns), most_phases))
        turn_at = {turn: index for index, turn in enumerate(turns)}
        for intersection in network.intersections.values():
            for number, (phase, green) in enumerate(intersection.phases.items()):
                for source in green:
                    self._limits[link_at[source], number] = network.flow_limit(source, phase)
                    for target in network.links[source].turns:
                        self._shares[turn_at[source, target], number] = network.share(source, target, phase)

    def conditions(self, random: np.random.Generator, *, hardest: bool = False) -> DrawnConditions:
        """A uniform point of each range, or the lowest saturation flows and the highest ratios.

        Ratios that would sum above 1 move towards their low ends, all by the same part of the way.
        """
        low, high = self._low, self._high
        if not self._has_ranges:
            return high
        saturation = low.saturation if hardest else random.uniform(low.saturation, high.saturation)
        rise = (high.ratios - low.ratios) * (1 if hardest else random.random(len(low.ratios)))
        taken, wanted = (np.bincount(self._sources, each, len(saturation)) for each in (low.ratios, rise))
        part = np.divide(1 - taken, wanted, out=np.ones(len(saturation)), where=wanted > 0).clip(0, 1)
        return DrawnConditions(saturation, low.ratios + rise * part[self._sources])

    def step(
        self, queues: Floats, phases: Ints, arrivals: Floats, conditions: DrawnConditions | None = None
    ) -> ModelStep:
        """Only a network without ranges can do without `conditions`."""
        (saturation, ratios), shown = conditions or self._high, phases[self._heads]
        limits = np.minimum(saturation, self._limits[np.arange(len(queues)), shown])
        outflow = np.minimum(self._free_flow * queues, limits)
        shares = self._shares[np.arange(len(ratios)), shown[self._sources]]
        room = shares * (self.capacities - queues)[self._targets]
        np.minimum.at(outflow, self._sources, np.divide(room, ratios, out=np.full(len(room), np.inf), where=ratios > 0))
        inflow = np.bincount(self._targets, ratios * outflow[self._sources], len(queues))
        unclamped = queues - outflow + inflow + arrivals
        after = np.minimum(unclamped, self.capacities)
        return ModelStep(after, outflow, unclamped - after, float(outflow.sum() - inflow.sum()))
