"""Showing chosen phases in SUMO."""

import heapq
from collections.abc import Mapping

from symtraffic.model.dynamics import Signals
from symtraffic.sumo.programs import Program, change
from symtraffic.sumo.scenario import Scenario
from symtraffic.sumo.simulator import Sumo, advance
from symtraffic.sumo.wiring import SignalWiring


class Lights:
    """A new phase begins with the yellow and all-red times of the signal's own program, which may outlast a step.

    A change that has begun is always completed. If another phase has been chosen by then, its change follows.
    """

    def __init__(
        self, sumo: Sumo, scenario: Scenario, signals: Mapping[str, SignalWiring], programs: Mapping[str, Program]
    ) -> None:
        self._sumo, self._scenario, self._signals = sumo, scenario, signals
        self._clearances = {name: (programs[name].yellow, programs[name].all_red) for name in signals}
        self._targets: dict[str, str] = {}  # the green state that each signal shows, or is changing to
        self._green_from: dict[str, float] = {}
        self._due: list[tuple[float, str, str]] = []  # a heap of (time, signal, state)

    def show(self, phases: Signals, start: float, end: float) -> None:
        """Head for `phases` at `start`, and simulate up to the last change of state before `end`."""
        for name, phase in phases.items():
            state = self._signals[name].states[phase]
            old = self._targets.get(name)
            if state == old or (old is not None and self._green_from[name] >= start):
                continue
            time = start
            for between in change(old, state, *self._clearances[name]) if old else ():
                heapq.heappush(self._due, (time, name, between.state))
                time += between.duration
            heapq.heappush(self._due, (time, name, state))
            self._targets[name], self._green_from[name] = state, time
        while self._due and self._due[0][0] < end:
            time, name, state = heapq.heappop(self._due)
            advance(self._sumo, self._scenario, time)
            self._sumo.trafficlight.setRedYellowGreenState(name, state)
