"""One part's game as a job. Jobs carry no names, so equal parts give equal jobs and are solved once."""

from __future__ import annotations

import hashlib
import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from symtraffic.controller.machine import Part
from symtraffic.effort import Effort, OutOfEffort
from symtraffic.model.contracts import Contracts, part_plant
from symtraffic.model.demand import Demand
from symtraffic.model.load import overloads, steady_flows
from symtraffic.model.network import Intersection, Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.partition import Cut, Partition
from symtraffic.model.plant import Plant, Surroundings
from symtraffic.problem import SolverSettings
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.spec.formula import Formula, Green, Op, at_most, conjunction, disjunction, negation
from symtraffic.spec.rewrite import renamed
from symtraffic.symbolic.engine import solution_of
from symtraffic.synthesis.compose.periodic import Proposal
from symtraffic.synthesis.compose.split import Group
from symtraffic.synthesis.search.refine import refinements
from symtraffic.synthesis.tasks import Lines, Subproblem
from symtraffic.task import Coverage

LEAST_EFFORT, MOST_EFFORT = 1_500_000, 10_000_000  # for one job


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


@dataclass(frozen=True)
class Outcome:
    coverage: Coverage
    part: Part | None = None  # wired to the job's own names
    partition: Partition | None = None  # the last one tried


@dataclass(frozen=True)
class Job:
    """A part's problem, made no easier, with links and intersections named by their positions."""

    problem: Subproblem
    cuts: Mapping[str, tuple[Cut, ...]]
    effort: int = field(default=LEAST_EFFORT, repr=False)  # not in the key: a game once won is won

    @staticmethod
    def of(part: Subproblem, proposal: Proposal) -> Job:
        network = part.plant.network
        links = {name: str(index) for index, name in enumerate(network.links)}
        signals = {name: str(index) for index, name in enumerate(network.intersections)}
        # A queue above its bound loses at once, so the room above it matters only to feeders inside the part.
        bounds = tightest_bounds(part.formulas, eventual=False)
        capacity = {
            name: min(link.capacity, max(bounds[name], ZERO) + 1)
            if name in bounds and link.tail is None
            else link.capacity
            for name, link in network.links.items()
        }

        def anonymous(cycle: tuple[Surroundings, ...]) -> tuple[Surroundings, ...]:
            return tuple(_rounded(tick, links, proposal.quantum) for tick in cycle)

        plant = Plant(
            _renamed_network(network, links, signals, capacity),
            anonymous(part.plant.cycle),
            {links[name]: burst for name, burst in part.plant.bursts.items()},
            part.plant.settled and anonymous(part.plant.settled),
        )
        problem = Subproblem(
            plant,
            {links[name]: Interval(*(min(end, capacity[name]) for end in ends)) for name, ends in part.initial.items()},
            {0: tuple(dict.fromkeys(renamed(formula, links, signals) for formula in part.formulas))},
            SolverSettings(
                augmented=part.settings.augmented, out_sink=part.settings.out_sink, slack=part.settings.slack
            ),
            tuple(renamed(promise, links, signals) for promise in part.promises),
        )
        return Job(problem, {links[name]: tuple(map(Cut, sorted({*proposal.cuts.get(name, ())}))) for name in links})

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def among(self, count: int) -> Job:
        """This job as one of `count`. The fewer there are, the harder a single intersection is worth trying."""
        if len(self.problem.plant.network.intersections) > 1:
            return self
        return replace(self, effort=max(LEAST_EFFORT, min(MOST_EFFORT, 8 * MOST_EFFORT // count)))

    def is_overloaded(self) -> bool:
        """Whether the surroundings alone can bring more than the part can serve, so that no grid will help."""
        plant = self.problem.plant
        links, cycle = plant.network.links, plant.cycle
        bounds = tightest_bounds(self.problem.formulas, eventual=True)
        carriers = [name for name, bound in bounds.items() if bound < links[name].capacity]
        for boxes in zip(*(tick.arrivals for tick in cycle)):
            mean = {
                name: Fraction(sum(box[name].high for box in boxes if name in box), len(cycle)) for name in carriers
            }
            if any(overloads(plant.network, steady_flows(plant.network, mean, carriers))):
                return True
        return False

    def solve(self) -> Outcome:
        task = self.problem.task(Partition.whole(self.problem.plant.network).with_cuts(self.cuts))
        bounds = tightest_bounds(self.problem.formulas, eventual=False)
        starts_safe = all(self.problem.initial[name].high <= bound for name, bound in bounds.items())
        try:
            games = refinements(
                task, Effort(self.effort), patient=lambda game: starts_safe or game.coverage == "not_found"
            )
            (game,) = deque(games, maxlen=1)
        except OutOfEffort:
            return Outcome("not_found")
        solution = solution_of(game)
        return Outcome(solution.coverage, solution.part, game.task.partition)


def _rounded(tick: Surroundings, links: Mapping[str, str], quantum: Fraction | None) -> Surroundings:
    def up(amount: Fraction) -> Fraction:
        return math.ceil(amount / quantum) * quantum if quantum else amount

    arrivals = tuple(
        {links[name]: Interval(box[name].low, up(box[name].high)) for name in links if name in box}
        for box in tick.arrivals
    )
    return Surroundings(
        arrivals, {(links[name], phase): -up(-limit) for (name, phase), limit in tick.exit_limits.items()}
    )


def _renamed_network(
    network: Network, links: Mapping[str, str], signals: Mapping[str, str], capacity: Mapping[str, Fraction]
) -> Network:
    new_links = {
        links[name]: replace(
            link,
            head=signals[link.head],
            tail=None if link.tail is None else signals[link.tail],
            capacity=capacity[name],
            turns={links[target]: ratio for target, ratio in link.turns.items()},
        )
        for name, link in network.links.items()
    }
    intersections = {
        signals[name]: Intersection(
            {phase: tuple(links[link] for link in green) for phase, green in each.phases.items()},
            {(phase, links[source], links[target]): share for (phase, source, target), share in each.supply.items()},
        )
        for name, each in network.intersections.items()
    }
    return Network(new_links, intersections)
