"""The page's tables of a plan: its totals, its links and the delay at its signals."""

from collections.abc import Callable, Iterator, Sequence

from symtraffic.plans.appraisal import analysis_steps
from symtraffic.report.markup import MOST_ROWS, Fragment, Markup, bar, facts, joined, note, section, table, tag
from symtraffic.report.plan.records import PlanRecords, Record
from symtraffic.report.plan.words import (
    NOTHING,
    TITLES,
    comparison,
    figure_text,
    flow_text,
    link_faults,
    load_text,
    proved_text,
    queue_text,
    totals,
)
from symtraffic.text import counted, listed

_FIRST_ROWS, _MOST_FAULTS = 12, 40  # before the rest is folded away

_Columns = dict[str, Callable[[Record], Fragment]]


def overview_section(records: PlanRecords) -> Markup:
    assessment, caution = records.assessment, None
    if assessment.verdict == "guaranteed" and assessment.overloaded:
        excess = f"more arrives than the plan serves on {listed(assessment.overloaded, _FIRST_ROWS)}"
        caution = tag("p", f"The spec does not rule out an overload: {excess}.", class_="doubtful")
    if records.former:
        header, *rows = comparison(records, records.former)
        words = "The former plan is the file's own, which an override removed. Both are judged in the same way."
        return section("Beside the former plan", table(header, rows, kind="numbers compared"), note(words), caution)
    given, signals = assessment.cycles.keys() & assessment.problem.plan.keys(), len(assessment.cycles)
    mixed = f"The file times {len(given):,} of its {counted(signals, 'signal')}, and symtraffic the others."
    return section(
        f"The {TITLES[assessment.origin]}",
        facts(totals(records).items()),
        note(mixed) if 0 < len(given) < signals else None,
        caution,
    )


def links_section(records: PlanRecords) -> Markup:
    assessment, scales, rows = records.assessment, records.scales, records.compared_links()
    may_leave = any(link.proved not in (None, link.queue) for link in assessment.links.values())

    def queue(row: Record) -> Fragment:
        link = assessment.links[row["link"]]
        text = proved_text(records, row["link"])
        marked = _marked(text, link.overflows)
        return bar(marked, link.tightness, is_over=link.overflows) if link.limit else marked

    columns: _Columns = {
        "link": lambda row: titled(row["link"], row["name"], link_faults(row)),
        "proved queue": queue,
        "limit": lambda row: queue_text(row["limit"], row["queue_unit"]),
        "flow / capacity": lambda row: _load(row, ""),
    }
    if may_leave:
        columns["queue off the plan"] = lambda row: proved_text(records, row["link"], off_plan=True)
    columns[f"flow ({scales.flow_unit})"] = lambda row: flow_text(row["flow"], scales.flow_unit)
    columns[f"capacity ({scales.flow_unit})"] = lambda row: flow_text(row["capacity"], scales.flow_unit)
    columns[f"delay ({scales.time_unit})"] = lambda row: figure_text(row["delay"], 1)
    if former := records.former:
        columns["former queue"] = lambda row: _marked(proved_text(former, row["link"]), row["former_overflows"])
        columns["former flow / capacity"] = lambda row: _load(row, "former_")
    faults = len({*assessment.overflowing, *assessment.overloaded})
    return section(
        "Queues against their limits",
        tag("p", "Links that may overflow come first, then overloaded ones, then those nearest to their limits."),
        _table(columns, rows, min(max(faults + 3, _FIRST_ROWS), _MOST_FAULTS), "plan-links.csv"),
        note(" ".join(_link_notes(records, may_leave=may_leave))),
    )


def _link_notes(records: PlanRecords, *, may_leave: bool) -> Iterator[str]:
    yield (
        "The proved queue is the longest that any run of the plan can have, with the highest demand and its bursts."
        " A link “may fill” if only its own room bounds it. The limit is the spec's bound for all steps; a queue"
        " above it blocks other traffic only once the link is full."
    )
    if may_leave:
        yield "The queue off the plan also covers the runs in which the controller adapts to the traffic."
    if records.assessment.verdict != "guaranteed":
        yield "With no guarantee, the independent checker has not confirmed these queues."
    yield "Flow is the mean that reaches the link, past any overload upstream. Capacity counts lost time and meters."
    demand = records.assessment.problem.demand
    if {link for box in demand.boxes for link in box} - demand.heaviest_means().keys():
        yield "Where the demand gives a link no mean, it is taken as the top of its range, or a bursty link's rate."


def delay_section(records: PlanRecords) -> Markup | None:
    scales, rows = records.scales, [row for row in records.compared_signals() if row["delay"] is not None]
    if not rows:
        return None
    time, longest = scales.time_unit, rows[0]["delay"] or 1
    columns: _Columns = {
        "signal": lambda row: titled(row["signal"], row["name"]),
        f"delay a vehicle ({time})": lambda row: bar(figure_text(row["delay"], 1), row["delay"] / longest),
    }
    if records.former:
        columns[f"former delay ({time})"] = lambda row: figure_text(row["former_delay"], 1)
    columns |= {
        "highest flow / capacity": lambda row: _marked(
            load_text(row["highest_flow_over_capacity"], row["overloaded_links"] > 0), row["overloaded_links"] > 0
        ),
        "total delay (veh h/h)": lambda row: figure_text(row["total_delay"], 1),
        f"flow ({scales.flow_unit})": lambda row: flow_text(row["flow"], scales.flow_unit),
        f"cycle ({time})": lambda row: _time(row["cycle"]),
    }
    if records.former:
        columns[f"former cycle ({time})"] = lambda row: _time(row["former_cycle"])
    period = "15 minutes" if records.network.time_step else f"{analysis_steps(records.network):g} steps"
    return section(
        "Delay by signal",
        _table(columns, rows, _FIRST_ROWS, "plan-signals.csv"),
        note(
            "Delay is the wait in the queue under the steady mean demand, with no link blocking another. It is an"
            f" estimate, and no part of the proof. An overloaded link's growing queue counts for {period}. Chance"
            " arrivals and braking add nothing, so near capacity a street's delay is longer."
        ),
    )


def titled(key: str, name: str, fault: str = "") -> Markup:
    """An id with what is wrong, and its display name below it."""
    return joined(key, [" ", tag("b", fault, class_="fault")] if fault else None, tag("small", name) if name else None)


def _time(value: float | None) -> str:
    return NOTHING if value is None else f"{value:g}"


def _load(row: Record, prefix: str) -> Fragment:
    is_overloaded = row[f"{prefix}overloaded"]
    return _marked(load_text(row[f"{prefix}flow_over_capacity"], is_overloaded), is_overloaded)


def _marked(text: str, is_fault: bool) -> Fragment:
    return tag("span", text, class_="broken") if is_fault else text


def _table(columns: _Columns, rows: Sequence[Record], shown: int, file: str) -> Markup:
    cells = [[cell(row) for cell in columns.values()] for row in rows[:MOST_ROWS]]
    rest = note(f"The other {len(rows) - len(cells):,} are in {file}.") if len(rows) > len(cells) else None
    return joined(table(list(columns), cells, shown=shown, kind="numbers"), rest)
