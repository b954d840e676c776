"""The exact check: reachability, then the search for a bad cycle (Emerson and Lei, 1986), with counterexamples."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from symtraffic.spec.automaton import Acceptance, Automaton, Mark
from symtraffic.spec.cycles import complement
from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.loop import ClosedLoop, Monitor
from symtraffic.verify.transition import Transition
from symtraffic.verify.wiring import WiredMachine

Move = dict[Variable, int]


class Counterexample(NamedTuple):
    fault: str | Automaton  # in words, or the monitor that rejects the run
    moves: list[Move]
    loop_start: int | None = None
    stuck: bool = False  # the signals of the last move mean nothing, because the controller has none


class Search:
    """Here each machine's mode is one more variable of the state."""

    def __init__(self, loop: ClosedLoop) -> None:
        self._loop, self._space, layout = loop, loop.space, loop.layout
        rules = [self._rule_relation(machine) for machine in loop.machines]
        self._allowed = self._space.all_of(
            self._space.exists(layout.following[machine.mode].bits, relation)
            for machine, relation in zip(loop.machines, rules)
        )
        self._start = loop.start & self._space.all_of(machine.mode.equals(0) for machine in loop.machines)
        self._signal_bits = bits_of(layout.signal.values())
        self._step = self._settled = Transition(
            layout, ([*rules, *loop.memory.values(), *box.values()] for box in loop.queues)
        )
        if loop.settled_queues is not loop.queues:
            self._settled = Transition(
                layout, ([*rules, *loop.memory.values(), *box.values()] for box in loop.settled_queues)
            )

    def _rule_relation(self, machine: WiredMachine) -> Bdd:
        following = self._loop.layout.following[machine.mode]
        joined = cache(lambda earlier, moves, target: earlier | moves & following.equals(target))
        relations = []
        for rules in machine.modes:
            relations.append(self._space.false)
            for moves, target in (branch for rule in rules for branch in rule.branches):
                relations[-1] = joined(relations[-1], moves, target)
        return machine.mode.select(relations)

    def counterexample(self, live: Sequence[Monitor]) -> Counterexample | None:
        """A shortest run to a fault, or else a lasso that one of the monitors `live` rejects."""
        faults = list(self._faults())
        rings = []
        for ring in self._step.rings(self._start, self._space.true):
            rings.append(ring)
            for fault, moves, stuck in faults:
                if not ring <= ~moves:
                    return Counterexample(fault, self._trace_back(self._step, rings, self._allowed, moves), stuck=stuck)
        reachable = self._space.any_of(rings) & self._allowed
        for monitor in live:
            for marks in _conjunctions(complement(monitor.automaton.acceptance)):
                avoided = self._space.any_of(monitor.colours[mark.colour] for mark in marks if mark.kind == "Fin")
                visited = [monitor.colours[mark.colour] for mark in marks if mark.kind == "Inf"] or [self._space.true]
                moves = self._recurring(reachable & ~avoided, visited)
                if moves != self._space.false:
                    cycle = self._cycle(moves, visited)
                    stem = self._path(self._step, self._start, self._allowed, self._as_set(cycle[0]))[:-1]
                    return Counterexample(monitor.automaton, [*stem, *cycle], len(stem))
        return None

    def _faults(self) -> Iterator[tuple[str | Automaton, Bdd, bool]]:
        """What can be wrong, the moves at which it is, and whether the controller is stuck there."""
        for machine in self._loop.machines:
            yield from ((reason, states, True) for reason, states in machine.misread.items())
            unguarded = machine.mode.select([~rules[-1].guarded for rules in machine.modes])
            uncovered = machine.mode.select([~rules[-1].covered for rules in machine.modes])
            yield "the controller has no rule for a state that can occur", unguarded, True
            yield "a rule of the controller allows no move in a state that can occur", uncovered, True
        yield from ((each.automaton, each.broken & self._allowed, False) for each in self._loop.monitors)
        yield from ((reason, moves & self._allowed, False) for reason, moves in self._loop.forbidden.items())

    def _recurring(self, moves: Bdd, visited: Sequence[Bdd]) -> Bdd:
        """The greatest subset of `moves` in which every move can be followed by a path to each of `visited`."""
        previous = None
        while moves != previous:
            previous = moves
            for colour in visited:
                leading = fresh = moves & colour
                while fresh != self._space.false and leading != moves:
                    fresh = moves & self._preceding(fresh) & ~leading
                    leading |= fresh
                moves &= self._preceding(leading)
        return moves

    def _preceding(self, moves: Bdd) -> Bdd:
        return self._settled.before(self._space.exists(self._signal_bits, moves))

    def _cycle(self, moves: Bdd, visited: Sequence[Bdd]) -> list[Move]:
        """Visit each colour and try to return. Where that fails the walk has left a component, so it ends."""
        walk = [self._pick(moves)]
        while True:
            walk = walk[-1:]
            for goal in [*visited, self._as_set(walk[0])]:
                onward = self._path(self._settled, self._settled.after(self._as_set(walk[-1])), moves, moves & goal)
                walk += onward
            if onward:
                return walk[:-1]

    def _path(self, transition: Transition, start: Bdd, moves: Bdd, goal: Bdd) -> list[Move]:
        """A shortest sequence of `moves` from `start` that ends with one of `goal`; empty if there is none."""
        rings = []
        for ring in transition.rings(start, moves):
            rings.append(ring)
            if not ring <= ~goal:
                return self._trace_back(transition, rings, moves, goal)
        return []

    def _trace_back(self, transition: Transition, rings: Sequence[Bdd], moves: Bdd, goal: Bdd) -> list[Move]:
        path = [self._pick(rings[-1] & goal)]
        for ring in reversed(rings[:-1]):
            state = self._space.exists(self._signal_bits, self._as_set(path[-1]))
            path.append(self._pick(ring & transition.before(state) & moves))
        return path[::-1]

    def _pick(self, moves: Bdd) -> Move:
        move = {}
        for variable in self._loop.layout.variables:
            options = enumerate(variable.cofactors(moves))
            move[variable], moves = next((value, rest) for value, rest in options if rest != self._space.false)
        return move

    def _as_set(self, move: Move) -> Bdd:
        return self._space.all_of(variable.equals(value) for variable, value in reversed(move.items()))


def _conjunctions(condition: Acceptance) -> list[tuple[Mark, ...]]:
    """The disjunctive normal form."""
    if isinstance(condition, Mark):
        return [(condition,)]
    operands = [_conjunctions(operand) for operand in condition.operands]
    if condition.operator == "|":
        return [marks for operand in operands for marks in operand]
    return [tuple(itertools.chain(*choice)) for choice in itertools.product(*operands)]
