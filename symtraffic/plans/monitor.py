"""A conjunct's automaton, run over steps of which only sets of possible values are known."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from symtraffic.spec.automaton import ALWAYS
from symtraffic.spec.cycles import Arc, complement, components, has_accepting_cycle
from symtraffic.spec.table import Colours
from symtraffic.spec.template import Template

_MOST_CASES = 256  # beyond this many, atoms on the same variable are taken to be independent
_START = frozenset({0})

View = tuple[int, ...]
"""For each variable, a queue's cell or a signal's phase, the bit mask of the values that it can have on one step."""


class Test(NamedTuple):
    """An atom: `variable` has one of the `values`."""

    variable: int
    values: int


class Gate(NamedTuple):
    operator: str  # ! & |
    operands: tuple[Test | Gate, ...]


class Monitor:
    """It holds no names, so like conjuncts share one, and all that it has worked out."""

    def __init__(self, template: Template, propositions: Sequence[Test | Gate], sizes: Sequence[int]) -> None:
        self.states, self.sizes, self.acceptance = len(template.edges), sizes, template.acceptance
        self._template, self._propositions = template, propositions
        self._moves: dict[tuple[int, View], set[tuple[int, Colours] | None]] = {}
        self._letters: dict[View, set[int]] = {}
        self._steps: dict[tuple[frozenset[int], View], frozenset[int] | None] = {}
        self._runs: dict[tuple[frozenset[int], View], list[frozenset[int] | None]] = {}
        self._loops: dict[tuple[frozenset[int], tuple[View, ...]], bool] = {}
        self._is_safety, self.after_run = self.acceptance == ALWAYS, cache(self._after_run)

    def accepts(self, lead: Sequence[View], loop: Sequence[View]) -> bool:
        """Whether every run that fits `lead`, and then `loop` for ever, is accepted."""
        states: frozenset[int] | None = _START
        for view in lead:
            if (states := self.after(states, view)) is None:
                return False
        return self.accepts_from(states, loop)

    def after(self, states: frozenset[int] | None, view: View) -> frozenset[int] | None:
        """The states that can follow; None if the conjunct may be broken."""
        if states is None:
            return None
        if (states, view) not in self._steps:
            moves = {move for state in states for move in self.moves(state, view)}
            self._steps[states, view] = None if None in moves else frozenset(move[0] for move in moves if move)
        return self._steps[states, view]

    def _after_run(self, states: frozenset[int] | None, view: View, steps: int) -> frozenset[int] | None:
        """The same after `steps` steps of one view."""
        if states is None:
            return None
        run = self._runs.setdefault((states, view), [states])
        while len(run) <= steps:
            run.append(self.after(run[-1], view))
        return run[steps]

    def accepts_runs(self, loop: Sequence[tuple[View, int]]) -> bool:
        """`accepts` with no lead, for a loop of views that each last some steps."""
        if not self._is_safety:
            return self.accepts([], [view for view, steps in loop for _ in range(steps)])
        states: frozenset[int] | None = _START
        seen: frozenset[int] = frozenset()
        while states is not None and not states <= seen:
            seen |= states
            for view, steps in loop:
                states = self.after_run(states, view, steps)
        return states is not None

    def accepts_from(self, states: frozenset[int] | None, loop: Sequence[View]) -> bool:
        if states is None:
            return False
        key = (states, tuple(loop[:1] if len(set(loop)) == 1 else loop))
        if key not in self._loops:
            self._loops[key] = self._never_breaks(*key) and (self._is_safety or self._meets_acceptance(*key))
        return self._loops[key]

    def _never_breaks(self, start: frozenset[int], loop: Sequence[View]) -> bool:
        states: frozenset[int] | None = start
        seen: frozenset[int] = frozenset()
        while states is not None and not states <= seen:
            seen |= states
            for view in loop:
                states = self.after(states, view)
        return states is not None

    def _meets_acceptance(self, start: frozenset[int], loop: Sequence[View]) -> bool:
        failure = complement(self.acceptance)
        return not any(has_accepting_cycle(component, failure) for component in components(self._unrolled(start, loop)))

    def can_accept(self, view: View) -> bool:
        """Whether some run that fits `view` on every step is accepted."""
        arcs = self._unrolled(_START, (view,))
        return any(has_accepting_cycle(component, self.acceptance) for component in components(arcs))

    def moves(self, state: int, view: View) -> set[tuple[int, Colours] | None]:
        if (state, view) not in self._moves:
            if view not in self._letters:
                self._letters[view] = set(self._possible_letters(view))
            self._moves[state, view] = {self._template.move(state, letter) for letter in self._letters[view]}
        return self._moves[state, view]

    def _unrolled(self, states: frozenset[int], loop: Sequence[View]) -> list[Arc]:
        """The arcs between the pairs of a step and a state that can occur."""
        nodes, arcs = list(states), []
        seen = set(nodes)
        for node in nodes:
            step, state = divmod(node, self.states)
            for move in filter(None, self.moves(state, loop[step])):
                target = (step + 1) % len(loop) * self.states + move[0]
                arcs.append((node, target, move[1]))
                if target not in seen:
                    seen.add(target)
                    nodes.append(target)
        return arcs

    def _possible_letters(self, view: View) -> Iterator[int]:
        """Three-valued logic is exact for a variable that one atom reads. The others take each value in turn."""
        cases = [
            [1 << bit for bit in range(values.bit_length()) if values >> bit & 1] if self._uses[at] > 1 else [values]
            for at, values in enumerate(view)
        ]
        for case in itertools.product(*cases) if math.prod(map(len, cases)) <= _MOST_CASES else [view]:
            bits = ([truth << bit for truth in _truths(each, case)] for bit, each in enumerate(self._propositions))
            yield from map(sum, itertools.product(*bits))

    @cached_property
    def _uses(self) -> Counter[int]:
        uses, pending = Counter[int](), list(self._propositions)
        while pending:
            if isinstance(node := pending.pop(), Test):
                uses[node.variable] += 1
            else:
                pending += node.operands
        return uses


def _truths(node: Test | Gate, view: View) -> set[bool]:
    if isinstance(node, Test):
        values = view[node.variable]
        return {truth for truth, some in ((True, values & node.values), (False, values & ~node.values)) if some}
    operands = [_truths(operand, view) for operand in node.operands]
    if node.operator == "!":
        return {not truth for truth in operands[0]}
    decisive = node.operator == "|"
    found = {decisive} if any(decisive in truths for truths in operands) else set()
    return found | {not decisive} if all((not decisive) in truths for truths in operands) else found
