"""One part's share of the problem, and its anonymous form, in which equal parts are equal values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.contracts import Contracts, part_plant
from symtraffic.model.demand import NO_ARRIVALS, Demand
from symtraffic.model.network import Intersection, Link, Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.plant import Plant, Surroundings
from symtraffic.problem import SolverSettings
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.spec.formula import Formula, Green, Op, at_most, conjunction, disjunction, negation
from symtraffic.spec.rewrite import conjuncts, renamed
from symtraffic.synthesis.compose.split import Group
from symtraffic.synthesis.tasks import Lines, Subproblem


def part_problem(whole: Subproblem, demand: Demand, group: Group, lines: Lines, contracts: Contracts) -> Subproblem:
    """A group's share of the spec and its promises, in the surroundings that its neighbours promise."""
    plant = part_plant(whole.plant.network, demand, group, contracts)
    links = plant.network.links
    formulas = [formula for line in lines.values() for formula in line]
    stated = tightest_bounds(formulas, eventual=False)

    def promise(name: str, tick: int) -> Formula:
        kept: list[Formula] = []
        if name in contracts.queue and contracts.queue[name][tick] < stated.get(name, links[name].capacity):
            kept.append(at_most(name, contracts.queue[name][tick]))
        if name in contracts.outflow and contracts.outflow[name][tick] < links[name].saturation_flow:
            kept.append(disjunction(negation(Green(name)), at_most(name, contracts.outflow[name][tick])))
        return conjunction(*kept)

    promises = tuple(conjunction(*(promise(name, tick) for name in links)) for tick in range(contracts.period))
    settling = (at_most(name, contracts.settled[name]) for name in links if name in contracts.settled)
    pledges = tuple(pledge for atom in settling if (pledge := Op("F", (Op("G", (atom,)),))) not in formulas)
    return Subproblem(plant, {name: whole.initial[name] for name in links}, lines, whole.settings, promises, pledges)


def anonymous(part: Subproblem, quantum: Fraction | None) -> tuple[Subproblem, tuple[str, ...]]:
    """A problem that is no easier, with links and intersections named by position, and the links in that order.

    The surroundings are rounded to multiples of `quantum`, to the safe side.
    """
    network, settings = part.plant.network, part.settings
    cycle = [_rounded(tick, quantum) for tick in part.plant.cycle]

    def likeness(name: str) -> tuple[object, ...]:
        arrivals = [box.get(name, NO_ARRIVALS).high for tick in cycle for box in tick.arrivals]
        return list(network.intersections).index(network.links[name].head), network.green_phases(name), arrivals

    # Mirror images, such as a street's two directions swapped, get the same order.
    order = tuple(sorted(network.links, key=likeness))
    links = {name: str(index) for index, name in enumerate(order)}
    signals = {name: str(index) for index, name in enumerate(network.intersections)}

    def in_order(formulas: Iterable[Formula]) -> tuple[Formula, ...]:
        return tuple(sorted({renamed(formula, links, signals) for formula in formulas}, key=repr))

    shrunk = _with_less_room(network, tightest_bounds(part.formulas, eventual=False))
    plant = Plant(
        _renamed_network(replace(network, links=shrunk), links, signals),
        _renamed_cycle(cycle, links),
        {links[name]: part.plant.bursts[name] for name in order if name in part.plant.bursts},
        part.plant.settled and _renamed_cycle([_rounded(tick, quantum) for tick in part.plant.settled], links),
    )
    problem = Subproblem(
        plant,
        {links[name]: Interval(*(min(end, shrunk[name].capacity) for end in part.initial[name])) for name in order},
        {0: in_order(part.formulas)},
        SolverSettings(augmented=settings.augmented, out_sink=settings.out_sink, slack=settings.slack),
        tuple(conjunction(*in_order(conjuncts(promise))) for promise in part.promises),
    )
    return problem, order


def _with_less_room(network: Network, bounds: Mapping[str, Fraction]) -> dict[str, Link]:
    """A queue above its bound loses at once, so the room above it matters only to feeders inside the part."""
    return {
        name: replace(link, capacity=min(link.capacity, max(bounds[name], ZERO) + 1))
        if name in bounds and link.tail is None
        else link
        for name, link in network.links.items()
    }


def _rounded(tick: Surroundings, quantum: Fraction | None) -> Surroundings:
    if quantum is None:
        return tick
    return Surroundings(
        tuple(
            {name: Interval(low, math.ceil(high / quantum) * quantum) for name, (low, high) in box.items()}
            for box in tick.arrivals
        ),
        {key: limit // quantum * quantum for key, limit in tick.exit_limits.items()},
    )


def _renamed_cycle(cycle: Sequence[Surroundings], links: Mapping[str, str]) -> tuple[Surroundings, ...]:
    return tuple(
        Surroundings(
            tuple({new: box[name] for name, new in links.items() if name in box} for box in tick.arrivals),
            dict(sorted(((links[name], phase), limit) for (name, phase), limit in tick.exit_limits.items())),
        )
        for tick in cycle
    )


def _renamed_network(network: Network, links: Mapping[str, str], signals: Mapping[str, str]) -> Network:
    def renamed_link(link: Link) -> Link:
        turns = {links[target]: ratio for target, ratio in link.turns.items()}
        return replace(
            link, head=signals[link.head], tail=None if link.tail is None else signals[link.tail], turns=turns
        )

    intersections = {
        signals[name]: Intersection(
            {phase: tuple(sorted(links[link] for link in green)) for phase, green in each.phases.items()},
            {(phase, links[source], links[target]): share for (phase, source, target), share in each.supply.items()},
        )
        for name, each in network.intersections.items()
    }
    return Network({new: renamed_link(network.links[name]) for name, new in links.items()}, intersections)
