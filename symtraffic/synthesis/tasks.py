"""From the user's problem to the task that an engine takes."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Partition, bounding_cuts
from symtraffic.model.plant import Plant
from symtraffic.problem import Problem, SolverSettings
from symtraffic.spec.assumptions import Assumptions, concerning
from symtraffic.spec.formula import Formula, atoms, inputs_read
from symtraffic.spec.in_step import in_step
from symtraffic.spec.rewrite import conjuncts, for_engines, on_estimates, thresholds
from symtraffic.spec.rota import Rota
from symtraffic.spec.translate import automata, green_ages, previous_phase
from symtraffic.task import Task

Lines = Mapping[int, tuple[Formula, ...]]
"""Conjuncts in the form of `for_engines`, by the position of their line in the spec."""


@dataclass(frozen=True)
class Subproblem:
    """What one game has to achieve: the whole problem, or a part's share of it."""

    plant: Plant
    initial: Mapping[str, Interval]
    lines: Lines
    settings: SolverSettings
    promises: tuple[Formula, ...] = ()  # to the neighbours, for each step of the plant's cycle
    pledges: tuple[Formula, ...] = ()  # to the neighbours, about the whole run
    assumptions: Assumptions = field(default_factory=dict)
    rotas: Mapping[str, Rota] = field(default_factory=dict)  # by signal. No line asks for them: they narrow the game

    @staticmethod
    def whole(problem: Problem) -> Subproblem:
        network = problem.network
        lines = {
            position: tuple(conjuncts(for_engines(line.formula, network))) for position, line in enumerate(problem.spec)
        }
        return Subproblem(
            Plant.whole(network, problem.demand),
            problem.initial,
            lines,
            problem.solver,
            assumptions=problem.assumptions,
        )

    @property
    def formulas(self) -> list[Formula]:
        return [*(formula for line in self.lines.values() for formula in line), *self.pledges]

    @property
    def inputs(self) -> list[str]:
        """Those that the formulas read, and those that an assumption ties to them."""
        read = inputs_read(atom for formula in self.formulas for atom in atoms(formula))
        return list(
            dict.fromkeys([*read, *(name for each in concerning(self.assumptions, read) for name in each.inputs)])
        )

    def only(self, positions: Collection[int]) -> Subproblem:
        return replace(self, lines={position: self.lines[position] for position in positions})

    def task(self, partition: Partition | None = None) -> Task:
        """`partition`, or one box, gains the thresholds of the formulas and the bounds of `initial`."""
        network, bursts, settings = self.plant.network, self.plant.bursts, self.settings
        goals = [on_estimates(formula, network, bursts) for formula in self.formulas]
        promises = tuple(on_estimates(promise, network, bursts) for promise in self.promises)
        partition = (partition or Partition.whole(network)).with_cuts(thresholds([*self.formulas, *goals, *promises]))
        remembered = [previous_phase(network, name) for name in network.intersections] if settings.augmented else []
        watched = automata(goals, network)
        assumed = concerning(self.assumptions, inputs_read(atom for each in watched for atom in each.atoms))
        ages = green_ages(network)
        added = dict.fromkeys([*ages.values(), *(rota.automaton(name) for name, rota in self.rotas.items())])
        positions = {automaton: position for position, automaton in enumerate(added, len(watched))}
        together = (*watched, *added, *remembered)
        return Task(
            self.plant,
            partition.with_cuts(bounding_cuts(self.initial)),
            self.initial,
            together,
            promises,
            settings.out_sink,
            settings.slack,
            tuple(each.automaton() for each in assumed),
            {link: positions[counter] for link, counter in ages.items()},
            tuple(in_step(together, positions.values(), network)) if added else (),
            {name: len(rota.cycle) for name, rota in self.rotas.items()},
        )


def whole_task(problem: Problem, partition: Partition | None) -> Task:
    """One game over the whole network."""
    return Subproblem.whole(problem).task(partition)
