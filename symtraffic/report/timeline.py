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
    LETTER,
    RED,
    WIDTH,
    Panel,
    amount,
    figure,
    label,
    legend,
    shortened,
)
from symtraffic.report.markup import Markup
from symtraffic.simulate.closed_loop import Trace
from symtraffic.spec.units import StreetUnits

Thresholds = Mapping[str, Sequence[Fraction]]

_ALL_LINKS, _BUSIEST_LINKS = 10, 6  # a network with more than the first number shows only the second
_QUEUE_HEIGHT, _BAND_HEIGHT, _GAP = 58, 13, 22
_NAME_LENGTH = 18
_NARROWEST, _EDGE = 220, 8


def timeline(
    traces: Sequence[Trace],
    thresholds: Thresholds,
    links: Sequence[str] | None = None,
    units: StreetUnits | None = None,
) -> Markup:
    """A column for each of `traces`, which are equally long. Without `links`, the busiest are shown."""
    network, steps = traces[0].network, len(traces[0].queues)
    units = units or StreetUnits()
    links = list(dict.fromkeys(links or _busiest(traces, thresholds)))
    signals = list(dict.fromkeys(network.links[link].head for link in links))
    titles = ["all links", *(units.titled(f"link {shortened(link, _NAME_LENGTH)}", link) for link in links)]
    margin = 56 + LETTER * max(
        map(len, [*titles, *(shortened(name, _NAME_LENGTH) for name in (*signals, *traces[0].inputs))])
    )
    width = max((WIDTH - margin) / len(traces) - _GAP, _NARROWEST)
    columns = [Panel(margin + index * (width + _GAP), 0, width, 0, steps) for index in range(len(traces))]
    pieces = [label(at.x, 15, run.policy, fill=INK, font_size=14, font_weight=600) for at, run in zip(columns, traces)]

    y = 30.0
    for title, link in zip(titles, [None, *links]):
        scale = 1 if link is None else units.scale("queue", link)
        series = [[queue / scale for queue in _queues(trace, link)] for trace in traces]
        top = max(map(max, series)) if link is None else float(network.links[link].capacity / scale)
        marks = (float(level / scale) for level in (() if link is None else thresholds.get(link, ())))
        levels = [level for level in marks if 0 <= level <= top]
        if link is not None and max([*map(max, series), *levels]) < top / 4:  # a huge capacity would flatten the plot
            top = 1.25 * max([*map(max, series), *levels]) or top
        panels = [replace(column, y=y, height=_QUEUE_HEIGHT, top=math.ceil(top)) for column in columns]
        pieces += [label(_EDGE, y + _QUEUE_HEIGHT / 2, title, fill=INK), *_scale(panels[0], levels)]
        for panel, values in zip(panels, series):
            pieces += _queue_plot(panel, values, levels)
        y += _QUEUE_HEIGHT + 10

    colours = _phase_colours(network, signals)
    for name in signals:
        position, phases = list(network.intersections).index(name), list(network.intersections[name].phases)
        pieces.append(label(_EDGE, y + _BAND_HEIGHT / 2, shortened(name, _NAME_LENGTH), fill=INK))
        for column, trace in zip(columns, traces):
            shown = [colours[phases[phase]] for phase in trace.phases[:, position]]
            pieces.append(replace(column, y=y, height=_BAND_HEIGHT).band(shown))
        y += _BAND_HEIGHT + 4

    for name in list(traces[0].inputs)[:_BUSIEST_LINKS]:
        pieces.append(label(_EDGE, y + _BAND_HEIGHT / 2, shortened(name, _NAME_LENGTH), fill=INK))
        for column, trace in zip(columns, traces):
            shown = [INK if on else "none" for on in trace.inputs[name]]
            pieces.append(replace(column, y=y, height=_BAND_HEIGHT).band(shown))
        y += _BAND_HEIGHT + 4

    unit = f" of {amount(float(network.time_step))} s" if network.time_step else ""
    pieces += [label(_EDGE, y + 9, f"step{unit}"), *(replace(column, y=y + 9).step_axis() for column in columns)]
    keys = [(BLUE, "queue" if units.queue_units else "vehicles queued"), (RED, "spec threshold")]
    keys += [(colour, f"phase {shortened(phase, 14)}") for phase, colour in colours.items()]
    keys += [(INK, "input on")] * bool(traces[0].inputs)
    for start in range(0, len(keys), 5):
        y += 20
        pieces.append(legend(margin, y + 16, keys[start : start + 5]))
    return figure(columns[-1].x + width + _GAP, y + 30, "Queues and signals on each step", pieces)


def _queues(trace: Trace, link: str | None) -> list[float]:
    column = trace.queues.sum(axis=1) if link is None else trace.queues[:, list(trace.network.links).index(link)]
    return list(map(float, column))


def _scale(panel: Panel, levels: Sequence[float]) -> Iterator[Markup]:
    """Label the thresholds and the ends of the axis, as far as there is room."""
    used: list[float] = []
    for value in (*levels, panel.top, 0):
        y = min(max(panel.level(value), panel.y + 3), panel.y + panel.height - 3)
        if all(abs(y - other) >= 9 for other in used):
            used.append(y)
            text = amount(value)
            yield label(panel.x - 5, y, text, "end", font_size=10, **({"fill": RED} if value in levels else {}))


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
