"""One part's game as a job. Jobs carry no names, so equal parts give equal jobs and are solved once."""

from __future__ import annotations

import hashlib
from collections import deque
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.controller.machine import Part
from symtraffic.model.load import overloads, steady_flows
from symtraffic.model.partition import Partition
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.symbolic.engine import solution_of
from symtraffic.synthesis.search.counting import counting_partition
from symtraffic.synthesis.search.refine import refinements
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.task import Coverage


@dataclass(frozen=True)
class JobOutcome:
    coverage: Coverage
    part: Part | None = None  # wired to the job's own names
    partition: Partition | None = None  # the last one tried
    spent: int = 0  # nodes
    gave_up: bool = False  # for lack of budget, which says nothing about the part


@dataclass(frozen=True)
class Job:
    """An anonymous part."""

    problem: Subproblem
    counted_cells: int
    nodes: int = field(repr=False)  # its budget, which is not in the key: a game once won is won

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def is_overloaded(self) -> bool:
        """Whether the surroundings alone can bring more than the part can serve, so that no grid will help."""
        plant = self.problem.plant
        links, cycle = plant.network.links, plant.cycle[plant.lead :]
        bounds = tightest_bounds(self.problem.formulas, eventual=True)
        carriers = [name for name, bound in bounds.items() if bound < links[name].capacity]
        for boxes in zip(*(tick.arrivals for tick in cycle)):
            mean = {
                name: Fraction(sum(box[name].high for box in boxes if name in box), len(cycle)) for name in carriers
            }
            if any(overloads(plant.network, steady_flows(plant.network, mean, carriers))):
                return True
        return False

    def solve(self) -> JobOutcome:
        task = self.problem.task()
        if self.counted_cells:
            task = replace(task, partition=counting_partition(task, self.counted_cells))
        bounds = tightest_bounds(self.problem.formulas, eventual=False)
        starts_safe = all(self.problem.initial[name].high <= bound for name, bound in bounds.items())
        budget = NodeBudget(self.nodes)
        try:
            games = refinements(task, budget, patient=lambda game: starts_safe or game.coverage == "not_found")
            (game,) = deque(games, maxlen=1)
        except OutOfBudget:
            return JobOutcome("not_found", spent=self.nodes, gave_up=True)
        solution = solution_of(game)
        gave_up = budget.exhausted and solution.coverage != "guaranteed"
        return JobOutcome(solution.coverage, solution.part, game.task.partition, min(budget.spent, self.nodes), gave_up)
