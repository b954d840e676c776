"""Max-pressure under the timing rules of the starter spec. It has no other rule, and no guarantee on queues."""

from collections.abc import Mapping, Sequence

from symtraffic.model.dynamics import Signals
from symtraffic.sumo.running.wiring import HELD, SignalWiring, Wiring


class TimedMaxPressure:
    def __init__(self, wiring: Wiring) -> None:
        self._signals = {name: _SignalClock(signal) for name, signal in wiring.signals.items()}

    def step(self, rankings: Mapping[str, Sequence[str]]) -> Signals:
        return {name: signal.step(rankings[name]) for name, signal in self._signals.items()}


class _SignalClock:
    def __init__(self, rules: SignalWiring) -> None:
        self._rules = rules
        self._phase, self._age = "", 0
        self._left = [wait.steps for wait in rules.max_red]  # the red steps that each may still have

    def step(self, ranking: Sequence[str]) -> str:
        """The first phase of `ranking` that leaves time for every wait. It holds no traffic at the edge."""
        rules, shown = self._rules, self._phase
        ranking = [phase for phase in ranking if not phase.endswith(HELD)] or ranking
        if self._age >= rules.min_green.get(shown, 0):
            must_end = self._age >= rules.max_green.get(shown, self._age + 1)
            choices = [phase for phase in ranking if not (must_end and phase == shown)]
            self._phase = min(choices or ranking, key=self._lateness)
        self._age = self._age + 1 if self._phase == shown else 1
        pairs = zip(rules.max_red, self._left)
        self._left = [wait.steps if self._phase in wait.phases else left - 1 for wait, left in pairs]
        return self._phase

    def _lateness(self, phase: str) -> int:
        """The steps by which a wait runs over if `phase` is next, and then the most urgent is served each time."""
        least = self._rules.min_green
        pairs = zip(self._left, (wait.phases for wait in self._rules.max_red))
        waiting = sorted(pair for pair in pairs if phase not in pair[1])
        elapsed, late = 1 if phase == self._phase else least.get(phase, 1), 0
        while waiting:
            left, phases = waiting[0]
            best = max(phases, key=lambda each: sum(each in others for _, others in waiting))
            late, elapsed = max(late, elapsed - left), elapsed + least.get(best, 1)
            waiting = [pair for pair in waiting if best not in pair[1]]
        return late
