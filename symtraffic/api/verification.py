"""`verify_controller`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from symtraffic.api.common import controller_of, data_frame, require_problem
from symtraffic.api.limited_check import limited_check
from symtraffic.controller.runtime import Controller
from symtraffic.model.run import Run
from symtraffic.problem import Problem
from symtraffic.processes.child import has_other_threads
from symtraffic.report.markup import note, styled, table, tag
from symtraffic.synthesis.result import Result
from symtraffic.text import printable


@dataclass(frozen=True)
class Verification:
    """What `verify_controller` returns. It is true if the controller passed."""

    passed: bool
    message: str
    _run: Run | None = field(default=None, repr=False)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return printable(f"{'verified' if self.passed else 'refused'}: {self.message}.")

    def to_frame(self) -> Any:
        """The run behind a refusal, as a pandas DataFrame with a row for each step. Without a run it has no rows."""
        return data_frame(self._rows())

    def _repr_html_(self) -> str:
        sentence = f"{self.message[:1].upper()}{self.message[1:]}."
        words = tag("h1", "Verified" if self.passed else "Refused"), tag("p", sentence)
        header = tag("header", words, class_=f"verdict {'guaranteed' if self.passed else 'not_found'}")
        titles, *rows = ([_cell_text(cell) for cell in row] for row in self._rows())
        run = note("Each queue of this run lies somewhere in its range."), table(titles, rows, shown=16, kind="numbers")
        return str(styled(header, run if rows else None))

    def _rows(self) -> list[list[object]]:
        run = self._run or Run((), None)
        links = list(dict.fromkeys(link for step in run.steps for link in step.queues))
        signals = list(dict.fromkeys(name for step in run.steps for name in step.signals))
        ends = [(link, end) for link in links for end in ("low", "high")]
        header = ["step", "in_loop", *(f"{end}({link})" for link, end in ends), *(f"phase({name})" for name in signals)]
        header += (f"input({name})" for step in run.steps[:1] for name in step.inputs)
        rows: Iterable[list[object]] = (
            [
                number,
                run.loop_start is not None and number >= run.loop_start,
                *(float(getattr(step.queues[link], end)) if link in step.queues else None for link, end in ends),
                *map(step.signals.get, signals),
                *map(int, step.inputs.values()),
            ]
            for number, step in enumerate(run.steps)
        )
        return [[*header], *rows]


def verify_controller(problem: Problem, controller: Controller | Result, *, covered: bool = False) -> Verification:
    """Check, independently of the solver, that `controller` meets the spec of `problem` on every move that it allows.

    With `covered`, runs start only from the states that it covers, as suits a partial controller.
    Raises LimitReached at `solver.memory_limit`, or after `solver.verify_time` seconds.
    Those are by default `solver.time_limit`, or else 600.
    """
    require_problem(problem, "verify_controller")
    controller = controller_of(controller, "verify_controller")
    return limited_check(partial(_verify, problem, controller, covered), problem.solver, fresh=has_other_threads())


def _verify(problem: Problem, controller: Controller, covered: bool, _send: object) -> Verification:
    from symtraffic.verify.checker import verify

    report = verify(problem, controller, covered=covered)
    return Verification(report.passed, report.message, report.run)


def _cell_text(cell: object) -> str:
    return "–" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell)
