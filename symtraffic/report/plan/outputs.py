"""What `run` saves and prints of a plan, beside the report."""

from typing import NamedTuple

from symtraffic.report.plan.records import plan_records
from symtraffic.report.plan.words import terminal_lines
from symtraffic.synthesis.result import Result


class PlanOutputs(NamedTuple):
    summary: dict[str, object]  # its keys in summary.json
    tables: list[str | None]  # as CSV: the links, the signals and the splits
    text: str  # for the terminal


def plan_outputs(result: Result) -> PlanOutputs | None:
    if (records := plan_records(result)) is None:
        return None
    summary: dict[str, object] = {"plan": records.data(), "former_plan": records.former and records.former.data()}
    return PlanOutputs(summary, records.csv_texts(), "\n".join(terminal_lines(records)))
