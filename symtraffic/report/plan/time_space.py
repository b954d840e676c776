"""Time-space diagrams. Each is as wide as the page: only its shapes stretch, and its text keeps its size."""

import itertools
import math
import statistics
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

from symtraffic.model.reach import Array
from symtraffic.plans.appraisal import Cycles
from symtraffic.report.charts import BLUE, FAINT, GREEN, INK, MUTED, RED, key, shortened, ticks
from symtraffic.report.markup import Markup, folded, joined, note, section, tag
from symtraffic.report.plan.assessment import single_phases
from symtraffic.report.plan.main_roads import MainRoad, band, greens, main_roads
from symtraffic.report.plan.records import PlanRecords
from symtraffic.report.plan.timing import stretches
from symtraffic.text import counted

_FIRST_ROADS, _MOST_ROADS = 2, 8
_FEWEST_CYCLES, _MOST_CYCLES = 2, 5
_USUAL_GAP, _LEAST_GAP, _TOP, _BOTTOM, _BAR = 64, 34, 26, 34, 4  # pixels
_NAME_LENGTH = 38
_PALE, _DARK = 0.18, 0.45  # opacities
_UP, _DOWN = BLUE, "#c98a12"


def time_space_section(records: PlanRecords) -> Markup | None:
    links = records.assessment.links
    flows = {name: link.service.flow for name in records.network.links if (link := links[name]).service}
    cycles = single_phases(records.assessment.cycles)
    cycles |= {name: (*each.phases,) for name, each in records.network.intersections.items() if len(each.phases) == 1}
    roads = main_roads(records.network, cycles, flows)
    diagrams = [_Diagram(records, cycles, road).block() for road in itertools.islice(roads, _MOST_ROADS)]
    if not diagrams:
        return None
    more = diagrams[_FIRST_ROADS:]
    return section(
        "Along the main roads",
        note(
            "The busiest roads come first. Time runs to the right. The bar under each signal's name shows when the"
            " road's traffic moves, after its lost time: the upper half for the way up, the lower for the way down."
            " A pale band leads from one green to the next at the travel time, and a dark one through all the signals."
            " Signals that are very close are drawn apart."
        ),
        diagrams[:_FIRST_ROADS],
        folded(counted(len(more), "more road"), more) if more else None,
    )


def _widest(row: Array) -> int:
    return max((steps for is_open, _, steps in stretches(row.tolist()) if is_open), default=0)


