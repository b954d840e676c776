"""What a run in SUMO says about the spec, and about the assumptions of the queue model."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from symtraffic.controller.runtime import Controller
from symtraffic.model.demand import Demand
from symtraffic.model.dynamics import outflow
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.spec.formula import QueueBelow, atoms
from symtraffic.spec.monitor import judge
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.rewrite import without_flows
from symtraffic.sumo.driver import Drive, Step

Assumption = Literal["arrivals", "discharge", "capacity"]

ASSUMPTIONS: Mapping[Assumption, str] = {
    "arrivals": "more vehicles came than the turn ratios, the rate and the burst allow",
    "discharge": "a green fell more than one step's saturation flow behind the model",
    "capacity": "a queue was longer than its link's capacity",
}

CAVEAT = (
    "The proof is about the queue model. A run in SUMO is evidence of how well that model fits, and proves nothing."
)


class Lapse(NamedTuple):
    """SUMO left one of the model's assumptions."""

    step: int
    link: str
    assumption: Assumption


@dataclass(frozen=True)
class Evidence:
    drive: Drive
    # By spec line, the step on which it broke, or None. While SUMO runs the signals, only lines on queues are judged.
    broken_at: Mapping[str, int | None]
    lapses: tuple[Lapse, ...]  # found only if the phases are known

    @property
    def broken_lines(self) -> list[str]:
        return [line for line, step in self.broken_at.items() if step is not None]

    @property
    def steps_outside_guarantee(self) -> list[int]:
        return [number for number, step in enumerate(self.drive.steps) if step.recovering]

    def lapsed_steps(self, assumption: Assumption | None = None) -> set[int]:
        return {lapse.step for lapse in self.lapses if assumption in (None, lapse.assumption)}


def weigh(drive: Drive, controller: Controller) -> Evidence:
    network, has_phases = controller.network, bool(drive.steps[0].phases)
    trace = [({link: Fraction(queue) for link, queue in step.queues.items()}, step.phases) for step in drive.steps]
    formulas = {line: without_flows(parse_formula(line, network), network) for line in controller.spec}
    broken_at = {
        line: judge(formula, network, trace).broken_at
        for line, formula in formulas.items()
        if has_phases or all(isinstance(atom, QueueBelow) for atom in atoms(formula))
    }
    return Evidence(drive, broken_at, tuple(lapses(network, controller.demand, drive.steps)) if has_phases else ())


def lapses(network: Network, demand: Demand, steps: Sequence[Step]) -> Iterator[Lapse]:
    """An excess that has been counted is forgiven, so that one platoon does not taint all the steps after it."""
    surplus: dict[str, Fraction] = defaultdict(Fraction)  # arrivals beyond the rate
    shortfall: dict[str, Fraction] = defaultdict(Fraction)  # departures that the current green still owes
    for number, (now, then) in enumerate(itertools.pairwise(steps), start=1):
        left = {name: now.queues[name] + then.joined[name] - then.queues[name] for name in network.links}
        queues = {name: min(Fraction(now.queues[name]), link.capacity) for name, link in network.links.items()}
        for name, link in network.links.items():
            turned = sum(network.links[feeder].turns[name] * left[feeder] for feeder in network.feeders[name])
            surplus[name] = max(ZERO, surplus[name] + then.joined[name] - turned - demand.peak(name))
            if surplus[name] > (burst := demand.bursts.get(name, ZERO)):
                surplus[name] = burst
                yield Lapse(number, name, "arrivals")
            due = outflow(network, queues, now.phases, name)
            shortfall[name] = max(ZERO, shortfall[name] + due - left[name]) if due else ZERO
            if shortfall[name] > link.saturation_flow:
                shortfall[name] = link.saturation_flow
                yield Lapse(number, name, "discharge")
            if then.queues[name] > link.capacity:
                yield Lapse(number, name, "capacity")


def summary(evidence: Evidence) -> dict[str, object]:
    """One run as JSON data."""
    totals = evidence.drive.totals
    facts = {"delay": totals.delay, **totals._asdict(), "broken_lines": evidence.broken_lines}
    if evidence.drive.policy != "controller":
        return facts
    return facts | {
        "steps": len(evidence.drive.steps),
        "steps_outside_guarantee": len(evidence.steps_outside_guarantee),
        "steps_outside_assumptions": len(evidence.lapsed_steps()),
        "assumptions_left": {assumption: len(evidence.lapsed_steps(assumption)) for assumption in ASSUMPTIONS},
    }


def comparison(runs: Sequence[Evidence]) -> list[list[str]]:
    """A header, and a row for each run."""
    rows = [["policy", "delay (s)", "time loss (s)", "depart delay (s)", "arrived", "collisions", "spec lines broken"]]
    for run in runs:
        totals = run.drive.totals
        times = (f"{seconds:.1f}" for seconds in (totals.delay, totals.time_loss, totals.depart_delay))
        arrived, broken = f"{totals.arrived} of {totals.vehicles}", f"{len(run.broken_lines)} of {len(run.broken_at)}"
        rows.append([run.drive.policy, *times, arrived, str(totals.collisions), broken])
    return rows
