"""The dynamics of model/street.py on arrays of floats, for runs on large networks.

Links, intersections and phases are positions in the network's own order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.network import Network

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]


class FloatStreet(NamedTuple):
    """The whole state, as in `Street`."""

    queues: Floats
    ages: Ints  # by link: its green steps in a row so far. Kept only if some link loses time
    moving: Floats  # by link with a travel time, and by the steps ago that the vehicles entered


class ModelStep(NamedTuple):
    street: FloatStreet
    outflow: Floats
    refused: Floats  # the arrivals for which a link had no room
    exits: float  # the vehicles that left the network


class DrawnConditions(NamedTuple):
    """What the ranges come to on one step."""

    saturation: Floats  # by link
    ratios: Floats  # by turn, link after link
    haste: Floats | None = None  # by link with a travel time. None bunches the vehicles onto the link's red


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
        self._low, self._high = (DrawnConditions(*ends) for ends in zip(saturation.T, ratios.T))
        self._has_ranges = network.has_ranges
        self._lost_times = np.array([float(link.lost_time) for link in links]) if network.has_lost_time else None

        self._travelled = np.array([link_at[name] for name in network.most_moving], np.intp)
        times = np.array([network.links[name].travel_time for name in network.most_moving], np.intp).reshape(-1, 2)
        steps_ago = np.arange(times.max(initial=0) + 1)
        self._may_arrive, self._may_stay = steps_ago >= times[:, :1], steps_ago < times[:, 1:]
        self._spreads = times[:, 1] - times[:, 0]

        # By phase: the most that each link's signal lets through, and each turn's supply ratio. Red gives 0.
        most_phases = max(len(intersection.phases) for intersection in network.intersections.values())
        self._limits = np.zeros((len(links), most_phases))
        self._is_green = np.zeros((len(links), most_phases), bool)  # a meter can hold a green link at 0
        self._shares = np.zeros((len(turns), most_phases))
        turn_at = {turn: index for index, turn in enumerate(turns)}
        for intersection in network.intersections.values():
            for number, (phase, green) in enumerate(intersection.phases.items()):
                for source in green:
                    self._limits[link_at[source], number] = network.flow_limit(source, phase)
                    self._is_green[link_at[source], number] = True
                    for target in network.links[source].turns:
                        self._shares[turn_at[source, target], number] = network.share(source, target, phase)

    def start(self, queues: Floats) -> FloatStreet:
        """Step 0: every link was red, and nothing is on its way."""
        return FloatStreet(queues, np.zeros(len(queues), np.intp), np.zeros_like(self._may_stay[:, 1:], float))

    def conditions(self, random: np.random.Generator, *, hardest: bool = False) -> DrawnConditions:
        """A uniform point of each range, or the lowest saturation flows, the highest ratios and bunched vehicles.

        Ratios that would sum above 1 move towards their low ends, all by the same part of the way. Random haste
        spreads the travel times over their range, with a mean near its middle.
        """
        low, high = self._low, self._high
        haste = None if hardest or not self._spreads.any() else random.uniform(0, 2 / (self._spreads + 1))
        if not self._has_ranges:
            return high._replace(haste=haste)
        saturation = low.saturation if hardest else random.uniform(low.saturation, high.saturation)
        rise = (high.ratios - low.ratios) * (1 if hardest else random.random(len(low.ratios)))
        taken, wanted = (np.bincount(self._sources, each, len(saturation)) for each in (low.ratios, rise))
        part = np.divide(1 - taken, wanted, out=np.ones(len(saturation)), where=wanted > 0).clip(0, 1)
        return DrawnConditions(saturation, low.ratios + rise * part[self._sources], haste)

    def step(
        self, street: FloatStreet, phases: Ints, arrivals: Floats, conditions: DrawnConditions | None = None
    ) -> ModelStep:
        """Only a network without ranges can do without `conditions`."""
        (queues, ages, moving), (saturation, ratios, haste) = street, conditions or self._high
        links, shown = np.arange(len(queues)), phases[self._heads]
        if self._lost_times is not None:
            ages = (ages + 1) * self._is_green[links, shown]
            saturation = saturation * (ages - self._lost_times).clip(0, 1)
        limits = np.minimum(saturation, self._limits[links, shown])
        outflow = np.minimum(self._free_flow * queues, limits)
        shares = self._shares[np.arange(len(ratios)), shown[self._sources]]
        room = shares * np.maximum(self._room(moving) - queues, 0)[self._targets]
        np.minimum.at(outflow, self._sources, np.divide(room, ratios, out=np.full(len(room), np.inf), where=ratios > 0))
        inflow = np.bincount(self._targets, ratios * outflow[self._sources], len(queues))
        exits = float(outflow.sum() - inflow.sum())
        if moving.size:
            batches = np.column_stack([inflow[self._travelled], moving])
            hurrying = limits[self._travelled] == 0 if haste is None else haste
            staying = batches * self._may_stay * (1 - self._may_arrive * hurrying[:, None])
            inflow[self._travelled], moving = (batches - staying).sum(axis=1), staying[:, :-1]
        unclamped = queues - outflow + inflow + arrivals
        after = np.minimum(unclamped, self._room(moving))
        return ModelStep(FloatStreet(after, ages, moving), outflow, unclamped - after, exits)

    def on_their_way(self, moving: Floats) -> Floats:
        """By link, the vehicles that have entered it and not yet reached its queue."""
        return np.bincount(self._travelled, moving.sum(axis=1), len(self.capacities)).astype(float)

    def _room(self, moving: Floats) -> Floats:
        """What the vehicles on their way leave to each queue."""
        if not moving.size:
            return self.capacities
        room: Floats = self.capacities - self.on_their_way(moving)
        return room.clip(0)
