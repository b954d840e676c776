"""What `symtraffic check` says of each signal's load."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from symtraffic.config.conversions import time_text
from symtraffic.problem import Problem
from symtraffic.text import counted, listed

_Shares = Mapping[str, float | None]
"""None stands for traffic that never gets to move."""


def load_facts(problem: Problem) -> dict[str, _Shares]:
    from symtraffic.model.signal_load import cycle_losses, peak_flows, signal_loads
    from symtraffic.plans.appraisal import appraise

    network, loads = problem.network, signal_loads(problem.network, problem.demand)
    flows = peak_flows(network, problem.demand) if problem.plan or network.has_lost_time else {}
    planned = appraise(network, problem.demand, problem.plan).links if problem.plan else {}
    facts = {
        "loads": loads,
        "cycle_losses": cycle_losses(network, flows, loads) if flows else {},
        "plan_loads": {name: link._replace(flow=flows[name]).load for name, link in planned.items()},
    }
    return {
        key: {name: round(value, 4) if value < math.inf else None for name, value in values.items()}
        for key, values in facts.items()
    }


def load_lines(facts: Mapping[str, Any], problem: Problem) -> Iterator[str]:
    if loads := _busiest_first(facts["loads"]):
        yield f"load:       {_percentages(loads)} (the share of the steps that the demand needs)"
    if overloaded := sum(load > 1 for load in loads.values()):
        yield f"            It overloads {counted(overloaded, 'signal')}, so not every queue can stay short."
    if losses := {name: facts["cycle_losses"][name] for name in loads if name in facts["cycle_losses"]}:
        phrases = (_loss_phrase(problem, name, loss, loads[name]) for name, loss in losses.items())
        yield f"            Lost time adds to it in each cycle: {listed(phrases, most=4)}"
    if planned := _busiest_first(facts["plan_loads"]):
        yield f"plan:       {_percentages(planned)} (flow over what the plan's greens can send)"
    if overloaded := sum(load > 1 for load in planned.values()):
        yield f"            It leaves {counted(overloaded, 'link')} overloaded."


def _busiest_first(shares: _Shares) -> dict[str, float]:
    known = {name: math.inf if share is None else share for name, share in shares.items()}
    return dict(sorted(known.items(), key=lambda item: -item[1]))


def _percentages(shares: Mapping[str, float]) -> str:
    return listed(f"{name} {share:.0%}" if share < math.inf else f"{name} unbounded" for name, share in shares.items())


def _loss_phrase(problem: Problem, signal: str, loss: float, load: float) -> str:
    """The cycle is Webster's shortest, at which the load and the loss fill all of it."""
    cycle = f" (100% at a cycle of {time_text(problem, math.ceil(loss / (1 - load)))})" if load < 1 else ""
    return f"{signal} {time_text(problem, loss)}{cycle}"
