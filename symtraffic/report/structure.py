"""How the problem was cut up: the partition, with its winning starts."""

import math
from collections.abc import Iterator, Mapping, Set
from decimal import Decimal
from fractions import Fraction

from symtraffic.config.writer import partition_text
from symtraffic.controller.starts import covered_cells, part_axes
from symtraffic.model.numbers import Interval, number_text
from symtraffic.model.partition import Axis
from symtraffic.report.charts import FAINT, INK, LETTER, TILE, amount, figure, key, label, shortened
from symtraffic.report.markup import Markup, joined, note, pasteable, section, side_by_side, tag
from symtraffic.spec.units import StreetUnits
from symtraffic.synthesis.result import Result
from symtraffic.text import counted

_MOST_STRIPS = 24
_EDGE = 20  # room for half of a number
_WINNING = "#7cc9a3"


def partition_section(result: Result) -> Markup | None:
    partition, controller = result.partition, result.controller
    axes = dict(partition.axes) if partition else {}
    parts = [part for part in controller.parts if not part.follows_plan] if controller else []
    if controller and not partition:
        axes = {link: axis for part in parts for link, axis in part_axes(controller.network, part).items()}
    if not axes:
        return None
    network, plans = result.problem.network, controller.contracts.plans if controller else ()
    leeways = [plan.leeway for plan in plans if plan.leeway]
    chained = [link for leeway in leeways for link in leeway.workloads if leeway.is_chained(network, link)]
    for link in chained:
        axes.pop(link, None)
    links = [link for link in network.links if link in axes and axes[link].cuts]
    shown = {link: axes[link] for link in links[:_MOST_STRIPS]}
    winning: dict[str, Set[int]] = {link: set() for link in shown}
    if partition and result.winning_boxes == result.boxes:
        winning = {link: set(range(len(axis))) for link, axis in shown.items()}
    else:
        for part in (part for part in parts if not shown.keys().isdisjoint(part.links)):
            winning |= covered_cells(part)
    return section(
        "The partition and the covered starts",
        tag("p", _partition_words(result)),
        _strips(shown, winning, result.problem.initial, result.problem.units) if shown else None,
        note(f"{counted(len(links) - len(shown), 'more link')} with cuts are not drawn.")
        if links != [*shown]
        else None,
        note(f"Not drawn: {counted(len(chained), 'link')} on which a game reads a workload in place of the queue.")
        if chained
        else None,
        note(f"Not cut at all: {counted(len(axes) - len(links), 'link')}.") if len(links) < len(axes) else None,
        pasteable("The partition, to paste into a problem file", partition_text(partition)) if partition else None,
    )


def _partition_words(result: Result) -> str:
    if result.partition is None or result.boxes is None or result.winning_boxes is None:
        return (
            "Each game has a partition of its own. Which moves it allows depends on the cells, not the exact amounts."
        )
    origin = "The given partition" if result.problem.partition else "The partition that symtraffic chose"
    grid = "" if result.partition.boxes is None else " It is not a grid; the drawing shows the ends of all its boxes."
    share = _portion(result.winning_boxes, result.boxes)
    if result.verdict != "guaranteed":
        covered = f"The spec is guaranteed from {share}."
    elif result.winning_boxes == result.boxes:
        covered = f"The spec is guaranteed from all {big_number(result.boxes)}."
    else:
        covered = f"The controller covers {share}, and these hold every initial state."
    divides = "with the thresholds of the spec and the bounds of the start, divides the queues into boxes"
    return f"{origin}, {divides}. {covered}{grid}"


def _strips(
    axes: Mapping[str, Axis], winning: Mapping[str, Set[int]], initial: Mapping[str, Interval], units: StreetUnits
) -> Markup:
    def tile(link: str) -> Markup:
        title = label(_EDGE, 8, units.titled(f"link {shortened(link, 36)}", link), fill=INK)
        strip = _strip(
            _EDGE, 18, TILE - 2 * _EDGE, axes[link], winning[link], initial[link], units.scale("queue", link)
        )
        return figure(TILE, 56, "The cells of a link", title, strip)

    keys = [(_WINNING, "cell of some covered start"), (FAINT, "cell of none"), (INK, "initial range")]
    return joined(side_by_side(map(tile, axes)), key(keys))


def _strip(
    x: float, y: float, width: float, axis: Axis, winning: Set[int], initial: Interval, scale: Fraction
) -> Iterator[Markup]:
    def place(queue: Fraction) -> float:
        return x + width * float(queue / axis.capacity)

    edges = axis.edges
    # A cell that is a single point is drawn last, over its neighbours.
    for cell in sorted(range(len(axis)), key=lambda cell: edges[cell] == edges[cell + 1]):
        left, length = place(edges[cell]), place(edges[cell + 1]) - place(edges[cell])
        tooltip = tag("title", f"{number_text(edges[cell] / scale)} to {number_text(edges[cell + 1] / scale)}")
        shape = {"x": left - 3 * (not length), "y": y, "width": length or 6, "height": 16}
        yield tag(
            "rect", tooltip, **shape, fill=_WINNING if cell in winning else FAINT, stroke="#fff", stroke_width=1.5
        )
    length = max(place(initial.high) - place(initial.low), 3)
    yield tag("rect", x=place(initial.low), y=y + 17, width=length, height=2, fill=INK)
    free_from = -math.inf
    for edge in edges:
        text = amount(float(edge / scale))
        if place(edge) - len(text) * LETTER / 2 >= free_from:
            free_from = place(edge) + len(text) * LETTER / 2
            yield label(place(edge), y + 28, text, "middle", font_size=11)


def big_number(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.2e}".replace("e+", "e")


def _portion(part: int, whole: int) -> str:
    """Rounding must not make it look like the whole."""
    text = "nearly all" if part != whole and big_number(part) == big_number(whole) else big_number(part)
    return f"{text} of {big_number(whole)}"
