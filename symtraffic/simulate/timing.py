"""The spec's timing rules, for baselines: the conjuncts that read one signal's phases and, at most, inputs."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache

from symtraffic.model.network import Network
from symtraffic.model.plan import Cycle
from symtraffic.simulate.rule_game import BREACH, RuleGame, Transitions
from symtraffic.spec.assumptions import Assumptions, concerning
from symtraffic.spec.automaton import accepts
from symtraffic.spec.construct import template_of
from symtraffic.spec.evaluate import letter_of
from symtraffic.spec.formula import FlowBelow, Green, Shows, SpecLine, atoms
from symtraffic.spec.joint import Conjunct, split
from symtraffic.spec.progression import TooLarge
from symtraffic.spec.shape import Shape
from symtraffic.spec.table import PLAIN, Colours, Rows, Table, explored, simplified

_MOST_INPUTS = 6  # of one signal, since each doubles its letters. A conjunct that would add more is left out
_DEADLINES = (16, 64, 256)  # for liveness goals. The first that a signal can meet applies
_MOST_STATES = 20_000  # of a goal with its deadline

_Rule = tuple[Shape, tuple[int, ...]]
"""A conjunct, with what each letter of the signal's game is to it."""


class RuleKeeper:
    """One signal's rules, along one run."""

    def __init__(self, game: RuleGame, inputs: Sequence[str]) -> None:
        self._game, self._inputs, self._states = game, inputs, game.start

    def lawful(self, phases: Sequence[int], inputs: Mapping[str, bool]) -> Iterator[int]:
        """Given all phases in some order, those that may be shown now. There is at least one."""
        return self._game.lawful(self._states, self._case(inputs), phases)

    def show(self, phase: int, inputs: Mapping[str, bool]) -> None:
        self._states = self._game.after(self._states, self._case(inputs), phase)

    def _case(self, inputs: Mapping[str, bool]) -> int:
        return sum(inputs[name] << bit for bit, name in enumerate(self._inputs)) if self._inputs else 0


class SpecTiming:
    """Signals with equal rules share a game, and so do all runs."""

    def __init__(self, network: Network, spec: Iterable[SpecLine], assumptions: Assumptions) -> None:
        self._network, self._assumptions = network, assumptions
        self._conjuncts: dict[str, list[Conjunct]] = {name: [] for name in network.intersections}
        self._games: dict[object, RuleGame] = {}
        self._rules: dict[str, tuple[list[str], tuple[_Rule, ...]]] = {}
        formulas = (line.formula for line in spec)
        on_signals = (each for each in formulas if any(isinstance(at, Green | Shows | FlowBelow) for at in atoms(each)))
        for piece in split(on_signals, network):
            match [variable for variable in piece.variables if variable[0] != "input"]:
                case [("phase", name)] if template_of(piece.shape):
                    self._conjuncts[name].append(piece)

    def keeper(self, signal: str, *, deadlines: bool = True, within: Cycle | None = None) -> RuleKeeper:
        """Without `deadlines`, a liveness goal only has to stay possible. `within` is a plan to keep as well."""
        inputs, rules = self._rules_of(signal)
        phases, cases = list(self._network.intersections[signal].phases), _cases(inputs)
        assumed = tuple(
            _transitions(table.rows, [sum((name in on) << bit for bit, name in enumerate(names)) for on in cases])
            for names, table, _ in concerning(self._assumptions, inputs)
        )
        planned = [_timetable(within, phases * len(cases))] if within else []
        # A game that is lost or too large gives way to one with no further inputs, and that to one with no look ahead.
        attempts = itertools.product((len(cases), 1), (*_DEADLINES, None) if deadlines else (None,))
        for foresight, deadline in (*attempts, (0, None)):
            automata = tuple(sorted({*(_automaton(rule, deadline) for rule in rules), *planned}))
            key = automata, assumed, len(phases), len(cases), foresight
            if key not in self._games:
                self._games[key] = RuleGame(*key)
            if (game := self._games[key]).is_safe(game.start):
                break
        return RuleKeeper(game, inputs)

    def _rules_of(self, signal: str) -> tuple[list[str], tuple[_Rule, ...]]:
        if signal not in self._rules:
            network, kept = self._network, []
            inputs: set[str] = set()
            for piece in self._conjuncts[signal]:
                read = {name for kind, name in piece.variables if kind == "input"}
                wider = inputs.union(read, *(each.inputs for each in concerning(self._assumptions, read)))
                if len(wider) <= _MOST_INPUTS:
                    inputs = wider
                    kept.append(piece)
            phases = network.intersections[signal].phases
            steps = [({signal: phase}, on) for on in _cases(sorted(inputs)) for phase in phases]
            rules = tuple(
                (piece.shape, tuple(letter_of(piece.propositions, network, {}, *step) for step in steps))
                for piece in kept
            )
            self._rules[signal] = sorted(inputs), rules
        return self._rules[signal]


def _cases(inputs: Sequence[str]) -> list[set[str]]:
    """The inputs that are on, in each case."""
    return [{name for bit, name in enumerate(inputs) if case >> bit & 1} for case in range(2 ** len(inputs))]


@lru_cache(maxsize=4096)
def _automaton(rule: _Rule, deadline: int | None) -> Transitions:
    shape, letters = rule
    template = template_of(shape)
    assert template
    table = simplified(template.tabulated(letters))
    rows = _with_deadline(table, deadline) if deadline and table.colour_count else table.rows
    return _transitions(rows, range(len(letters)))


def _with_deadline(table: Table, deadline: int) -> Rows:
    """The run falls into stretches of at most `deadline` steps, each with colours that the goal accepts."""

    def moves(state: tuple[int, Colours, int]) -> Iterator[tuple[tuple[int, Colours, int], Colours] | None]:
        own, seen, age = state
        for move in table.rows[own]:
            if move and accepts(table.acceptance, seen | move[1]):
                yield (move[0], PLAIN, 0), PLAIN
            else:
                yield ((move[0], seen | move[1], age + 1), PLAIN) if move and age + 1 < deadline else None

    try:
        return explored((0, PLAIN, 0), moves, _MOST_STATES)
    except TooLarge:
        return table.rows


def _transitions(rows: Rows, letters: Sequence[int]) -> Transitions:
    return tuple(tuple(move[0] if (move := row[letter]) else BREACH for letter in letters) for row in rows)


def _timetable(cycle: Cycle, shown: Sequence[str]) -> Transitions:
    """`shown` has the phase of each letter."""
    return tuple(
        tuple((step + 1) % len(cycle) if phase in allowed else BREACH for phase in shown)
        for step, allowed in enumerate(cycle)
    )
