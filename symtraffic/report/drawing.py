"""A drawing of the network."""

import cmath
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping

from symtraffic.model.network import Intersection, Network
from symtraffic.model.numbers import number_text, range_text
from symtraffic.report.charts import INK, LETTER, MUTED, RED, WIDTH, figure, key, label, shortened
from symtraffic.report.compass import letters_are_headings, side_named
from symtraffic.report.layout import Positions, lay_out
from symtraffic.report.markup import Markup, joined, tag
from symtraffic.spec.units import StreetUnits

_LARGEST_UNIT, _LABELLED_UNIT = 190, 80  # pixels between neighbours
_TALLEST, _EDGE = 1100, 12
_MOST_NAMED, _NAME_LENGTH = 60, 8  # intersections that get a label however small they are, and its letters
_LEAST_SCALE = 0.85
_ENTRY_LENGTH = 0.45
_LEAST_ROOM = 0.3  # radians between two links of an intersection
_LOADS = ("#a9c6de", "#6ba3d0", "#2f74b0", "#123c66")  # by quarter of the capacity
_CORNERS = [cmath.rect(1, math.pi * quarter / 4) for quarter in (-1, -3, 1, 3)]
_COMPASS = [cmath.rect(1, math.pi * eighth / 8) for eighth in (8, 12, 4, 0, 10, 14, 2, 6, *range(1, 16, 2))]


def network_drawing(
    network: Network,
    loads: Mapping[str, float] | None = None,
    blamed_links: Collection[str] = (),
    blamed_intersections: Collection[str] = (),
    units: StreetUnits | None = None,
) -> Markup:
    """`loads` shades each link by a share of its capacity. Every piece has its details as a tooltip."""
    places, units = lay_out(network), units or StreetUnits()
    span = complex(max(at.real for at in places.values()), max(at.imag for at in places.values()))
    border = _ENTRY_LENGTH + 0.25
    unit = min(_LARGEST_UNIT, WIDTH / (span.real + 2 * border + 0.3), _TALLEST / (span.imag + 2 * border))
    longest = int(unit / LETTER * 0.6)
    lettering = LETTER * min(longest, max(map(len, network.links))) if unit >= _LABELLED_UNIT else _NAME_LENGTH * LETTER
    width = min(WIDTH, (span.real + 2 * _ENTRY_LENGTH) * unit + 2 * lettering + 24)
    origin = complex((width - span.real * unit) / 2, border * unit + _EDGE)
    points = {name: origin + at * unit for name, at in places.items()}
    radius, thickness = max(unit * 0.12, 1.5), min(4, max(unit * 0.06, 1))
    entries = entry_directions(network, places)
    roads = Counter((link.tail, link.head) for link in network.links.values())
    drawn: Counter[tuple[str | None, str]] = Counter()
    pieces = []
    labels = _Labels(points.values(), radius)
    for name, link in network.links.items():
        end = points[link.head]
        start = end + entries[name] * _ENTRY_LENGTH * unit if name in entries else points[link.tail or link.head]
        along = (end - start) / (abs(end - start) or 1)
        # Links between the same two intersections keep to the right, side by side.
        lane = 0.0
        if name not in entries:
            lane = drawn[link.tail, link.head] + 0.5 * ((link.head, link.tail) in roads)
            drawn[link.tail, link.head] += 1
            start += along * radius
        side = along * 1j * lane * thickness * 2.2
        colour = MUTED if loads is None else _LOADS[min(int(loads[name] * len(_LOADS)), len(_LOADS) - 1)]
        outline = _arrow(start + side, end + side - along * radius * 1.1, thickness)
        pieces.append(
            tag("path", _tooltip(network, name, units), d=outline, fill=RED if name in blamed_links else colour)
        )
        if unit >= _LABELLED_UNIT:
            outward = -along if name in entries else along * 1j
            anchor = start if name in entries else (start + end) / 2 + along * 1j * lane * 13
            sides = [(anchor, outward)] if lane or name in entries else [(anchor, outward), (anchor, -outward)]
            labels.add(shortened(name, longest), sides)
    names_fit = max(map(len, points)) * LETTER <= 2 * radius - 4
    for name, at in points.items():
        phases = (
            _phase_text(network.intersections[name], phase, units) for phase in network.intersections[name].phases
        )
        tooltip = tag("title", "\n".join([f"intersection {name} {network.intersections[name].name}".rstrip(), *phases]))
        colour = RED if name in blamed_intersections else INK
        pieces.append(tag("circle", tooltip, cx=at.real, cy=at.imag, r=radius, fill=colour))
        if unit >= _LABELLED_UNIT and names_fit:
            pieces.append(label(at.real, at.imag, name, "middle", fill="#fff", pointer_events="none"))
        elif unit >= _LABELLED_UNIT or len(points) <= _MOST_NAMED:
            corners = [(at + corner * radius * 1.3, corner) for corner in _CORNERS]
            labels.add(shortened(name, max(longest, _NAME_LENGTH)), corners, fill=INK)
    height = (span.imag + 2 * border) * unit + 2 * _EDGE
    # On a narrow page, a drawing with text scrolls rather than shrink until that is unreadable.
    least = f"min-width:{_LEAST_SCALE * width:.0f}px" if labels.placed or unit >= _LABELLED_UNIT else None
    return figure(width, height, "The road network", pieces, labels.placed, style=least)


