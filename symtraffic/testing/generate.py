"""Random networks, demands, partitions and problems from a `random.Random`.

The numbers are round on purpose: bounds then land exactly on cuts, where mistakes hide.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from random import Random

from symtraffic.model.demand import Demand
from symtraffic.model.network import Intersection, Link, Network, TravelTime, equal_shares
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.partition import Axis, CellBox, Cut, Partition
from symtraffic.problem import Problem
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.parse import parse_formula

_ARRIVALS = tuple(Fraction(halves, 2) for halves in (3, 4, 6, 8, 10, 14))
_FREE_FLOWS = tuple(map(Fraction, ("1", "1", "1/2", "1/2", "2/3", "4/5")))
_LOST_TIMES = tuple(map(Fraction, ("0", "1/4", "1/2", "1/2", "1", "1", "3/2", "2")))
_TRAVEL_TIMES = tuple(TravelTime(*ends) for ends in ((0, 0), (0, 0), (1, 1), (1, 1), (2, 2), (0, 1), (1, 2), (1, 3)))

# In a pattern, {low} and {high} are bounds on one queue, and {shows} and {green} are signal atoms.
_SPEC_PATTERNS = (
    "G {high}",
    "F G {high}",
    "F G {high}",
    "G F {low}",
    "G F {shows}",
    "G F {green}",
    "G (!({high}) -> F {low})",
    "G (!({low}) -> F[0:3] {green})",
    "G (!({shows}) & X {shows} -> X X {shows})",
    "G F !({low}) -> G F {shows}",
    "F G {high} | G F {shows}",
    "{high} U {green}",
)


def random_network(
    rng: Random, *, max_intersections: int = 3, ranges: bool = False, freeway: bool = False, times: bool = False
) -> Network:
    """A connected network with intersections v0, v1, ... and links l0, l1, ..."""
    names = [f"v{index}" for index in range(rng.randint(1, max_intersections))]
    roads: list[tuple[str | None, str]] = [(None, names[0])]
    for index, head in enumerate(names[1:], 1):
        tail = rng.choice(names[:index])
        roads.append((tail, head))
        if rng.random() < 0.3:
            roads.append((head, tail))
        if rng.random() < 0.3:
            roads.append((rng.choice(names[:index]), head))
    roads += [(None, name) for name in names if rng.random() < 0.7]
    ends = {f"l{index}": road for index, road in enumerate(roads)}

    links = {}
    for name, (start, head) in ends.items():
        targets = [target for target, (origin, _) in ends.items() if origin == head and rng.random() < 0.85]
        short = start is not None and rng.random() < 0.3
        capacity = rng.choice((15, 20) if short else (30, 40, 50))
        turns = dict(zip(targets, _shares(rng, len(targets), spare=rng.choice((0, 2, 5)))))
        links[name] = Link(head, start, Fraction(capacity), Fraction(rng.choice((10, 12, 15, 20))), turns)
    if ranges:
        links = {name: _with_ranges(rng, link) for name, link in links.items()}
    network = Network(links, {name: _random_intersection(rng, name, links) for name in names})
    network = _as_freeway(rng, network) if freeway else network
    return _with_times(rng, network) if times else network


def _with_times(rng: Random, network: Network) -> Network:
    """Most links with a travel time get room for their moving vehicles. The others can be blocked by those alone."""
    links = {}
    for name, link in network.links.items():
        links[name] = link = replace(link, lost_time=rng.choice(_LOST_TIMES))
        if network.feeders[name]:
            travel = rng.choice(_TRAVEL_TIMES)
            more = 5 * math.ceil(travel.longest * network.most_inflow(name) / 5) * rng.choice((0, 1, 1, 2))
            links[name] = replace(link, travel_time=travel, capacity=link.capacity + more)
    return replace(network, links=links)


def _with_ranges(rng: Random, link: Link) -> Link:
    """Some low ends are 0, and the high ends may sum above 1."""
    lows = {target: ratio * rng.choice((0, 1, 1, 2, 2)) / 2 for target, ratio in link.turns.items()}
    spare = 1 - sum(lows.values(), ZERO)
    highs = {
        target: min(ratio * rng.choice((2, 2, 3)) / 2, lows[target] + spare) for target, ratio in link.turns.items()
    }
    return replace(
        link,
        turns=highs,
        low_turns={target: low for target, low in lows.items() if low < highs[target]},
        low_saturation_flow=rng.choice((None, link.saturation_flow - 2, link.saturation_flow / 2)),
    )


def _as_freeway(rng: Random, network: Network) -> Network:
    """With free-flow shares, a metered copy of some phases, and supply ratios that sum above 1 at some of those."""
    links = {name: replace(link, free_flow=rng.choice(_FREE_FLOWS)) for name, link in network.links.items()}
    intersections = dict(network.intersections)
    for name, each in network.intersections.items():
        phase, green = rng.choice(list(each.phases.items()))
        if green and rng.random() < 0.7:
            metered = rng.choice((phase, "slow"))
            supply = {
                **each.supply,
                **{(metered, *turn[1:]): share for turn, share in each.supply.items() if turn[0] == phase},
            }
            if rng.random() < 0.4:
                supply = {turn: share * rng.choice((1, 2, 3)) for turn, share in supply.items()}
            rates = (0, 4, 5, 8) if metered == "slow" else (5, 8, 15)
            meters = {
                (metered, link): Fraction(rng.choice(rates)) for link in rng.sample(green, rng.randint(1, len(green)))
            }
            intersections[name] = Intersection({**each.phases, metered: green}, supply, meters=meters)
    return Network(links, intersections)


def _random_intersection(rng: Random, name: str, links: Mapping[str, Link]) -> Intersection:
    incoming = [link for link in links if links[link].head == name]
    count = rng.choice((2, 2, 3))
    turn = {link: rng.randrange(count) for link in incoming}
    greens = [tuple(link for link in incoming if turn[link] == index or rng.random() < 0.2) for index in range(count)]
    phases = {f"p{index}": green for index, green in enumerate(dict.fromkeys(greens))}
    supply = equal_shares(links, phases)
    if rng.random() < 0.5:
        for phase, target in dict.fromkeys((phase, target) for phase, _, target in supply):
            rivals = [(phase, source, target) for source in phases[phase] if target in links[source].turns]
            supply.update(zip(rivals, _shares(rng, len(rivals), spare=rng.choice((0, 0, 1)))))
    return Intersection(phases, supply)


def _shares(rng: Random, count: int, spare: int) -> list[Fraction]:
    """Positive numbers whose sum is 1, or less if there is a `spare` weight."""
    weights = [rng.randint(1, 4) for _ in range(count)]
    return [Fraction(weight, sum(weights) + spare) for weight in weights]


def random_demand(rng: Random, network: Network, *, bursty: bool = False) -> Demand:
    """Arrivals on most entry links and a few others. If `bursty`, at least one link has a burst."""
    bursts = {}
    if bursty:
        first = rng.choice(list(network.links))
        bursts = {
            name: Fraction(rng.choice((2, 5, 8))) for name in network.links if name == first or rng.random() < 0.3
        }
    rates = {name: Interval(ZERO, rng.choice(_ARRIVALS)) for name in bursts}
    boxes = []
    for _ in range(rng.choice((1, 1, 2, 3))):
        box = {}
        for name, link in network.links.items():
            if rng.random() < (0.8 if link.tail is None else 0.15):
                high = rng.choice(_ARRIVALS)
                box[name] = Interval(high * rng.choice((0, 0, 1, 2)) / 2, high)
        boxes.append(box | rates)
    return Demand(tuple(boxes), bursts)


def random_partition(rng: Random, network: Network, *, gridded: bool = True, either_side: bool = True) -> Partition:
    """Up to four cuts a link. Without `either_side`, each is closed on the left, as a problem file has them."""
    axes = {}
    for name, link in network.links.items():
        values = [_level(rng, link) for _ in range(rng.randint(0 if either_side else 1, 4))]
        if either_side and rng.random() < 0.2:
            values.append(rng.choice((ZERO, link.capacity, link.capacity / 3, *values)))
        axes[name] = Axis(link.capacity).with_cuts(
            Cut(value, not either_side or rng.random() < 0.6) for value in values
        )
    return Partition(axes) if gridded else _random_boxes(rng, axes)


def _random_boxes(rng: Random, axes: Mapping[str, Axis]) -> Partition:
    """Split random boxes at cuts of `axes`, and keep the cuts that were used."""
    boxes: list[CellBox] = [{name: range(len(axis)) for name, axis in axes.items()}]
    for _ in range(rng.randint(5, 60)):
        index, name = rng.randrange(len(boxes)), rng.choice(list(axes))
        box, cells = boxes[index], boxes[index][name]
        if len(cells) > 1:
            border = rng.choice(cells[1:])
            boxes[index] = {**box, name: range(cells.start, border)}
            boxes.append({**box, name: range(border, cells.stop)})
    borders = {name: sorted({0, *(box[name].stop for box in boxes)}) for name in axes}
    used = {
        name: Axis(axis.capacity, tuple(axis.cuts[border - 1] for border in borders[name][1:-1]))
        for name, axis in axes.items()
    }
    renumbered = (
        {name: range(borders[name].index(cells.start), borders[name].index(cells.stop)) for name, cells in box.items()}
        for box in boxes
    )
    return Partition(used, tuple(renumbered))


def _level(rng: Random, link: Link) -> Fraction:
    return Fraction(rng.randrange(5, int(link.capacity), 5)) if link.capacity >= 6 else link.capacity / 2


def random_spec(rng: Random, network: Network) -> tuple[SpecLine, ...]:
    """One to three lines, each of which speaks of one link and the intersection that it leads to."""
    lines = []
    for pattern in rng.choices(_SPEC_PATTERNS, k=rng.randint(1, 3)):
        name, link = rng.choice(list(network.links.items()))
        low, high = sorted((_level(rng, link), link.capacity - rng.choice((5, 10, 10, 12))))
        text = pattern.format(
            low=f"queue({name}) {rng.choice(('<=', '<'))} {low}",
            high=f"queue({name}) {rng.choice(('<=', '<=', '<'))} {high}",
            shows=f"phase({link.head}) == {rng.choice(list(network.intersections[link.head].phases))}",
            green=f"green({name})",
        )
        lines.append(SpecLine(text, parse_formula(text, network)))
    return tuple(lines)


def random_problem(
    rng: Random,
    *,
    max_intersections: int = 2,
    bursty: bool = False,
    gridded: bool = True,
    ranges: bool = False,
    freeway: bool = False,
    times: bool = False,
) -> Problem:
    """A problem that a file could hold."""
    network = random_network(rng, max_intersections=max_intersections, ranges=ranges, freeway=freeway, times=times)
    demand = random_demand(rng, network, bursty=bursty)
    start = rng.choice((None, None, 5, 10))
    initial = {
        name: Interval(ZERO, link.capacity if start is None else Fraction(start))
        for name, link in network.links.items()
    }
    partition = random_partition(rng, network, gridded=gridded, either_side=False)
    return Problem(network, demand, initial, random_spec(rng, network), partition, report=False)
