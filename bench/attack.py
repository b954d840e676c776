"""Attack the look-ahead and the workloads with a search on tight bounds: `python -m bench.attack 1000`.

Each problem's bounds are what its own proof allows, or a little more. For one link after another, a beam search then
picks the proposals, the arrivals, the ranges and the inputs that make its queue longest, on the exact dynamics.
With `--times`, links have lost times and travel times, and the search picks those that are ranges too.
"""

import argparse
import copy
import math
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

from bench.random_problems import town_problem
from bench.towns import KINDS, town
from symtraffic import OutsideGuarantee, load
from symtraffic.model.network import TravelTime
from symtraffic.model.numbers import ZERO
from symtraffic.model.street import Street
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.monitor import judge
from symtraffic.spec.parse import parse_formula
from symtraffic.synthesis.compose.network import NetworkComposer
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.testing.draws import draw_conditions
from tests.hostile import HostileInputs, draw_pace, haste_at, judged_step
from tests.paths import CASES

REACTING = sorted((CASES / "reacting").glob("*-3.yaml"))


def planned(problem):
    """The controller of a plan and its games, whatever else would win first; or None."""
    whole = Subproblem.whole(problem)
    result = NetworkComposer(problem, whole, Prover(problem, whole), Observer()).try_plans([])
    return result.controller if result.verdict == "guaranteed" else None


def tight_problem(number, *, times=False):
    """A random network, a small town or a road that must react, with its controller; or None."""
    rng = Random(number)
    if number % 8 == 7:
        problem = _reacting(rng)
    elif number % 4 == 1:
        problem = load(town(rng.choice(KINDS), rng.choice((2, 4)), number)[0], ["solver.jobs=1"])
    else:
        problem = town_problem(number, varied=number % 2 == 0)
    problem = with_times(problem, rng) if times else problem
    if (controller := planned(problem)) is None:
        return None
    lines = []
    for plan in controller.contracts.plans:
        for link in plan.envelope:
            peak = max(plan.longest(link, position) for position in range(plan.lead + plan.period))
            bound = Fraction(math.ceil(100 * peak * rng.choice((1, Fraction(11, 10), Fraction(3, 2), 2))), 100)
            lines += [f"G queue({link}) <= {float(bound)}"] if bound < problem.network.links[link].capacity else []
    added = (SpecLine(text, parse_formula(text, problem.network)) for text in lines)
    tighter = replace(problem, spec=(*problem.spec, *added))
    return (tighter, found) if lines and (found := planned(tighter)) else (problem, controller)


def with_times(problem, rng):
    """Most links lose time, and most that have feeders take time. Some of those get no more room for that."""
    network, links = problem.network, {}
    for name, link in network.links.items():
        link = replace(link, lost_time=Fraction(rng.choice((0, 1, 1, 2, 3, 4, 6)), 4))
        if network.feeders[name]:
            shortest = rng.choice((0, 1, 2, 3))
            longest = shortest + rng.choice((0, 0, 1, 2))
            room = longest * network.most_inflow(name) * rng.choice((Fraction(1, 2), 1, 1))
            link = replace(link, travel_time=TravelTime(shortest, longest), capacity=link.capacity + math.ceil(room))
        links[name] = link
    return replace(problem, network=replace(network, links=links))


def _reacting(rng):
    """One of the reacting roads, now and then with a burst or with ranges."""
    path = rng.choice(REACTING)
    changes = [
        *["demand.0.e0={rate: 0.5, burst: 2}"] * (rng.random() < 0.4),
        *["network.links.e0.turns.e1=[0.3, 0.8]", "network.links.e1.saturation_flow=[5, 8]"] * (rng.random() < 0.4),
    ]
    return load(path, ["solver.jobs=1", *changes])


class Branch(NamedTuple):
    """A run so far, with the habits of the attacker who made it."""

    street: Street
    memory: object
    saved: dict  # of each burst
    inputs: HostileInputs
    trace: tuple
    box: int = 0
    is_calm: bool = False
    proposal: dict | None = None
    conditions: dict | None = None
    pace: dict | None = None


