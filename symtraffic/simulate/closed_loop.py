"""Running a policy against arrivals, and what the run measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

import numpy as np

from symtraffic.controller.measurement import TOLERANCE
from symtraffic.controller.runtime import Controller
from symtraffic.controller.starts import nearest_covered
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.simulate.inputs import Flags, inputs_at
from symtraffic.simulate.policies import Policy
from symtraffic.simulate.traffic import Floats, Ints, QueueModel

Start = Literal["low", "random", "high"]


@dataclass(frozen=True)
class Metrics:
    mean_queue: float  # vehicles in all queues, not those on their way to one, on an average step
    delay: float  # the steps that an average vehicle spent in a queue without moving on
    throughput: float  # vehicles that left the network, on an average step
    turned_away: float  # vehicles that a full link refused, in all


@dataclass(frozen=True, eq=False)
class Trace:
    """One run. Each array has a row for each step, and a column for each link or intersection."""

    policy: str
    network: Network
    queues: Floats  # at the start of the step
    phases: Ints
    arrivals: Floats
    refused: Floats
    recovering: tuple[int, ...]  # the steps that a controller took outside its guarantee
    metrics: Metrics
    outflow: Floats | None = None  # known on the queue model
    inputs: Mapping[str, Flags] = field(default_factory=dict)  # by name, and then by step


def run_policy(
    network: Network,
    traffic: QueueModel,
    policy: Policy,
    start: Floats,
    arrivals: Floats,
    seed: int = 0,
    *,
    hardest: bool = False,
    inputs: Mapping[str, Flags] | None = None,
) -> Trace:
    """`traffic` is the array form of `network`, which runs can share. `seed` draws the ranges, unless `hardest`."""
    decide, random, exits = policy.begin(network), np.random.default_rng([seed, 2]), np.empty(len(arrivals))
    queues, outflow, refused = (np.empty_like(arrivals) for _ in range(3))
    phases = np.empty((len(arrivals), len(network.intersections)), np.intp)
    recovering = []
    now, inputs = traffic.start(start), inputs or {}
    for step, arriving in enumerate(arrivals):
        decision = decide(now.queues.tolist(), inputs_at(inputs, step))
        queues[step], phases[step] = now.queues, decision.phases
        conditions = traffic.conditions(random, hardest=hardest)
        now, outflow[step], refused[step], exits[step] = traffic.step(now, phases[step], arriving, conditions)
        if decision.recovering:
            recovering.append(step)
    refused[refused <= TOLERANCE] = 0
    vehicles = start.sum() + (arrivals - refused)[:-1].sum()
    metrics = Metrics(
        mean_queue=float(queues.sum(axis=1).mean()),
        delay=float((queues - outflow).sum() / vehicles) if vehicles else 0.0,
        throughput=float(exits.mean()),
        turned_away=float(refused.sum()),
    )
    return Trace(policy.name, network, queues, phases, arrivals, refused, tuple(recovering), metrics, outflow, inputs)


def starting_queues(problem: Problem, start: Start, seed: int, controller: Controller | None = None) -> Floats:
    """A corner of `initial` or a random point of it, moved to the nearest start that `controller` covers, if any."""
    links = problem.network.links
    queues = {}
    for link, draw in zip(links, np.random.default_rng([seed, 1]).random(len(links)).tolist()):
        low, high = problem.initial[link]
        queues[link] = low + Fraction(draw) * (high - low) if start == "random" else high if start == "high" else low
    if controller and not controller.covers(queues):
        queues = nearest_covered(controller, queues, problem.initial) or queues
    return np.array([queues[link] for link in links], float)
