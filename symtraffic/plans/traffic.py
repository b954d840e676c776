"""What a plan has to serve: each link's load and limits, and each signal's stages and goals. Floats, in vehicles."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from symtraffic.model.partition import Cut
from symtraffic.model.reach import Array
from symtraffic.model.topology import road_order
from symtraffic.plans.appraisal import mean_arrivals
from symtraffic.plans.barriers import Rings, rings_of
from symtraffic.plans.branches import branches
from symtraffic.plans.choices import Adaptation, Slot, roomy_level
from symtraffic.plans.fluid import Greens
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.push import with_bursts
from symtraffic.plans.rings import RingSplits
from symtraffic.plans.roads import Roads
from symtraffic.plans.rules import SignalRules, phases_in, signal_rules
from symtraffic.plans.splits import Approach, GivenSplit, Splits, usual_cycle
from symtraffic.plans.stages import StageSplits

_STRICTLY = 1e-4  # below a cut
_LEAST_RED = 0.05  # of a cycle


@dataclass(frozen=True)
class Signal:
    stages: tuple[int, ...]
    own: Array
    down: Array
    ratios: Array  # by (down, own)
    splits: Splits
    goals: list[Goal]  # those that it has a part in, and that neither its rules nor the levels stand for


class Traffic:
    def __init__(self, roads: Roads, goals: Sequence[Goal], adaptation: Adaptation, *, never_full: bool) -> None:
        self.roads = roads
        network, demand, unit = roads.network, roads.demand, roads.unit
        self.contracts, bursts = with_bursts(roads, adaptation.contracts(roads), adaptation.workloads)
        self._workloads, self.given = adaptation.workloads, adaptation.given
        self.bursts, self.start, self.peak = bursts / unit, roads.start / unit, roads.arrivals / unit
        self.flow, capacity = roads.saturation / unit, roads.capacity / unit
        means = mean_arrivals(demand, height=0.5)
        self.usual = np.array([means.get(name, 0.0) for name in roads.links])
        self.lost = np.array([float(link.lost_time) for link in network.links.values()])

        top = Fraction(int(roads.capacity.max()), unit)
        roomy = roads.down(min(roomy_level(network, name), top) for name in roads.links)
        self.blocking = np.where(roads.ratio.any(axis=1), roomy / unit - self.bursts, math.inf)
        self.levels = self._levels(goals, capacity if never_full else np.full(len(capacity), math.inf))
        asked = (self.levels.max(axis=2).min(axis=1) + self.bursts) * unit
        phases, longest = range(roads.green.shape[1]), np.clip(asked, 0, roomy).astype(int)
        self._service = np.stack([roads.service(np.full(len(roomy), each), longest) for each in phases], 1) / unit

        self._loads = roads.carried(self.peak, self.flow), roads.carried(self.usual, self.flow)
        self.backlog = roads.carried(self.start, math.inf)  # the vehicles of the start that each link has to pass
        for name, slot in ((name, slot) for name, slots in adaptation.slots.items() for slot in slots):
            self._share(slot, is_pooled=name in adaptation.pooled)
        for link in (link for group in adaptation.free for name in group for link in network.incoming[name]):
            self.levels[roads.link_at[link]] = self.blocking[roads.link_at[link]] = math.inf
        self.limits = np.minimum(self.levels.max(axis=2).min(axis=1), self.blocking)
        concerning: dict[str, list[Goal]] = {name: [] for name in roads.signals}
        for goal in goals:
            for name in goal.intersections(network) if not goal.levels else ():
                concerning[name].append(goal)
        stages = adaptation.stages(network)
        self.worst_greens = Greens(*np.zeros((3, *roads.green.shape)))  # by (link, stage)
        self.signals = [self._signal(name, stages[name], concerning[name]) for name in roads.signals]
        service = self.worst_greens.service
        self.usual_greens = Greens(service, service, np.zeros_like(service))
        # With travel times, offsets make green waves. Those are laid along the roads, and moved as a whole.
        self.has_waves = bool(roads.times.longest_delay)
        self.order = [roads.signal_at[name] for name in (road_order(network) if self.has_waves else roads.signals)]
        self.branches = list(branches(roads, self.order)) if self.has_waves else []

    def timing(self, name: str, cycle: Sequence[str]) -> Timing:
        masks = {phase: 1 << at for at, phase in enumerate(self.roads.network.intersections[name].phases)}
        return tuple(map(masks.__getitem__, cycle))

    def _levels(self, goals: Iterable[Goal], ceilings: Array) -> Array:
        """By (link, goal, way to meet it): how high the worst case may be, without its burst."""
        rows: list[set[tuple[float, ...]]] = [
            {(ceiling, -math.inf, -math.inf)} if ceiling < math.inf else set() for ceiling in ceilings.tolist()
        ]
        for goal in goals:
            if levels := goal.levels:
                (link,) = goal.cuts
                rows[self.roads.link_at[link]].add(tuple(map(_height, levels)))
        table = np.full((len(rows), max(1, *map(len, rows)), 3), math.inf)
        for at, row in enumerate(rows):
            if row:
                table[at, : len(row)] = sorted(row)
        return np.asarray(table - self.bursts[:, None, None])

    def _share(self, slot: Slot, *, is_pooled: bool) -> None:
        """A link in a slot is modelled as getting an equal part of it, under a load that needs all of the slot.

        It may really wait for each of the others' turns, and hold their part of the load too. A pool's
        bound also has room for all that its links send and get in a turn, which this takes in proportion to its red.
        """
        phases = phases_in(slot.phases)
        with_reserve = len(phases) / max(1 - slot.share, _LEAST_RED) if is_pooled else 1
        for at in map(self.roads.link_at.__getitem__, slot.links):
            load = slot.share * self._service[at, phases].mean()
            self.peak[at] += load - self._loads[0][at]
            self._loads[0][at] = load
            self.levels[at] /= len(phases) * with_reserve

    def _signal(self, name: str, stages: tuple[int, ...], goals: list[Goal]) -> Signal:
        roads, network = self.roads, self.roads.network
        links = network.incoming[name]
        targets = list(dict.fromkeys(target for link in links for target in network.links[link].turns))
        own, down = (np.array([roads.link_at[link] for link in each], dtype=int) for each in (links, targets))
        ratios = np.array([[float(network.links[link].turns.get(target, 0)) for link in links] for target in targets])
        ratios = ratios.reshape(len(down), len(own))
        members = np.array([[mask >> bit & 1 for mask in stages] for bit in range(roads.green.shape[1])])
        most = roads.most[own] / roads.unit
        shared = self._service[own] @ members / members.sum(axis=0)
        saturated = np.array([link in self.contracts.outflow for link in links], dtype=bool)[:, None]
        rates = np.array([max(self._workloads[link].rates) if link in self._workloads else 0 for link in links])
        from_saturated = ((ratios @ (most * saturated))[:, :, None] * members).max(axis=1)
        forced = from_saturated + ratios @ rates[:, None] / roads.unit
        planned = np.array([link not in self.contracts.queue for link in links], dtype=bool)[:, None]
        discharge = (most[:, :, None] * members).max(axis=1) * (planned & ~saturated)
        for table, at, rows in zip(self.worst_greens, (own, own, down), (shared, discharge, forced)):
            table[at, : len(stages)] = rows

        rules = [goal for goal in goals if not goal.cuts and goal.signals == (name,)]
        chooses = any(stage.bit_count() > 1 for stage in stages)
        judged = [goal for goal in goals if goal not in rules and not chooses]
        monitors = tuple(dict.fromkeys(goal.monitor for goal in rules if len(stages) > 1))
        if name in self.given:
            splits: Splits = GivenSplit(self.timing(name, self.given[name]))
        else:
            rings = None if chooses else rings_of(network.intersections[name])
            approaches = tuple(map(self._approach, own, shared.tolist()))
            splits = _splits_for(rings, stages, approaches, signal_rules(monitors), usual_cycle(network))
        return Signal(stages, own, down, ratios, splits, judged)

    def _approach(self, at: int, served: Sequence[float]) -> Approach:
        """Rounded, so that like signals share their splits. With lost time, cycles are too long for coarse loads."""
        flow, lost = float(self.flow[at]), float(self.lost[at])
        digits = 4 if lost else 2
        peak, usual = (round(float(loads[at]) / flow, digits) for loads in self._loads)
        limit = round(float(self.limits[at]) / flow, 1)
        return Approach(tuple(each / flow for each in served), peak, usual, limit, flow, lost, 10**-digits / 2)


@lru_cache(maxsize=4096)
def _splits_for(
    rings: Rings | None, stages: tuple[int, ...], approaches: tuple[Approach, ...], rules: SignalRules, longest: int
) -> Splits:
    """Ring by ring, unless the rules want what rings cannot give, such as an all-red."""
    if rings and (by_ring := RingSplits(rings, stages, approaches, rules, longest)).costs:
        return by_ring
    return StageSplits(stages, approaches, rules, longest)


def _height(cut: Cut | None) -> float:
    return -math.inf if cut is None else float(cut.value) - _STRICTLY * (not cut.inclusive)
