"""Whether a goal holds on every run within the plans: any allowed phase, and any queue up to its bound.

A free signal may show any phases that one of its timing rules accepts, since the look-ahead keeps them all.
"""

import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import cast

from symtraffic.model.partition import Cut
from symtraffic.verify.cycles import has_cycle_through
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.timing import PhaseGraph
from symtraffic.verify.rows import Clock, Lasso, Row
from symtraffic.verify.spec.assumptions import Assumed, merged
from symtraffic.verify.spec.automaton import GoalEdge
from symtraffic.verify.spec.goals import (
    FALSE,
    TRUE,
    Below,
    Compound,
    Showing,
    SpecGoal,
    SurelyBelow,
    Term,
    joined,
    negation,
    sums_in,
    thresholds,
)
from symtraffic.verify.spec.translation import automaton_of
from symtraffic.verify.wording import listed

_OFF_OR_ON = Lasso((0b11,))
_NO_ASSUMPTION = merged([])

_Timed = tuple[int, PhaseGraph]
"""A subject, with a rule that it keeps."""


def doubt(goal: SpecGoal, terms: Terms) -> str | None:
    """When the goal may be broken, in words; None if it cannot be."""
    options = []
    for position, (kind, name) in enumerate(goal.subjects):
        if kind != "queue":
            options.append(terms.phase_sets(str(name)) if kind == "signal" else _OFF_OR_ON)
            continue
        longest, cells = terms.longest(str(name)), Row.of(1)
        for cell, (value, inclusive) in enumerate(thresholds(goal.propositions, position), 1):
            reached = longest.above(value) if inclusive else Row.of(1) - Row.of(value).above(longest)
            cells += reached * 2**cell
        options.append(cells.lasso())
    # Each sum becomes one more subject, in phase 1 on the steps on which it surely holds.
    sums = {
        total: Showing(position, frozenset([1]))
        for position, total in enumerate(sums_in(goal.propositions), len(options))
    }
    bounds = {at: terms.longest(str(name)) for at, (kind, name) in enumerate(goal.subjects) if kind == "queue"}
    options += ((sure_steps(total, bounds) + 1).lasso() for total in sums)
    propositions = tuple(_replaced(each, sums) for each in goal.propositions)
    inputs = {str(name): position for position, (kind, name) in enumerate(goal.subjects) if kind == "input"}
    doubted = partial(_doubt, goal.shape, propositions, tuple(options))
    when, assumed = doubted(_NO_ASSUMPTION, None), _NO_ASSUMPTION
    if when and (assumptions := terms.assumptions.on(inputs)):
        assumed = merged(assumptions).numbered(inputs)
        when = doubted(assumed, None)
    free = {at: str(name) for at, (kind, name) in enumerate(goal.subjects) if kind == "signal" and name in terms.rules}
    if not (when and free):
        return when
    if all(doubted(assumed, (at, graph)) for at, name in free.items() for graph in terms.phase_graphs(name)):
        return f"since no timing rule of {listed(list(free.values()))} keeps it"
    return None


def sure_steps(total: SurelyBelow, longest: Mapping[int, Row]) -> Row:
    """1 where it holds for all queues up to `longest`, by subject. A queue that is subtracted may be empty."""
    highest = Row.of(0)
    for queue, weight in zip(total.queues, total.weights):
        highest += longest[cast(int, queue)] * max(weight, Fraction(0))
    value, inclusive = total.cut
    return Row.of(1) - highest.above(value) if inclusive else Row.of(value).above(highest)


def _replaced(term: Term, sums: Mapping[SurelyBelow, Term]) -> Term:
    if isinstance(term, Compound):
        return term._replace(operands=tuple(_replaced(operand, sums) for operand in term.operands))
    return sums[term] if isinstance(term, SurelyBelow) else term


