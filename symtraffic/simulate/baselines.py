"""Baselines that keep the spec's timing rules, so that a controller does not win by those alone."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.model.plan import Cycle
from symtraffic.problem import Problem
from symtraffic.simulate.max_pressure import RunPressures
from symtraffic.simulate.policies import Decide, Decision
from symtraffic.simulate.timing import SpecTiming

_NextPhase = Callable[[Mapping[str, bool]], int]


def fair_hold(network: Network, steps: int = 4) -> int:
    """How long a phase lasts by default: `steps`, and as many again for each step that a green loses."""
    return steps * (1 + max(link.full_age for link in network.links.values()))


@dataclass(frozen=True)
class LawfulMaxPressure:
    """Of its lawful phases, each signal shows the one with most pressure. A tie changes nothing."""

    timing: SpecTiming
    name: str = "lawful max-pressure"

    def begin(self, network: Network) -> Decide:
        pressures, keepers = RunPressures(network), [self.timing.keeper(name) for name in network.intersections]
        shown = [0] * len(keepers)

        def decide(queues: list[float], inputs: Mapping[str, bool]) -> Decision:
            for at, (keeper, row) in enumerate(zip(keepers, pressures.at(queues))):
                ranks = sorted((-pressure, phase != shown[at], phase) for phase, pressure in enumerate(row))
                shown[at] = next(keeper.lawful([phase for _, _, phase in ranks], inputs))
                keeper.show(shown[at], inputs)
            pressures.show(shown)
            return Decision(list(shown))

        return decide


@dataclass(frozen=True)
class LawfulFixedTime:
    """`FixedTime`, with each phase stretched, cut short or put off as the rules demand."""

    timing: SpecTiming
    hold: int

    @property
    def name(self) -> str:
        return f"lawful fixed-time {self.hold}"

    def begin(self, network: Network) -> Decide:
        signals = [_in_turn(self.timing, network, name, self.hold) for name in network.intersections]
        return lambda _queues, inputs: Decision([each(inputs) for each in signals])


@dataclass(frozen=True)
class Planned:
    """A controller's plan, which no signal leaves. Where it leaves a choice, phases take lawful turns."""

    timing: SpecTiming
    cycles: Mapping[str, Cycle]
    name: str = "fixed-time plan"

    def begin(self, network: Network) -> Decide:
        hold = fair_hold(network)
        signals = [self._signal(network, name, hold) for name in network.intersections]
        return lambda _queues, inputs: Decision([each(inputs) for each in signals])

    def _signal(self, network: Network, name: str, hold: int) -> _NextPhase:
        cycle = self.cycles.get(name)
        if cycle is None or any(len(allowed) > 1 for allowed in cycle):
            return _in_turn(self.timing, network, name, hold, cycle)
        phases = list(network.intersections[name].phases)
        steps = itertools.cycle([phases.index(phase) for (phase,) in cycle])
        return lambda _inputs: next(steps)


def planned_cycles(controller: Controller) -> dict[str, Cycle]:
    """By each signal of which a plan rules out some phase on some step."""
    signals = controller.network.intersections
    return {
        name: cycle
        for plan in controller.contracts.plans
        for name, cycle in plan.phases.items()
        if any(len(allowed) < len(signals[name].phases) for allowed in cycle)
    }


def known_cycles(problem: Problem, controller: Controller | None) -> dict[str, Cycle]:
    """The problem's own `plan`, and for the other signals the controller's."""
    given = {name: tuple((phase,) for phase in cycle) for name, cycle in problem.plan.items()}
    return {**(planned_cycles(controller) if controller else {}), **given}


def _in_turn(timing: SpecTiming, network: Network, name: str, hold: int, within: Cycle | None = None) -> _NextPhase:
    keeper = timing.keeper(name, within=within)
    holds = [hold if green else 1 for green in network.intersections[name].phases.values()]
    turns, left = list(range(len(holds))), 0  # the phase that has waited longest comes first

    def next_phase(inputs: Mapping[str, bool]) -> int:
        nonlocal left
        phase = next(keeper.lawful([turns[-1], *turns[:-1]] if left > 0 else turns, inputs))
        keeper.show(phase, inputs)
        left = (left if phase == turns[-1] else holds[phase]) - 1
        turns.remove(phase)
        turns.append(phase)
        return phase

    return next_phase
