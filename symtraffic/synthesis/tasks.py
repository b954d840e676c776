"""From the user's problem to the task that an engine takes."""

from collections.abc import Iterable, Mapping, Sequence

from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Partition, bounding_cuts
from symtraffic.model.plant import Plant
from symtraffic.problem import Problem, SolverSettings
from symtraffic.spec.formula import Formula
from symtraffic.spec.rewrite import on_estimates, thresholds, without_flows
from symtraffic.spec.translate import automata, previous_phase
from symtraffic.task import Task


def spec_formulas(problem: Problem) -> list[Formula]:
    """The spec's lines, over queues and signals alone."""
    return [without_flows(line.formula, problem.network) for line in problem.spec]


def whole_task(problem: Problem, partition: Partition) -> Task:
    """One game over the whole network."""
    plant = Plant.whole(problem.network, problem.demand)
    return make_task(plant, spec_formulas(problem), problem.initial, partition, problem.solver)


def make_task(
    plant: Plant,
    formulas: Sequence[Formula],
    initial: Mapping[str, Interval],
    partition: Partition,
    settings: SolverSettings,
    promises: Iterable[Formula] = (),
) -> Task:
    """`partition` gains the thresholds of the formulas and the bounds of `initial`."""
    network = plant.network
    goals = [on_estimates(formula, network, plant.bursts) for formula in formulas]
    kept = tuple(on_estimates(promise, network, plant.bursts) for promise in promises)
    partition = partition.with_cuts(thresholds([*formulas, *goals, *kept])).with_cuts(bounding_cuts(initial))
    remembered = [previous_phase(network, name) for name in network.intersections] if settings.augmented else []
    return Task(
        plant, partition, initial, (*automata(goals, network), *remembered), kept, settings.out_sink, settings.slack
    )
