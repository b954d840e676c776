"""Small random roads on which no plan will do, so that their controllers have intakes and workloads."""

import json
from dataclasses import replace
from random import Random

from symtraffic.config.loader import load_text
from symtraffic.problem import SolverSettings


def reacting_road(seed):
    """A one-way road. One or all of its signals must answer a bus sooner than a cycle can."""
    rng = Random(seed)
    count = rng.choice((2, 3, 4))
    called = rng.choice(([rng.randrange(count)], [rng.randrange(count)], range(count)))
    links, intersections, arrivals = {}, {}, {"m0": rng.choice((1.5, 2, {"rate": 1.5, "burst": 4}))}
    spec = ["for each intersection V: min_green(V, 3)"]
    for at in range(count):
        main, side = f"m{at}", f"s{at}"
        links[main] = {"to": f"v{at}", "capacity": 80, "saturation_flow": 5} | ({"from": f"v{at - 1}"} if at else {})
        links[side] = {"to": f"v{at}", "capacity": 30, "saturation_flow": 3}
        if at + 1 < count:
            links[main]["turns"], links[side]["turns"] = {f"m{at + 1}": rng.choice((0.7, 0.85))}, {f"m{at + 1}": 0.2}
        intersections[f"v{at}"] = {"phases": {"main": [main], "side": [side]}}
        arrivals[side] = rng.choice((0.5, 0.8))
        spec += [f"G queue({main}) <= {rng.choice((16, 20)) + 12 * at}", f"G queue({side}) <= {rng.choice((6, 9))}"]
    data = {
        "network": {"links": links, "intersections": intersections},
        "demand": [arrivals],
        "initial": {"default": 1},
        "inputs": [f"bus{at}" for at in called],
        "assume": [f"G (input(bus{at}) -> G[1:11] !input(bus{at}))" for at in called],
        "spec": spec + [f"G (input(bus{at}) -> F[0:2] green(m{at}))" for at in called],
    }
    return replace(load_text(json.dumps(data)), solver=SolverSettings(jobs=1, slack=0, effort=0.2, compose="always"))
