"""The spec, line by line. In a long one, lines that differ only in their names and numbers share a row."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from symtraffic.report.markup import MOST_ROWS, Fragment, Markup, folded, note, section, table, tag
from symtraffic.report.runs import ReportRuns
from symtraffic.simulate.review import OUT_SINK, LineReview
from symtraffic.spec.formula import typed_number
from symtraffic.synthesis.result import Result
from symtraffic.text import counted

_MOST_LINES = 20  # before like lines share a row, and before the other rows are folded away
_FEWEST_ALIKE, _MOST_LISTED = 3, 100
_ARGUMENTS = re.compile(r"""(?<=\w\w)\((?:"[^"]*"|[^()])*\)""")
_NUMBER = re.compile(r"(?<![\w.])\d[\d./]*")


def spec_section(result: Result, runs: ReportRuns) -> Markup:
    spec, trial = result.problem.spec, runs.trials[-1]
    texts = [line.text for line in spec] + [OUT_SINK] * result.problem.solver.out_sink
    typed = [typed_number(spec, at) for at in range(len(spec))]
    typed.append(max(typed, default=0) + 1)
    reviews = [dict(zip([*runs.judged, len(spec)], review.lines)) for review in trial.reviews]
    faults, status = _statuses(result)

    def urgency(index: int) -> tuple[bool, bool]:
        return index in faults, any(review[index].standing != "kept" for review in reviews if index in review)

    def row(lines: Sequence[int]) -> list[Fragment]:
        numbers = {typed[index] for index in lines}
        return [
            f"{min(numbers)}{'…' * (len(numbers) > 1)}",
            _formulas([texts[index] for index in lines]),
            tag("span", faults[lines[0]], class_="broken") if lines[0] in faults else status,
            *(_standing([review[index] for index in lines if index in review]) for review in reviews),
        ]

    rows = [[index] for index in range(len(texts))]
    if is_long := len(rows) > _MOST_LINES:
        rows = _alike(sorted(range(len(texts)), key=urgency, reverse=True), texts, faults)
    header = ["#", "formula", "verdict", *(review.trace.policy for review in trial.reviews)]
    return section(
        "The spec, line by line",
        note(
            f"The columns on the right are from the simulated runs under {trial.title}. A finite run can break a "
            "safety rule; of a goal for the long run, such as G F or F G, it gives only evidence.",
            " Like lines share a row, and those in trouble come first." * is_long,
        ),
        table(header, list(map(row, rows[:MOST_ROWS])), shown=_MOST_LINES, kind="spec"),
        note(f"And {len(rows) - MOST_ROWS:,} more rows.") if len(rows) > MOST_ROWS else None,
    )


def _statuses(result: Result) -> tuple[dict[int, str], Fragment]:
    """What is wrong with some lines, and what holds for the others."""
    faults = dict.fromkeys(result.explanation.lines if result.explanation else (), "at fault")
    if result.controller:
        return faults, tag(
            "span", "guaranteed", class_="kept"
        ) if result.verdict == "guaranteed" else "from covered starts"
    missed = (len(result.problem.spec) if each.position is None else each.position for each in result.shortfalls)
    return dict.fromkeys(missed, "not proved") | faults, "the plan keeps it" if result.shortfalls else "not guaranteed"


def _pattern(text: str) -> str:
    return _NUMBER.sub("…", _ARGUMENTS.sub("(…)", text))


def _alike(order: Sequence[int], texts: Sequence[str], faults: Mapping[int, str]) -> list[list[int]]:
    groups: dict[tuple[str | None, str], list[int]] = {}
    for index in order:
        groups.setdefault((faults.get(index), _pattern(texts[index])), []).append(index)
    rows = ([lines] if len(lines) >= _FEWEST_ALIKE else [[index] for index in lines] for lines in groups.values())
    return [row for some in rows for row in some]


def _formulas(texts: Sequence[str]) -> Fragment:
    if len(texts) == 1:
        return tag("code", texts[0])
    rest = [f"and {len(texts) - _MOST_LISTED:,} more"] * (len(texts) > _MOST_LISTED)
    listing = tag("code", "\n".join([*texts[:_MOST_LISTED], *rest]), class_="lines")
    return tag("code", _pattern(texts[0])), folded(counted(len(texts), "line"), listing)


def _standing(lines: Sequence[LineReview]) -> Fragment:
    if len(lines) < 2:
        return tag("span", lines[0].text, class_=lines[0].standing) if lines else "not judged"
    counts = Counter(line.standing for line in lines)
    if counts["broken"]:
        return tag("span", f"{counts['broken']:,} broken", class_="broken")
    if counts["doubtful"]:
        return tag("span", f"{counts['doubtful']:,} in doubt", class_="doubtful")
    return tag("span", "none broken", class_="kept")