@lru_cache(maxsize=4096)
def _doubt(
    shape: Term, propositions: tuple[Term, ...], options: tuple[Lasso, ...], assumed: Assumed, timed: _Timed | None
) -> str | None:
    """Bit i of a subject's option says that it may be in its phase i, or in cell i between its thresholds."""
    automaton, clock = automaton_of(shape), Clock.of(options)
    choices = list(zip(*([option.at(step) for step in range(clock.size)] for option in options))) or [()]

    @cache
    def edges(state: int, choice: tuple[int, ...]) -> list[GoalEdge | None]:
        taken = (
            next((edge for edge in automaton.edges[state] if _holds(edge.guard, letter)), None)
            for letter in _letters(propositions, choice)
        )
        return list(dict.fromkeys(taken))

    @cache
    def cases(before: int, choice: tuple[int, ...]) -> list[tuple[tuple[int, ...], int, frozenset[int]]]:
        """`choice` with each letter that the assumption allows, its next state, and its colours as negative numbers."""
        found = []
        for letter, move in enumerate(assumed.rows[before]):
            known = {subject: 1 << (letter >> bit & 1) for bit, subject in enumerate(assumed.inputs)}
            if move:
                narrowed = tuple(known.get(subject, values) for subject, values in enumerate(choice))
                found.append((narrowed, move[0], frozenset(~colour for colour in move[1])))
        return found

    @cache
    def lawful(held: int, choice: tuple[int, ...]) -> list[tuple[tuple[int, ...], int]]:
        """`choice` with each phase that the timing rule allows in its state `held`, and its next state."""
        if timed is None:
            return [(choice, held)]
        subject, graph = timed
        return [((*choice[:subject], phase, *choice[subject + 1 :]), target) for phase, target in graph.arcs[held]]

    arcs, seen = [], {(0, 0, 0, 0)}
    waiting = [(0, 0, 0, 0, 0)]
    for step, position, state, before, held in waiting:
        for shown, holding in lawful(held, choices[position]):
            for choice, after, colours in cases(before, shown):
                for edge in edges(state, choice):
                    if edge is None:
                        return f"at step {step}"
                    target = clock.after(position), edge.target, after, holding
                    if position >= clock.lead:
                        arcs.append(((position, state, before, held), target, edge.colours | colours))
                    if target not in seen:
                        seen.add(target)
                        waiting.append((step + 1, *target))
    for failure, way in itertools.product(automaton.failures, assumed.ways):
        avoided, visited = (own | {~colour for colour in other} for own, other in zip(failure, way))
        if has_cycle_through([arc for arc in arcs if not arc[2] & avoided], visited):
            return "on a run that repeats for ever"
    return None


@lru_cache(maxsize=4096)
def _letters(propositions: tuple[Term, ...], choice: tuple[int, ...]) -> set[tuple[Term, ...]]:
    """The values that `propositions` can have together. One subject is decided at a time, for all of its atoms."""
    letters = {propositions}
    for subject, possible in enumerate(choice):
        cuts = thresholds(propositions, subject)
        values = [value for value in range(possible.bit_length()) if possible >> value & 1]
        letters = {tuple(_given(each, subject, value, cuts) for each in old) for old in letters for value in values}
    return letters


def _given(term: Term, subject: int, value: int, cuts: Sequence[Cut]) -> Term:
    match term:
        case Below(queue, cut) if queue == subject:
            return TRUE if value <= cuts.index(cut) else FALSE
        case Showing(signal, phases) if signal == subject:
            return TRUE if value in phases else FALSE
        case Compound(operator, operands):
            known = [_given(operand, subject, value, cuts) for operand in operands]
            return negation(known[0]) if operator == "!" else joined(operator, known)
    return term


def _holds(guard: Term, letter: Sequence[Term]) -> bool:
    if not isinstance(guard, Compound):
        return isinstance(guard, int) and letter[guard] == TRUE
    values = (_holds(operand, letter) for operand in guard.operands)
    return not next(values) if guard.operator == "!" else all(values) if guard.operator == "&" else any(values)
