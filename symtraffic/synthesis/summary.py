"""summary.json: a result as plain data."""

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from symtraffic.config.replacement import replacements
from symtraffic.config.writer import partition_data
from symtraffic.model.numbers import number_text
from symtraffic.spec.formula import SpecLine, typed_number
from symtraffic.synthesis.result import Result

_ROW_DEPTH = 3


class Check(NamedTuple):
    """What the checker said of a result's controller."""

    passed: bool | None  # None: it did not get to say
    message: str


def summarize(
    result: Result,
    *,
    controller: str | None,
    limit: str | None,
    check: Check | None,
    freedom: Mapping[str, float] | None = None,
) -> dict[str, object]:
    """`controller` names the saved controller's file; `limit` tells of a limit that ended the run.

    `freedom` is what the report measured.
    """
    problem, explanation = result.problem, result.explanation
    summary: dict[str, object] = {
        "problem": problem.name,
        "overrides": problem.overrides,
        "verdict": "fault" if check and check.passed is False else result.verdict,
        "verified": check.passed if check else None,
        "verification": check.message if check else None,
        "boxes": result.boxes,
        "winning_boxes": result.winning_boxes,
        "controller": controller,
        "limit_reached": limit,
        "explanation": explanation.text if explanation else None,
        "warnings": problem.warnings,
        "decided_by": result.decided_by,
        "engine": result.engine,
        "freedom": freedom,
        "proved_queues": {link: _rounded_up(result.proved_queues.get(link)) for link in problem.network.links},
        "plan": None,
        "former_plan": None,
        "seconds": {stage: round(seconds, 4) for stage, seconds in result.seconds.items()},
        "statistics": result.statistics,
        "partition": partition_data(result.partition) if result.partition else None,
    }
    if "states" in result.statistics:
        summary["states"] = result.statistics["states"]
    if explanation:
        summary["diagnosis"] = {
            "spec": [_spec_line(problem.spec, at) for at in explanation.lines],
            "links": explanation.links,
            "intersections": explanation.intersections,
            "suggested_initial": explanation.suggested_initial,
            "relaxed_spec": [
                {"position": at, **_spec_line(problem.spec, at), "instead": text}
                for at, text in sorted(explanation.relaxed_spec.items())
            ],
            "replacements": [
                {"entry": number, "instead": texts}
                for number, texts in replacements(problem.spec, explanation.relaxed_spec).items()
            ],
        }
    return {key: _plain(value) for key, value in summary.items()}


def summary_text(summary: Mapping[str, object]) -> str:
    return _json(summary, 0) + "\n"


def _json(value: object, depth: int) -> str:
    """Indented, but with a table's rows on one line each. For a city that is also many times quicker."""
    if not (value and isinstance(value, dict | list)) or depth == _ROW_DEPTH:
        return json.dumps(value)
    if isinstance(value, dict):
        ends, items = "{}", [f"{json.dumps(key)}: {_json(item, depth + 1)}" for key, item in value.items()]
    else:
        ends, items = "[]", [_json(item, depth + 1) for item in value]
    indent = "\n" + "  " * depth
    return f"{ends[0]}{indent}  " + f",{indent}  ".join(items) + f"{indent}{ends[1]}"


def _rounded_up(queue: Fraction | None) -> float | None:
    return None if queue is None else -(-queue.numerator * 10_000 // queue.denominator) / 10_000


def _spec_line(spec: Sequence[SpecLine], position: int) -> dict[str, object]:
    return {"entry": typed_number(spec, position), "line": spec[position].line, "text": spec[position].text}


def _plain(value: object) -> object:
    """JSON data. A number that is not whole becomes text, which keeps it exact and loads back."""
    if isinstance(value, Fraction):
        return int(value) if value.denominator == 1 else number_text(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