def framed(drawing: Markup, *, has_loads: bool, has_blame: bool) -> Markup:
    """A drawing on a page, with its key."""
    keys = [(colour, f"{25 * index}–{25 * index + 25}% full") for index, colour in enumerate(_LOADS) if has_loads]
    return joined(tag("div", drawing, class_="scroll"), key(keys + [(RED, "at fault")] * has_blame))


def _arrow(start: complex, end: complex, thickness: float) -> str:
    along = (end - start) / (abs(end - start) or 1)
    neck, half = end - along * thickness * 2.6, along * 1j * thickness / 2
    corners = start + half, neck + half, neck + 2.4 * half, end, neck - 2.4 * half, neck - half, start - half
    return "M" + " ".join(f"{corner.real:.1f},{corner.imag:.1f}" for corner in corners) + "z"


class _Labels:
    """Labels that cover neither each other nor an intersection. One that finds no room is left to its tooltip."""

    def __init__(self, intersections: Iterable[complex], radius: float) -> None:
        self.placed: list[Markup] = []
        self._taken = [(centre, radius * (0.8 + 0.8j)) for centre in intersections]  # boxes: centre and half size

    def add(self, text: str, spots: Iterable[tuple[complex, complex]], fill: str = MUTED) -> None:
        """Take the first free spot: a point, and the direction in which the label lies from it."""
        half = complex(len(text) * LETTER / 2 + 3, 7)
        for point, outward in spots:
            sideways = math.copysign(half.real, outward.real) if abs(outward.real) >= 0.5 else 0
            centre = point + sideways + outward * (6 if sideways else 12)
            gaps = ((centre - other, half + size) for other, size in self._taken)
            if all(abs(gap.real) >= least.real or abs(gap.imag) >= least.imag for gap, least in gaps):
                self._taken.append((centre, half))
                self.placed.append(label(centre.real, centre.imag, text, "middle", fill=fill))
                return


def _phase_text(intersection: Intersection, phase: str, units: StreetUnits) -> str:
    meters = {
        link: f" (at most {units.exact(most, 'flow')})"
        for (at, link), most in intersection.meters.items()
        if at == phase
    }
    return f"{phase}: {', '.join(link + meters.get(link, '') for link in intersection.phases[phase]) or 'all red'}"


def _tooltip(network: Network, name: str, units: StreetUnits) -> Markup:
    link = network.links[name]
    sizes = f"capacity {number_text(link.capacity)}, saturation flow {units.span(link.saturation_range, 'flow')}"
    sizes += f", free flow {number_text(link.free_flow)}" if link.free_flow < 1 else ""
    turns = (f"{range_text(link.turn_range(target))} turn into {target}" for target in link.turns)
    return tag("title", "\n".join([f"link {name} {link.name}".rstrip(), sizes, *turns]))


def entry_directions(network: Network, places: Positions) -> dict[str, complex]:
    """Where each link with no other end comes from: the side that its id names, or a free one opposite its mates."""
    taken: dict[str, list[complex]] = {name: [] for name in places}
    directions = {}
    for name, link in network.links.items():
        if link.tail is not None and (gap := places[link.tail] - places[link.head]):
            directions[name] = gap / abs(gap)
            taken[link.head].append(directions[name])
            taken[link.tail].append(-directions[name])

    def merits(name: str) -> Iterator[tuple[float, float, int, bool]]:
        head = network.links[name].head
        mates = {mate for green in network.intersections[head].phases.values() if name in green for mate in green}
        placed = [other for other in network.incoming[head] if other in directions]
        for direction in _COMPASS:
            room = min([math.pi / 2, *(abs(cmath.phase(direction / other)) for other in taken[head])])
            facing = sum(1 if other in mates else -1 for other in placed if abs(direction + directions[other]) < 0.3)
            named = round((direction * sides[name].conjugate()).real, 2) if room > _LEAST_ROOM else -1
            yield named, round(room, 1), facing, any(abs(direction + other) < 0.3 for other in taken[head])

    headings = letters_are_headings(network)
    sides = {name: side_named(name, letters_are_headings=headings) for name in network.links if name not in directions}
    entries = {}
    for name in sorted(sides, key=lambda key: (not sides[key], -network.links[key].saturation_flow, key)):
        scores = list(merits(name))
        entries[name] = directions[name] = _COMPASS[scores.index(max(scores))]
        taken[network.links[name].head].append(entries[name])
    return entries
