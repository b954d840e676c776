"""Formula progression (Bacchus and Kabanza, 2000): what a shape still asks for after one more letter.

Of two windows on one body only the stricter is kept, so a deadline of n steps has n states: a counter.
"""

from collections.abc import Iterable

from symtraffic.spec.shape import FOREVER, Shape, as_window, window

Clause = frozenset[Shape]
Duty = frozenset[Clause]
"""A conjunction of disjunctions of shapes that are neither."""

MET: Duty = frozenset()
BROKEN: Duty = frozenset({frozenset()})


class TooLarge(Exception):
    """A construction passed its limit of effort."""


class Progression:
    """A letter is a bit mask of the propositions that hold. `effort` bounds the work of all calls together."""

    def __init__(self, effort: int) -> None:
        self._effort = effort
        self._known: dict[tuple[Shape, int], Duty] = {}

    def duty(self, shape: Shape) -> Duty:
        if shape.operator == "&":
            return self.all_of(map(self.duty, shape.operands))
        if shape.operator == "|":
            return self._any_of(map(self.duty, shape.operands))
        return frozenset({frozenset({shape})})

    def after(self, duty: Duty, letter: int) -> Duty:
        return self.all_of(self._any_of(self._step(shape, letter) for shape in clause) for clause in duty)

    def all_of(self, duties: Iterable[Duty]) -> Duty:
        clauses = MET.union(*duties)
        self._spend(1 + len(clauses) * sum(map(len, clauses)))
        kept: list[Clause] = []
        for clause in clauses:
            if not any(_entails(other, clause) for other in kept):
                kept = [other for other in kept if not _entails(clause, other)]
                kept.append(clause)
        return frozenset(kept)

    def _any_of(self, duties: Iterable[Duty]) -> Duty:
        result = BROKEN
        for duty in duties:
            if not duty:
                return MET
            if result == BROKEN:
                result = duty
            elif duty != BROKEN:
                result = self.all_of([frozenset(self._weakest(old | new) for old in result for new in duty)])
        return result

    def _weakest(self, clause: Clause) -> Clause:
        self._spend(len(clause) ** 2)
        return frozenset(one for one in clause if not any(one != other and _implies(one, other) for other in clause))

    def _step(self, shape: Shape, letter: int) -> Duty:
        if (shape, letter) not in self._known:
            self._spend(1)
            self._known[shape, letter] = self._unfolded(shape, letter)
        return self._known[shape, letter]

    def _unfolded(self, shape: Shape, letter: int) -> Duty:
        operator, operands, first, last = shape
        if operator in "+-":
            return MET if (letter >> first & 1) == (operator == "+") else BROKEN
        if operator in "FG":
            later = self.duty(window(operator, operands[0], max(first - 1, 0), last - (last != FOREVER)))
            if first:
                return later
            now = self._step(operands[0], letter)
            return self.all_of([now, later]) if operator == "G" else self._any_of([now, later])
        steps = [self._step(operand, letter) for operand in operands]
        if operator in "&|":
            return self.all_of(steps) if operator == "&" else self._any_of(steps)
        left, right = steps
        if operator in "UW":
            return self._any_of([right, self.all_of([left, self.duty(shape)])])
        return self.all_of([right, self._any_of([left, self.duty(shape)])])

    def _spend(self, effort: int) -> None:
        self._effort -= effort
        if self._effort < 0:
            raise TooLarge


def _entails(clause: Clause, other: Clause) -> bool:
    return all(one in other or any(_implies(one, two) for two in other) for one in clause)


def _implies(one: Shape, other: Shape) -> bool:
    operator, body, first, last = as_window(one)
    other_operator, other_body, start, end = as_window(other)
    if body != other_body:
        return False
    if operator == "F":
        return other_operator == "F" and start <= first and last <= end
    return first <= start and end <= last if other_operator == "G" else first <= end and start <= last
