"""The starts that a controller covers, read from the guards of its first mode."""

from collections.abc import Mapping
from fractions import Fraction

from symtraffic.controller.choices import Choices
from symtraffic.controller.machine import Machine, Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Axis


def part_axes(network: Network, part: Part) -> dict[str, Axis]:
    """The cells that a part tells apart on each of its links."""
    pairs = zip(part.links, part.machine.sensors)
    return {link: Axis(network.links[link].capacity, sensor.cuts) for link, sensor in pairs}


def covered_cells(part: Part) -> dict[str, set[int]]:
    """By link, the cells that occur in some covered start."""
    cells: dict[str, set[int]] = {link: set() for link in part.links}
    for starts in _starts_by_rule(part.machine):
        for link, possible in zip(part.links, starts.possible()):
            cells[link].update(possible)
    return cells


def within_plans(controller: Controller, bounds: Mapping[str, Interval]) -> dict[str, Interval]:
    """`bounds`, with each planned link's upper end cut off where its envelope starts. A pool shares that out."""
    tops = {link: plan.longest(link, 0) for plan in controller.contracts.plans for link in plan.envelope}
    pools = (each for plan in controller.contracts.plans if plan.leeway for each in plan.leeway.pools.items())
    for name, pool in pools:
        links = [controller.network.intersections[name].phases[phase][0] for phase in pool.phases]
        spare = min(map(tops.__getitem__, links)) - sum(bounds[link].low for link in links)
        if sum(bounds[link].high - bounds[link].low for link in links) > spare:
            tops |= {link: bounds[link].low + spare / len(links) for link in links}
    return {link: Interval(low, min(high, tops.get(link, high))) for link, (low, high) in bounds.items()}


def nearest_covered(
    controller: Controller, wanted: Mapping[str, Fraction], bounds: Mapping[str, Interval]
) -> dict[str, Fraction] | None:
    """A covered start within `bounds` that is as few cells as possible from `wanted`, which is within them too."""
    bounds = within_plans(controller, bounds)
    if any(low > high for low, high in bounds.values()):
        return None
    found = {link: min(wanted[link], bounds[link].high) for link in bounds}
    wanted = dict(found)
    for part in (part for part in controller.parts if not part.follows_plan):
        axes = part_axes(controller.network, part)
        too_far = sum(map(len, axes.values()))
        costs = [_distances(axis, wanted[link], bounds[link], too_far) for link, axis in axes.items()]
        candidates = [starts.cheapest(costs) for starts in _starts_by_rule(part.machine) if starts]
        ranked = [(sum(row[cell] for row, cell in zip(costs, cells)), cells) for cells in candidates]
        distance, cells = min(ranked, default=(too_far, ()))
        if distance >= too_far:
            return None
        for (link, axis), cell in zip(axes.items(), cells):
            low, high = axis.closure(range(cell, cell + 1))
            middle = (max(low, bounds[link].low) + min(high, bounds[link].high)) / 2
            found[link] = wanted[link] if axis.cell_of(wanted[link]) == cell else middle
    return found


def _distances(axis: Axis, wanted: Fraction, bounds: Interval, too_far: int) -> list[int]:
    home, within = axis.cell_of(wanted), axis.cells_meeting(bounds)
    return [abs(cell - home) if cell in within else too_far for cell in range(len(axis))]


def _starts_by_rule(machine: Machine) -> list[Choices]:
    values = [0] * len(machine.sizes)
    for register in machine.registers:
        values[register.variable] = register.initial
    cells = [sensor.variable for sensor in machine.sensors]
    guards = [rule.guard for rule in machine.strategy[0]] if machine.starts is None else [machine.starts]
    return [Choices(machine, guard, cells, values) for guard in guards]
