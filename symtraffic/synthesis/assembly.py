"""Solutions and compositions, put as the results that users get."""

import math
from collections.abc import Mapping

from symtraffic.controller.inputs import BROKEN, AssumptionMonitor, Inputs
from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.contracts import Contracts
from symtraffic.model.partition import Partition
from symtraffic.problem import Problem
from symtraffic.spec.assumptions import concerning
from symtraffic.spec.formula import atoms, inputs_read, intersections_read
from symtraffic.spec.rewrite import conjuncts
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.task import Solution

ONE_GAME = "one game over the whole network"


def controller_for(problem: Problem, parts: tuple[Part, ...], contracts: Contracts) -> Controller:
    spec = tuple(line.portable_text for line in problem.spec)
    return Controller(problem.network, problem.demand, spec, parts, contracts, problem.sumo, _inputs(problem))


def _inputs(problem: Problem) -> Inputs:
    readers: dict[str, dict[str, None]] = {}  # by input, the intersections whose goals read it
    for line in problem.spec if problem.inputs else ():
        for conjunct in conjuncts(line.formula):
            for name in inputs_read(atoms(conjunct)):
                readers.setdefault(name, {}).update(dict.fromkeys(intersections_read(conjunct, problem.network)))
    monitors = (
        AssumptionMonitor(
            each.text,
            each.inputs,
            tuple(dict.fromkeys(place for name in each.inputs for place in readers.get(name, ()))),
            tuple(move[0] if move else BROKEN for row in each.table.rows for move in row),
        )
        for each in concerning(problem.assumptions, problem.inputs)
    )
    needed = (name for name in problem.inputs if name in readers or name in problem.assumptions)
    return Inputs(problem.inputs, tuple(needed), tuple(monitors))


def game_result(problem: Problem, whole: Subproblem, partition: Partition, solution: Solution) -> Result:
    """The result of one game over the whole network."""
    statistics = dict(solution.statistics)
    if problem.solver.augmented:
        joint_signals = math.prod(len(each.phases) for each in problem.network.intersections.values())
        statistics["states"] = partition.size * joint_signals
    won = solution.coverage == "guaranteed"
    return Result(
        problem,
        solution.coverage,
        controller_for(problem, (solution.part,), Contracts()) if solution.part else None,
        partition,
        partition.size,
        solution.winning_boxes,
        None if won else Explanation(_BRIEFS[solution.coverage, problem.partition is None]),
        solution.seconds,
        statistics,
        None if won else (whole, partition),
        decided_by=ONE_GAME,
        engine=solution.engine,
    )


_BRIEFS: Mapping[tuple[str, bool], str] = {
    ("partial", False): "On the given partition the spec is guaranteed from some initial states, but not from all.",
    ("partial", True): "On the best partition found the spec is guaranteed from some initial states, but not from all.",
    ("not_found", False): "No controller exists on the given partition, which alone proves nothing about the real "
    "network. Without `partition`, symtraffic searches for a better one.",
    ("not_found", True): "No controller exists on any partition that was tried.",
}
