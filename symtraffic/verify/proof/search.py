"""The exact check: reachability, then the search for a bad cycle (Emerson and Lei, 1986), with counterexamples."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.game.loop import ClosedLoop, LoopMonitor, WiredStrategy
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.proof.ranking import SafetyProof

# Images forwards grow much faster than images backwards. The reachable states are worth finding only while
# the rules and each ring stay within these numbers of nodes.
FORWARD_RULE_NODES, FORWARD_RING_NODES = 20_000, 3000
OUTLINE_RING_NODES = 30_000  # the outline has few variables, so its images are cheap

Valuation = dict[Variable, int]


class Counterexample(NamedTuple):
    fault: str
    moves: list[Valuation]
    loop_start: int | None = None
    stuck: bool = False  # the signals of the last move mean nothing, because the controller has none


class Search:
    """Here each machine's mode is one more variable of the state."""

    def __init__(self, loop: ClosedLoop) -> None:
        self._loop, self._space, layout = loop, loop.layout.space, loop.layout
        self._rules = rules = [self._rule_relation(strategy) for strategy in loop.strategies]
        self._interrupted = interrupted = [
            relation | self._interruption(each) for each, relation in zip(loop.strategies, rules)
        ]
        self._allowed = self._space.all_of(
            self._space.exists(layout.following[strategy.mode].bits, relation)
            for strategy, relation in zip(loop.strategies, interrupted)
        )
        self._start = loop.start & self._space.all_of(strategy.mode.equals(0) for strategy in loop.strategies)
        self._signal_bits = bits_of(layout.signal)
        self._step = self._settled = StepRelation(
            layout, ([*interrupted, *loop.memory.values(), *box.values()] for box in loop.queues)
        )
        if loop.settled_queues is not loop.queues or interrupted != rules:
            self._settled = StepRelation(
                layout, ([*rules, *loop.memory.values(), *box.values()] for box in loop.settled_queues)
            )

    def _rule_relation(self, strategy: WiredStrategy) -> Bdd:
        following = self._loop.layout.following[strategy.mode]
        joined = cache(lambda earlier, moves, target: earlier | moves & following.equals(target))
        relations = []
        for rules in strategy.modes:
            relations.append(self._space.false)
            for moves, target, _ in (branch for rule in rules for branch in rule.branches):
                relations[-1] = joined(relations[-1], moves, target)
        return strategy.mode.select(relations)

    def _interruption(self, strategy: WiredStrategy) -> Bdd:
        mode, following = strategy.mode, self._loop.layout.following[strategy.mode]
        return strategy.interruptions & mode.select([following.equals(value) for value in range(mode.size)])

    def counterexample(self, known: SafetyProof | None) -> Counterexample | None:
        """A shortest run to a fault, or else a lasso that a monitor rejects. What is `known` is not searched again."""
        if known:
            return self._doubted_lasso(known)
        faults = list(self._faults())
        faulty = self._space.any_of(moves for _, moves, _ in reversed(faults))
        within = self._worth_searching(self._step, self._start, faulty, FORWARD_RING_NODES)
        if path := self._path(self._step, self._start, within & self._allowed, within & faulty):
            last = self._as_set(path[-1])
            return next(Counterexample(fault, path, stuck=stuck) for fault, moves, stuck in faults if last <= moves)
        for fault, staying, visited in self._ways_to_fail(self._loop.monitors):
            if found := self._rejected(fault, within, staying, visited):
                return found
        return None

    def _doubted_lasso(self, known: SafetyProof) -> Counterexample | None:
        """Every real cycle is one of the outline, whose search is far cheaper. Only what that leaves is searched again.

        Both keep to the invariants. Beyond them lie bad cycles that no run reaches, which is the dearest thing to show.
        """
        loop, space, outline = self._loop, self._space, known.outline
        step, start = outline.transition(loop.queues, self._interrupted), outline.blurred(self._start)
        possible = known.invariant & self._worth_searching(step, start, space.false, OUTLINE_RING_NODES)
        for fault, staying, visited in self._ways_to_fail(known.unproved):
            suspect = self._recurring(
                outline.transition(loop.settled_queues, self._rules, staying),
                possible & outline.blurred(self._allowed & staying),
                [outline.blurred(staying & colour) for colour in visited],
            )
            if suspect != space.false:
                within = space.all_of([possible, *loop.usual.values()])
                if found := self._rejected(fault, within, staying & suspect, visited):
                    return found
        return None

    def _ways_to_fail(self, monitors: Sequence[LoopMonitor]) -> Iterator[tuple[str, Bdd, Sequence[Bdd]]]:
        for monitor in monitors:
            for staying, colours in monitor.failures:
                yield monitor.fault, staying, colours or [self._space.true]

    def _rejected(self, fault: str, within: Bdd, staying: Bdd, visited: Sequence[Bdd]) -> Counterexample | None:
        """A lasso `within` those states, whose loop keeps to `staying` and meets each of `visited`."""
        moves = self._recurring(self._settled, within & self._allowed & staying, visited)
        stem = self._path(self._step, self._start, within & self._allowed, moves)
        return Counterexample(fault, *self._lasso(stem, moves, visited)) if stem else None

    def _worth_searching(self, step: StepRelation, start: Bdd, faulty: Bdd, ring_nodes: int) -> Bdd:
        """States that hold a shortest counterexample, if there is one: the reachable ones up to a fault, or all."""
        if len(self._allowed) > FORWARD_RULE_NODES:
            return self._space.true
        reached = self._space.false
        for ring in step.rings(start, self._space.true):
            reached |= ring
            if not ring <= ~faulty:
                break
            if len(ring) > ring_nodes:
                return self._space.true
        return reached

    def _faults(self) -> Iterator[tuple[str, Bdd, bool]]:
        """What can be wrong, the moves at which it is, and whether the controller is stuck there."""
        yield from ((reason, states, True) for reason, states in self._loop.misread.items())
        for strategy in self._loop.strategies:
            unguarded = strategy.mode.select([~rules[-1].guarded for rules in strategy.modes])
            uncovered = strategy.mode.select([~rules[-1].covered for rules in strategy.modes])
            yield "the controller has no rule for a state that can occur", unguarded, True
            yield "a rule of the controller allows no move in a state that can occur", uncovered, True
        yield from ((each.fault, each.broken & self._allowed, False) for each in self._loop.monitors)
        yield from ((reason, moves & self._allowed, False) for reason, moves in self._loop.forbidden.items())

    def _recurring(self, transition: StepRelation, moves: Bdd, visited: Sequence[Bdd]) -> Bdd:
        """The greatest subset of `moves` in which every move can be followed by a path to each of `visited`."""
        previous = None
        while moves != previous:
            previous = moves
            for colour in visited:
                leading = self._space.any_of(self._layers(transition, moves, moves & colour))
                moves &= transition.before(self._states(leading))
        return moves

    def _layers(self, transition: StepRelation, moves: Bdd, goal: Bdd) -> Iterator[Bdd]:
        """`goal`, then those of `moves` from which it can be 1, 2, ... steps away at the least."""
        layer, unseen = goal, moves
        while layer != self._space.false:
            yield layer
            unseen &= ~layer
            layer = unseen if unseen == self._space.false else unseen & transition.before(self._states(layer))

    def _path(self, transition: StepRelation, start: Bdd, moves: Bdd, goal: Bdd) -> list[Valuation]:
        """A shortest sequence of `moves` from `start`, with one of `goal` as its last; empty if there is none."""
        layers: list[Bdd] = []
        for layer in self._layers(transition, moves, goal):
            if not start <= ~layer:
                path = [self._pick(start & layer)]
                for nearer in reversed(layers):
                    path.append(self._pick(transition.after(self._as_set(path[-1])) & nearer))
                return path
            layers.append(layer)
        return []

    def _lasso(self, walk: list[Valuation], moves: Bdd, visited: Sequence[Bdd]) -> tuple[list[Valuation], int]:
        """Go on to each colour and try to return. Where that fails the walk has left a component, so it ends."""

        def go_to(goal: Bdd) -> bool:
            onward = self._path(self._settled, self._settled.after(self._as_set(walk[-1])), moves, moves & goal)
            walk.extend(onward)
            return bool(onward)

        tours = 1
        while True:
            for _ in range(tours):
                first = len(walk) - 1
                for colour in visited:
                    go_to(colour)
            if go_to(self._as_set(walk[first])):
                break
            tours *= 2  # a failed return costs far more than a tour
        cycle = walk[first:-1]
        entry = next(step for step, move in enumerate(walk) if move in cycle)
        turn = cycle.index(walk[entry])
        return [*walk[:entry], *cycle[turn:], *cycle[:turn]], entry

    def _states(self, moves: Bdd) -> Bdd:
        return self._space.exists(self._signal_bits, moves)

    def _pick(self, moves: Bdd) -> Valuation:
        move = {}
        for variable in self._loop.layout.variables:
            options = enumerate(variable.cofactors(moves))
            move[variable], moves = next((value, rest) for value, rest in options if rest != self._space.false)
        return move

    def _as_set(self, move: Valuation) -> Bdd:
        return self._space.all_of(variable.equals(value) for variable, value in reversed(move.items()))
