"""An environment as text, and as a picture drawn with numpy alone."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.network import Network
from symtraffic.report.drawing import entry_directions
from symtraffic.report.layout import lay_out
from symtraffic.rl.views import View

Image = NDArray[np.uint8]
Colour = tuple[int, int, int]

PAPER, ROAD, QUEUED, MOVING = (250, 250, 248), (205, 205, 205), (18, 60, 102), (107, 163, 208)
GREEN, YELLOW, RED = (0, 170, 90), (240, 190, 0), (215, 40, 40)

_SIDE, _MARGIN = 640, 16  # pixels
_BAR = 20  # characters
_ENTRY_LENGTH, _JUNCTION, _LANE = 0.45, 0.12, 0.035  # where neighbours are 1 apart


class Stroke(NamedTuple):
    """A line with square ends. A point is x + iy, with y pointing down the page."""

    start: complex
    end: complex
    width: float
    colour: Colour


class Canvas:
    """A square that fits `roads`, which are drawn once."""

    def __init__(self, roads: Sequence[Stroke]) -> None:
        points = np.array([point for road in roads for point in road[:2]] or [0j])
        low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
        self._centre = (low + high) / 2
        self._scale = (_SIDE - 2 * _MARGIN) / (max((high - low).real, (high - low).imag) or 1)
        self._background = np.full((_SIDE, _SIDE, 3), PAPER, np.uint8)
        self._background = self.picture(roads)

    def picture(self, strokes: Iterable[Stroke]) -> Image:
        image = self._background.copy()
        for stroke in strokes:
            start, end = ((point - self._centre) * self._scale + _SIDE * (0.5 + 0.5j) for point in stroke[:2])
            if length := abs(end - start):
                half_width = max(stroke.width * self._scale / 2, 0.75)  # so that a car on a town's map still shows
                left, right = _span(start.real, end.real, half_width)
                top, bottom = _span(start.imag, end.imag, half_width)
                pixels = np.arange(left, right) + 1j * np.arange(top, bottom)[:, None]
                offsets = (pixels - (start + end) / 2) * (end - start).conjugate() / length  # along it, and across
                is_inside = (abs(offsets.real) <= max(length / 2, 0.75)) & (abs(offsets.imag) <= half_width)
                image[top:bottom, left:right][is_inside] = stroke.colour
        return image


def _span(one: float, other: float, reach: float) -> tuple[int, int]:
    low, high = int(min(one, other) - reach) - 1, int(max(one, other) + reach) + 2
    return min(max(low, 0), _SIDE), min(max(high, 0), _SIDE)


class Schematic:
    """The report's map. Each link fills back from its light, with its queue and then the vehicles on their way."""

    def __init__(self, network: Network) -> None:
        places = lay_out(network)
        entries = entry_directions(network, places)
        drawn: Counter[tuple[complex, complex]] = Counter()
        self._roads: dict[str, Stroke] = {}  # from the stop line, backwards
        for name, link in network.links.items():
            head = places[link.head]
            gap = entries[name] * _ENTRY_LENGTH if name in entries else places[link.tail or link.head] - head
            back, clear = gap / abs(gap), min(_JUNCTION, abs(gap) / 3)
            side = back * -1j * _LANE * 1.2 * (drawn[head, gap] + 0.6)  # side by side, keeping to the right
            drawn[head, gap] += 1
            far_end = head + gap - back * clear * (name not in entries)
            self._roads[name] = Stroke(head + back * clear + side, far_end + side, _LANE, ROAD)
        self._canvas = Canvas([*self._roads.values(), *(_lamp(road, ROAD) for road in self._roads.values())])

    def picture(self, view: View) -> Image:
        queues, approaching, capacities, strokes = view.queues, view.approaching, view.capacities, []
        for (name, road), colour in zip(self._roads.items(), _colours(view).values()):
            for vehicles, fill in (queues[name] + approaching[name], MOVING), (queues[name], QUEUED):
                share = min(vehicles / capacities[name], 1)
                strokes.append(Stroke(road.start, road.start + (road.end - road.start) * share, _LANE, fill))
            strokes.append(_lamp(road, {"green": GREEN, "starting": YELLOW, "red": RED}[colour]))
        return self._canvas.picture(strokes)


def _lamp(road: Stroke, colour: Colour) -> Stroke:
    forward = (road.start - road.end) / abs(road.start - road.end)
    return Stroke(road.start, road.start + forward * _LANE, _LANE, colour)


def _colours(view: View) -> dict[str, str]:
    to_lose = view.time_to_lose
    return {name: ("starting" if to_lose[name] else "green") if on else "red" for name, on in view.green.items()}


def as_text(view: View, network: Network) -> str:
    """A line for each signal, and one for each link that leads to it."""
    queues, capacities, colours, ages, busy = view.queues, view.capacities, _colours(view), view.ages, view.busy
    width, lines = max(map(len, queues), default=0), []
    for signal, phase in view.phases.items():
        state = f"{phase} for {ages[signal]} step{'s' * (ages[signal] > 1)}" if phase else "not started"
        lines.append(f"{signal}: {state}{', busy' * busy[signal]}")
        for link in network.incoming[signal]:
            bar = "#" * round(_BAR * min(queues[link] / capacities[link], 1))
            amounts = f"{round(queues[link], 1):g} of {capacities[link]:g}"
            lines.append(f"  {link:{width}}  {colours[link]:8} {bar:.<{_BAR}} {amounts}")
    return "\n".join(lines) + "\n"
