"""What a run in SUMO says about the spec, and about the assumptions of the queue model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from symtraffic.controller.runtime import Controller
from symtraffic.model.demand import Demand
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, number_text
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.spec.formula import QueueBelow, SumBelow, atoms
from symtraffic.spec.monitor import judge
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.rewrite import conjuncts, without_flows
from symtraffic.sumo.running.driver import CONTROLLED, Drive, DrivenStep
from symtraffic.sumo.running.lag import lag_after, samples, services, unturned
from symtraffic.sumo.signals.audit import Violation, violations
from symtraffic.text import counted, listed

Premise = Literal["arrivals", "discharge", "capacity"]

ASSUMPTIONS: Mapping[Premise, str] = {
    "arrivals": "demand left the model: more vehicles came than the turn ratios, the rate and the burst allow",
    "discharge": "a green fell further behind the model than its link's burst allows",
    "capacity": "a queue was longer than its link's capacity",
}

CAVEAT = (
    "The proof is about the queue model. A run in SUMO is evidence of how well that model fits, and proves nothing."
)

_ROUNDING = 1e-9  # vehicles


class Lapse(NamedTuple):
    """SUMO left one of the model's assumptions."""

    step: int
    link: str
    assumption: Premise


@dataclass(frozen=True)
class Evidence:
    drive: Drive
    # By spec line, the step on which it broke, or None. While SUMO runs the signals, only lines on queues are judged.
    broken_at: Mapping[str, int | None]
    lapses: tuple[Lapse, ...]  # found only if the phases are known
    violations: tuple[Violation, ...]  # of the programs' times, by the states that were read back
    bounds: Mapping[str, Fraction]  # by link, where the spec has one that always holds

    @property
    def longest_queues(self) -> dict[str, int]:
        return {link: max(step.queues[link] for step in self.drive.steps) for link in self.drive.site.wiring.links}

    @property
    def broken_lines(self) -> list[str]:
        return [line for line, step in self.broken_at.items() if step is not None]

    @property
    def steps_outside_guarantee(self) -> list[int]:
        return [number for number, step in enumerate(self.drive.steps) if step.recovering]

    def lapsed_steps(self, assumption: Premise | None = None) -> set[int]:
        return {lapse.step for lapse in self.lapses if assumption in (None, lapse.assumption)}


def weigh(drive: Drive, controller: Controller) -> Evidence:
    network, has_phases = controller.network, bool(drive.steps[0].phases)
    trace = [
        ({link: Fraction(queue) for link, queue in step.queues.items()}, step.phases, step.calls)
        for step in drive.steps
    ]
    formulas = {line: without_flows(parse_formula(line, network), network) for line in controller.spec}
    broken_at = {
        line: judge(formula, network, trace).broken_at
        for line, formula in formulas.items()
        if has_phases or all(isinstance(atom, QueueBelow | SumBelow) for atom in atoms(formula))
    }
    left = sorted(lapses(network, controller.demand, drive.steps)) if has_phases else ()
    unsafe = (
        violation
        for signal in {each.signal for each in drive.driven_states}
        for violation in violations(
            (each for each in drive.shown if each.signal == signal), drive.site.programs[signal].timing
        )
    )
    bounds = tightest_bounds((each for formula in formulas.values() for each in conjuncts(formula)), eventual=False)
    return Evidence(drive, broken_at, tuple(left), tuple(sorted(unsafe)), bounds)


