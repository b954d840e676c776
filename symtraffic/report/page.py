"""The report of a result: a whole page, or a short card for a notebook."""

from symtraffic.report.contracts import composition_section
from symtraffic.report.drawing import network_drawing
from symtraffic.report.failure import explanation_section, explanation_words
from symtraffic.report.layout import is_placed
from symtraffic.report.markup import Markup, document, note, section, styled, table, tag
from symtraffic.report.plans import plans_section
from symtraffic.report.runs import DemandTrial, ReportRuns, report_runs, runs_section
from symtraffic.report.structure import partition_section
from symtraffic.report.verdict import assumptions_section, verdict_header
from symtraffic.simulate.review import Reviewer
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.summary import Check

_MOST_LINES = 20  # of the spec, before the rest is folded away
_MOST_LINKS_IN_A_CARD = 300


def report_page(result: Result, check: Check | None = None, runs: ReportRuns | None = None) -> Markup:
    problem, controller = result.problem, result.controller
    runs = runs or report_runs(problem, controller)
    reviewer, trials = runs.reviewer, runs.trials
    return document(
        f"{problem.name}: {result.verdict}",
        verdict_header(result, check, runs.freedom),
        explanation_section(result.explanation, problem.network, reviewer.thresholds, problem.units)
        if result.explanation
        else None,
        assumptions_section(problem),
        _network_section(result, trials[-1]),
        _spec_section(result, reviewer, trials[-1]),
        runs_section(runs),
        plans_section(controller, trials[0].reviews[0].trace, runs.freedom) if controller else None,
        partition_section(result),
        composition_section(controller) if controller and len(controller.parts) > 1 else None,
    )


def result_card(result: Result) -> Markup:
    """The verdict, the explanation and the drawing. Nothing is simulated, so that it shows at once."""
    network, blamed = result.problem.network, result.explanation or Explanation("")
    is_small = len(network.links) <= _MOST_LINKS_IN_A_CARD
    return styled(
        verdict_header(result),
        explanation_words(blamed),
        network_drawing(network, None, set(blamed.links), set(blamed.intersections), result.problem.units)
        if is_small
        else None,
    )


def _network_section(result: Result, trial: DemandTrial) -> Markup:
    network, blamed = result.problem.network, result.explanation or Explanation("")
    trace = trial.reviews[0].trace
    peaks = trace.queues.max(axis=0)
    loads = {name: peak / float(link.capacity) for (name, link), peak in zip(network.links.items(), peaks)}
    return section(
        "The network",
        network_drawing(network, loads, set(blamed.links), set(blamed.intersections), result.problem.units),
        note(
            f"The shade is each link's longest queue under {trial.title} ({trace.policy}). "
            f"{'North is up' if is_placed(network) else 'The layout is schematic'}. "
            "Point at a link or an intersection for its details."
        ),
    )


def _spec_section(result: Result, reviewer: Reviewer, trial: DemandTrial) -> Markup:
    blamed = set(result.explanation.lines if result.explanation else ())
    status = {
        "guaranteed": tag("span", "guaranteed", class_="kept"),
        "partial": "from covered starts",
    }.get(result.verdict, "not guaranteed")

    def row(index: int) -> list[str]:
        lines = (review.lines[index] for review in trial.reviews)
        return [
            str(reviewer.numbers[index]),
            tag("code", reviewer.requirements[index]),
            tag("span", "at fault", class_="broken") if index in blamed else status,
            *(tag("span", line.text, class_=line.standing) for line in lines),
        ]

    def urgency(index: int) -> tuple[bool, bool]:
        return index in blamed, any(review.lines[index].standing != "kept" for review in trial.reviews)

    order = list(range(len(reviewer.requirements)))
    if len(order) > _MOST_LINES:
        order.sort(key=urgency, reverse=True)
    header = ["#", "formula", "verdict", *(review.trace.policy for review in trial.reviews)]
    return section(
        "The spec, line by line",
        note(
            f"The columns on the right are from the simulated runs under {trial.title}. A finite run can break a "
            "safety rule; of a goal for the long run, such as G F or F G, it gives only evidence.",
            " Lines in trouble come first." * (len(order) > _MOST_LINES),
        ),
        table(header, list(map(row, order)), shown=_MOST_LINES, kind="spec"),
    )
