"""The study's problems, as the plain data of a problem file."""

import itertools
import math
from pathlib import Path
from random import Random

import yaml

from bench.families import FAMILIES, link, min_green
from bench.towns import town

ROOT = Path(__file__).resolve().parents[2]


def family(name: str, size: int) -> dict:
    return _problem(*FAMILIES[name](size))


def lane_drop(cells: int = 12) -> dict:
    """A freeway whose only ramp meter lies eight cells before a narrow one."""
    problem = family("freeway", cells)
    links, signals = problem["network"]["links"], problem["network"]["intersections"]
    for at in range(2, cells):
        del links[f"r{at}"]
        links[f"m{at}"]["turns"], signals[f"v{at}"] = {f"m{at + 1}": 1}, {"phases": {"open": [f"m{at}"]}}
    links["m9"]["saturation_flow"] = 26
    return {
        **problem,
        "demand": [{"m1": 20, "r1": 20}],
        "spec": [f"G queue({name}) <= 80" for name in links if name != "r1"],
    }


def on_demand(roads: int) -> dict:
    """Separate roads of two signals. No plan keeps the first's rule, and alone it can promise the second nothing."""
    links, signals, spec = {}, {}, []
    for at in range(roads):
        first, second = f"a{at}", f"b{at}"
        links[first] = link(None, f"u{at}", 40, 20, {second: 1})
        links[second] = link(f"u{at}", f"v{at}", 60, 10, {})
        signals |= {f"{end}{at}": {"phases": {"go": [name], "stop": []}} for end, name in zip("uv", (first, second))}
        spec += [f"F G (queue({first}) <= 30 & queue({second}) <= 30)", f"G (queue({first}) >= 20 <-> green({first}))"]
    demand = {f"a{at}": 4 for at in range(roads)}
    return {"network": {"links": links, "intersections": signals}, "demand": [demand], "spec": spec}


def plain_town(signals: int, seed: int) -> dict:
    return town("plain", signals, seed)[0]


def with_ranges(problem: dict) -> dict:
    """Every turn ratio b becomes [b / 2, b]."""
    links = {
        name: {**fields, "turns": {target: [ratio / 2, ratio] for target, ratio in fields.get("turns", {}).items()}}
        for name, fields in problem["network"]["links"].items()
    }
    return {**problem, "network": {**problem["network"], "links": links}}


def case_study() -> dict:
    return yaml.safe_load((ROOT / "configs" / "corridor.yaml").read_text())


def fine_case_study() -> dict:
    """A cut every 5 vehicles on all ten links."""
    problem = case_study()
    links = problem["network"]["links"]
    return {**problem, "partition": {"cuts": {name: list(range(5, links[name]["capacity"], 5)) for name in links}}}


def without_partition(problem: dict) -> dict:
    return {key: value for key, value in problem.items() if key != "partition"}


def shuffled(problem: dict) -> dict:
    """The same problem, with its links and intersections in a random order."""
    random, network = Random(0), dict(problem["network"])
    for key in ("links", "intersections"):
        network[key] = dict(random.sample(list(network[key].items()), len(network[key])))
    return {**problem, "network": network}


def with_cells(cells: int) -> dict:
    """`corridor 4`, with the 50 places of a main link cut into equal cells."""
    problem = family("corridor", 4)
    links, edges = problem["network"]["links"], [50 * cell / cells for cell in range(1, cells)]
    cuts = {name: [edge for edge in edges if edge < links[name]["capacity"]] for name in problem["partition"]["cuts"]}
    return {**problem, "partition": {"cuts": cuts}}


def with_spec_lines(count: int) -> dict:
    """`corridor 4`, with up to 9 more lines: for one signal after another, a response and two minimum greens."""
    problem, lines = family("corridor", 4), []
    for at in range(1, 4):
        lines.append(f"G (queue(m{at}) > 20 -> F phase(v{at}) == main)")
        lines += [min_green(f"v{at}", phase) for phase in ("main", "cross")]
    return {**problem, "spec": problem["spec"] + lines[:count]}


def with_demand_boxes(count: int) -> dict:
    """The 1 x 3 grid, with up to 16 boxes. In each, every entry link is quiet or busy, so no two overlap."""
    problem = one_way_grid(3)
    entries = list(problem["demand"][0])
    levels = itertools.product([[10, 10], [0, 5]], repeat=len(entries))
    return {**problem, "demand": [dict(zip(entries, box)) for box in itertools.islice(levels, count)]}


def grid_shape(signals: int) -> tuple[int, int]:
    """Rows and columns, as near to a square as they can be."""
    rows = max(rows for rows in range(1, math.isqrt(signals) + 1) if signals % rows == 0)
    return rows, signals // rows


def one_way_grid(signals: int) -> dict:
    """Streets run east and south, with five cells a link. One green step upstream can fill two of them."""
    rows, columns = grid_shape(signals)
    places = list(itertools.product(range(rows), range(columns)))
    headings = {"e": (0, 1), "s": (1, 0)}
    links, intersections, demand = {}, {}, {}
    for row, column in places:
        here = f"{row}_{column}"
        onward = {
            heading: f"{heading}{row + down}_{column + across}"
            for heading, (down, across) in headings.items()
            if (row + down, column + across) in places
        }
        for heading, (down, across) in headings.items():
            tail = f"v{row - down}_{column - across}" if (row - down, column - across) in places else None
            turns = {target: 0.6 if way == heading else 0.2 for way, target in onward.items()}
            links[heading + here] = link(tail, f"v{here}", 70, 30, turns)
            if tail is None:
                demand[heading + here] = 10
        intersections[f"v{here}"] = {"phases": {heading: [heading + here] for heading in headings}}
    spec = [f"G queue({name}) <= 40" for name in links]
    spec += [f"G F phase({name}) == {heading}" for name in intersections for heading in headings]
    partition = {"cuts": {"default": [10, 20, 30, 40]}}
    rest = {"demand": [demand], "initial": {"default": 10}, "spec": spec, "partition": partition}
    return _problem(links, intersections, rest)


def _problem(links: dict, intersections: dict, rest: dict) -> dict:
    return {"network": {"time_step": 15, "links": links, "intersections": intersections}, **rest}
