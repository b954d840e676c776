"""A goal on one signal as a timing rule: an automaton on its phases alone, every run of which meets the goal."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

from symtraffic.model.plan import FORBIDDEN, TimingRule
from symtraffic.plans.goals import Timing
from symtraffic.plans.monitor import Monitor, View
from symtraffic.plans.rules import phases_in
from symtraffic.spec.automaton import ALWAYS
from symtraffic.spec.cycles import complement, components, has_accepting_cycle
from symtraffic.spec.progression import TooLarge
from symtraffic.spec.table import PLAIN, Colours, State, explored

_MOST_STATES = 4096
_PATIENT_CYCLES, _PATIENT_STEPS = 2, 8  # a phase that a goal needs again and again may wait for both together

_State = tuple[frozenset[int], int]


@lru_cache(maxsize=16384)
def timing_rule(monitor: Monitor, others: View, timing: Timing, pool: int = 0) -> TimingRule | None:
    """One that `timing` keeps, while the monitor's variables before the signal are within `others` on every step.

    A liveness goal is met by showing one of the cycle's phases often enough. `pool` is the mask of a pool's phases.
    """
    patience = _PATIENT_CYCLES * len(timing) + _PATIENT_STEPS
    phases = [] if monitor.acceptance == ALWAYS else [mask.bit_length() - 1 for mask in sorted(set(timing) - {pool})]
    rules = (_rule(monitor, others, *need) for need in [(None, 0), *((phase, patience) for phase in phases)])
    staged = (_pooled(rule, pool) if pool else rule for rule in rules if rule)
    # A goal that reads nothing else has been proved of the cycle.
    return next((rule for rule in staged if rule and (not (others or pool) or _keeps(rule, timing, pool))), None)


def turn_rule(phases: int, pool: int, longest_turn: int) -> TimingRule:
    """The phases of `pool` are shown only in its turns, which last at most `longest_turn` steps."""
    apart = tuple(FORBIDDEN if pool >> phase & 1 else 0 for phase in range(phases))
    return tuple((*apart, age + 1 if age < longest_turn else FORBIDDEN) for age in range(longest_turn + 1))


@lru_cache(maxsize=4096)
def _pooled(rule: TimingRule, pool: int) -> TimingRule | None:
    """With a last column for the pool, which shows any one of its phases for a whole turn."""

    def moves(possible: frozenset[tuple[int, int]]) -> Iterator[tuple[frozenset[tuple[int, int]], Colours] | None]:
        options = [{(rule[state][phase], phase) for state, _ in possible} for phase in range(len(rule[0]))]
        is_held = all(pool >> last & 1 for _, last in possible)
        turns = {(rule[state][last], last) for state, last in possible} if is_held else set()
        options.append(turns or {each for phase in phases_in(pool) for each in options[phase]})
        for stage, following in enumerate(options):
            is_forbidden = pool >> stage & 1 or any(state == FORBIDDEN for state, _ in following)
            yield None if is_forbidden else (frozenset(following), PLAIN)

    return _explored(frozenset({(0, len(rule[0]))}), moves)


def _explored(start: State, moves: Callable[[State], Iterable[tuple[State, Colours] | None]]) -> TimingRule | None:
    try:
        return tuple(
            tuple(move[0] if move else FORBIDDEN for move in row) for row in explored(start, moves, _MOST_STATES)
        )
    except TooLarge:
        return None


@lru_cache(maxsize=4096)
def _rule(monitor: Monitor, others: View, needed: int | None, patience: int) -> TimingRule | None:
    """Its states are the monitor's possible states, and the steps since the phase `needed`."""
    views = [(*others, 1 << phase) for phase in range(monitor.sizes[-1])]

    def moves(state: _State) -> Iterator[tuple[_State, Colours] | None]:
        for phase, view in enumerate(views):
            states, waited = monitor.after(state[0], view), 0 if needed in (None, phase) else state[1] + 1
            yield None if states is None or waited > patience else ((states, waited), PLAIN)

    rule = _explored((frozenset({0}), 0), moves)
    return rule if rule and (monitor.acceptance == ALWAYS or _meets_acceptance(rule, monitor, views)) else None


def _meets_acceptance(rule: TimingRule, monitor: Monitor, views: list[View]) -> bool:
    nodes, seen, arcs = [0], {0}, []
    for node in nodes:
        own, state = divmod(node, monitor.states)
        for target, view in zip(rule[own], views):
            for after, colours in filter(None, monitor.moves(state, view)) if target != FORBIDDEN else ():
                arcs.append((node, following := target * monitor.states + after, colours))
                if following not in seen:
                    seen.add(following)
                    nodes.append(following)
    failure = complement(monitor.acceptance)
    return not any(has_accepting_cycle(component, failure) for component in components(arcs))


def _keeps(rule: TimingRule, timing: Timing, pool: int) -> bool:
    state, seen = 0, set()
    while state not in seen:
        seen.add(state)
        for mask in timing:
            if (state := rule[state][-1 if mask == pool else mask.bit_length() - 1]) == FORBIDDEN:
                return False
    return True
