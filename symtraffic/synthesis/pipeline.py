"""From a problem to a verdict. Engines are imported late, so that a run loads only what it uses."""

from dataclasses import replace

from symtraffic.problem import Problem, SolverSettings
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.assembly import game_result
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.proved import proved_queues
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.task import Solution, Task


def decide(problem: Problem, observer: Observer) -> Result:
    """The verdict, in this process and with no limits. A failure gets only a brief explanation."""
    whole = Subproblem.whole(problem)
    result = _verdict(problem, whole, observer)
    former = None
    if problem.former_plan and problem.partition is None:
        observer.progress("proving the former plan")
        former = decide(replace(problem, plan={**problem.plan, **problem.former_plan}, former_plan={}), Observer())
    return replace(result, proved_queues=proved_queues(result, whole), former=former)


def _verdict(problem: Problem, whole: Subproblem, observer: Observer) -> Result:
    watch, partition = Stopwatch(), problem.partition
    if partition is None:
        from symtraffic.synthesis.automatic import decide_automatically

        found = decide_automatically(problem, whole, observer)
        # The search is symbolic. The explicit engine then solves the game on the partition found.
        if problem.solver.engine == "symbolic" or found.partition is None or found.verdict != "guaranteed":
            return found
        partition = found.partition
    observer.progress("translating the spec")
    with watch.stage("automata"):
        task = whole.task(partition)
    observer.progress(f"solving the game on {task.partition.size} boxes")
    result = game_result(problem, whole, task.partition, _solve(task, problem.solver))
    return replace(result, seconds={**watch.seconds, **result.seconds})


def _solve(task: Task, settings: SolverSettings) -> Solution:
    if settings.engine == "explicit":
        from symtraffic.explicit import engine as explicit

        return explicit.solve(task, settings.memory_limit)
    from symtraffic.symbolic import engine as symbolic

    return symbolic.solve(task)
