"""Small random problems as a traffic engineer writes them: in street units, with rings, timing rules and plans."""

import json
from random import Random

from bench.random_problems import EFFORT, is_small
from symtraffic.config.loader import load_text

_RULES = (
    "ring_order({signal})",
    "phase_order({signal})",
    "rest_in_green({signal}, thru)",
    "min_green({signal}, 2)",
    "min_green({signal}, thru, 20 s)",
    "max_green({signal}, thru, 40 s)",
    "min_red({main}, 20 s)",
    "max_red({side}, 1 min)",
    "max_wait({left}, 50 s)",
    "G F green({left})",
)


def signals_problem(number):
    """One with an even number has a partition."""
    return load_text(json.dumps(signals_data(number)))


def signals_data(number):
    rng = Random(f"signals {number}")
    if number % 2:
        return _with_timing(rng, _road(rng, rng.choice((1, 2, 2, 3))))
    while True:
        data = _road(rng, 1)
        cuts = {name: list(range(0, 10, rng.choice((1, 1, 2)))) for name in data["network"]["links"]}
        data["network"]["time_step"] = "10 s"  # or a green could seldom take a queue down a cell
        data |= {"partition": {"cuts": cuts}, "solver": {"slack": rng.choice((0, 2))}}
        if is_small(load_text(json.dumps(data))):
            return data


def _road(rng, count):
    """At each signal, the main road has a lane for left turns, and meets a side street."""
    links, signals, arrivals, spec = {}, {}, {}, []
    for at in range(count):
        signal, main, left, side = (f"{kind}{at}" for kind in "vmls")
        for name in (main, left, side):
            links[name] = _link(rng, signal, lanes=rng.choice((1, 2)) if name == main else 1)
            if at and name != side:
                way = rng.choice(({"speed": "30 mph"}, {"speed": ["40 km/h", "60 km/h"]}, {"travel_time": "5 s"}))
                links[name] |= {"from": f"v{at - 1}", "length": "200 m", **way}
            else:
                arrivals[name] = _arrivals(rng, rng.choice((180, 360) if name == main else (36, 72, 144)))
        if at + 1 < count:
            links[main]["turns"] = {f"m{at + 1}": rng.choice((0.5, 0.8)), f"l{at + 1}": 0.1}
        signals[signal] = {
            "name": f"Main St & {at + 1} Ave",
            "position": [at, 0],
            "rings": _rings(rng, main, left, side),
        }
        rules = rng.sample(_RULES, rng.choice((1, 2, 2, 3)))
        spec += (rule.format(signal=signal, main=main, left=left, side=side) for rule in rules)
    bound = rng.choice(("30 m", "60 m", "300 ft"))
    network = {"time_step": "5 s", "vehicle_spacing": rng.choice(("7.5 m", "8 m")), "links": links}
    return {
        "network": {**network, "intersections": signals},
        "demand": [arrivals],
        "initial": {"default": rng.choice((0, 1, 2))},
        "spec": [*spec, f"for each link L: {rng.choice(('G', 'G', 'F G'))} queue(L) <= {bound}"],
    }


def _link(rng, signal, lanes):
    return {
        "name": "Main St",
        "to": signal,
        "lanes": lanes,
        "length": rng.choice(("120 m", "160 m")),
        "saturation_flow": f"{rng.choice((1800, 2160))} veh/h/lane",
        "lost_time": rng.choice(("0 s", "2 s", "5 s")),
    }


def _arrivals(rng, flow):
    bounded = f"{flow} veh/h"
    return rng.choice((bounded,) * 6 + ({"rate": bounded, "burst": 2}, {"mean": bounded, "confidence": 0.9}))


def _rings(rng, main, left, side):
    """The left turn leads, lags or runs beside the through traffic, and may also yield to it."""
    thru = {"thru": rng.choice(([main], {main: None, left: "360 veh/h"}))}
    return rng.choice(
        (
            [[[left, thru], [side]]],
            [[[thru, left], [side]], [[], [{"walk": []}]]],
            [[[thru], [side]], [[left, {"walk": []}], []]],
        )
    )


def _with_timing(rng, data):
    """A plan for some signals, one cycle for all, both or neither."""
    signals = load_text(json.dumps(data)).network.intersections
    if rng.random() < 0.4:
        data["plan"] = {
            name: {
                "phases": [{phase: "15 s"} for phase in signals[name].phases],
                "offset": f"{5 * rng.randrange(9)} s",
            }
            for name in rng.sample(list(signals), rng.randint(1, len(signals)))
        }
    if len(signals) > 1 and rng.random() < 0.6:
        data["coordinate"] = [{"signals": list(signals), "cycle": rng.choice((["30 s", "60 s"], "45 s"))}]
    adapts = ("plan" in data or "coordinate" in data) and rng.random() < 0.4
    return data | {"solver": {"jobs": 1, "effort": EFFORT, "compose": "always", "adapt": adapts}}
