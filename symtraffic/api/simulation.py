"""`simulate_policies`."""

from collections.abc import Sequence
from typing import Any

from symtraffic.api.common import controller_of, data_frame, require_problem
from symtraffic.controller.runtime import Controller
from symtraffic.problem import Problem
from symtraffic.report.runs import metric_rows, runs_card
from symtraffic.simulate.closed_loop import Start
from symtraffic.simulate.comparison import Comparison, DemandChoice, compare
from symtraffic.simulate.trace_file import trace_rows
from symtraffic.synthesis.result import Result
from symtraffic.text import printable, table_lines


class Simulation:
    """What `simulate_policies` returns."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self.runs = comparison.runs()  # for each policy, as in `symtraffic simulate --json`
        self.warnings = comparison.warnings

    def __repr__(self) -> str:
        lines = table_lines(metric_rows(self._comparison.traces, self._comparison.reviewer.problem.units), numbers=True)
        return "\n".join([*lines, *(f"warning: {printable(warning)}" for warning in self.warnings)])

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each policy and step, as in `trace.csv`."""
        return data_frame(trace_rows(self._comparison.traces))

    def _repr_html_(self) -> str:
        return str(runs_card(self._comparison))


def simulate_policies(
    problem: Problem,
    controller: Controller | Result | None = None,
    *,
    policies: Sequence[str] | None = None,
    demand: DemandChoice = "random",
    steps: int | None = None,
    seed: int = 0,
    start: Start = "low",
) -> Simulation:
    """Run policies side by side on the queue model, from the same start and with the same arrivals.

    The options are those of `symtraffic simulate`. `demand` may also be a mapping or a data frame with a column of
    arrivals for each link.
    """
    require_problem(problem, "simulate_policies")
    if controller is not None:
        controller = controller_of(controller, "simulate_policies")
    names = [policies] if isinstance(policies, str) else policies
    return Simulation(compare(problem, controller, names, demand, steps, seed, start))
