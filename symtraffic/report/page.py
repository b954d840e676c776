"""The report of a result: a whole page, or a short card for a notebook."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from symtraffic.model.numbers import number_text
from symtraffic.problem import Problem
from symtraffic.report.assumptions import assumptions_section, time_span
from symtraffic.report.contracts import composition_section
from symtraffic.report.drawing import framed, network_drawing
from symtraffic.report.failure import explanation_section, explanation_words
from symtraffic.report.layout import is_placed
from symtraffic.report.markup import MOST_ROWS, Markup, document, folded, joined, note, section, styled, table
from symtraffic.report.plan.records import PlanRecords, plan_records
from symtraffic.report.plan.roles import roles_section
from symtraffic.report.plan.sheet import timing_section
from symtraffic.report.plan.tables import delay_section, links_section, overview_section, titled
from symtraffic.report.plan.time_space import time_space_section
from symtraffic.report.plan.words import NOTHING
from symtraffic.report.runs import DemandTrial, report_runs, runs_section
from symtraffic.report.spec_lines import spec_section
from symtraffic.report.structure import partition_section
from symtraffic.report.verdict import verdict_header
from symtraffic.simulate.freedom import Freedom
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.summary import Check

_MOST_LINKS_IN_A_CARD = 300


class ReportBody(NamedTuple):
    """All of the page that does not depend on the check."""

    sections: Markup
    freedom: Freedom | None


def report_page(result: Result, check: Check | None = None, body: ReportBody | None = None) -> Markup:
    sections, freedom = body or report_body(result, plan_records(result))
    return document(f"{result.problem.name}: {result.verdict}", verdict_header(result, check, freedom), sections)


def report_body(result: Result, plan: PlanRecords | None) -> ReportBody:
    problem, controller = result.problem, result.controller
    runs = report_runs(problem, controller)
    reviewer, trials = runs.reviewer, runs.trials
    why = result.explanation
    why_not = explanation_section(why, problem.network, reviewer.thresholds, problem.units) if why else None
    timing = [timing_section(plan), time_space_section(plan), delay_section(plan)] if plan else None
    sections = joined(
        [overview_section(plan), links_section(plan)] if plan else None,
        # Where links overflow, their table has said most of why not.
        [timing, why_not] if plan and plan.assessment.overflowing else [why_not, timing],
        assumptions_section(problem),
        _network_section(result, trials[-1], plan),
        spec_section(result, runs),
        runs_section(runs),
        roles_section(controller, trials[0].reviews[0].trace, runs.freedom)
        if controller and not problem.keeps_to_plan
        else None,
        partition_section(result),
        composition_section(controller) if controller and len(controller.parts) > 1 else None,
    )
    return ReportBody(sections, runs.freedom)


def result_card(result: Result) -> Markup:
    """The verdict, the explanation and the drawing. Nothing is simulated, so that it shows at once."""
    return styled(
        verdict_header(result),
        explanation_words(result.explanation or Explanation("")),
        _drawing(result, None) if len(result.problem.network.links) <= _MOST_LINKS_IN_A_CARD else None,
    )


def _drawing(result: Result, loads: Mapping[str, float] | None, overflowing: Iterable[str] = ()) -> Markup:
    problem, blamed = result.problem, result.explanation or Explanation("")
    links = {*blamed.links, *overflowing}
    drawing = network_drawing(problem.network, loads, links, set(blamed.intersections), problem.units)
    return framed(drawing, has_loads=bool(loads), has_blame=bool(links or blamed.intersections))


def _network_section(result: Result, trial: DemandTrial, plan: PlanRecords | None) -> Markup:
    network, trace = result.problem.network, trial.reviews[0].trace
    if plan and all(link.planned is not None for link in plan.assessment.links.values()):
        loads = {name: link.tightness for name, link in plan.assessment.links.items()}
        shade = "proved queue under the plan, as a share of its limit or else of its room"
    else:
        peaks = trace.queues.max(axis=0)
        loads = {name: peak / float(link.capacity) for (name, link), peak in zip(network.links.items(), peaks)}
        shade = f"longest queue under {trial.title} ({trace.policy})"
    return section(
        "The network",
        _drawing(result, loads, plan.assessment.overflowing if plan else ()),
        note(
            f"The shade is each link's {shade}. "
            f"{'North is up' if is_placed(network) else 'The layout is schematic'}. "
            "Point at a link or an intersection for its details."
        ),
        _link_table(result.problem),
    )


def _link_table(problem: Problem) -> Markup | None:
    """The street's own figures, for a file that has some."""
    network, units, demand = problem.network, problem.units, problem.demand
    if len(network.links) > MOST_ROWS or not (
        units.lanes or network.has_lost_time or network.most_moving or demand.bursts
    ):
        return None
    means = demand.heaviest_means()
    rows = [
        [
            titled(name, link.name),
            str(units.lanes.get(name, NOTHING)),
            units.rough(units.lengths[name], "length") if name in units.lengths else NOTHING,
            " to ".join(dict.fromkeys(units.rough(end, "flow") for end in link.saturation_range)),
            time_span(network, link.lost_time, link.lost_time),
            time_span(network, *link.travel_time) if network.feeders[name] else NOTHING,
            units.rough(means[name].mean, "flow") if name in means else NOTHING,
            units.rough(rate, "flow") if (rate := demand.peak(name)) else NOTHING,
            number_text(demand.bursts[name]) if name in demand.bursts else NOTHING,
        ]
        for name, link in network.links.items()
    ]
    header = [
        "link",
        "lanes",
        "length",
        "saturation flow",
        "lost time",
        "travel time",
        "mean arrivals",
        "highest rate",
        "burst",
    ]
    return folded("Each link's figures", table(header, rows, shown=MOST_ROWS, kind="numbers"))
