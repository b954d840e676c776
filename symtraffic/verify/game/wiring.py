"""One machine of a controller as BDDs over the closed loop's variables. It follows controller/stepping.py."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import chain

from symtraffic.controller.machine import Rule, Sensor, Strategy
from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.game.functions import Source, functions
from symtraffic.verify.game.loop import Branch, WiredRule, WiredStrategy
from symtraffic.verify.game.variables import LoopVariables

_TRUE = ~1  # as a reference into a diagram
_ANY_MOVE = ((Rule(_TRUE, _TRUE, (), 0),),)


class WiredMachine:
    def __init__(self, layout: LoopVariables, index: int) -> None:
        machine, own, space = layout.claim.machines[index], layout.machines[index], layout.space
        self._layout, self._machine, self._own = layout, machine, own
        self._sources = {number: Source.same_as(each) for number, each in (own.registers | own.inputs).items()}
        self.misread: dict[str, Bdd] = {}  # the states that it refuses before it looks at a rule, by the reason
        self.updates: dict[Variable, Bdd] = {}  # the relation of each register and reading to its next value
        self.readings: dict[int, Bdd] = {}  # by road with a capped sensor: the states in which its reading is right
        for road, sensor in zip(own.roads, machine.sensors):
            self._wire_sensor(road, sensor)
        self._shown = space.true
        for signal, number in zip(own.signals, machine.signals):
            self._wire_signal(signal, number)
        self._signal_bits = bits_of(layout.signal[signal] for signal in own.signals)

        self.start = space.all_of(own.registers[each.variable].equals(each.initial) for each in machine.registers)
        self.start &= space.all_of(reversed(self.readings.values()))
        for register in machine.registers:
            variable = own.registers[register.variable]
            values = list(map(layout.following[variable].equals, range(variable.size)))
            self.updates[variable] = self._function(register.update, values)
        ceilings = {sensor.ceiling for sensor in machine.sensors}
        plain = [each for each in machine.registers if each.variable not in ceilings]
        self.plain = [own.registers[each.variable] for each in plain]  # the registers other than ceilings
        unqueued = [each for each in plain if not each.reads_queues]
        self.kept = [own.registers[each.variable] for each in unqueued if not each.reads_inputs]  # never reset
        self.kept_in_response = [own.registers[each.variable] for each in unqueued]  # while the assumptions hold

        self._booleans = space.false, space.true
        self._known: dict[object, tuple[Bdd, Bdd, list[Bdd]]] = {}
        self._follows = any(layout.claim.signals[signal].follows_plan for signal in own.signals)
        if self._follows:
            self._shown &= space.all_of(map(layout.allowed, own.signals))
        self.strategy = self._wire_strategy(own.mode, machine.strategy, space.false)
        # What `covers` answers before the first inputs are known.
        self.starts = self.strategy.modes[0][-1].covered
        if machine.starts is not None:
            first = ((variable, 0) for variable in own.inputs.values())
            self.starts = space.fix(first, self._function(machine.starts, self._booleans))

    @cached_property
    def recovery(self) -> WiredStrategy:
        """The fallback, which the strategy or the response may interrupt with a move for any queues and inputs."""
        layout = self._layout
        others = self.response if self._machine.response else self.strategy
        moves = layout.projected(others.moves(), [layout.clock, *layout.signal, *self.kept])
        return self._wire_strategy(self._own.fallback_mode, self._machine.fallback or _ANY_MOVE, moves)

    @cached_property
    def response(self) -> WiredStrategy:
        """Recovery while the assumptions hold. The strategy may interrupt it with a move for any queues."""
        if not self._machine.response:
            return self.recovery
        layout, known = self._layout, [*self._own.inputs.values(), *self.kept_in_response]
        moves = layout.projected(self.strategy.moves(), [layout.clock, *layout.signal, *known])
        return self._wire_strategy(self._own.response_mode, self._machine.response, moves)

    def _wire_sensor(self, road: int, sensor: Sensor) -> None:
        layout, queue = self._layout, self._layout.queue[road]
        holds_more = f"link {layout.claim.names.links[road]} holds more than"
        fits = layout.at_most(road, layout.claim.roads[road].made_for)
        self.misread[f"{holds_more} the capacity that the controller was made for"] = ~fits
        if envelope := layout.claim.roads[road].enforced:
            self.misread[f"{holds_more} the plan allows for"] = ~layout.timed(envelope, partial(layout.at_most, road))
        borders = [layout.cells[road].below(cut) for cut in sensor.cuts]
        measured = [bisect_right(borders, cell) for cell in range(queue.size)]
        if sensor.ceiling is None:
            self._sources[sensor.variable] = Source(queue, measured)
            return

        def reads(reading: Variable, ceiling: Variable, queue: Variable) -> Bdd:
            cells = [reading.equals(cell) for cell in range(reading.size)]
            tops = range(ceiling.size)
            return ceiling.select([queue.select([cells[min(cell, top)] for cell in measured]) for top in tops])

        _, reading, ceiling = layout.capped[road]
        self._sources[sensor.variable] = Source.same_as(reading)
        self.readings[road] = reads(reading, ceiling, queue)
        self.updates[reading] = reads(*(layout.following[variable] for variable in (reading, ceiling, queue)))
        explained = [*(layout.at_most(road, cut.value + sensor.burst) for cut in sensor.cuts), layout.space.true]
        self.misread[f"{holds_more} the controller's rate and burst can have brought"] = ~reading.select(explained)

    def _wire_signal(self, index: int, number: int) -> None:
        """A phase that the machine does not know is never shown."""
        signal, values = self._layout.signal[index], self._layout.claim.signals[index].values
        self._sources[number] = Source(signal, [value or 0 for value in values])
        self._shown &= signal.among(phase for phase, value in enumerate(values) if value is not None)

    def _wire_strategy(self, mode: Variable, strategy: Strategy, interruptions: Bdd) -> WiredStrategy:
        modes = _ANY_MOVE * mode.size if self._follows else strategy
        distinct = set(chain.from_iterable(modes))
        roots = {root for rule in distinct for root in (rule.guard, rule.moves, *dict(rule.jumps))}
        built = functions(self._machine, self._sources, roots, self._booleans)
        wired: list[list[WiredRule]] = []
        for rules, previous in zip(modes, [(), *modes]):
            wired.append(self._wire_rules(rules, built, previous, wired[-1] if wired else []))
        return WiredStrategy(mode, wired, interruptions)

    def _wire_rules(
        self, rules: Sequence[Rule], built: Mapping[int, Bdd], previous: Sequence[Rule], done: list[WiredRule]
    ) -> list[WiredRule]:
        """A mode starts with a rule that never applies, so that it always has a last one.

        Modes often end in the same long row of rules. `done` is the wiring of the `previous` mode, to take that from.
        """
        false = self._layout.space.false
        wired = [WiredRule(false, false, ())]
        for position, rule in enumerate(rules):
            earlier, left = wired[-1], len(rules) - position
            if left < len(done) and _reach(done[-left - 1]) == _reach(earlier) and previous[-left:] == rules[position:]:
                return wired + done[-left:]
            conditions = [built[reference] for reference, _ in rule.jumps]
            if (key := (_reach(earlier), rule.guard, rule.moves, tuple(conditions))) not in self._known:
                self._known[key] = self._first_applying(built[rule.guard], built[rule.moves], conditions, earlier)
            guarded, covered, moves = self._known[key]
            targets = [*(mode for _, mode in rule.jumps), rule.next_mode]
            branches = map(Branch, moves, targets, [*conditions, ~false])
            wired.append(WiredRule(guarded, covered, tuple(branch for branch in branches if branch.moves != false)))
        return wired

    def _first_applying(
        self, guard: Bdd, moves: Bdd, conditions: Sequence[Bdd], earlier: WiredRule
    ) -> tuple[Bdd, Bdd, list[Bdd]]:
        space, moves = self._layout.space, moves & self._shown & guard
        covered = space.manager.ite(earlier.guarded, earlier.covered, space.exists(self._signal_bits, moves))
        moves &= ~earlier.guarded
        jumping = []
        for condition in conditions:
            jumping.append(moves & condition)
            moves &= ~condition
        return earlier.guarded | guard, covered, [*jumping, moves]

    def _function(self, root: int, constants: Sequence[Bdd]) -> Bdd:
        return functions(self._machine, self._sources, [root], constants)[root]


def _reach(rule: WiredRule) -> tuple[Bdd, Bdd]:
    """All that the wiring of later rules depends on."""
    return rule.guarded, rule.covered
