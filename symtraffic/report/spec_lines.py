"""The spec, line by line. In a long one, lines that differ only in their names and numbers share a row."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from symtraffic.report.markup import MOST_ROWS, Fragment, Markup, folded, note, section, table, tag
from symtraffic.report.runs import DemandTrial
from symtraffic.simulate.review import Review, Reviewer
from symtraffic.synthesis.result import Result
from symtraffic.text import counted

_MOST_LINES = 20  # before like lines share a row, and before the other rows are folded away
_FEWEST_ALIKE, _MOST_LISTED = 3, 100
_ARGUMENTS = re.compile(r"""(?<=\w\w)\((?:"[^"]*"|[^()])*\)""")
_NUMBER = re.compile(r"(?<![\w.])\d[\d./]*")


def spec_section(result: Result, reviewer: Reviewer, trial: DemandTrial) -> Markup:
    blamed, texts = set(result.explanation.lines if result.explanation else ()), reviewer.requirements
    status = {
        "guaranteed": tag("span", "guaranteed", class_="kept"),
        "partial": "from covered starts",
    }.get(result.verdict, "not guaranteed")

    def urgency(index: int) -> tuple[bool, bool]:
        return index in blamed, any(review.lines[index].standing != "kept" for review in trial.reviews)

    def row(lines: Sequence[int]) -> list[Fragment]:
        numbers = {reviewer.numbers[index] for index in lines}
        return [
            f"{min(numbers)}{'…' * (len(numbers) > 1)}",
            _formulas([texts[index] for index in lines]),
            tag("span", "at fault", class_="broken") if lines[0] in blamed else status,
            *(_standing(review, lines) for review in trial.reviews),
        ]

    rows = [[index] for index in range(len(texts))]
    if is_long := len(rows) > _MOST_LINES:
        rows = _alike(sorted(range(len(texts)), key=urgency, reverse=True), texts, blamed)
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


def _pattern(text: str) -> str:
    return _NUMBER.sub("…", _ARGUMENTS.sub("(…)", text))


def _alike(order: Sequence[int], texts: Sequence[str], blamed: Collection[int]) -> list[list[int]]:
    groups: dict[tuple[bool, str], list[int]] = {}
    for index in order:
        groups.setdefault((index in blamed, _pattern(texts[index])), []).append(index)
    rows = ([lines] if len(lines) >= _FEWEST_ALIKE else [[index] for index in lines] for lines in groups.values())
    return [row for some in rows for row in some]


def _formulas(texts: Sequence[str]) -> Fragment:
    if len(texts) == 1:
        return tag("code", texts[0])
    rest = [f"and {len(texts) - _MOST_LISTED:,} more"] * (len(texts) > _MOST_LISTED)
    listing = tag("code", "\n".join([*texts[:_MOST_LISTED], *rest]), class_="lines")
    return tag("code", _pattern(texts[0])), folded(counted(len(texts), "line"), listing)


def _standing(review: Review, lines: Sequence[int]) -> Markup:
    if len(lines) == 1:
        return tag("span", review.lines[lines[0]].text, class_=review.lines[lines[0]].standing)
    counts = Counter(review.lines[index].standing for index in lines)
    if counts["broken"]:
        return tag("span", f"{counts['broken']:,} broken", class_="broken")
    if counts["doubtful"]:
        return tag("span", f"{counts['doubtful']:,} in doubt", class_="doubtful")
    return tag("span", "none broken", class_="kept")
