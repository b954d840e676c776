"""What a run says about the spec. It can show that safety is broken; of liveness it gives only evidence."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import Any, Literal

import numpy as np

from symtraffic.controller.measurement import TOLERANCE
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.simulate.closed_loop import Trace
from symtraffic.simulate.traffic import Floats
from symtraffic.spec import monitor
from symtraffic.spec.bounds import queue_bound
from symtraffic.spec.evaluate import Step
from symtraffic.spec.formula import typed_number
from symtraffic.spec.rewrite import thresholds, without_flows
from symtraffic.spec.units import StreetUnits

OUT_SINK = "solver.out_sink: no arrival is turned away"  # reported like a line of the spec

Standing = Literal["kept", "doubtful", "broken"]
"""`doubtful`: a liveness goal was unmet in the run's second half. `kept`: neither that nor broken."""


@dataclass(frozen=True)
class LineReview:
    standing: Standing
    text: str
    broken_at: int | None = None


@dataclass(frozen=True)
class Review:
    trace: Trace
    lines: tuple[LineReview, ...]  # one for each of `Reviewer.requirements`

    def count(self, standing: Standing) -> int:
        return sum(line.standing == standing for line in self.lines)


class Reviewer:
    """A problem's spec, prepared for judging runs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        formulas = (without_flows(line.formula, problem.network) for line in problem.spec)
        self.thresholds: Mapping[str, list[Fraction]] = {
            link: sorted({cut.value for cut in cuts}) for link, cuts in thresholds(formulas).items()
        }
        self._monitors: dict[tuple[int, bool], monitor.RunMonitor] = {}
        self.requirements = [line.text for line in problem.spec]
        self.numbers = [typed_number(problem.spec, at) for at in range(len(problem.spec))]
        if problem.solver.out_sink:
            self.requirements.append(OUT_SINK)
            self.numbers.append(max(self.numbers, default=0) + 1)

    def review(self, trace: Trace) -> Review:
        steps, count, units = cache(partial(self._steps, trace)), len(trace.queues), self.problem.units
        columns = dict(zip(trace.network.links, trace.queues.T))
        judgements = (
            self._judged(at, steps, columns, measured=trace.outflow is not None) for at in range(len(self.problem.spec))
        )
        lines = [_in_words(judgement, count, units) for judgement in judgements]
        if self.problem.solver.out_sink:
            refusals = np.flatnonzero(trace.refused.any(axis=1))
            lines.append(_in_words(monitor.Judgement(int(refusals[0]) if len(refusals) else None), count, units))
        return Review(trace, tuple(lines))

    def _judged(
        self, at: int, steps: Callable[[], list[Step]], queues: Mapping[str, Floats], *, measured: bool
    ) -> monitor.Judgement:
        """Most lines of a town are plain bounds, of which most are kept with room to spare."""
        formula = self.problem.spec[at].formula
        bound = queue_bound(formula)
        if bound and not bound.eventual and queues[bound.atom.link].max() < float(bound.atom.cut.value) - 2 * TOLERANCE:
            return monitor.Judgement(None)
        if (at, measured) not in self._monitors:
            self._monitors[at, measured] = monitor.RunMonitor(formula, self.problem.network, measured=measured)
        return monitor.judge_with(self._monitors[at, measured], steps())

    def _steps(self, trace: Trace) -> list[Step]:
        """The run by name. A queue within rounding of a threshold is put on it, as the controller reads it."""
        network = trace.network
        queues = _by_link(network, trace.queues)
        for link, column in zip(network.links, trace.queues.T):
            for threshold in self.thresholds.get(link, ()):
                for step in np.flatnonzero(abs(column - float(threshold)) <= TOLERANCE):
                    queues[step][link] = threshold
        names = {name: tuple(intersection.phases) for name, intersection in network.intersections.items()}
        signals = [{name: names[name][phase] for name, phase in zip(names, row)} for row in trace.phases.tolist()]
        on = [{name for name, column in trace.inputs.items() if column[step]} for step in range(len(queues))]
        if trace.outflow is None:
            return list(zip(queues, signals, on))
        return list(zip(queues, signals, on, _by_link(network, trace.outflow)))


def _by_link(network: Network, table: Floats) -> list[dict[str, Any]]:
    return [dict(zip(network.links, row)) for row in table.tolist()]


def _in_words(judgement: monitor.Judgement, steps: int, units: StreetUnits) -> LineReview:
    if judgement.broken_at is not None:
        return LineReview("broken", f"broken at step {judgement.broken_at}", judgement.broken_at)
    doubts, notes = [], []
    if judgement.lapses and judgement.lapses[-1] >= steps / 2:
        doubts.append(
            f"not settled: false on {len(judgement.lapses)} of {steps} steps, last at step {judgement.lapses[-1]}"
        )
    elif judgement.lapses is not None:
        notes.append(f"holds from step {judgement.lapses[-1] + 1 if judgement.lapses else 0} to the end")
    if judgement.open_wait and judgement.open_wait >= steps / 2:
        doubts.append(f"still waiting since step {steps - judgement.open_wait}")
    elif judgement.longest_wait is not None and units.unit_for("time"):
        notes.append(f"longest wait {units.rough(judgement.longest_wait, 'time')}")
    elif judgement.longest_wait is not None:
        notes.append(f"longest wait {judgement.longest_wait} step{'s' * (judgement.longest_wait != 1)}")
    return LineReview("doubtful" if doubts else "kept", "; ".join(doubts or notes) or "not broken")
