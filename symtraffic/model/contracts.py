"""What the parts of a network promise each other, and the plant that a part sees as a result.

A part is a set of intersections with their incoming links. It promises bounds on its own links,
and relies on the promises about its neighbours' links.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache

from symtraffic.model.demand import NO_ARRIVALS, Demand, DemandBox
from symtraffic.model.network import Intersection, Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.plant import Plant, Surroundings


@dataclass(frozen=True)
class Contracts:
    """Upper bounds by link. Entry i of a tuple holds on every step t with t % period == i.

    A link that is left out promises only what the model does: its capacity and its saturation flow.
    """

    period: int = 1
    queue: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    # Bounds what the link would send if nothing blocked it: min(queue, saturation flow) when green.
    outflow: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    # A queue bound that holds from some step on. Reliance on these must have no cycle.
    settled: Mapping[str, Fraction] = field(default_factory=dict)


def part_plant(network: Network, demand: Demand, part: Sequence[str], contracts: Contracts) -> Plant:
    """The plant of the intersections `part`. It covers all that they can meet while their neighbours keep faith."""
    inner = _subnetwork(network, part)
    bursts = {name: demand.bursts[name] for name in inner.links if name in demand.bursts}
    own = Demand(tuple({name: box[name] for name in inner.links if name in box} for box in demand.boxes), bursts)
    boxes = own.steady_boxes()
    relies = settled_reliance(network, part, contracts)
    cycle, settled = [], []
    for tick in range(contracts.period):
        inflows = {name: _inflow(network, name, contracts, tick) for name in inner.links}
        inflows = {name: inflow for name, inflow in inflows.items() if inflow and inner.links[name].tail is None}
        arrivals = tuple(_with_inflows(box, inflows) for box in boxes)
        limits = _exit_limits(network, inner.links, contracts, tick, settled=False)
        cycle.append(Surroundings(arrivals, limits))
        if relies:
            # A bursty link's estimate is computed on every step, so it cannot wait for the neighbours to settle.
            milder = _exit_limits(network, inner.links, contracts, tick, settled=True)
            limits = milder | {key: limit for key, limit in limits.items() if key[0] in bursts}
        settled.append(Surroundings(arrivals, limits))
    return Plant(inner, tuple(cycle), bursts, None if settled == cycle else tuple(settled))


def settled_reliance(network: Network, part: Sequence[str], contracts: Contracts) -> set[str]:
    """The links outside `part` whose `settled` promise `part_plant` may count on."""
    targets = {target for name in part for link in network.incoming[name] for target in network.links[link].turns}
    return {target for target in targets if target in contracts.settled and network.links[target].head not in part}


def _subnetwork(network: Network, part: Sequence[str]) -> Network:
    inside = set(part)
    links = {}
    for name in (name for intersection in part for name in network.incoming[intersection]):
        link = network.links[name]
        turns = {target: ratio for target, ratio in link.turns.items() if network.links[target].head in inside}
        links[name] = replace(link, tail=link.tail if link.tail in inside else None, turns=turns)
    intersections = {}
    for name in part:
        whole = network.intersections[name]
        supply = {turn: share for turn, share in whole.supply.items() if turn[2] in links}
        intersections[name] = Intersection(whole.phases, supply)
    return Network(links, intersections, network.time_step)


def _inflow(network: Network, name: str, contracts: Contracts, tick: int) -> Fraction:
    """The most that the feeders of a link can send it, whichever phase they are in."""
    tail = network.links[name].tail
    if tail is None:
        return ZERO
    sent = {}
    for feeder in network.feeders[name]:
        link = network.links[feeder]
        promised = contracts.outflow[feeder][tick] if feeder in contracts.outflow else link.saturation_flow
        sent[feeder] = link.turns[name] * min(promised, link.saturation_flow)
    phases = network.intersections[tail].phases.values()
    return max(sum((sent[feeder] for feeder in green if feeder in sent), ZERO) for green in phases)


def _with_inflows(box: DemandBox, inflows: Mapping[str, Fraction]) -> DemandBox:
    widened = dict(box)
    for name, inflow in inflows.items():
        low, high = box.get(name, NO_ARRIVALS)
        widened[name] = Interval(low, high + inflow)
    return widened


def _exit_limits(
    network: Network, inside: Collection[str], contracts: Contracts, tick: int, *, settled: bool
) -> dict[tuple[str, str], Fraction]:
    @cache
    def room(name: str) -> Fraction:
        capacity = network.links[name].capacity
        queue = min(capacity, contracts.queue[name][tick]) if name in contracts.queue else capacity
        return capacity - (min(queue, contracts.settled.get(name, queue)) if settled else queue)

    limits = {}
    for name in inside:
        link = network.links[name]
        rooms = {target: room(target) for target in link.turns if target not in inside}
        for phase in network.green_phases(name) if rooms else ():
            limit = min(network.flow_per_room(name, target, phase) * free for target, free in rooms.items())
            if limit < link.saturation_flow:
                limits[name, phase] = limit
    return limits
