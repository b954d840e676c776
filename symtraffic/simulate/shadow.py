"""A controller's machines, stepped beside the runtime as the checker takes them to step.

A runtime that strays from this can keep the spec for longer than a drive lasts, and need never break a goal like `G F`.
"""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from random import Random
from typing import Any

from symtraffic.controller.machine import Part
from symtraffic.controller.measurement import read_queues
from symtraffic.controller.runtime import Controller, Memory
from symtraffic.controller.stepping import PartMemory
from symtraffic.model.dynamics import Queues, Signals
from symtraffic.model.network import Network
from symtraffic.text import listed

_MOST_MACHINES = 50  # all run on the same code, so a sample will do


class Shadow:
    """`number` is the type of the queues."""

    def __init__(self, controller: Controller, number: type) -> None:
        self._controller, self._memory = controller, controller.start()
        playing = [(at, part) for at, part in enumerate(controller.wired_parts) if not part.follows_plan]
        self._machines = {
            at: _ShadowMachine(controller.network, part, _snapped if number is float else number)
            for at, part in Random(0).sample(playing, min(len(playing), _MOST_MACHINES))
        }

    def departure(self, queues: Queues, inputs: Mapping[str, bool], signals: Signals, memory: Memory) -> str | None:
        """How the runtime has strayed, if its next step shows `signals` and leaves `memory`."""
        sensed, self._memory = self._sensed(queues), memory
        for at, machine in self._machines.items():
            if machine.part.intersections[0] in memory.outside:
                machine.resume(memory.parts[at])
            elif wrong := machine.departure(sensed, inputs, signals, memory.parts[at]):
                return f"the machine of {listed(machine.part.intersections)} {wrong}"
        return None

    def _sensed(self, queues: Queues) -> Mapping[str, Any]:
        """On a chained link a machine reads a workload, which is taken from the runtime."""
        links, look_ahead = self._controller.network.links, self._controller.look_ahead
        if not (look_ahead and look_ahead.meter):
            return queues
        readings = look_ahead.survey(self._memory.backup, read_queues(links, queues), ()).readings
        return {link: each.rounded if each.exact is None else each.exact for link, each in zip(links, readings)}


class _ShadowMachine:
    def __init__(self, network: Network, part: Part, amount: Callable[[Any], Any]) -> None:
        self.part, self._amount = part, amount
        self._cuts = [[(amount(value), inclusive) for value, inclusive in each.cuts] for each in part.machine.sensors]
        self._phases = [list(network.intersections[name].phases) for name in part.intersections]
        self._mode, self._registers = 0, tuple(register.initial for register in part.machine.registers)

    def departure(self, queues: Queues, inputs: Mapping[str, bool], signals: Signals, memory: PartMemory) -> str | None:
        machine, values = self.part.machine, self._values(queues, inputs, signals)
        evaluate = machine.diagram.evaluate
        rule = next((rule for rule in machine.strategy[self._mode] if evaluate(rule.guard, values)), None)
        if not (rule and evaluate(rule.moves, values)):
            return "makes a move that its rules do not allow"
        self._mode = next((mode for condition, mode in rule.jumps if evaluate(condition, values)), rule.next_mode)
        self._registers = tuple(evaluate(register.update, values) for register in machine.registers)
        if (memory.mode, memory.registers) != (self._mode, self._registers):
            return "is left in another state than its rules give"
        return None

    def resume(self, memory: PartMemory) -> None:
        """After a step outside the guarantee, on which its rules do not apply."""
        self._mode, self._registers = memory.mode, memory.registers

    def _values(self, queues: Queues, inputs: Mapping[str, bool], signals: Signals) -> list[int]:
        part, machine = self.part, self.part.machine
        values = [0] * len(machine.sizes)
        for register, value in zip(machine.registers, self._registers):
            values[register.variable] = value
        for sensor, link, cuts in zip(machine.sensors, part.links, self._cuts):
            cell = bisect_right(cuts, (self._amount(queues[link]), False))
            values[sensor.variable] = cell if sensor.ceiling is None else min(cell, values[sensor.ceiling])
        for variable, name in zip(machine.inputs, part.inputs):
            values[variable] = int(inputs[name])
        for variable, name, phases in zip(machine.signals, part.intersections, self._phases):
            values[variable] = phases.index(signals[name])
        return values


def _snapped(amount: Any) -> float:
    """A float that is on a cut but for rounding is put on it."""
    return round(float(amount), 8)
