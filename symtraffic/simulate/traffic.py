"""The dynamics of model/dynamics.py on arrays of floats, for runs on large networks.

Links, intersections and phases are positions in the network's own order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.network import Network

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


class Transition(NamedTuple):
    queues: Floats
    outflow: Floats
    refused: Floats  # the arrivals for which a link had no room


class Traffic:
    def __init__(self, network: Network) -> None:
        link_at = {name: index for index, name in enumerate(network.links)}
        intersection_at = {name: index for index, name in enumerate(network.intersections)}
        links = network.links.values()
        self.capacities = np.array([float(link.capacity) for link in links])
        self.exit_ratios = np.array([float(1 - sum(link.turns.values())) for link in links])
        self._heads = np.array([intersection_at[link.head] for link in links], np.intp)
        turns = [(source, target) for source, link in network.links.items() for target in link.turns]
        self._sources = np.array([link_at[source] for source, _ in turns], np.intp)
        self._targets = np.array([link_at[target] for _, target in turns], np.intp)
        self._ratios = np.array([float(network.links[source].turns[target]) for source, target in turns])

        # By phase: each link's saturation flow, and the flow that each turn allows for a free place. Red gives 0.
        most_phases = max(len(intersection.phases) for intersection in network.intersections.values())
        self._service = np.zeros((len(links), most_phases))
        self._flow_per_room = np.zeros((len(turns), most_phases))
        turn_at = {turn: index for index, turn in enumerate(turns)}
        for intersection in network.intersections.values():
            for number, (phase, green) in enumerate(intersection.phases.items()):
                for source in green:
                    self._service[link_at[source], number] = network.links[source].saturation_flow
                    for target in network.links[source].turns:
                        rate = network.flow_per_room(source, target, phase)
                        self._flow_per_room[turn_at[source, target], number] = rate

    def step(self, queues: Floats, phases: Ints, arrivals: Floats) -> Transition:
        shown = phases[self._heads]
        outflow = np.minimum(queues, self._service[np.arange(len(queues)), shown])
        rates = self._flow_per_room[np.arange(len(self._sources)), shown[self._sources]]
        np.minimum.at(outflow, self._sources, rates * (self.capacities - queues)[self._targets])
        inflow = np.bincount(self._targets, self._ratios * outflow[self._sources], len(queues))
        unclamped = queues - outflow + inflow + arrivals
        after = np.minimum(unclamped, self.capacities)
        return Transition(after, outflow, unclamped - after)
