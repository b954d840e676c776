"""How much choice the guarantee leaves a controller, measured along one of its runs."""

import random
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from symtraffic.controller.pressure import PressureGauge
from symtraffic.controller.runtime import Controller, Memory
from symtraffic.simulate.closed_loop import Trace
from symtraffic.simulate.inputs import inputs_at
from symtraffic.simulate.policies import own_inputs
from symtraffic.simulate.timing import SpecTiming

_ENOUGH_DECISIONS = 4000  # in a sample, since `allowed` costs several steps' time
_FEWEST_STEPS = 4


class Freedom(NamedTuple):
    """Counts of decisions. A decision is one step at one intersection that has several phases."""

    steps: int  # those examined
    decisions: int
    open_by_rules: int  # the spec's timing rules left more than one phase
    max_pressure: int  # a phase with most pressure was allowed
    choices: Mapping[str, int]  # by intersection: more than one phase was allowed

    @property
    def with_choice(self) -> int:
        return sum(self.choices.values())

    def percent(self, count: int, among: int | None = None) -> str:
        """Rounded down, so that 100% means all. And 0% means none."""
        whole = 100 * count // (among or self.decisions)
        return "under 1%" if count and not whole else f"{whole}%"

    def as_data(self) -> dict[str, float]:
        return {
            "share_with_choice": round(self.with_choice / self.decisions, 4),
            "decisions": self.decisions,
            "with_choice": self.with_choice,
            "open_by_rules": self.open_by_rules,
            "max_pressure_allowed": self.max_pressure,
        }


def freedom(controller: Controller, trace: Trace, memories: Sequence[Memory], timing: SpecTiming) -> Freedom | None:
    """`trace` is a run of `controller`, with its memory before each step. None if it has no decision.

    The count ends where the run leaves the guarantee. Steps are sampled at random, since a stride could fit a cycle.
    """
    network, gauge = trace.network, PressureGauge(trace.network)
    signals = [
        (at, name, tuple(each.phases), timing.keeper(name, deadlines=False))
        for at, (name, each) in enumerate(network.intersections.items())
        if len(each.phases) > 1
    ]
    steps = min(trace.recovering, default=len(trace.queues))
    if not (signals and steps):
        return None
    sample = set(
        random.Random(0).sample(range(steps), min(steps, max(_ENOUGH_DECISIONS // len(signals), _FEWEST_STEPS)))
    )
    choices: Counter[str] = Counter()
    open_by_rules = follows = 0
    for step in range(max(sample) + 1):
        inputs, shown = inputs_at(trace.inputs, step), trace.phases[step].tolist()
        if step in sample:
            row = trace.queues[step].tolist()
            moves = controller.allowed(memories[step], dict(zip(network.links, row)), own_inputs(controller, inputs))
            listed, pressures = moves.phases(), gauge.pressures(row)
            for at, name, phases, keeper in signals:
                # Under a plan the list has only some safe moves, and may lack the one that was taken.
                allowed = {shown[at], *map(phases.index, listed[name])}
                choices[name] += len(allowed) > 1
                open_by_rules += len(allowed.union(keeper.lawful(range(len(phases)), inputs))) > 1
                follows += max(pressures[at][phase] for phase in allowed) == max(pressures[at])
        for at, _, _, keeper in signals:
            keeper.show(shown[at], inputs)
    return Freedom(len(sample), len(sample) * len(signals), open_by_rules, follows, dict(choices))
