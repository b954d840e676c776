"""One step of one machine, recovery included. The C export's runtime follows this file."""

from collections.abc import Sequence
from operator import lt
from typing import NamedTuple

from symtraffic.controller.choices import Choice, Choices
from symtraffic.controller.diagram import TRUE
from symtraffic.controller.machine import Machine, Rule
from symtraffic.controller.measurement import Reading, Ruler
from symtraffic.model.partition import Cut


class PartMemory(NamedTuple):
    mode: int
    fallback_mode: int
    registers: tuple[int, ...]
    position: int = 0  # in the rows of its plan
    following: bool = False  # it still shows the phases of its plan
    response_mode: int = 0


class Situation(NamedTuple):
    """A machine that has read its queues and found its rule, and has yet to move."""

    memory: PartMemory
    values: list[int]  # by variable; those of the signals are still open
    rule: Rule
    moves: Choices
    in_fallback: bool = False
    following: bool = False
    responding: bool = False  # in fallback, by a rule of the machine's `response`


class Stepper:
    """A machine, prepared for running."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.start = PartMemory(0, 0, tuple(register.initial for register in machine.registers))
        self.rulers = [Ruler(sensor.cuts) for sensor in machine.sensors]
        # By bursty sensor: cut i is the longest queue that an estimate in cell i accounts for.
        self.burst_rulers = {
            index: Ruler(Cut(cut.value + sensor.burst) for cut in sensor.cuts)
            for index, sensor in enumerate(machine.sensors)
            if sensor.ceiling is not None
        }
        self._register_sizes = [machine.sizes[register.variable] for register in machine.registers]

    def fits(self, memory: PartMemory) -> bool:
        """Whether `memory` is one that this machine can have."""
        return (
            memory.mode < len(self.machine.strategy)
            and memory.fallback_mode < max(len(self.machine.fallback), 1)
            and memory.response_mode < max(len(self.machine.response), 1)
            and len(memory.registers) == len(self._register_sizes)
            and all(map(lt, memory.registers, self._register_sizes))
        )

    def sense(self, memory: PartMemory, readings: Sequence[Reading]) -> tuple[list[int], list[int]]:
        """The value of each variable, and the sensors whose queues are more than a burst above their estimates.

        `readings` has the queues, and then the inputs.
        """
        machine = self.machine
        values = [0] * len(machine.sizes)
        for register, value in zip(machine.registers, memory.registers):
            values[register.variable] = value
        overrun = []
        for index, (sensor, ruler, reading) in enumerate(zip(machine.sensors, self.rulers, readings)):
            cell = ruler.cell_of(reading)
            if sensor.ceiling is not None and values[sensor.ceiling] < cell:
                cell = values[sensor.ceiling]
                if self.burst_rulers[index].cell_of(reading) > cell:
                    overrun.append(index)
            values[sensor.variable] = cell
        for variable, reading in zip(machine.inputs, readings[len(machine.sensors) :]):
            values[variable] = int(reading.rounded)
        return values, overrun

    def holds_burst(self, memory: PartMemory, readings: Sequence[Reading]) -> bool:
        """Whether some queue is longer than its steady rate can have made it."""
        values, _ = self.sense(memory, readings)
        sensed = zip(self.machine.sensors, self.rulers, readings)
        return any(ruler.cell_of(reading) > values[sensor.variable] for sensor, ruler, reading in sensed)

    def covers(self, readings: Sequence[Reading], planned: Choice | None) -> bool:
        """Whether a run may start from these queues. Its first inputs are not known yet."""
        if self.machine.starts is None:
            return self.assess(self.start, readings, planned) is not None
        values, overrun = self.sense(self.start, readings)
        return not overrun and bool(self.machine.diagram.evaluate(self.machine.starts, values) or planned is not None)

    def assess(self, memory: PartMemory, readings: Sequence[Reading], planned: Choice | None) -> Situation | None:
        """What the strategy allows, or else the move `planned`; None outside the guarantee."""
        values, overrun = self.sense(memory, readings)
        if overrun:
            return None
        if found := self._first_rule(self.machine.strategy[memory.mode], values):
            return Situation(memory, values, *found)
        return None if planned is None else self._following(memory, values, planned)

    def recover(
        self,
        memory: PartMemory,
        readings: Sequence[Reading],
        planned: Choice | None,
        *,
        overfull: bool,
        misled: bool = False,
    ) -> Situation:
        """Forget the queues' past, and the inputs' too if a broken assumption has `misled` the machine.

        If the strategy still has no rule, keep to the plan, or the rules on signals and inputs, or on signals alone.
        The mode is kept. Every mode covers the same states, and resetting it on each step of a long recovery
        would starve every goal but the first. No rule is meant for an `overfull` link: the strategy could wait for
        ever for it to drain.
        """
        memory = memory._replace(registers=self._forgotten(memory.registers, inputs=misled))
        if not overfull and (situation := self.assess(memory, readings, None)):
            return situation
        values, _ = self.sense(memory, readings)
        if planned is not None:
            return self._following(memory, values, planned)._replace(in_fallback=True)
        if self.machine.response and (found := self._first_rule(self.machine.response[memory.response_mode], values)):
            return Situation(memory, values, *found, in_fallback=True, responding=True)
        rules = self.machine.fallback[memory.fallback_mode] if self.machine.fallback else ()
        found = self._first_rule(rules, values)
        rule, moves = found or (Rule(TRUE, TRUE, (), memory.fallback_mode), self._moves(TRUE, values))
        return Situation(memory, values, rule, moves, in_fallback=True)

    def advance(self, situation: Situation, move: Choice, position: int) -> PartMemory:
        """The memory after `move`, at the plan's next `position`."""
        machine, values, rule = self.machine, situation.values, situation.rule
        evaluate = machine.diagram.evaluate
        for variable, phase in zip(machine.signals, move):
            values[variable] = phase
        registers = tuple([evaluate(register.update, values) for register in machine.registers])
        mode = next((mode for condition, mode in rule.jumps if evaluate(condition, values)), rule.next_mode)
        if situation.in_fallback:
            # Outside the winning states these registers mean nothing, so the guarantee is re-entered afresh.
            registers = self._forgotten(registers, inputs=False)
        old, following = situation.memory, situation.following
        if situation.responding:
            return PartMemory(old.mode, old.fallback_mode, registers, position, following, mode)
        modes = (old.mode, mode) if situation.in_fallback else (mode, old.fallback_mode)
        return PartMemory(*modes, registers, position, following, old.response_mode)

    def _following(self, memory: PartMemory, values: list[int], planned: Choice) -> Situation:
        """The modes stay 0 until the machine takes over."""
        return Situation(memory, values, Rule(TRUE, TRUE, (), 0), Choices.only(self.machine, planned), following=True)

    def _first_rule(self, rules: Sequence[Rule], values: Sequence[int]) -> tuple[Rule, Choices] | None:
        evaluate = self.machine.diagram.evaluate
        for rule in rules:
            if evaluate(rule.guard, values):
                moves = self._moves(rule.moves, values)
                return (rule, moves) if moves else None
        return None

    def _moves(self, reference: int, values: Sequence[int]) -> Choices:
        return Choices(self.machine, reference, self.machine.signals, values)

    def _forgotten(self, registers: Sequence[int], *, inputs: bool) -> tuple[int, ...]:
        pairs = zip(self.machine.registers, registers)
        return tuple(
            [each.initial if each.reads_queues or (inputs and each.reads_inputs) else value for each, value in pairs]
        )
