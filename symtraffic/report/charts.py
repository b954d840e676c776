"""Small SVG chart pieces. They carry their own styling, so that a figure also stands alone as a file."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from symtraffic.report.markup import Fragment, Markup, bar, joined, table, tag

INK, MUTED, FAINT, PANEL = "#1c2733", "#5d6b7a", "#d5dbe2", "#f5f7f9"
BLUE, GREEN, RED = "#1f6fb2", "#2f9e6b", "#c43d3d"
CATEGORIES = ("#3aa675", "#f0b44c", "#7b68c8", "#4aa3d8", "#d9739f", "#8a6a4f", "#a8c256", "#55616e")
WIDTH, TILE = 1040, 332  # of the page, and of a figure that fits a phone and fits the page three times
LETTER = 6.6  # the width of an average letter in a label
_WIDE_STEP = 16  # pixels


def figure(width: float, height: float, description: str, *children: Fragment, style: str | None = None) -> Markup:
    return tag(
        "svg",
        tag("rect", width=width, height=height, fill="#fff"),
        *children,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=round(width),
        height=round(height),
        role="img",
        aria_label=description,
        font_family="system-ui, sans-serif",
        font_size=12,
        style=style,
    )


def label(x: float, y: float, text: str, anchor: str = "start", *, fill: str = MUTED, **style: str | float) -> Markup:
    """Text whose middle is at the height `y`."""
    return tag("text", text, x=x, y=y, dy=".35em", text_anchor=anchor, fill=fill, **style)


def shortened(text: str, most: int) -> str:
    """Generated ids often differ only at one end, so the middle goes."""
    return text if len(text) <= most else f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"


def amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def ticks(top: float, most: int = 6) -> list[float]:
    """Round numbers from 0 to `top`, a whole number apart."""
    magnitude = 10 ** math.floor(math.log10(max(top / most, 1)))
    gap = next(magnitude * factor for factor in (1, 2, 5, 10) if top <= magnitude * factor * most)
    return [gap * index for index in range(int(top / gap) + 1)]


def legend(x: float, y: float, entries: Iterable[tuple[str, str]]) -> Markup:
    """A row of (colour, meaning) pairs."""
    pieces = []
    for colour, meaning in entries:
        pieces += [tag("rect", x=x, y=y - 5, width=12, height=10, rx=2, fill=colour), label(x + 17, y, meaning)]
        x += 36 + LETTER * len(meaning)
    return joined(pieces)


def key(entries: Iterable[tuple[str, str]]) -> Markup:
    """A legend in HTML, which wraps."""
    items = ([tag("span", tag("i", style=f"background:{colour}"), meaning), " "] for colour, meaning in entries)
    return tag("p", items, class_="key")


@dataclass(frozen=True)
class Panel:
    """A rectangle that plots one value for each of `steps` steps, from 0 to `top`."""

    x: float
    y: float
    width: float
    height: float
    steps: int
    top: float = 1

    def left_of(self, step: float) -> float:
        return self.x + self.width * step / self.steps

    def level(self, value: float) -> float:
        return self.y + self.height * (1 - min(value / self.top, 1) if self.top else 1)

    def background(self) -> Markup:
        return tag("rect", x=self.x, y=self.y, width=self.width, height=self.height, fill=PANEL)

    def area(self, highs: Sequence[float], colour: str, lows: Sequence[float] = (), opacity: float = 0.16) -> Markup:
        """Fill between `lows` (by default 0) and `highs`."""
        outline = self._points(highs) + self._points(lows or [0])[::-1]
        return tag("polygon", points=" ".join(outline), fill=colour, fill_opacity=opacity)

    def line(self, values: Sequence[float], colour: str) -> Markup:
        points = " ".join(self._points(values))
        return tag("polyline", points=points, fill="none", stroke=colour, stroke_width=1.1, stroke_linejoin="round")

    def rule(self, value: float, colour: str) -> Markup:
        path = f"M{self.x:.1f} {self.level(value):.1f}h{self.width:.1f}"
        return tag("path", d=path, stroke=colour, stroke_dasharray="4 3")

    def band(self, colours: Sequence[str]) -> Markup:
        """Paint each step in its colour; in a run of more steps than pixels, a sample of them."""
        sample = [colours[group.start] for group in self._groups(len(colours))]
        paths: dict[str, str] = {}
        x = self.x
        for colour, run in itertools.groupby(sample):
            width = self.width * len(list(run)) / len(sample)
            paths[colour] = paths.get(colour, "") + f"M{x:.2f} {self.y:.1f}h{width:.2f}v{self.height:g}H{x:.2f}z"
            x += width
        return joined(tag("path", d=path, fill=colour) for colour, path in paths.items())

    def step_axis(self) -> Markup:
        """Step numbers along the top edge."""
        marks = ticks(self.steps - 1, max(2, int(self.width // 55)))
        return joined(label(self.left_of(step + 0.5), self.y, amount(step), "middle") for step in marks)

    def _groups(self, count: int) -> list[range]:
        groups = min(count, int(2 * self.width))
        return [range(count * index // groups, count * (index + 1) // groups) for index in range(groups)]

    def _points(self, values: Sequence[float]) -> list[str]:
        """A staircase if steps are wide. Where they share a pixel it shows their peak, so that no excess is hidden."""
        step_width = self.width / len(values)
        points = []
        for group in self._groups(len(values)):
            y = self.level(max(values[group.start : group.stop]))
            places = (group.start, group.stop) if step_width > _WIDE_STEP else ((group.start + group.stop) / 2,)
            points += [(self.x + step_width * place, y) for place in places]
        points = [(self.x, points[0][1]), *points, (self.x + self.width, points[-1][1])]
        return [f"{x:.1f},{y:.1f}" for x, y in points]


def bar_charts(names: Sequence[str], measures: Sequence[tuple[str, Sequence[float]]]) -> Markup:
    """A row for each of `names`, with a bar for each (title, values) pair."""
    columns = [
        [bar(amount(round(value, 1)), value / max(values) if value > 0 else 0) for value in values]
        for _, values in measures
    ]
    return table(["", *(title for title, _ in measures)], list(zip(names, *columns)), kind="numbers")
