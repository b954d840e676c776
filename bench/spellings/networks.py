"""A random network, with one of its spellings. `rng` decides the network, and `pen` the spelling."""

import itertools
import math
from fractions import Fraction

from bench.spellings.pen import METRES_A_SECOND
from symtraffic.model.network import Intersection, Link, Network, TravelTime


def network(rng, pen):
    """A row of signals. Each has a main road in, and a side street or three."""
    links, intersections, data = {}, {}, {"links": {}, "intersections": {}}
    count = rng.randint(1, 3)
    for at in range(count):
        own = [f"main{at}", *(f"side{at}{end}" for end in "abc"[: rng.choice((1, 3))])]
        for name in own:
            tail = f"J{at - 1}" if at and name == own[0] else None
            targets = [f"main{at + 1}"] if at + 1 < count and rng.random() < 0.8 else []
            links[name], data["links"][name] = _link(rng, pen, name, f"J{at}", tail, targets)
        intersections[f"J{at}"], data["intersections"][f"J{at}"] = _intersection(rng, pen, own, links)
    if pen.time_step:
        data["time_step"] = pen.either(pen.number(pen.time_step), pen.in_unit(pen.time_step, {"s": 1, "min": 60}))
        if pen.spacing != Fraction(15, 2) or pen.either(True, False):
            data["vehicle_spacing"] = pen.length(pen.spacing)
    return Network(links, intersections, pen.time_step), data


def _ends(rng, values):
    return sorted(
        Fraction(each) for each in (rng.sample(values, 2) if rng.random() < 0.3 else 2 * [rng.choice(values)])
    )


def _link(rng, pen, name, head, tail, targets):
    lanes, in_a_lane = rng.randint(1, 3), rng.randint(8, 30)
    least_flow, flow = _ends(rng, ("1.5", 2, "7/3", 4))
    ratios = {target: _ends(rng, ("0.1", "1/3", "0.5", 1)) for target in targets}
    free_flow, lost = Fraction(rng.choice((1, 1, "0.8"))), Fraction(rng.choice((0, 0, 1, "2.5")))
    quickest, slowest = _ends(rng, (2, "3.4", 5, "6.5")) if tail and rng.random() < 0.7 else (0, 0)
    link = Link(
        head,
        tail,
        Fraction(lanes * in_a_lane),
        flow,
        {target: high for target, (_, high) in ratios.items()},
        free_flow,
        least_flow if least_flow < flow else None,
        {target: low for target, (low, high) in ratios.items() if low < high},
        lost,
        TravelTime(math.floor(quickest), math.ceil(slowest)),
    )

    data = {"to": head, "capacity": pen.count(link.capacity)} | ({"from": tail} if tail else {})
    metres = (in_a_lane + Fraction(pen.either(0, 1, 9), 10)) * pen.spacing  # a part of a vehicle does not fit
    if pen.time_step and pen.either(True, True, False):
        data["lanes"] = pen.lanes[name] = lanes
        if pen.either(True, False):
            data["length"], _ = pen.length(metres), data.pop("capacity")
    if slowest and pen.time_step and pen.either(True, False):
        speeds = (metres / (steps * pen.time_step) for steps in (slowest, quickest))
        data |= {
            "length": pen.length(metres),
            "speed": pen.span(*speeds, lambda end: pen.in_unit(end, METRES_A_SECOND)),
        }
    elif slowest:
        data["travel_time"] = pen.span(quickest, slowest, pen.time)
    data["saturation_flow"] = pen.span(least_flow, flow, lambda end: pen.flow(end, name))
    optional = (
        ("turns", {target: pen.span(*ends, pen.number) for target, ends in ratios.items()}, bool(ratios)),
        ("free_flow", pen.number(free_flow), free_flow < 1),
        ("lost_time", pen.time(lost), bool(lost)),
    )
    return link, data | {key: value for key, value, is_needed in optional if is_needed or pen.either(True, False)}


def _intersection(rng, pen, own, links):
    """By barrier and ring, each movement serves one link. A phase shows one movement of each ring."""
    barriers = [[own[:1]], [own[1:]]] if len(own) == 2 or rng.random() < 0.3 else [[own[:2], own[2:3]], [own[3:], []]]
    rates = {name: Fraction(rng.choice(("0.5", 1))) for name in own if rng.random() < 0.2}
    shown = [each for rings in barriers for each in itertools.product(*filter(None, rings))]
    phases = {"_".join(green): green for green in shown}
    meters = {(phase, name): rates[name] for phase, green in phases.items() for name in green if name in rates}

    def greens(names):
        if rates.keys().isdisjoint(names) and pen.either(True, True, False):
            return list(names)
        return {name: pen.flow(rates[name], name) if name in rates else None for name in names}

    def movement(name):
        return pen.either({name: greens([name])}, *([] if name in rates else [name, [name]]))

    if pen.either(True, False):
        data = {"rings": [[list(map(movement, side)) for side in ring] for ring in zip(*barriers)]}
    else:
        data = {"phases": {phase: greens(green) for phase, green in phases.items()}}
    supply = {}
    for phase, green in phases.items():
        turns = [(name, target) for name in green for target in links[name].turns]
        shares = [Fraction(1, len(turns)) for _ in turns]
        if len(turns) == 2 and rng.random() < 0.5:
            shares = [Fraction(3, 10), Fraction(7, 10)]
            stated = list(zip(turns, shares))[pen.either(slice(1), slice(1, 2), slice(2))]
            data.setdefault("supply", {})[phase] = {name: {to: pen.number(share)} for (name, to), share in stated}
        supply |= {(phase, *turn): share for turn, share in zip(turns, shares)}
    return Intersection(phases, supply, meters=meters), data
