"""The verdict in plain words."""

from collections.abc import Iterator, Sequence

from symtraffic.controller.runtime import Controller
from symtraffic.report.assumptions import start_words
from symtraffic.report.markup import Markup, facts, joined, note, tag
from symtraffic.simulate.freedom import Freedom
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.summary import Check
from symtraffic.text import counted, printable

_MOST_NAMED = 8

_HEADLINES = {
    "guaranteed": (
        "Guaranteed",
        "With this controller, every line of the spec holds from every initial state, "
        "whatever arrives within the stated demand.",
    ),
    "partial": (
        "Guaranteed from some starts only",
        "With this controller, the spec holds from the starts that it covers. "
        "For the other initial states no controller was found.",
    ),
    "not_found": (
        "No controller found",
        "The search found no controller, so nothing is guaranteed. That alone proves nothing about the real network.",
    ),
    "impossible": (
        "Impossible",
        "It is proved, for the model's exact dynamics, that no controller meets this spec under this demand.",
    ),
}
_GIVEN_PLAN = {
    "guaranteed": (
        "Guaranteed",
        "Under the given plan, every line of the spec holds from every initial state, "
        "whatever arrives within the stated demand.",
    ),
    "not_found": (
        "The given plan is not guaranteed",
        "Some line of the spec could not be proved under this timing. Another timing may keep it.",
    ),
}


def verdict_header(result: Result, check: Check | None = None, freedom: Freedom | None = None) -> Markup:
    problem = result.problem
    headline, meaning = _HEADLINES[result.verdict]
    if problem.keeps_to_plan:
        headline, meaning = _GIVEN_PLAN.get(result.verdict, (headline, meaning))
        freedom = None
    elif result.verdict == "not_found" and result.nearest:
        meaning += " The plan below came nearest."
    figures = [
        ("links", f"{len(problem.network.links):,}"),
        ("intersections", f"{len(problem.network.intersections):,}"),
        ("spec lines", f"{len(problem.spec):,}"),
    ]
    words = [note(f"symtraffic · {problem.name}"), tag("h1", headline), tag("p", meaning)]
    if problem.overrides:
        changes = ([" ", tag("code", printable(override, one_line=True))] for override in problem.overrides)
        words.append(tag("p", tag("b", "With these overrides:"), changes))
    if result.controller:
        figures.append(("initial states covered", "all" if result.verdict == "guaranteed" else "some"))
    if result.verdict == "guaranteed":
        assuming = ", and whose inputs meet the assumptions" * bool(problem.assume)
        words.append(tag("p", tag("b", "Covered: "), f"every run that starts {start_words(problem)}{assuming}."))
    if check:
        label = "Verified by the independent checker: " if check.passed else "Not verified: "
        words.append(tag("p", tag("b", label), f"{check.message.rstrip('.')}."))
    if freedom:
        figures.append(("decisions with a choice", freedom.percent(freedom.with_choice)))
        figures.append(("free to follow max-pressure", freedom.percent(freedom.max_pressure)))
    return joined(
        tag("header", words, class_=f"verdict {result.verdict}"),
        _warnings(problem.warnings) if problem.warnings else None,
        facts(figures),
        note(" ".join(_freedom_words(freedom, result.controller))) if freedom and result.controller else None,
    )


def _freedom_words(freedom: Freedom, controller: Controller) -> Iterator[str]:
    chosen, ruled = freedom.with_choice, freedom.decisions - freedom.open_by_rules
    yield (
        "A decision is one step at one intersection with several phases. These figures count "
        f"{freedom.decisions:,}, on {counted(freedom.steps, 'step')} of the simulated run under random demand."
    )
    yield f"The controller had a choice of phases in {freedom.percent(chosen) if chosen else 'none'} of them."
    if ruled:
        yield f"In {freedom.percent(ruled)} the spec's timing rules left none anyway, as inside a minimum green."
    if ruled and chosen:
        yield f"Where they left one, so did the guarantee in {freedom.percent(chosen, freedom.open_by_rules)}."
    yield f"The phase with most pressure was allowed in {freedom.percent(freedom.max_pressure)} of all."
    if any(plan.leeway and plan.leeway.rules for plan in controller.contracts.plans):
        yield "The look-ahead tries only some moves, so there may be more that are safe."


def _warnings(warnings: Sequence[str]) -> Markup:
    """They stand beside the verdict, since a slip makes it the answer to another question."""
    rest = len(warnings) - _MOST_NAMED
    return joined(
        tag("h3", "Warnings"),
        tag("ul", (tag("li", warning) for warning in warnings[:_MOST_NAMED])),
        note(f"And {rest:,} more, which symtraffic check --json lists.") if rest > 0 else None,
    )
