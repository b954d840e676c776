"""The variables of a claim's closed loop."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from symtraffic.controller.machine import Machine, Sensor
from symtraffic.model.partition import Cut
from symtraffic.symbolic.space import Bdd, Space, Variable, bits_of
from symtraffic.verify.claims.claim import Claim, ClaimRoad
from symtraffic.verify.game.grid import grid
from symtraffic.verify.rows import Clock, Lasso
from symtraffic.verify.spec.automaton import GoalAutomaton
from symtraffic.verify.spec.goals import Subject


class CappedSensor(NamedTuple):
    """A sensor that estimates a bursty queue. Its reading is the measured cell or its ceiling, whichever is lower."""

    sensor: Sensor
    reading: Variable
    ceiling: Variable


class Green(NamedTuple):
    """A green that loses time. Roads that have the same one share its age."""

    head: int
    phases: tuple[int, ...]
    full_age: int  # after this many steps in a row it loses no more

    @staticmethod
    def of(road: ClaimRoad) -> "Green | None":
        full_age = max((len(service.starting) for service in road.services if service), default=0)
        phases = tuple(phase for phase, service in enumerate(road.services) if service)
        return Green(road.head, phases, full_age) if full_age else None


class MachineVariables(NamedTuple):
    mode: Variable
    fallback_mode: Variable
    response_mode: Variable
    registers: dict[int, Variable]  # by the machine's number for them
    roads: range
    signals: range
    inputs: dict[int, Variable]  # by the machine's number for them


class LoopVariables:
    """The variables lie in each machine's own order, and a monitor lies after the last thing that it reads.

    A move is a state together with the signals. Every variable of the state has a `following` copy.
    """

    def __init__(self, claim: Claim, automata: Sequence[GoalAutomaton]) -> None:
        self.claim, self.space, self.cells = claim, Space(), grid(claim)
        self.variables: list[Variable] = []  # those of a move, in the space's order
        self.following: dict[Variable, Variable] = {}
        self.time = Clock.of(_rows(claim))
        self.clock = self._state_variable(self.time.size)
        self.signal: list[Variable] = []
        self.queue: list[Variable] = []
        self.estimate: dict[int, Variable] = {}  # of each bursty road; see traffic.py
        self.age: dict[Green, Variable] = {}
        self.capped: dict[int, CappedSensor] = {}
        self.machines: list[MachineVariables] = []
        self.monitors: dict[int, Variable] = {}  # by goal
        self.input: dict[int, Variable] = {}
        self.assumed: dict[int, Variable] = {}  # the state of each assumption

        unread = [set(goal.subjects) for goal in claim.goals]
        unread += ({("input", position) for position in assumed.inputs} for assumed in claim.assumptions)
        readers = defaultdict(list)
        for index, subjects in enumerate(unread):
            for subject in subjects:
                readers[subject].append(index)
            if not subjects:
                self.monitors[index] = self._state_variable(len(automata[index].edges))
        for subject in self._subjects():
            for index in readers[subject]:
                unread[index].remove(subject)
                if unread[index]:
                    continue
                if (assumed := index - len(claim.goals)) < 0:
                    self.monitors[index] = self._state_variable(len(automata[index].edges))
                else:
                    self.assumed[assumed] = self._state_variable(len(claim.assumptions[assumed].rows))

    def below(self, road: int, cut: Cut) -> Bdd:
        """`cut` must be one of the grid's, or lie outside the road's range."""
        return self.queue[road].among(range(self.cells[road].below(cut)))

    def at_most(self, road: int, longest: Fraction) -> Bdd:
        return self.below(road, Cut(longest))

    def reaching(self, road: int, queue: Variable, longest: Fraction) -> Bdd:
        """The cells that hold a queue of `longest` or less."""
        return queue.among(range(self.cells[road].holding(longest) + 1))

    def showing(self, signal: int, phases: int) -> Bdd:
        """`phases` has a bit for each."""
        return self.signal[signal].among(phase for phase in range(self.signal[signal].size) if phases >> phase & 1)

    def timed(self, row: Lasso, condition: Callable[[Fraction], Bdd], later: int = 0) -> Bdd:
        """`condition` of the row's value on this step, or on a `later` one."""
        known = cache(lambda amount: condition(Fraction(amount, row.unit)))
        return self.clock.select([known(row.at(step + later)) for step in range(self.clock.size)])

    def allowed(self, signal: int) -> Bdd:
        return self.timed(self.claim.signals[signal].allowed, lambda phases: self.showing(signal, int(phases)))

    def projected(self, function: Bdd, kept: Sequence[Variable]) -> Bdd:
        """Where `function` holds for some values of the other variables."""
        return self.space.exists(list(function.support.difference(bits_of(kept))), function)

    def _subjects(self) -> Iterator[Subject]:
        """An input lies where the first machine reads it, or at the top if none does."""
        read = {position for positions in self.claim.inputs for position in positions}
        for position in range(len(self.claim.names.inputs)):
            if position not in read:
                self.input[position] = self._state_variable(2)
                yield "input", position
        for machine, inputs in zip(self.claim.machines, self.claim.inputs):
            yield from self._declare(machine, dict(zip(machine.inputs, inputs)))

    def _declare(self, machine: Machine, inputs: Mapping[int, int]) -> Iterator[Subject]:
        """Declare the variables of one machine, and pause after each one that an atom can read."""
        roads = range(len(self.queue), len(self.queue) + len(machine.sensors))
        heads = range(len(self.signal), len(self.signal) + len(machine.signals))
        signals = dict(zip(machine.signals, heads))
        sensors = {sensor.variable: (road, sensor) for road, sensor in zip(roads, machine.sensors)}
        free = {register.variable for register in machine.registers} - {sensor.ceiling for sensor in machine.sensors}
        modes = [
            self._state_variable(max(1, len(each))) for each in (machine.strategy, machine.fallback, machine.response)
        ]
        registers: dict[int, Variable] = {}
        signal, queue = {}, {}
        for number, size in enumerate(machine.sizes):
            if number in signals:
                signal[signals[number]] = self.space.variable(len(self.claim.signals[signals[number]].values))
                self.variables.append(signal[signals[number]])
                yield "signal", signals[number]
            elif number in sensors:
                road, sensor = sensors[number]
                if (green := Green.of(self.claim.roads[road])) and green not in self.age:
                    self.age[green] = self._state_variable(green.full_age + 1)
                if sensor.ceiling is not None:
                    reading = self._state_variable(size)
                    if sensor.ceiling not in registers:
                        registers[sensor.ceiling] = self._state_variable(machine.sizes[sensor.ceiling])
                    self.capped[road] = CappedSensor(sensor, reading, registers[sensor.ceiling])
                if self.claim.roads[road].burst:
                    self.estimate[road] = self._state_variable(len(self.cells[road]))
                queue[road] = self._state_variable(len(self.cells[road]))
                yield "queue", road
            elif number in inputs and inputs[number] not in self.input:
                self.input[inputs[number]] = self._state_variable(2)
                yield "input", inputs[number]
            elif number in free:
                registers[number] = self._state_variable(size)
        self.signal += map(signal.__getitem__, heads)
        self.queue += map(queue.__getitem__, roads)
        read = {number: self.input[position] for number, position in inputs.items()}
        self.machines.append(MachineVariables(modes[0], modes[1], modes[2], registers, roads, heads, read))

    def _state_variable(self, size: int) -> Variable:
        now, following = self.space.variable_pair(size)
        self.variables.append(now)
        self.following[now] = following
        return now


def _rows(claim: Claim) -> Iterator[Lasso]:
    yield from (signal.allowed for signal in claim.signals)
    for road in claim.roads:
        yield from (row for service in road.services if service for row in (service.sure, service.settled))
        yield from (most for _, most in road.arrivals)
        yield from filter(None, (road.assumed, road.enforced, *road.promises))
