"""A goal on one signal as a timing rule: an automaton on its phases alone, every run of which meets the goal."""

from collections.abc import Iterator
from functools import lru_cache

from symtraffic.model.plan import FORBIDDEN, TimingRule
from symtraffic.plans.goals import Timing
from symtraffic.plans.monitor import Monitor, View
from symtraffic.spec.automaton import ALWAYS
from symtraffic.spec.cycles import complement, components, has_accepting_cycle
from symtraffic.spec.progression import TooLarge
from symtraffic.spec.table import PLAIN, Colours, explored

_MOST_STATES = 4096
_PATIENT_CYCLES, _PATIENT_STEPS = 2, 8  # a phase that a goal needs again and again may wait for both together

_State = tuple[frozenset[int], int]


@lru_cache(maxsize=16384)
def timing_rule(monitor: Monitor, others: View, timing: Timing) -> TimingRule | None:
    """One that `timing` keeps, while the monitor's variables before the signal are within `others` on every step.

    A liveness goal is met by showing one of the cycle's phases often enough.
    """
    patience = _PATIENT_CYCLES * len(timing) + _PATIENT_STEPS
    needs = [] if monitor.acceptance == ALWAYS else [(mask.bit_length() - 1, patience) for mask in sorted(set(timing))]
    rules = (_rule(monitor, others, *need) for need in [(None, 0), *needs])
    # A goal that reads nothing else has been proved of the cycle.
    return next((rule for rule in rules if rule and (not others or _keeps(rule, timing))), None)


@lru_cache(maxsize=4096)
def _rule(monitor: Monitor, others: View, needed: int | None, patience: int) -> TimingRule | None:
    """Its states are the monitor's possible states, and the steps since the phase `needed`."""
    views = [(*others, 1 << phase) for phase in range(monitor.sizes[-1])]

    def moves(state: _State) -> Iterator[tuple[_State, Colours] | None]:
        for phase, view in enumerate(views):
            states, waited = monitor.after(state[0], view), 0 if needed in (None, phase) else state[1] + 1
            yield None if states is None or waited > patience else ((states, waited), PLAIN)

    try:
        rows = explored((frozenset({0}), 0), moves, _MOST_STATES)
    except TooLarge:
        return None
    rule = tuple(tuple(move[0] if move else FORBIDDEN for move in row) for row in rows)
    return rule if monitor.acceptance == ALWAYS or _meets_acceptance(rule, monitor, views) else None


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


def _keeps(rule: TimingRule, timing: Timing) -> bool:
    state, seen = 0, set()
    while state not in seen:
        seen.add(state)
        for mask in timing:
            if (state := rule[state][mask.bit_length() - 1]) == FORBIDDEN:
                return False
    return True
