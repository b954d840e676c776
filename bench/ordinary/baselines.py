"""What a town's controller is held against: the town's witness, and max-pressure with its minimum greens."""

import statistics
from dataclasses import dataclass

from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.baselines import LawfulMaxPressure
from symtraffic.simulate.closed_loop import run_policy, starting_queues
from symtraffic.simulate.policies import Decision
from symtraffic.simulate.timing import SpecTiming
from symtraffic.simulate.traffic import QueueModel

STEPS = 720  # an hour


@dataclass(frozen=True)
class HeldMaxPressure:
    """Max-pressure that holds each phase for the spec's minimum green. It may break any other line."""

    spec: tuple
    name = "max-pressure"

    def begin(self, network):
        greens = [line for line in self.spec if line.text.startswith("min_green(")]
        return LawfulMaxPressure(SpecTiming(network, greens, {})).begin(network)


@dataclass(frozen=True)
class Witness:
    """The plan that `towns.py` returns. The car parks' slot, `p`, goes to the longer of the two as it begins."""

    cycles: dict
    name = "witness"

    def begin(self, network):
        at, shown, step = {name: index for index, name in enumerate(network.links)}, {}, 0

        def decide(queues, _inputs):
            nonlocal step
            for name, intersection in network.intersections.items():
                phase = self.cycles[name][step % len(self.cycles[name])]
                if phase != "p":
                    shown[name] = phase
                elif shown.get(name) not in ("p", "q"):
                    shown[name] = max("pq", key=lambda park: queues[at[intersection.phases[park][0]]])
            step += 1
            return Decision([list(each.phases).index(shown[name]) for name, each in network.intersections.items()])

        return decide


def mean_queues(problem, policies, seeds=1):
    """Under random demand, from empty roads."""
    traffic, start = QueueModel(problem.network), starting_queues(problem, "low", 0)
    demands = [drawn_arrivals(problem, STEPS, seed) for seed in range(seeds)]
    return [
        statistics.fmean(
            run_policy(problem.network, traffic, policy, start, each).metrics.mean_queue for each in demands
        )
        for policy in policies
    ]
