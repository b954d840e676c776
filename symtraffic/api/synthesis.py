"""`synthesize`. It works in a child process, so that Ctrl-C and the limits take effect inside CUDD and Spot."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

from symtraffic.api.common import require_problem
from symtraffic.errors import LimitReached
from symtraffic.problem import Problem
from symtraffic.processes.child import has_other_threads
from symtraffic.processes.limits import supervised
from symtraffic.synthesis import result
from symtraffic.synthesis.attempt import attempt


@dataclass(frozen=True)
class Result(result.Result):
    """What `synthesize` returns."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Likely slips in the problem. The verdict is about the problem as it was typed."""
        return self.problem.warnings

    def explain(self) -> Result:
        """This result with the full explanation of a failure, which takes up to `solver.diagnosis_time` seconds."""
        if self.explanation is None:
            return self
        work = partial(_explanation, self)
        fuller = supervised(work, time_limit=None, memory_limit=None, fresh=has_other_threads())
        return replace(self, explanation=fuller)

    def _repr_html_(self) -> str:
        """How a notebook shows this result."""
        from symtraffic.report.page import result_card

        return str(result_card(self))


def synthesize(problem: Problem) -> Result:
    """Look for a controller that meets the spec. On a failure, `result.explain()` says more about why.

    Raises LimitReached, with the best result until then, at `solver.time_limit` or `solver.memory_limit`.
    """
    require_problem(problem, "synthesize")
    if not (fresh := has_other_threads()):
        for module in ("synthesis.pipeline", "symbolic.engine"):
            import_module(f"symtraffic.{module}")  # once, where each fork would do it anew
    outcome = attempt(problem, lambda _: None, None, fresh=fresh)
    found = Result(**{**vars(outcome.result), "problem": problem})
    if outcome.limit:
        raise LimitReached(outcome.limit, found if found.controller else None)
    return found


def _explanation(brief: result.Result, _send: object) -> result.Explanation | None:
    from symtraffic.synthesis.diagnosis.explain import explain

    return explain(brief).explanation
