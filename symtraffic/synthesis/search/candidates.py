"""Where a new cut could help: at the queues from which one step lands exactly on a border that matters.

These games are won and lost on exact boundaries such as 20 + 10 <= 30, which halving would miss.
"""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from fractions import Fraction
from itertools import pairwise

from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut, Partition
from symtraffic.model.plant import Plant
from symtraffic.spec.formula import SumBelow

LinkCut = tuple[str, Cut]

_SHORT_QUEUES = 3  # a feeder that does not fill its green is looked at in this many of its lowest cells, or steps
_MOST_SUMS = 8  # the largest inflows that are kept as each feeder is added, since they multiply
_MOST_TERMS, _MOST_CORNERS = 8, 32  # of a sum whose border is followed from corner to corner


class Reach(IntEnum):
    """How far afield to look. Each level adds to those before it."""

    WORST_CASE = 0  # the most that can arrive, and unhindered service
    EVERY_PHASE = 1  # what arrives under each phase and demand box
    NEIGHBOURS = 2  # short queues upstream, partial blocking downstream, and the least that can arrive
    HALVES = 3  # the middles of the widest cells


def causes(plant: Plant, partition: Partition, link: str, border: Cut, reach: Reach) -> Iterator[LinkCut]:
    """The cuts, on `link` and its neighbours, that tell whether its next queue is on one side of `border`."""
    network = plant.network
    gains = _gains(plant, partition, link, reach)
    services = _services(plant, partition, link, reach)
    for gain in gains:
        for service in services if gain <= border.value else ():
            yield link, _start_below(border, gain - service)
        if (free_flow := network.links[link].free_flow) < 1 and gain <= border.value:
            # While it flows freely, a queue keeps a share of itself, and tends to the level that passes on its gain.
            yield link, Cut(_start_below(border, gain).value / (1 - free_flow))
            yield link, Cut(gain / free_flow)
    for phase in network.green_phases(link):
        flows = {*_flow_limits(network, link, phase, high=False), *(gains if reach >= Reach.NEIGHBOURS else ())}
        for target in network.links[link].turns:
            # The blocking level allows for moving vehicles already.
            burst = plant.hidden(target) - network.most_moving.get(target, ZERO)
            for flow in flows - {ZERO}:
                yield target, Cut(network.blocking_level(link, target, phase, flow) - burst)
    if reach >= Reach.NEIGHBOURS:
        for feeder in network.feeders[link]:
            # A feeder that was just emptied holds one step's gain, and may not fill its green.
            source = network.links[feeder]
            gain = max(_gains(plant, partition, feeder, Reach.WORST_CASE)) / source.free_flow
            full = source.saturation_flow / source.free_flow - plant.bursts.get(feeder, ZERO)
            yield from ((feeder, Cut(steps * gain)) for steps in range(1, _SHORT_QUEUES + 1) if steps * gain < full)
        least = min(box.get(link, NO_ARRIVALS).low for tick in plant.cycle for box in tick.arrivals)
        for service in services if least else ():
            yield link, Cut(border.value - least + service, border.inclusive)


def deciding(atom: SumBelow, partition: Partition) -> Iterator[LinkCut]:
    """Cuts in the boxes that leave a sum undecided: where its border meets the diagonal, then the other links' cuts."""
    value, inclusive = atom.cut
    corners = {link: [weight * edge for edge in partition.axes[link].edges] for link, weight in atom.terms}
    # An equal share for each term, but for those that are full before they reach it.
    left = value - sum(map(min, corners.values()))
    for count, (link, weight) in enumerate(sorted(atom.terms, key=lambda term: max(map(abs, corners[term[0]])))):
        share = min(left / (len(corners) - count), max(map(abs, corners[link])))
        left -= share
        yield link, Cut((min(corners[link]) + share) / weight, inclusive == (weight > 0))
    for link, weight in atom.terms if len(corners) <= _MOST_TERMS else ():
        others = {ZERO}
        for row in (row for other, row in corners.items() if other != link):
            others = set(_spread(sorted({total + corner for total in others for corner in row})))
        yield from ((link, Cut((value - total) / weight, inclusive == (weight > 0))) for total in sorted(others))


def _spread(values: list[Fraction]) -> list[Fraction]:
    return values[:: math.ceil(len(values) / _MOST_CORNERS)]


def halves(partition: Partition, links: Iterable[str]) -> Iterator[LinkCut]:
    """A round number near the middle of each cell that is at least half as wide as its link's widest."""
    for link in links:
        edges = partition.axes[link].edges
        widest = max(high - low for low, high in pairwise(edges))
        for low, high in pairwise(edges):
            if 2 * (high - low) >= widest:
                middle = (low + high) / 2
                yield link, Cut(Fraction(round(middle)) if high - low >= 2 else middle)


def _start_below(border: Cut, change: Fraction) -> Cut:
    if border.inclusive:
        return Cut(border.value - change)
    # Bounds are taken on a cell's closure, so a strict border needs a cell that ends short of it.
    return Cut(border.value - change - Fraction(1, 2 * math.lcm(border.value.denominator, change.denominator)))


def _gains(plant: Plant, partition: Partition, link: str, reach: Reach) -> list[Fraction]:
    """Upper bounds on what `link` receives in one step, the largest first."""
    network = plant.network
    tail = network.links[link].tail
    inflows = {ZERO} if tail is None else set()
    for phase, green in network.intersections[tail].phases.items() if tail is not None else ():
        sums = {ZERO}
        for feeder in (feeder for feeder in network.feeders[link] if feeder in green):
            source = network.links[feeder]
            tops = partition.axes[feeder].edges[1 : _SHORT_QUEUES + 1] if reach >= Reach.NEIGHBOURS else ()
            ready = (source.free_flow * (top + plant.bursts.get(feeder, ZERO)) for top in (*tops, source.capacity))
            limits = _flow_limits(network, feeder, phase, high=True)
            sent = {min(amount, limit) for amount in ready for limit in limits}
            sums = {total + source.turns[link] * flow for total in sorted(sums)[-_MOST_SUMS:] for flow in sent}
        inflows |= sums
    gains = set()
    for tick in plant.cycle:
        options = {inflow + box.get(link, NO_ARRIVALS).high for inflow in inflows for box in tick.arrivals}
        gains |= options if reach >= Reach.EVERY_PHASE else {max(options)}
    return sorted(gains, reverse=True)


def _services(plant: Plant, partition: Partition, link: str, reach: Reach) -> list[Fraction]:
    """Lower bounds on what `link` can send in one step, red included."""
    network = plant.network
    services = {ZERO}
    for phase in network.green_phases(link):
        limits = _flow_limits(network, link, phase, high=False)
        full = max(limits)
        exits = {tick.exit_limits.get((link, phase), full) for tick in (*plant.cycle, *(plant.settled or ()))}
        services |= {min(limit, most) for limit in limits for most in exits}
        for target in network.links[link].turns if reach >= Reach.NEIGHBOURS else ():
            room = network.links[target].capacity - plant.bursts.get(target, ZERO)
            rate = network.flow_per_room(link, target, phase)
            services |= {max(ZERO, min(full, rate * (room - top))) for top in partition.axes[target].edges[1:]}
    return sorted(services)


def _flow_limits(network: Network, link: str, phase: str, *, high: bool) -> set[Fraction]:
    """At each age of the green."""
    return {network.flow_limit(link, phase, high=high, age=age) for age in range(network.links[link].full_age + 1)}
