"""The timing rules of a signal that may leave its plan. It may show any phases that all of them accept."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from symtraffic.model.plan import FORBIDDEN, TimingRule


@dataclass(frozen=True, eq=False)
class PhaseGraph:
    """A rule in the problem's terms. It is compared by identity, so it is a cheap key however large it is."""

    arcs: Sequence[Sequence[tuple[int, int]]]  # by state: a bit for the phase, and the next state


@lru_cache(maxsize=4096)
def phase_graph(rule: TimingRule, numbers: tuple[int, ...]) -> PhaseGraph:
    """`numbers` has the problem's number for each phase. A schedule never ends, so it enters no dead end."""
    live = set(range(len(rule)))
    while dead := {state for state in live if live.isdisjoint(rule[state])}:
        live -= dead
    return PhaseGraph([[(1 << at, target) for at, target in zip(numbers, row) if target in live] for row in rule])


@lru_cache(maxsize=4096)
def by_phase(rule: TimingRule, pooled: frozenset[int]) -> TimingRule:
    """A rule whose last column is a pool, as one on phases. A turn shows any one of `pooled` throughout."""
    phases = len(rule[0]) - 1

    def target(state: int, last: int, phase: int) -> int:
        following = rule[state][phases if phase in pooled else phase]
        is_change_within_turn = phase in pooled and last in pooled and phase != last
        return FORBIDDEN if following == FORBIDDEN or is_change_within_turn else (phases + 1) * following + phase + 1

    # The last phase is -1 at first.
    states = ((state, last) for state in range(len(rule)) for last in range(-1, phases))
    return tuple(tuple(target(state, last, phase) for phase in range(phases)) for state, last in states)


@lru_cache(maxsize=4096)
def limits_turns(rule: TimingRule, pooled: frozenset[int], longest: int) -> bool:
    """Whether the phases `pooled` are shown only through the last column, and that for at most `longest` steps."""
    states = set(range(len(rule)))
    for _ in range(min(longest, len(rule)) + 1):
        states = {rule[state][-1] for state in states} - {FORBIDDEN}
    return not states and all(row[phase] == FORBIDDEN for row in rule for phase in pooled)


@lru_cache(maxsize=4096)
def breaking_step(rule: TimingRule, cycle: tuple[int, ...]) -> int | None:
    """The step on which `cycle`, repeated for ever, first breaks the rule."""
    state = 0
    for step in range(len(rule) * len(cycle)):  # by then it has been in some state twice at the start of the cycle
        if (state := rule[state][cycle[step % len(cycle)]]) == FORBIDDEN:
            return step
    return None
