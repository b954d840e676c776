"""The ways of choosing phases that a run can compare."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from symtraffic.controller.runtime import Controller, Memory
from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.simulate.max_pressure import RunPressures


class Decision(NamedTuple):
    phases: list[int]  # by intersection, in the network's order
    recovering: bool = False


Decide = Callable[[list[float], Mapping[str, bool]], Decision]
"""Called once a step with the queues, in the network's order, and the inputs."""


class Policy(Protocol):
    @property
    def name(self) -> str: ...

    def begin(self, network: Network) -> Decide:
        """Start a run."""


@dataclass(frozen=True)
class FixedTime:
    """Every intersection shows its phases in turn, for `hold` steps each. An all-red phase lasts one step."""

    hold: int

    @property
    def name(self) -> str:
        return f"fixed-time {self.hold}"

    def begin(self, network: Network) -> Decide:
        cycles = [
            itertools.cycle(
                number
                for number, green in enumerate(intersection.phases.values())
                for _ in range(self.hold if green else 1)
            )
            for intersection in network.intersections.values()
        ]
        return lambda _queues, _inputs: Decision([next(cycle) for cycle in cycles])


class MaxPressure:
    """Every intersection shows the phase with most pressure, or the first of several. It knows no spec."""

    name = "max-pressure"

    def begin(self, network: Network) -> Decide:
        pressures = RunPressures(network)

        def decide(queues: list[float], _inputs: Mapping[str, bool]) -> Decision:
            pressures.show(phases := [row.index(max(row)) for row in pressures.at(queues)])
            return Decision(phases)

        return decide


@dataclass(frozen=True)
class Controlled:
    """A controller, with recovery switched on so that a run goes on outside the guarantee."""

    controller: Controller
    name: str = "controller"
    watch: Callable[[Memory], object] = lambda _: None  # is given the memory before each step

    def begin(self, network: Network) -> Decide:
        check_same_signals(self.controller.network, network)
        numbers = {
            name: {phase: number for number, phase in enumerate(intersection.phases)}
            for name, intersection in network.intersections.items()
        }
        memory = self.controller.start()

        def decide(queues: list[float], inputs: Mapping[str, bool]) -> Decision:
            nonlocal memory
            self.watch(memory)
            measured, events = dict(zip(network.links, queues)), own_inputs(self.controller, inputs)
            phases, memory = self.controller.step(memory, measured, recover=True, inputs=events)
            return Decision([known[phases[name]] for name, known in numbers.items()], memory.recovering)

        return decide


def own_inputs(controller: Controller, inputs: Mapping[str, bool]) -> Mapping[str, bool]:
    """Those that the controller needs: a problem may have more inputs than the one that it was made from."""
    if missing := [name for name in controller.inputs.needed if name not in inputs]:
        raise InputError(f"the controller needs input {missing[0]!r}, which the problem does not declare")
    return {name: inputs[name] for name in controller.inputs.needed}


def check_same_signals(made_for: Network, network: Network) -> None:
    """A controller can drive a network with other numbers than its own, but not one with other names."""

    def names(of: Network) -> set[str]:
        phases = (f"phase {phase} of {name}" for name, signal in of.intersections.items() for phase in signal.phases)
        return {*phases, *(f"link {link}" for link in of.links)}

    if differences := names(made_for) ^ names(network):
        raise InputError(
            f"the controller was made for another network: only one of the two has {min(differences)}; "
            "give the problem file that it was made from"
        )
