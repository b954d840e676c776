"""What the problem assumes of the inputs, from the checker's own automata, and whether the controller asks more."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.problem import Problem
from symtraffic.verify.cycles import components, has_cycle_through
from symtraffic.verify.spec.automaton import Failure
from symtraffic.verify.spec.goals import Compound, Showing, SpecGoal, Term, spec_goals
from symtraffic.verify.spec.translation import automaton_of

AssumedMove = tuple[int, frozenset[int]] | None


class Assumed(NamedTuple):
    """An automaton that starts in state 0. A letter has bit i if input i is on, and is refused if it has no move."""

    inputs: tuple[Any, ...]  # by name in the whole problem, and by position elsewhere
    rows: tuple[tuple[AssumedMove, ...], ...]  # by state and letter: the target and the colours
    ways: tuple[Failure, ...]  # a run meets the assumption if it has one of these

    def numbered(self, positions: Mapping[str, int]) -> "Assumed":
        """An input that `positions` lacks becomes None."""
        return self._replace(inputs=tuple(map(positions.get, self.inputs)))


class AssumedInputs:
    """Goals that share an input make one automaton, in which every finite run can go on to meet them."""

    def __init__(self, problem: Problem) -> None:
        goals = list(spec_goals(problem.assume, problem.network))
        names = [[str(name) for _, name in goal.subjects] for goal in goals]
        ties = [(one, other, goal) for goal, read in zip(goals, names) for one in read for other in read]
        self._by_input: dict[str, Assumed] = {}
        for tied in components(ties):
            assumed = _viable(merged([_tabulated(goal) for goal in dict.fromkeys(goal for _, _, goal in tied)]))
            if not any(assumed.rows[0]):
                raise InputError("no sequence of inputs meets `assume`")
            self._by_input.update(dict.fromkeys(assumed.inputs, assumed))

    def on(self, inputs: Iterable[str]) -> list[Assumed]:
        found = (self._by_input[name] for name in inputs if name in self._by_input)
        return list({assumed.inputs: assumed for assumed in found}.values())


def false_alarms(controller: Controller, assumptions: AssumedInputs) -> Iterator[str]:
    """The controller must not give up on inputs that the problem allows."""
    for monitor in controller.inputs.monitors:
        width = 2 ** len(monitor.inputs)
        free = Assumed(monitor.inputs, (((0, frozenset()),) * width,), ())
        allowed = merged([free, *assumptions.on(monitor.inputs)])  # its lowest bits are the monitor's
        pairs, seen = [(0, 0)], {(0, 0)}
        for own, state in pairs:
            row = enumerate(allowed.rows[state])
            after = {(monitor.targets[own * width + letter % width], move[0]) for letter, move in row if move} - seen
            if any(target < 0 for target, _ in after):
                yield f"the controller assumes `{monitor.text}`, which inputs that the problem allows can break"
                break
            pairs += after
            seen |= after


def merged(factors: Sequence[Assumed]) -> Assumed:
    """The product, over all of their inputs."""
    inputs = tuple(dict.fromkeys(name for factor in factors for name in factor.inputs))
    places = {name: place for place, name in enumerate(inputs)}
    return _product(tuple(factor.numbered(places) for factor in factors), len(inputs))._replace(inputs=inputs)


@lru_cache(maxsize=256)
def _product(factors: tuple[Assumed, ...], width: int) -> Assumed:
    def own(colours: Iterable[int], factor: int) -> frozenset[int]:
        return frozenset(colour * len(factors) + factor for colour in colours)

    def union(sets: Iterable[Iterable[int]]) -> frozenset[int]:
        return frozenset[int]().union(*(own(colours, factor) for factor, colours in enumerate(sets)))

    seen_as = [
        [sum((letter >> place & 1) << bit for bit, place in enumerate(each.inputs)) for each in factors]
        for letter in range(2**width)
    ]
    states, rows = [(0,) * len(factors)], []
    numbers = {states[0]: 0}
    for state in states:
        row: list[AssumedMove] = []
        for letters in seen_as:
            moves = [move for each, at, letter in zip(factors, state, letters) if (move := each.rows[at][letter])]
            if len(moves) < len(factors):
                row.append(None)
                continue
            if (target := tuple(move[0] for move in moves)) not in numbers:
                numbers[target] = len(states)
                states.append(target)
            row.append((numbers[target], union(move[1] for move in moves)))
        rows.append(tuple(row))
    ways = (
        Failure(union(way.avoided for way in choice), union(way.visited for way in choice))
        for choice in itertools.product(*(each.ways for each in factors))
    )
    return Assumed((), tuple(rows), tuple(ways))


def _viable(assumed: Assumed) -> Assumed:
    """Without the moves after which the assumption cannot be met."""
    arcs = list({(state, *move) for state, row in enumerate(assumed.rows) for move in row if move})
    waiting = [
        part[0][0]
        for part in components(arcs)
        if any(
            has_cycle_through([arc for arc in part if not arc[2] & way.avoided], way.visited) for way in assumed.ways
        )
    ]
    sources: dict[int, list[int]] = {}
    for source, target, _ in arcs:
        sources.setdefault(target, []).append(source)
    viable = set()
    while waiting:
        if (state := waiting.pop()) not in viable:
            viable.add(state)
            waiting += sources.get(state, ())
    rows = (tuple(move if move and move[0] in viable else None for move in row) for row in assumed.rows)
    return assumed._replace(rows=tuple(rows))


def _tabulated(goal: SpecGoal) -> Assumed:
    automaton, none = automaton_of(goal.shape), frozenset[int]()

    def holds(term: Term, letter: int) -> bool:
        if isinstance(term, Compound):
            values = [holds(operand, letter) for operand in term.operands]
            return not values[0] if term.operator == "!" else all(values) if term.operator == "&" else any(values)
        if isinstance(term, int):
            return holds(goal.propositions[term], letter)
        assert isinstance(term, Showing) and isinstance(term.signal, int)
        return letter >> term.signal & 1 in term.phases

    letters = range(2 ** len(goal.subjects))
    rows = tuple(
        tuple(next((edge[1:] for edge in edges if holds(edge.guard, letter)), None) for letter in letters)
        for edges in automaton.edges
    )
    # A run escapes a failure by seeing one of its avoided colours for ever, or by ceasing to see a visited one.
    escapes = (
        [*((none, frozenset([colour])) for colour in avoided), *((frozenset([colour]), none) for colour in visited)]
        for avoided, visited in automaton.failures
    )
    ways = (
        Failure(none.union(*(each[0] for each in choice)), none.union(*(each[1] for each in choice)))
        for choice in itertools.product(*escapes)
    )
    return Assumed(tuple(name for _, name in goal.subjects), rows, tuple(ways))
