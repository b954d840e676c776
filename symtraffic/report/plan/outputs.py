"""What `run` saves and prints of a plan, beside the report."""

from typing import NamedTuple

from symtraffic.report.plan.records import PlanRecords, plan_records
from symtraffic.report.plan.words import terminal_lines
from symtraffic.synthesis.result import Result


class PlanOutputs(NamedTuple):
    summary: dict[str, object]  # its keys in summary.json
    tables: list[str | None]  # as CSV: the links, the signals and the splits
    text: str  # for the terminal


def plan_outputs(result: Result) -> PlanOutputs | None:
    return outputs_of(records) if (records := plan_records(result)) else None


def outputs_of(records: PlanRecords) -> PlanOutputs:
    summary: dict[str, object] = {"plan": records.data(), "former_plan": records.former and records.former.data()}
    return PlanOutputs(summary, records.csv_texts(), "\n".join(terminal_lines(records)))