class _Diagram:
    """Inside it, x counts steps and y pixels."""

    def __init__(self, records: PlanRecords, cycles: Cycles, road: MainRoad) -> None:
        self._records, self._network, self._cycles, self._road = records, records.network, cycles, road
        lengths = [len(cycles[name]) for name in road.signals]
        self._period = math.lcm(*lengths)
        needed = math.ceil(sum(road.up.hops) / max(lengths)) + 1
        self._span = max(lengths) * min(max(needed, _FEWEST_CYCLES), _MOST_CYCLES)
        known = records.assessment.problem.units.lengths
        metres = [float(sum(known.get(name, 0) for name in links)) for links in road.stretches]
        self._has_lengths = all(metres)
        gaps = metres if self._has_lengths else list(map(float, road.up.hops))
        self._places = list(itertools.accumulate(gaps, initial=0))
        scale = _USUAL_GAP * max(len(gaps), 3) / self._places[-1]
        rises = list(itertools.accumulate((max(round(gap * scale), _LEAST_GAP) for gap in gaps), initial=0))
        self._levels = [_TOP + rises[-1] - rise for rise in rises]
        self._height = self._levels[0] + _BOTTOM

    def block(self) -> Markup:
        road = self._road
        ways = [("up", road.up, self._levels, _UP), ("down", road.down, self._levels[::-1], _DOWN)]
        bands, bars, keys = list[Markup | None](), list[Markup](), []
        for way, direction, levels, colour in ways:
            if direction is None:
                continue
            links, hops = direction
            green = greens(self._network, self._cycles, links, self._period)
            pairs, through = [band(green[at : at + 2], [hop]) for at, hop in enumerate(hops)], band(green, hops)
            bands += (self._band(row, [hops[at]], levels[at : at + 2], colour, _PALE) for at, row in enumerate(pairs))
            bands.append(self._band(through, hops, levels, colour, _DARK))
            bars += (self._bar(row, level - _BAR * (way == "up")) for row, level in zip(green, levels))
            keys.append((colour, f"{way}, from {shortened(links[0], 24)}: {self._band_words(through, pairs)}"))
        box = {"viewBox": f"0 0 {self._span} {self._height}", "preserveAspectRatio": "none"}
        shapes = tag("svg", bands, bars, **box, width="100%", height=self._height)
        size = {"width": "100%", "style": f"height:{self._height}px"}
        chart = tag(
            "svg", self._axis(), shapes, self._names(), **size, role="img", aria_label=self._title(), class_="road"
        )
        return joined(tag("h3", self._title()), key(keys), chart)

    def _band_words(self, through: Array, pairs: Sequence[Array]) -> str:
        scales, width = self._records.scales, _widest(through)
        words = f"a band of {scales.time(width):g} {scales.time_unit}, open {through.mean():.0%} of the time"
        usual = scales.time(statistics.median_low(map(_widest, pairs)))
        neighbours = f"; {usual:g} {scales.time_unit} between neighbours, at the median" * (len(pairs) > 1)
        return (words if width else "no band through all") + neighbours

    def _title(self) -> str:
        """With the words that the names of most of its links begin with."""
        road, links = self._road, self._network.links
        names = [links[name].name.split() for name in (*road.up.links, *(road.down.links if road.down else ()))]
        starts = Counter(" ".join(words[:count]) for words in names for count in range(1, len(words) + 1))
        street = max((start for start, count in starts.items() if 2 * count > len(names)), key=len, default="")
        return f"{street}{', from' if street else 'From'} {road.signals[0]} to {road.signals[-1]}"

    def _windows(self, row: Array, trip: int) -> Iterator[tuple[int, int]]:
        """The start and end of each open stretch that can be seen within `trip` steps of it."""
        for is_open, start, steps in stretches(row.tolist()):
            if is_open and steps == self._period:
                yield -trip, self._span
            elif is_open:
                first = start - (start + steps + trip) // self._period * self._period
                yield from ((begin, begin + steps) for begin in range(first, self._span, self._period))

    def _band(
        self, row: Array, hops: Sequence[int], levels: Sequence[int], colour: str, opacity: float
    ) -> Markup | None:
        course, outlines = list(zip(itertools.accumulate(hops, initial=0), levels)), []
        for begin, end in self._windows(row, sum(hops)):
            corners = [f"{begin + x},{y}" for x, y in course] + [f"{end + x},{y}" for x, y in reversed(course)]
            outlines.append(f"M{' '.join(corners)}z")
        return tag("path", d="".join(outlines), fill=colour, fill_opacity=opacity) if outlines else None

    def _bar(self, row: Array, y: int) -> Markup:
        open_parts = "".join(f"M{begin} {y}H{end}v{_BAR}H{begin}z" for begin, end in self._windows(row, 0))
        return joined(tag("path", d=f"M0 {y}H{self._span}v{_BAR}H0z", fill=RED), tag("path", d=open_parts, fill=GREEN))

    def _names(self) -> Iterator[Markup]:
        units, scales = self._records.assessment.problem.units, self._records.scales
        for name, place, level in zip(self._road.signals, self._places, self._levels):
            if self._has_lengths:
                where = units.rough(place, "length")
            else:
                where = f"{scales.time(place):g} {scales.time_unit} away" if place else ""
            title = textwrap.shorten(
                f"{shortened(name, 24)} {self._network.intersections[name].name}", _NAME_LENGTH, placeholder="…"
            )
            yield tag("text", title, x=2, y=level - _BAR - 5, fill=INK, font_weight=600)
            yield tag("text", where, x="99.5%", y=level - _BAR - 5, fill=MUTED, text_anchor="end")

    def _axis(self) -> Iterator[Markup]:
        scales = self._records.scales
        whole = scales.time(self._span)
        for mark in (mark for mark in ticks(whole, 8) if mark < 0.95 * whole):
            x = f"{100 * mark / whole:.2f}%"
            yield tag("line", x1=x, x2=x, y1=_TOP - _BAR, y2=self._height - 20, stroke=FAINT)
            text, anchor = (f"{mark:g}", "middle") if mark else (f"0 {scales.time_unit}", "start")
            yield tag("text", text, x=x, y=self._height - 6, fill=MUTED, text_anchor=anchor)
