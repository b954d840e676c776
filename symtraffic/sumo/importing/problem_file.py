"""An imported problem as a commented file."""

import textwrap
from collections.abc import Iterator

from symtraffic.config.writer import problem_text
from symtraffic.problem import Problem

_WIDTH = 118

# Each comment goes above the line that starts with its key.
_COMMENTS = {
    "  time_step:": "Seconds. Flows and rates are vehicles a step, and the spec's times are steps.",
    "  links:": "A link is a group of lanes that share movements, named after the edge that ends at its signal. "
    "Its saturation flow is the discharge measured in SUMO. Its lost time is the longest change "
    "before its green, and the start-up.",
    "  intersections:": "The stages of each signal's own program: p4 is its phase 4, and p2_6 the NEMA phases 2 and 6. "
    "One that ends in _held keeps the entry links at red. A number beside a link is what it sends where it must yield. "
    "A signal whose one phase is `own` keeps its program.",
    "demand:": "Fitted to trial runs: at most burst + n * rate vehicles in any n steps, beside what the turns bring. "
    "A burst includes the vehicles by which the link's discharge falls behind.",
    "initial:": "Runs start with next to no queue.",
    "inputs:": "Each is on while someone waits for a phase that serves people alone, which is skipped otherwise.",
    "spec:": "A starter spec. A minimum green includes the change before it, and a walk with its clearance. Every link "
    "and crossing has a maximum red. A bound is the link's burst, plus its queue under the plan, plus slack.",
    "solver:": "The signals leave their plan whenever that is proved safe. The higher the bounds, the freer they are.",
    "plan:": "The backup that proves the spec. If it misses a line that you add, `plan=null` looks for another.",
    "sumo:": "The way back to SUMO's ids, for `symtraffic sumo run`. Times here are for the max-pressure baseline. A "
    "vehicle counts in a queue once it is within `reach` metres of its back, and lengthens it by `spacing` metres. "
    "The queue goes on `through` those links upstream while they are green.",
}


def commented_text(problem: Problem) -> str:
    """The problem file, headed by the problem's warnings."""
    return "".join(f"{line}\n" for line in _lines(problem))


def _lines(problem: Problem) -> Iterator[str]:
    yield from _comment(
        f"Imported from the SUMO scenario {problem.name}. A guarantee is about this queue model; "
        "`symtraffic sumo run` shows how well the model fits SUMO."
    )
    if problem.warnings:
        yield from ("#", "# Simplifications")
    for warning in problem.warnings:
        yield from _comment(warning, first="# - ", rest="#   ")
    comments = dict(_COMMENTS)
    for line in problem_text(problem).splitlines():
        if not line.startswith((" ", "-")):
            yield ""
        if key := next((key for key in comments if line.startswith(key)), None):
            prefix = "  # " if key.startswith(" ") else "# "
            yield from _comment(comments.pop(key), prefix, prefix)
        yield line


def _comment(text: str, first: str = "# ", rest: str = "# ") -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(
        printable, _WIDTH, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )
