"""A plan's records as text, for the terminal and the page."""

import math
from collections import Counter
from collections.abc import Iterator

from symtraffic.report.plan.records import PlanRecords, Record
from symtraffic.text import shortened, table_lines

NOTHING = "–"
TITLES = {"given": "given plan", "found": "found plan", "nearest": "nearest plan", "none": "no plan"}

_MOST_LINKS = 10  # on the terminal
_MOST_LENGTHS = 3  # of cycles; more are given as a range
_DIGITS = {"ft": 0, "m": 0, "veh": 1}  # of a queue


def figure_text(value: float | None, digits: int = 0, unit: str = "") -> str:
    return NOTHING if value is None else f"{value:,.{digits}f} {unit}".rstrip()


def flow_text(flow: float | None, unit: str) -> str:
    return figure_text(flow, 0 if unit in ("veh/h", "veh/hr") else 2)


def load_text(load: float | None, is_overloaded: bool) -> str:
    """An overload never reads as 1.00."""
    if is_overloaded:
        return "no green" if load is None else figure_text(max(load, 1.01), 2)
    return figure_text(load, 2)


def queue_text(queue: float | None, unit: str) -> str:
    """Rounded up."""
    if queue is None:
        return NOTHING
    digits = _DIGITS.get(unit, 3)
    return f"{math.ceil(round(queue * 10**digits, 6)) / 10**digits:,.10g} {unit}"


def link_faults(row: Record) -> str:
    return ", ".join(["may overflow"] * row["overflows"] + ["overloaded"] * row["overloaded"])


def proved_text(records: PlanRecords, link: str, *, off_plan: bool = False) -> str:
    standing, scales = records.assessment.links[link], records.scales
    queue = standing.proved if off_plan else standing.queue
    if (found := standing.finding(queue)) is None:
        return NOTHING if queue is None else "may fill"
    return queue_text(scales.queue(found, link), scales.queue_unit(link))


def totals(records: PlanRecords) -> dict[str, str]:
    figures, unit = records.totals, records.scales.time_unit
    has_plan, unproved = figures["origin"] != "none", len(figures["unproved"])
    lengths = Counter(records.scales.time(timing.cycle) for timing in records.timings.values()).most_common()
    cycles = [f"{length:g} {unit}" + f" ×{count:,}" * (len(records.timings) > 1) for length, count in lengths]
    if len(lengths) > _MOST_LENGTHS:
        cycles = [f"{min(lengths)[0]:g} to {max(lengths)[0]:g} {unit}"]
    return {
        "links that may overflow": f"{len(figures['overflowing']):,}" + f", and {unproved:,} unproved" * bool(unproved),
        "overloaded links": f"{len(figures['overloaded']):,}" if has_plan else NOTHING,
        "delay at a signal": figure_text(figures["delay"], 1, unit),
        "total delay": figure_text(figures["total_delay"], 1, "veh h/h"),
        "cycles": ", ".join(cycles) or NOTHING,
    }


def comparison(records: PlanRecords, former: PlanRecords) -> list[list[str]]:
    """A header, and a row for each total."""
    before, after = ({"verdict": each.assessment.verdict, **totals(each)} for each in (former, records))
    was, now = former.totals["total_delay"], records.totals["total_delay"]
    if was and now is not None and former.timings.keys() == records.timings.keys():
        after["total delay"] += f" ({now / was - 1:+.0%})"
    header = ["", "former plan", TITLES[records.assessment.origin]]
    return [header, *([label, before[label], after[label]] for label in before)]


def terminal_lines(records: PlanRecords) -> Iterator[str]:
    if records.assessment.cycles:
        shown = records.links[:_MOST_LINKS]
        part = f" ({len(shown)} of {len(records.links):,})" * (len(shown) < len(records.links))
        yield f"The links under the {TITLES[records.assessment.origin]}, the most critical first{part}:"
        yield from (f"  {line}" for line in table_lines(_link_rows(records, shown)))
    if records.former:
        yield ""
        yield from (f"  {line}" for line in table_lines(comparison(records, records.former)))
    else:
        yield "; ".join(f"{label}: {text}" for label, text in totals(records).items() if label != "cycles")


def _link_rows(records: PlanRecords, shown: list[Record]) -> Iterator[list[str]]:
    has_names = any(row["name"] for row in shown)
    yield ["link", *["name"] * has_names, "flow/capacity", "proved queue", "limit", ""]
    for row in shown:
        yield [
            shortened(row["link"]),
            *[shortened(row["name"])] * has_names,
            load_text(row["flow_over_capacity"], row["overloaded"]),
            proved_text(records, row["link"]),
            queue_text(row["limit"], row["queue_unit"]),
            link_faults(row),
        ]
