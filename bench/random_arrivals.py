"""How often Poisson arrivals leave the demand that was derived from their means, and pass the proved queue.

python -m bench.random_arrivals [HOURS]

The bounds are the longest queues that a plan's proof allows, so that no slack hides a breach. That plan runs, and so
does a controller that is made for those bounds. Each share of the steps is that of the worst link.
"""

import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np
import yaml

import symtraffic
from bench.junction import ROOT
from symtraffic.controller.measurement import TOLERANCE
from symtraffic.controller.runtime import Controller
from symtraffic.problem import Problem
from symtraffic.simulate.arrivals import departures_from_demand
from symtraffic.simulate.comparison import compare

CONFIDENCES = ("95%", "99%")


def junction() -> dict[str, Any]:
    data: dict[str, Any] = yaml.safe_load((ROOT / "configs" / "street-units.yaml").read_text())
    return data


def road(signals: int = 3) -> dict[str, Any]:
    """One way, with a side street at each signal."""
    links: dict[str, Any] = {}
    for at in range(signals):
        lane = {"to": f"J{at}", "length": "300 m", "saturation_flow": "1800 veh/h/lane"}
        links[f"main{at}"] = {**lane, "lanes": 2, "from": f"J{at - 1}" if at else None}
        links[f"side{at}"] = {**lane, "lanes": 1}
        if at:
            links[f"main{at - 1}"]["turns"] = {f"main{at}": 0.9}
            links[f"side{at - 1}"]["turns"] = {f"main{at}": 0.3}
    phases = {f"J{at}": {"phases": {"main": [f"main{at}"], "side": [f"side{at}"]}} for at in range(signals)}
    return {
        "network": {"time_step": "2 s", "links": links, "intersections": phases},
        "demand": [{"main0": {"mean": "1200 veh/h"}} | {f"side{at}": {"mean": "300 veh/h"} for at in range(signals)}],
        "initial": {"default": 0},
        "spec": ["for each intersection V: min_green(V, 15 s)", "for each link L: G queue(L) <= 150 m"],
    }


def solved(data: dict[str, Any]) -> tuple[Problem, Controller]:
    problem = symtraffic.load(data, ["solver.jobs=1"])
    result = symtraffic.synthesize(problem)
    assert result.verdict == "guaranteed" and result.controller, result.explanation
    return problem, result.controller


def proved_queues(controller: Controller) -> dict[str, Fraction]:
    """Up to the next tenth of a vehicle."""
    return {
        link: Fraction(math.ceil(Fraction(10 * (max(row) + plan.bursts.get(link, 0)), plan.unit)), 10)
        for plan in controller.contracts.plans
        for link, row in plan.envelope.items()
    }


def rows(data: dict[str, Any], confidence: str, hours: int) -> list[str]:
    for flow in data["demand"][0].values():
        flow["confidence"] = confidence
    _, planned = solved(data)
    bounds = proved_queues(planned)
    data["spec"][-1:] = [f"G queue({link}) <= {bound}" for link, bound in bounds.items()]
    problem, controller = solved(data)
    links, steps = list(problem.network.links), int(3600 / (problem.network.time_step or 1))
    limits = np.array([bounds[link] for link in links], float) + TOLERANCE
    outside, above = np.zeros((hours, len(links))), np.zeros((2, hours, len(links)))
    for hour in range(hours):
        traces = [
            compare(problem, driver, [policy], "random", steps, hour, "low").traces[0]
            for policy, driver in (("plan", planned), ("controller", controller))
        ]
        for leaving in departures_from_demand(problem, traces[0].arrivals).values():
            outside[hour, [links.index(link) for link in leaving]] += 1 / steps
        above[:, hour] = [(trace.queues > limits).mean(axis=0) for trace in traces]
    return [
        f"{each.mean(axis=0).max():.3%} of steps, {each.any(axis=1).sum()} of {hours} hours"
        for each in (outside, *above)
    ]


def main() -> None:
    hours = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    print("| Network | Confidence | Leaves the demand | Above the bound: plan | Above the bound: controller |")
    for build in (junction, road):
        for confidence in CONFIDENCES:
            print(f"| {build.__name__} | {confidence} | {' | '.join(rows(build(), confidence, hours))} |", flush=True)


if __name__ == "__main__":
    main()
