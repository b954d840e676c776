"""One part's share of the problem, and its anonymous form, in which equal parts are equal values."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.contracts import Contracts, part_plant
from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.model.network import NO_TRAVEL, Intersection, Link, Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.plant import Plant, Surroundings
from symtraffic.problem import SolverSettings
from symtraffic.spec.assumptions import Assumption, concerning
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.spec.formula import Formula, Op, Shows, at_most, conjunction, disjunction
from symtraffic.spec.rewrite import conjuncts, renamed
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.proposal import Game, Proposal
from symtraffic.synthesis.tasks import Subproblem


def part_problem(district: District, game: Game, proposal: Proposal) -> Subproblem:
    """A group's share of the spec and its promises, in the surroundings that its neighbours promise."""
    whole, contracts = district.whole, proposal.contracts
    plant = part_plant(district.network, district.demand, game.group, contracts)
    links, plan = plant.network.links, contracts.plan_at.get(game.group[0])
    formulas = [formula for line in game.lines.values() for formula in line]
    stated = tightest_bounds(formulas, eventual=False)

    queues = {name: _promised_queue(district.network, name, contracts) for name in links if name in contracts.queue}
    kept = [at_most(name, queue) for name, queue in queues.items() if queue < stated.get(name, links[name].capacity)]

    def promises(step: int) -> Iterator[Formula]:
        for name, intersection in plant.network.intersections.items():
            if plan and len(allowed := plan.allowed(name, step)) < len(intersection.phases):
                yield disjunction(*(Shows(name, phase) for phase in allowed))

    steps = [(tick, conjunction(*promises(step))) for step, tick in enumerate(plant.cycle)]
    if not plant.settled:
        lead, period = _shortest_lasso(steps, plant.lead)
        plant = replace(plant, cycle=plant.cycle[: lead + period], lead=lead)
    settling = (at_most(name, contracts.settled[name]) for name in links if name in contracts.settled)
    pledges = [pledge for atom in settling if (pledge := Op("F", (Op("G", (atom,)),))) not in formulas]
    pledges += (Op("G", (atom,)) for atom in kept)
    # The plan answers for its own links, so the machine takes them as they come.
    planned = {name: Interval(ZERO, link.capacity) for name, link in links.items() if plan and name in plan.envelope}
    initial = {name: planned.get(name, whole.initial[name]) for name in links}
    for name in links:
        if plan and plan.leeway and plan.leeway.is_chained(district.network, name):
            # Its first reading is anything up to the queue, rounded up.
            initial[name] = Interval(ZERO, Fraction(math.ceil(initial[name].high * plan.unit), plan.unit))
    promised = tuple(promise for _, promise in steps[: len(plant.cycle)])
    return Subproblem(
        plant, initial, game.lines, whole.settings, promised, tuple(pledges), whole.assumptions, game.rotas
    )


def _promised_queue(network: Network, name: str, contracts: Contracts) -> Fraction:
    """A bound on what the link's machine reads."""
    plan = contracts.plan_at.get(network.links[name].head)
    if plan and plan.leeway and name in plan.leeway.workloads:
        return Fraction(plan.leeway.workloads[name].bound - plan.leeway.upstream(network, name), plan.unit)
    return max(contracts.queue[name])


def _shortest_lasso(steps: Sequence[object], lead: int) -> tuple[int, int]:
    """The least lead and period that give the same steps as `steps` does, when it goes on from `lead`."""
    loop = steps[lead:]
    period = next(size for size in range(1, len(loop) + 1) if loop == [*loop[size:], *loop[:size]])
    while lead and steps[lead - 1] == steps[lead - 1 + period]:
        lead -= 1
    return lead, period


def anonymous(part: Subproblem) -> tuple[Subproblem, tuple[str, ...]]:
    """A problem that is no easier, with everything named by position; and the links in that order."""
    network, settings, cycle = part.plant.network, part.settings, part.plant.cycle

    def likeness(name: str) -> tuple[object, ...]:
        arrivals = [box.get(name, NO_ARRIVALS).high for tick in cycle for box in tick.arrivals]
        return list(network.intersections).index(network.links[name].head), network.green_phases(name), arrivals

    # Mirror images, such as a street's two directions swapped, get the same order.
    order = tuple(sorted(network.links, key=likeness))
    links = {name: str(index) for index, name in enumerate(order)}
    signals = {name: str(index) for index, name in enumerate(network.intersections)}

    inputs = {name: str(index) for index, name in enumerate(part.inputs)}
    assumed = (
        Assumption(tuple(inputs[name] for name in each.inputs), each.table)
        for each in concerning(part.assumptions, inputs)
    )

    def in_order(formulas: Iterable[Formula]) -> tuple[Formula, ...]:
        return tuple(sorted({renamed(formula, links, signals, inputs) for formula in formulas}, key=repr))

    shrunk = _with_less_room(network, tightest_bounds(part.formulas, eventual=False))
    moving = {name: _still_moving(part.plant, name, shrunk[name]) for name in order if name in part.plant.moving}
    plant = Plant(
        _renamed_network(replace(network, links=shrunk), links, signals),
        _renamed_cycle(cycle, links),
        {links[name]: part.plant.bursts[name] for name in order if name in part.plant.bursts},
        part.plant.settled and _renamed_cycle(part.plant.settled, links),
        part.plant.lead,
        {links[name]: amount for name, amount in moving.items() if amount},
    )
    problem = Subproblem(
        plant,
        {links[name]: Interval(*(min(end, shrunk[name].capacity) for end in part.initial[name])) for name in order},
        {0: in_order(part.formulas)},
        SolverSettings(augmented=settings.augmented, out_sink=settings.out_sink, slack=settings.slack),
        tuple(conjunction(*in_order(conjuncts(promise))) for promise in part.promises),
        assumptions={name: each for each in assumed for name in each.inputs},
        rotas={signals[name]: rota for name, rota in part.rotas.items()},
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


def _still_moving(plant: Plant, name: str, shrunk: Link) -> Fraction:
    """The moving vehicles for which the room that was taken from the link is not enough."""
    return max(plant.moving[name] - (plant.network.links[name].capacity - shrunk.capacity), ZERO)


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
        lows = {links[target]: ratio for target, ratio in link.low_turns.items()}
        tail, travel = (None, NO_TRAVEL) if link.tail is None else (signals[link.tail], link.travel_time)
        return replace(
            link, head=signals[link.head], tail=tail, turns=turns, low_turns=lows, travel_time=travel, name=""
        )

    intersections = {
        signals[name]: Intersection(
            {phase: tuple(sorted(links[link] for link in green)) for phase, green in each.phases.items()},
            {(phase, links[source], links[target]): share for (phase, source, target), share in each.supply.items()},
            meters={(phase, links[link]): most for (phase, link), most in each.meters.items()},
        )
        for name, each in network.intersections.items()
    }
    return Network({new: renamed_link(network.links[name]) for name, new in links.items()}, intersections)
