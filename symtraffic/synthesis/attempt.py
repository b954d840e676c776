"""One attempt at a verdict, under the problem's limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from symtraffic.errors import LimitReached
from symtraffic.problem import Problem
from symtraffic.processes.limits import Send, supervised
from symtraffic.synthesis.progress import TRYING, Observer
from symtraffic.synthesis.result import Explanation, Result


@dataclass(frozen=True)
class Attempt:
    result: Result  # at a limit, the best until then
    limit: str | None = None  # what ended the work early


def attempt(
    problem: Problem,
    progress: Callable[[str], None],
    workspace: Path | None,
    *,
    fresh: bool = False,
    waiting: Callable[[], None] | None = None,
) -> Attempt:
    """The solvers are imported in a child process alone, so that the caller stays small.

    `fresh` and `waiting` are `supervised`'s.
    """
    best = Result(problem, "not_found")
    route = step = ""

    def receive(message: object) -> None:
        nonlocal best, route, step
        if isinstance(message, Result):
            best = message
        else:
            route, step = (str(message), "") if str(message).startswith(TRYING) else (route, str(message))
            progress(str(message))

    work, solver = partial(_decide, problem, workspace), problem.solver
    try:
        result = supervised(
            work,
            time_limit=solver.time_limit,
            memory_limit=solver.memory_limit,
            receive=receive,
            waiting=waiting,
            fresh=fresh,
        )
        return Attempt(replace(result, problem=replace(result.problem, spec=problem.spec)))
    except LimitReached as reached:
        best = reached.best or best
        if best.verdict == "guaranteed":  # only the search for a smaller partition was cut short
            return Attempt(best)
        kept = "The best partial controller until then is kept." if best.controller else "Nothing was found until then."
        limit = f"{reached} It had got as far as: {', '.join(filter(None, [route, step])) or 'starting'}."
        return Attempt(replace(best, explanation=Explanation(f"{limit} {kept}")), limit)


def _decide(problem: Problem, workspace: Path | None, send: Send) -> Result:
    from symtraffic.synthesis.pipeline import decide

    result = decide(problem, Observer(send, send, workspace))
    # A city's spec is slow to send, and the caller has it.
    return replace(result, problem=replace(result.problem, spec=()))
