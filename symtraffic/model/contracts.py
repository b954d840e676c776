"""What the parts of a network promise each other, and the plant that a part sees as a result.

A part is a set of intersections with their incoming links. It promises bounds on its own links,
and relies on the promises about its neighbours' links.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from symtraffic.model.demand import NO_ARRIVALS, Demand
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.plan import Plan
from symtraffic.model.plant import Plant, Surroundings

MAX_PERIOD = 720_720  # every cycle of up to 16 steps divides it


@dataclass(frozen=True)
class Contracts:
    """Upper bounds by link. On step t a row's entry t % len(row) holds; each length divides `period`.

    A link that is left out promises only what the model does: its capacity and its saturation flow.
    """

    period: int = 1
    queue: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    # Bounds what the link would send if nothing blocked it: min(free-flow share of the queue, flow limit).
    outflow: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    # A queue bound that holds from some step on. Reliance on these must have no cycle.
    settled: Mapping[str, Fraction] = field(default_factory=dict)
    plans: tuple[Plan, ...] = ()  # at most one for each district

    @cached_property
    def plan_at(self) -> Mapping[str, Plan]:
        """By intersection."""
        return {name: plan for plan in self.plans for name in plan.phases}

    @staticmethod
    def joined(districts: Sequence[Contracts]) -> Contracts:
        return Contracts(
            math.lcm(*(each.period for each in districts)),
            {link: row for each in districts for link, row in each.queue.items()},
            {link: row for each in districts for link, row in each.outflow.items()},
            {link: bound for each in districts for link, bound in each.settled.items()},
            tuple(plan for each in districts for plan in each.plans),
        )


def part_plant(
    network: Network, demand: Demand, part: Sequence[str], contracts: Contracts, *, estimates: bool = True
) -> Plant:
    """The plant of the intersections `part`. It covers all that they can meet while their neighbours keep faith.

    The plan answers for planned links, so here they receive nothing. Without `estimates`, cells hold real queues.
    """
    inner = network.restricted_to(part)
    plan = contracts.plan_at.get(part[0])
    neighbours = _Neighbours(network, contracts, plan)
    links = [name for name in inner.links if not (plan and name in plan.envelope)]
    own = _part_demand(network, demand, links, inner, plan).with_bursts(inner.most_moving)
    own = own if estimates else own.surging()
    boxes, relies = own.steady_boxes(), settled_reliance(network, part, contracts)
    lead, period = (plan.lead, plan.period) if plan else (0, 1)
    cycle, settled = [], []
    for step in range(lead + period):
        limits = neighbours.exit_limits(links, inner.links, step, settled=False)
        cycle.append(Surroundings(boxes, limits))
        if relies:
            # A bursty link's estimate is computed on every step, so it cannot wait for the neighbours to settle.
            milder = neighbours.exit_limits(links, inner.links, step, settled=True)
            limits = milder | {key: limit for key, limit in limits.items() if key[0] in own.bursts}
        settled.append(Surroundings(boxes, limits))
    moving = {name: network.most_moving[name] for name in inner.links if name in network.most_moving}
    return Plant(inner, tuple(cycle), own.bursts, None if settled == cycle else tuple(settled), lead, moving)


def settled_reliance(network: Network, part: Sequence[str], contracts: Contracts) -> set[str]:
    """The links outside `part` whose `settled` promise `part_plant` may count on."""
    targets = {target for name in part for link in network.incoming[name] for target in network.links[link].turns}
    return {target for target in targets if target in contracts.settled and network.links[target].head not in part}


def _part_demand(network: Network, demand: Demand, links: Sequence[str], inner: Network, plan: Plan | None) -> Demand:
    """What comes to `links` from outside the network, and from other parts."""
    unit, leeway = (plan.unit, plan.leeway) if plan else (1, None)
    boxes: list[dict[str, Interval]] = [{} for _ in demand.boxes]
    bursts = {}
    for name in links:
        ends, bursts[name] = [box.get(name, NO_ARRIVALS) for box in demand.boxes], demand.bursts.get(name, ZERO)
        is_fed = inner.links[name].tail is None and network.feeders[name]
        if leeway and (intake := leeway.intakes.get(name)):
            ends = [Interval(low, high + Fraction(intake.rate, unit)) for low, high in ends]
            bursts[name] += Fraction(intake.limit - intake.rate, unit)
        elif leeway and is_fed:
            # A workload also falls when traffic upstream turns off, so nothing bounds it from below.
            rates, burst, _ = leeway.workloads[name]
            ends = [Interval(-network.links[name].capacity, Fraction(rate, unit)) for rate in rates]
            bursts[name] = Fraction(burst, unit)
        elif is_fed:
            ends = [Interval(low, high + network.most_inflow(name)) for low, high in ends]
            bursts[name] += network.most_late(name)
        for box, each in zip(boxes, ends):
            box.update({name: each} if each != NO_ARRIVALS else {})
    return Demand(tuple(boxes), {name: burst for name, burst in bursts.items() if burst})


@dataclass(frozen=True)
class _Neighbours:
    """What the promises say of the links around a part."""

    network: Network
    contracts: Contracts
    plan: Plan | None

    def exit_limits(
        self, senders: Iterable[str], inside: Collection[str], step: int, *, settled: bool
    ) -> dict[tuple[str, str], Fraction]:
        network, limits = self.network, {}
        for name in senders:
            link = network.links[name]
            rooms = {target: self._room(target, step, settled) for target in link.turns if target not in inside}
            for phase in network.green_phases(name) if rooms else ():
                limit = min(network.flow_per_room(name, target, phase) * free for target, free in rooms.items())
                if limit < network.flow_limit(name, phase, high=False):
                    limits[name, phase] = limit
        return limits

    def _room(self, name: str, step: int, settled: bool) -> Fraction:
        plan, queue = self.plan, self.network.links[name].capacity
        if plan and plan.leeway and (limits := plan.leeway.limits.get(name)):
            queue = min(queue, Fraction(limits[step % len(limits)], plan.unit))
        elif promised := self.contracts.queue.get(name):
            queue = min(queue, max(promised))
        if settled:
            queue = min(queue, self.contracts.settled.get(name, queue))
        return max(self.network.sure_capacity(name) - queue, ZERO)
