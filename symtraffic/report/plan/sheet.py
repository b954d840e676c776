"""The timing sheet: a bar of splits for each ring of each signal. It is HTML, so its text keeps its size on a phone."""

import itertools
from collections.abc import Iterator

from symtraffic.report.markup import Markup, folded, note, section, tag
from symtraffic.report.plan.records import PlanRecords
from symtraffic.report.plan.timing import SignalTiming

_FIRST_SIGNALS, _MOST_SIGNALS = 20, 300  # before the rest is folded away, and left to the CSV file


def timing_section(records: PlanRecords) -> Markup | None:
    if not records.timings:
        return None
    sheets = [_signal(records, name) for name in itertools.islice(records.timings, _MOST_SIGNALS)]
    first = _FIRST_SIGNALS if len(sheets) <= _FIRST_SIGNALS else _FIRST_SIGNALS // 2
    more, left_out = sheets[first:], len(records.timings) - len(sheets)
    unit = "seconds" if records.network.time_step else "steps"
    clearance = " It includes the lost time, which stands for the clearance." * records.network.has_lost_time
    return section(
        "Timing sheet",
        note(
            f"Each box is a split, in {unit}, with its start and end on the clock that all signals share.{clearance}"
            " A bar begins at the offset: the start of the first barrier, or without barriers of the first phase.",
            " The former plan's bars are grey." * bool(records.former),
        ),
        sheets[:first],
        folded(f"{len(more):,} more signals", more) if more else None,
        note(f"The other {left_out:,} are in plan-splits.csv.") if left_out else None,
    )


def _signal(records: PlanRecords, name: str) -> Markup:
    timing, former = records.timings[name], records.former.timings.get(name) if records.former else None
    longest = max(timing.cycle, former.cycle if former else 0)
    title = tag("b", name), f" {records.network.intersections[name].name}".rstrip()
    return tag(
        "div",
        tag("p", title, ": ", tag("span", _heading(records, timing))),
        _bars(records, timing, longest, "splits"),
        [note("Former: ", _heading(records, former)), _bars(records, former, longest, "splits former")]
        if former
        else None,
        class_="sheet",
    )


def _heading(records: PlanRecords, timing: SignalTiming) -> str:
    time, unit = records.scales.time, records.scales.time_unit
    return f"cycle {time(timing.cycle):g} {unit}, offset {time(timing.offset):g} {unit}"


def _bars(records: PlanRecords, timing: SignalTiming, longest: int, kind: str) -> Markup:
    """A grid with a column between each two changes, so that the rings stay aligned where a box must grow."""
    starts = {(split.start - timing.offset) % timing.cycle for ring in timing.rings for split in ring}
    edges = sorted({0, timing.cycle, *starts})
    columns = " ".join(f"{after - before}fr" for before, after in itertools.pairwise(edges))
    style = f"grid-template-columns:{columns};width:{100 * timing.cycle / longest:.0f}%"
    return tag("div", tag("div", _boxes(records, timing, edges), class_=kind, style=style), class_="scroll")


def _boxes(records: PlanRecords, timing: SignalTiming, edges: list[int]) -> Iterator[Markup]:
    time, column = records.scales.time, {edge: at for at, edge in enumerate(edges, 1)}
    for row, ring in enumerate(timing.rings, 1):
        for split in (split for split in ring if split.name):
            begin = (split.start - timing.offset) % timing.cycle
            end = min(begin + split.steps, timing.cycle)
            clock = f"{time(split.start):g}–{time(timing.end(split)):g}"
            words = split.name, " ", tag("b", f"{time(split.steps):g}"), tag("small", clock)
            yield tag("span", words, style=f"grid-area:{row}/{column[begin]}/auto/{column[end]}")
            if rest := begin + split.steps - end:
                yield tag("span", f"… {split.name}", style=f"grid-area:{row}/1/auto/{column[rest]}")
