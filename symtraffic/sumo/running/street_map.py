"""A map of the streets around the signals, from the scenario's coordinates."""

from collections.abc import Iterable, Mapping, Sequence

from symtraffic.report.charts import FAINT, INK, WIDTH, figure, label, legend, shortened
from symtraffic.report.markup import Markup, tag
from symtraffic.sumo.running.street import Site
from symtraffic.sumo.simulator import DEFAULT_SEED, Sumo, simulate

_SURROUNDINGS = 150  # metres that are drawn beyond the outermost signals
_TALLEST, _LEGEND_HEIGHT = 760, 24  # pixels
_LANE_WIDTH = 3.2  # metres
_LONGEST_LABEL = 18
_SHADES = {5: "#7fb2dc", 10: "#2f74b0", 20: "#e0a030", None: "#c43d3d"}  # by the longest queue, up to so many


def street_map(site: Site, longest_queues: Mapping[str, int]) -> Markup:
    """Every lane near the signals, with the last lanes of each link shaded by its longest queue."""
    shapes = simulate(site.scenario, DEFAULT_SEED, _lane_shapes)
    signals = {name: site.programs[name].position for name in site.wiring.signals}
    xs, ys = zip(*signals.values())
    height = min(_TALLEST, WIDTH * (max(ys) - min(ys) + 2 * _SURROUNDINGS) / (max(xs) - min(xs) + 2 * _SURROUNDINGS))
    scale = height / (max(ys) - min(ys) + 2 * _SURROUNDINGS)

    def pixel(point: Sequence[float]) -> tuple[float, float]:
        east, north = point[0] - (min(xs) + max(xs)) / 2, point[1] - (min(ys) + max(ys)) / 2
        return WIDTH / 2 + east * scale, height / 2 - north * scale

    def lanes(names: Iterable[str], colour: str, least_width: float, *tooltip: Markup) -> Markup:
        lines = (list(map(pixel, shapes.get(name, ()))) for name in names)
        in_view = (line for line in lines if any(0 <= x <= WIDTH and 0 <= y <= height for x, y in line))
        outline = "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line) for line in in_view)
        width = max(_LANE_WIDTH * scale, least_width)
        return tag("path", tooltip, d=outline, fill="none", stroke=colour, stroke_width=width)

    pieces = [lanes(shapes, FAINT, 1)]
    for name, queue in sorted(longest_queues.items(), key=lambda pair: pair[1]):
        colour = next(colour for most, colour in _SHADES.items() if most is None or queue <= most)
        pieces.append(lanes(site.wiring.links[name].lanes, colour, 2, tag("title", f"{name}: up to {queue} vehicles")))
    for name, position in signals.items():
        x, y = pixel(position)
        pieces.append(tag("circle", tag("title", name), cx=x, cy=y, r=4, fill=INK))
        pieces.append(label(x + 14, y - 14, shortened(name, _LONGEST_LABEL), fill=INK))
    keys = ((colour, f"up to {most} vehicles" if most else "more") for most, colour in _SHADES.items())
    clipped = tag("svg", pieces, width=WIDTH, height=height, style="overflow:hidden")
    return figure(WIDTH, height + _LEGEND_HEIGHT, "The streets", clipped, legend(0, height + _LEGEND_HEIGHT / 2, keys))


def _lane_shapes(sumo: Sumo) -> dict[str, Sequence[Sequence[float]]]:
    return {lane: sumo.lane.getShape(lane) for lane in sumo.lane.getIDList()}
