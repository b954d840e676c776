"""Runs side by side: queues with their thresholds, above the signals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from symtraffic.model.network import Network
from symtraffic.report.charts import (
    BLUE,
    CATEGORIES,
    INK,
    RED,
    TILE,
    WIDTH,
    Panel,
    amount,
    figure,
    key,
    label,
    legend,
    shortened,
)
from symtraffic.report.markup import Markup, joined, side_by_side
from symtraffic.simulate.closed_loop import Trace
from symtraffic.spec.units import StreetUnits

Thresholds = Mapping[str, Sequence[Fraction]]

_ALL_LINKS, _BUSIEST_LINKS = 10, 6  # a network with more than the first number shows only the second
_TITLE_HEIGHT, _QUEUE_HEIGHT, _BAND_HEIGHT, _GAP = 20, 52, 11, 22
_NAME_LENGTH, _KEYS_IN_A_ROW = 36, 5
_DESCRIPTION = "Queues and signals on each step"
_MARGIN = 40  # for the numbers on the axis


def timeline(
    traces: Sequence[Trace],
    thresholds: Thresholds,
    links: Sequence[str] | None = None,
    units: StreetUnits | None = None,
) -> Markup:
    """One figure, with a column for each of `traces`. Without `links`, the busiest are shown."""
    plots, width = _Plots(traces, thresholds, links, units), max(WIDTH / len(traces) - _GAP, TILE)
    pieces = [plots.column(trace, index * (width + _GAP), width) for index, trace in enumerate(traces)]
    y = plots.height
    for start in range(0, len(plots.keys), _KEYS_IN_A_ROW):
        y += 20
        pieces.append(legend(_MARGIN, y, plots.keys[start : start + _KEYS_IN_A_ROW]))
    return figure(len(traces) * (width + _GAP), y + 14, _DESCRIPTION, pieces)


def timelines(traces: Sequence[Trace], thresholds: Thresholds, units: StreetUnits) -> Markup:
    """The same for a page: a figure for each column, so that on a phone they stand below each other."""
    plots = _Plots(traces, thresholds, None, units)
    columns = (figure(TILE, plots.height, _DESCRIPTION, plots.column(trace, 0, TILE)) for trace in traces)
    return joined(side_by_side(columns), key(plots.keys))


class _Plots:
    """The rows and scales that all columns share. The runs are equally long."""

    def __init__(
        self, traces: Sequence[Trace], thresholds: Thresholds, links: Sequence[str] | None, units: StreetUnits | None
    ) -> None:
        self._traces, self._thresholds, self._network = traces, thresholds, traces[0].network
        self._units = units or StreetUnits()
        self._links = list(dict.fromkeys(links or _busiest(traces, thresholds)))
        self._signals = list(dict.fromkeys(self._network.links[link].head for link in self._links))
        self._inputs = list(traces[0].inputs)[:_BUSIEST_LINKS]
        self._colours = _phase_colours(self._network, self._signals)
        self._scales = {link: self._scale(link) for link in (None, *self._links)}
        plots, bands = 1 + len(self._links), len(self._signals) + len(self._inputs)
        self.height = (plots + bands + 3) * _TITLE_HEIGHT + plots * _QUEUE_HEIGHT + bands * _BAND_HEIGHT
        self.keys = [(BLUE, "queue" if self._units.queue_units else "vehicles queued"), (RED, "spec threshold")]
        self.keys += [(colour, f"phase {shortened(phase, 14)}") for phase, colour in self._colours.items()]
        self.keys += [(INK, "input on")] * bool(self._inputs)

    def column(self, trace: Trace, x: float, width: float) -> Markup:
        frame = Panel(x + _MARGIN, 0, width - _MARGIN - 10, 0, len(trace.queues))
        pieces, y = [label(frame.x, 12, trace.policy, fill=INK, font_size=14, font_weight=600)], 2.0 * _TITLE_HEIGHT
        for link, (top, levels) in self._scales.items():
            title = "all links" if link is None else self._units.titled(f"link {shortened(link, _NAME_LENGTH)}", link)
            panel = replace(frame, y=y, height=_QUEUE_HEIGHT, top=top)
            pieces += [label(frame.x, y - 8, title, fill=INK), *_axis(panel, levels)]
            pieces += _queue_plot(panel, self._series(trace, link), levels)
            y += _QUEUE_HEIGHT + _TITLE_HEIGHT
        for name, colours in self._bands(trace):
            pieces.append(label(frame.x, y - 8, shortened(name, _NAME_LENGTH), fill=INK))
            pieces.append(replace(frame, y=y, height=_BAND_HEIGHT).band(colours))
            y += _BAND_HEIGHT + _TITLE_HEIGHT
        unit = f" of {amount(float(self._network.time_step))} s" if self._network.time_step else ""
        axis = replace(frame, y=y - 10).step_axis(), label(frame.x + frame.width / 2, y + 8, f"step{unit}", "middle")
        return joined(pieces, axis)

    def _series(self, trace: Trace, link: str | None) -> list[float]:
        scale = 1 if link is None else float(self._units.scale("queue", link))
        return [queue / scale for queue in _queues(trace, link)]

    def _scale(self, link: str | None) -> tuple[int, list[float]]:
        """The top of the axis, and the thresholds on it."""
        peak = max(max(self._series(trace, link)) for trace in self._traces)
        if link is None:
            return math.ceil(peak), []
        scale = self._units.scale("queue", link)
        top = float(self._network.links[link].capacity / scale)
        levels = [level for each in self._thresholds.get(link, ()) if 0 <= (level := float(each / scale)) <= top]
        if (highest := max([peak, *levels])) < top / 4:  # a huge capacity would flatten the plot
            top = 1.25 * highest or top
        return math.ceil(top), levels

    def _bands(self, trace: Trace) -> Iterator[tuple[str, list[str]]]:
        signals = self._network.intersections
        for name in self._signals:
            colours = [self._colours[phase] for phase in signals[name].phases]
            yield name, [colours[phase] for phase in trace.phases[:, list(signals).index(name)]]
        for name in self._inputs:
            yield name, [INK if on else "none" for on in trace.inputs[name]]


def _queues(trace: Trace, link: str | None) -> list[float]:
    column = trace.queues.sum(axis=1) if link is None else trace.queues[:, list(trace.network.links).index(link)]
    return list(map(float, column))


def _axis(panel: Panel, levels: Sequence[float]) -> Iterator[Markup]:
    """Label the thresholds and the ends of the axis, as far as there is room."""
    used: list[float] = []
    for value in (*levels, panel.top, 0):
        y = min(max(panel.level(value), panel.y + 3), panel.y + panel.height - 3)
        if all(abs(y - other) >= 10 for other in used):
            used.append(y)
            text = amount(value)
            yield label(panel.x - 5, y, text, "end", font_size=11, **({"fill": RED} if value in levels else {}))


def _queue_plot(panel: Panel, values: Sequence[float], levels: Sequence[float]) -> Iterator[Markup]:
    yield from (panel.background(), panel.area(values, BLUE))
    if levels and max(values) > levels[-1]:
        yield panel.area([max(value, levels[-1]) for value in values], RED, [levels[-1]], opacity=0.55)
    yield panel.line(values, BLUE)
    yield from (panel.rule(level, RED) for level in levels)


def _busiest(traces: Sequence[Trace], thresholds: Thresholds) -> list[str]:
    """The links that come nearest to their thresholds, or failing those to their capacities, in the network's order."""
    links = traces[0].network.links
    if len(links) <= _ALL_LINKS:
        return list(links)
    peaks = dict(zip(links, np.max([trace.queues.max(axis=0) for trace in traces], axis=0)))

    def strain(link: str) -> tuple[bool, float]:
        bound = max(thresholds.get(link, ()), default=0) or links[link].capacity
        return link in thresholds, peaks[link] / float(bound)

    chosen = set(sorted(links, key=strain, reverse=True)[:_BUSIEST_LINKS])
    return [link for link in links if link in chosen]


def _phase_colours(network: Network, signals: Sequence[str]) -> dict[str, str]:
    phases = dict.fromkeys(phase for name in signals for phase in network.intersections[name].phases)
    return {phase: CATEGORIES[index % len(CATEGORIES)] for index, phase in enumerate(phases)}