def attack(problem, controller, rng, *, links=2, steps=40, width=4):
    """What went wrong, or None; and the most that a queue reached, as a share of what its proof allows."""
    start = Street(problem.network, {name: high for name, (_, high) in problem.initial.items()})
    closest = 0.0
    for target in rng.sample(list(start.queues), min(links, len(start.queues))):
        weights = _weights(problem.network, target)
        beam = [Branch(start, controller.start(), dict(problem.demand.bursts), HostileInputs(rng, problem), ())]
        for time in range(steps):
            try:
                grown = [_grown(problem, controller, each, target, rng) for each in beam for _ in range(3)]
            except OutsideGuarantee as error:
                return f"step {time} is {error}", closest
            for branch in grown:
                shares = _shares_of_limits(controller, branch.street.queues, time + 1)
                if (closest := max(closest, *shares.values(), 0)) > 1:
                    return f"link {max(shares, key=shares.get)} passes its limit on step {time + 1}", closest
            scores = [sum(weight * _stock(each, name) for name, weight in weights.items()) for each in grown]
            best = sorted(range(len(grown)), key=lambda at: -scores[at])
            beam = [grown[at] for at in (*best[: width - 1], rng.choice(best))]
        for line in problem.spec:
            if any(judge(line.formula, problem.network, each.trace).broken_at is not None for each in beam):
                return f"a run breaks `{line.text}`", closest
    return None, closest


def _stock(branch, name):
    """A saved burst and the vehicles on their way count too, or the search would never hold them back."""
    return float(branch.street.queues[name] + branch.saved.get(name, 0) + sum(branch.street.moving.get(name, ())))


def _weights(network, target):
    """Vehicles upstream count for less than their share, since they may never be on the target all at once."""
    weights, front = Counter({target: 1.0}), {target: 1.0}
    for _ in range(3):
        feeding = [(each, name) for name in front for each in network.feeders[name]]
        front = {each: 0.7 * front[name] * float(network.links[each].turns[name]) for each, name in feeding}
        weights.update(front)
    return weights


def _grown(problem, controller, branch, target, rng):
    network, demand = problem.network, problem.demand
    if branch.proposal is None or rng.random() < 0.4:
        proposal = {name: rng.choice(list(each.phases)) for name, each in network.intersections.items()}
        head = network.links[target].head
        reds = [phase for phase in network.intersections[head].phases if not network.is_green(target, phase)]
        branch = branch._replace(proposal=proposal | ({head: rng.choice(reds)} if reds else {}))
    if rng.random() < 0.25:
        conditions = rng.choice([{}, draw_conditions(rng, network, network.links)])
        branch = branch._replace(
            box=rng.randrange(len(demand.boxes)), is_calm=rng.random() < 0.3, conditions=conditions
        )
    if network.most_moving and rng.random() < 0.3:
        branch = branch._replace(pace=draw_pace(rng, network))
    inputs, box, is_bursting = copy.copy(branch.inputs), demand.boxes[branch.box], rng.random() < 0.25
    on = inputs.nearest({name for name in problem.inputs if rng.random() < 0.5})
    signals, memory = controller.shield(branch.memory, branch.street.queues, branch.proposal, inputs=inputs.values(on))
    arrivals = {
        name: low if branch.is_calm else high + is_bursting * branch.saved.get(name, 0)
        for name, (low, high) in box.items()
    }
    saved = {
        name: min(burst, branch.saved[name] + demand.peak(name) - arrivals.get(name, ZERO))
        for name, burst in demand.bursts.items()
    }
    street = branch.street.after(signals, arrivals, branch.conditions, haste_at(branch.street, signals, branch.pace))
    trace = (*branch.trace, judged_step(problem, branch.street, signals, on, street))
    return branch._replace(street=street, memory=memory, saved=saved, inputs=inputs, trace=trace)


def _shares_of_limits(controller, queues, time):
    shares = {}
    for plan in controller.contracts.plans:
        position = time if time < plan.lead else plan.lead + (time - plan.lead) % plan.period
        limits = {name: row[position % len(row)] for name, row in plan.leeway.limits.items()}
        limits |= {name: each.bound for name, each in plan.leeway.workloads.items()}
        shares |= {name: queues[name] * plan.unit / limit for name, limit in limits.items() if queues[name]}
    return shares


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("--first", type=int, default=0, help="the number of the first problem")
    parser.add_argument("--times", action="store_true", help="give links lost times and travel times")
    arguments = parser.parse_args()
    reached, faults = [], 0
    for number in range(arguments.first, arguments.first + arguments.count):
        if found := tight_problem(number, times=arguments.times):
            fault, closest = attack(*found, Random(number))
            reached.append(closest)
            if fault:
                faults += 1
                print(f"problem {number}: {fault}", flush=True)
    near = sum(each > 0.99 for each in reached)
    print(f"{len(reached)} controllers attacked, {faults} with a fault; in {near} a queue came within 1% of its limit")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
