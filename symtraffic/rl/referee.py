"""The spec lines that an episode has broken."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from symtraffic.controller.measurement import TOLERANCE
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.spec.monitor import RunMonitor
from symtraffic.spec.rewrite import thresholds, without_flows


class Referee:
    """Call `see_queues` and `see_phases` in turn. If `measured`, the second is told what each link sent."""

    def __init__(self, problem: Problem, *, measured: bool) -> None:
        network = problem.network
        self._lines = [(line.text, RunMonitor(line.formula, network, measured=measured)) for line in problem.spec]
        self._on_queues = [monitor for _, monitor in self._lines if monitor.reads_queues_early]
        self._on_more = [monitor for _, monitor in self._lines if monitor.reads_more]
        formulas = [without_flows(line.formula, network, lenient=True) for line in problem.spec]
        self._cuts = [(link, cut.value) for link, cuts in thresholds(formulas).items() for cut in cuts]
        self._rounded = np.array([value for _, value in self._cuts], float)
        self._queues: dict[str, Any] = {}

    def restart(self) -> None:
        for _, monitor in self._lines:
            monitor.restart()

    def see_queues(self, queues: Mapping[str, float]) -> None:
        """A queue within rounding of a threshold is put on it, as the controller reads it."""
        is_near = abs(np.array([queues[link] for link, _ in self._cuts]) - self._rounded) <= TOLERANCE
        self._queues = {**queues, **dict(self._cuts[at] for at in np.flatnonzero(is_near))}
        for monitor in self._on_queues:
            monitor.see_queues(self._queues)

    def see_phases(self, phases: Signals, on: Collection[str], sent: Mapping[str, Any] | None) -> None:
        for monitor in self._on_more:
            monitor.see_phases(self._queues, phases, on, sent)

    def broken_lines(self) -> list[str]:
        return [text for text, monitor in self._lines if monitor.broken_at is not None]
