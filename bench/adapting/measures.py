"""How free a town's controller is, and what it does with that."""

import re
from dataclasses import dataclass

import numpy as np

from bench.ordinary.baselines import HeldMaxPressure
from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.closed_loop import run_policy, starting_queues
from symtraffic.simulate.policies import Controlled, Decision
from symtraffic.simulate.traffic import QueueModel


def passed_share(problem, controller, load, steps=240, seed=0):
    """Of a random policy's proposals where the minimum green leaves a choice, under `load` times the highest demand."""
    found = (re.fullmatch(r"min_green\((\w+), (\d+)\)", line.text) for line in problem.spec)
    holds, network = {match[1]: int(match[2]) for match in found if match}, problem.network
    phases = {name: list(each.phases) for name, each in network.intersections.items()}
    random, model = np.random.default_rng(seed), QueueModel(network)
    street = model.start(starting_queues(problem, "high", seed))
    memory, shown, ages, passed = controller.start(), {}, {}, []
    for arrivals in load * drawn_arrivals(problem, steps, seed, maximal=True):
        choosing = [name for name in phases if name not in shown or ages[name] >= holds.get(name, 1)]
        proposal = shown | {name: phases[name][random.integers(len(phases[name]))] for name in choosing}
        move, memory = controller.shield(memory, dict(zip(network.links, street.queues.tolist())), proposal)
        passed += (move[name] == proposal[name] for name in choosing)
        shown, ages = move, {name: ages[name] + 1 if move[name] == shown.get(name) else 1 for name in phases}
        street = model.step(street, np.array([phases[name].index(move[name]) for name in phases]), arrivals).street
    return float(np.mean(passed))


@dataclass(frozen=True)
class OnPlan:
    """The controller, with the plan's phase proposed wherever that has just one."""

    controller: object
    name = "plan"

    def begin(self, network):
        controller, memory, step = self.controller, self.controller.start(), 0

        def decide(queues, _inputs):
            nonlocal memory, step
            allowed = {name: plan.allowed(name, step) for name, plan in controller.contracts.plan_at.items()}
            proposal = {name: phases[0] for name, phases in allowed.items() if len(phases) == 1}
            move, memory = controller.shield(memory, dict(zip(network.links, queues)), proposal)
            step += 1
            return Decision([list(each.phases).index(move[name]) for name, each in network.intersections.items()])

        return decide


def queue_ratios(problem, controller, steps=360, seed=0):
    """The mean queue as a multiple of the plan's under random and highest demand, and of max-pressure's one way."""
    network, model, start = problem.network, QueueModel(problem.network), starting_queues(problem, "low", seed)
    random, highest = (drawn_arrivals(problem, steps, seed, maximal=maximal) for maximal in (False, True))
    plan, pressure = OnPlan(controller), HeldMaxPressure(problem.spec)

    def ratio(arrivals, baseline):
        runs = (run_policy(network, model, policy, start, arrivals) for policy in (Controlled(controller), baseline))
        ours, theirs = (run.metrics.mean_queue for run in runs)
        return ours / theirs

    east, east_west = (np.array([name[0] in headings for name in network.links]) for headings in ("e", "ew"))
    return (
        ratio(random, plan),
        ratio(highest, plan),
        ratio(highest * east, pressure),
        ratio(highest * east_west, pressure),
    )
