"""From a problem to a verdict."""

from symtraffic.controller.runtime import Controller
from symtraffic.model.partition import Partition
from symtraffic.problem import Problem
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.tasks import whole_task


def synthesize(problem: Problem) -> Result:
    return decide(problem, Observer())


def decide(problem: Problem, observer: Observer) -> Result:
    from symtraffic.symbolic.engine import solve

    task = whole_task(problem, problem.partition or Partition.whole(problem.network))
    solution = solve(task)
    spec = tuple(line.text for line in problem.spec)
    controller = solution.part and Controller(
        problem.network, problem.demand, spec, (solution.part,), sumo=problem.sumo
    )
    return Result(
        problem,
        solution.coverage,
        controller,
        task.partition,
        task.partition.size,
        solution.winning_boxes,
        None,
        solution.seconds,
        solution.statistics,
    )
