"""Random points and steps that favour the places where a bound is most likely to fail."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from random import Random

from symtraffic.model.demand import NO_ARRIVALS, DemandBox
from symtraffic.model.dynamics import Conditions
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.partition import Axis, CellBox, Partition

NEARLY = Fraction(1, 10**6)


def draw_between(rng: Random, interval: Interval) -> Fraction:
    """An end of `interval` two times in three, and otherwise a point inside."""
    low, high = interval
    return rng.choice((low, high)) if rng.random() < 2 / 3 else low + (high - low) * Fraction(rng.randrange(1, 60), 60)


def draw_queue(rng: Random, axis: Axis, cells: range) -> Fraction:
    """A point of `cells`. An end that is open gives way to a point just inside it."""
    low, high = closure = axis.closure(cells)
    queue = draw_between(rng, closure)
    return queue if axis.cell_of(queue) in cells else queue + ((low + high) / 2 - queue) * NEARLY


def draw_box(rng: Random, partition: Partition, links: Iterable[str]) -> CellBox:
    """A box of `partition`, with at least the spans of `links`."""
    if partition.boxes is not None:
        return rng.choice(partition.boxes)
    cells = {name: rng.randrange(len(partition.axes[name])) for name in links}
    return {name: range(cell, cell + 1) for name, cell in cells.items()}


def draw_signals(rng: Random, network: Network, intersections: Iterable[str]) -> dict[str, str]:
    return {name: rng.choice(list(network.intersections[name].phases)) for name in intersections}


def draw_conditions(rng: Random, network: Network, links: Iterable[str]) -> Conditions:
    """The ranges of `links` on one step. Where the ratios cannot all be as drawn, any of them may come short."""
    conditions = {}
    for name in links:
        if (link := network.links[name]).has_ranges:
            targets = rng.sample(list(link.turns), len(link.turns))
            ratios = {target: draw_between(rng, link.turn_range(target)) for target in targets}
            conditions[name] = link.pinned(draw_between(rng, link.saturation_range), ratios)
    return conditions


def draw_ages(rng: Random, network: Network, links: Iterable[str]) -> dict[str, int]:
    """The green steps in a row so far, of those among `links` that have lost time."""
    return {name: rng.randint(0, full_age) for name in links if (full_age := network.links[name].full_age)}


def draw_moving(rng: Random, network: Network, link: str, room: Fraction) -> tuple[Fraction, ...]:
    """The vehicles on their way along a link with a travel time, by the steps ago that they entered."""
    batch = draw_between(rng, Interval(ZERO, network.most_inflow(link)))
    batches = [ZERO] * network.links[link].travel_time.longest
    for at in sorted(range(len(batches)), reverse=rng.random() < 0.5):
        batches[at] = min(batch, room)
        room -= batches[at]
    return tuple(batches)


def draw_arrivals(
    rng: Random, box: DemandBox, allowances: Mapping[str, Fraction], links: Iterable[str]
) -> dict[str, Fraction]:
    """Arrivals in `box`. A bursty link may also spend its allowance: what is left of its burst."""
    bounds = {name: box.get(name, NO_ARRIVALS) for name in links}
    return {
        name: draw_between(rng, Interval(low, high + allowances.get(name, 0))) for name, (low, high) in bounds.items()
    }
