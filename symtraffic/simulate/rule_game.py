"""One signal against its inputs: the phases that keep its rules now, and leave a way to keep them for ever."""

from collections.abc import Container, Iterator, Sequence
from functools import lru_cache

BREACH = -1

_MOST_VISITS = 2000  # of a state in a case, for one question. A state that is still unproved then counts as lost

Transitions = tuple[tuple[int, ...], ...]
"""A safety automaton. By state and letter: the next state, or BREACH. It starts in state 0."""

RuleStates = tuple[int, ...]


class RuleGame:
    """A safety game, solved only where runs go: the product of a signal's timers is too large to list.

    An assumption's letter is a case of the inputs, and a rule's is `case * phases + phase`. On each later step, the
    game reckons with the first `foresight` cases that the assumptions allow.
    """

    def __init__(
        self, rules: Sequence[Transitions], assumptions: Sequence[Transitions], phases: int, cases: int, foresight: int
    ) -> None:
        self._rules, self._assumptions, self._phases, self._cases = rules, assumptions, phases, cases
        self._foresight = foresight
        self.start: RuleStates = (0,) * (len(rules) + len(assumptions))
        self._lost: set[RuleStates] = set()
        self._safe: set[RuleStates] = set()
        self._targets = lru_cache(maxsize=_MOST_VISITS)(self._successors)

    def lawful(self, states: RuleStates, case: int, phases: Sequence[int]) -> Iterator[int]:
        """Those of `phases` that are safe. In a dead end, those that break fewest rules on this step."""
        targets, is_stuck = self._targets(states, case), True
        for phase in phases:
            if BREACH not in targets[phase][: len(self._rules)] and self.is_safe(_restarted(targets[phase]), phase):
                is_stuck = False
                yield phase
        if is_stuck:
            fewest = min(target.count(BREACH) for target in targets)
            yield from (phase for phase in phases if targets[phase].count(BREACH) == fewest)

    def after(self, states: RuleStates, case: int, phase: int) -> RuleStates:
        return _restarted(self._targets(states, case)[phase])

    def is_safe(self, root: RuleStates, shown: int = -1) -> bool:
        """A state counts as safe until some case leaves it no safe move; those that counted on it then look again."""
        if root in self._safe or root in self._lost:
            return root in self._safe
        reliant: dict[RuleStates, list[tuple[RuleStates, int]]] = {root: []}
        waiting = [(root, shown)]
        for _ in range(_MOST_VISITS // max(self._foresight, 1)):
            states, shown = waiting.pop()
            for case in self._possible_cases(states) if states not in self._lost else ():
                if (move := self._hopeful_move(states, case, shown, reliant)) is None:
                    self._lost.add(states)
                    waiting += reliant[states]
                    break
                if move[0] not in self._safe:
                    if move[0] not in reliant:
                        waiting.append(move)
                    reliant.setdefault(move[0], []).append((states, shown))
            if not waiting:
                self._safe |= reliant.keys() - self._lost
                return root in self._safe
        self._lost.add(root)
        return False

    def _hopeful_move(
        self, states: RuleStates, case: int, shown: int, hoped: Container[RuleStates]
    ) -> tuple[RuleStates, int] | None:
        """A known state if there is one. Otherwise phases take turns, which soon closes a cycle."""
        targets = self._targets(states, case)
        turns = ((shown + 1 + offset) % self._phases for offset in range(self._phases))
        moves = [(targets[at], at) for at in turns if BREACH not in targets[at] and targets[at] not in self._lost]
        return next((move for move in moves if move[0] in self._safe or move[0] in hoped), moves[0] if moves else None)

    def _possible_cases(self, states: RuleStates) -> Sequence[int]:
        cases: Sequence[int] = range(self._cases)
        for rows, state in zip(self._assumptions, states[len(self._rules) :]):
            cases = [case for case in cases if rows[state][case] != BREACH]
        return cases[: self._foresight]

    def _successors(self, states: RuleStates, case: int) -> list[RuleStates]:
        """By phase."""
        first, count = case * self._phases, self._phases
        columns = [rows[state][first : first + count] for rows, state in zip(self._rules, states)]
        columns += ((rows[at][case],) * count for rows, at in zip(self._assumptions, states[len(self._rules) :]))
        return list(zip(*columns)) or [()] * count


def _restarted(states: RuleStates) -> RuleStates:
    """An automaton that was broken begins anew."""
    return tuple(max(state, 0) for state in states) if BREACH in states else states