def lapses(network: Network, demand: Demand, steps: Sequence[DrivenStep]) -> Iterator[Lapse]:
    """While a link's burst covers its surplus of arrivals and its lag, its queue is within the model's.

    An excess that has been counted is forgiven, so that one platoon does not taint all the steps after it.
    """
    runs = {name: samples(name, link.head, steps) for name, link in network.links.items()}
    for name, link in network.links.items():
        feeders = [(float(network.links[each].turns[name]), runs[each]) for each in network.feeders[name]]
        arrivals = unturned(runs[name], feeders, link.travel_time.shortest)
        limits = {phase: float(network.flow_limit(name, phase)) for phase in network.green_phases(name)}
        dues = services(link, (limits.get(sample.phase, 0.0) for sample in runs[name]))
        rate, burst, surplus, lag = float(demand.peak(name)), float(demand.bursts.get(name, ZERO)), 0.0, 0.0
        for number, (sample, arrived, due) in enumerate(zip(runs[name], arrivals, dues), start=1):
            surplus, lag = max(0.0, surplus + arrived - rate), lag_after(lag, sample, due)
            if surplus + lag > burst + _ROUNDING:
                yield Lapse(number, name, "arrivals" if surplus >= lag else "discharge")
                surplus, lag = (burst * each / (surplus + lag) for each in (surplus, lag))
            if steps[number].queues[name] > link.capacity:
                yield Lapse(number, name, "capacity")


def summary(evidence: Evidence) -> dict[str, object]:
    """One run as JSON data."""
    totals = evidence.drive.totals
    queues = {
        link: {"longest": longest, "bound": float(evidence.bounds[link]) if link in evidence.bounds else None}
        for link, longest in evidence.longest_queues.items()
    }
    facts = {"delay": totals.delay, **totals._asdict(), "queues": queues, "broken_lines": evidence.broken_lines}
    if evidence.drive.shown:
        facts["timing_violations"] = [violation._asdict() for violation in evidence.violations]
    if evidence.drive.policy not in CONTROLLED:
        return facts
    return facts | {
        "steps": len(evidence.drive.steps),
        "steps_outside_guarantee": len(evidence.steps_outside_guarantee),
        "steps_outside_assumptions": len(evidence.lapsed_steps()),
        "assumptions_left": {assumption: len(evidence.lapsed_steps(assumption)) for assumption in ASSUMPTIONS},
    }


def comparison(runs: Sequence[Evidence]) -> list[list[str]]:
    """A header, and a row for each run."""
    table = [_figures(run) for run in runs]
    return [list(table[0]), *([figures.get(key, "") for key in table[0]] for figures in table)]


def queue_table(runs: Sequence[Evidence]) -> list[list[str]]:
    """A header, and for each link its bound and its longest queue in each run."""
    bounds, longest = runs[0].bounds, [run.longest_queues for run in runs]
    rows = (
        [link, number_text(bounds[link]) if link in bounds else "none", *(str(each[link]) for each in longest)]
        for link in longest[0]
    )
    return [["longest queue on", "bound", *(run.drive.policy for run in runs)], *rows]


def losses(runs: Sequence[Evidence]) -> Iterator[str]:
    """A sentence for each run that locked, or in which vehicles were discarded."""
    for run in runs:
        policy, totals = run.drive.policy, run.drive.totals
        if lock := totals.locked:
            yield (
                f"LOCKED under {policy}, from {lock['time']:g} s on, at junction {listed(lock['junctions'])} "
                f"(edge {listed(lock['edges'])}): {counted(lock['vehicles'], 'vehicle')} never moved again."
            )
        if totals.discarded:
            yield (
                f"Under {policy}, max-depart-delay discarded {totals.discarded} of {totals.vehicles} vehicles. "
                "Each counts as waiting to depart until the end."
            )


def _figures(run: Evidence) -> dict[str, str]:
    totals = run.drive.totals
    seconds = {
        "delay (s)": totals.delay,
        "depart delay (s)": totals.depart_delay,
        "pedestrian delay (s)": totals.pedestrian_delay,
        "longest wait (s)": totals.longest_wait,
    }
    return {
        "policy": run.drive.policy,
        **{title: f"{value:.1f}" for title, value in seconds.items() if value is not None},
        "arrived": f"{totals.arrived} of {totals.vehicles}",
        "collisions": str(totals.collisions),
        "spec lines broken": f"{len(run.broken_lines)} of {len(run.broken_at)}",
    }
