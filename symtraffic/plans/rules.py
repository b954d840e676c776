"""What the goals on one signal's phases alone ask of its cycle."""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from symtraffic.plans.goals import Timing
from symtraffic.plans.monitor import Monitor, View


class Split(NamedTuple):
    """A cycle before its offset is chosen. A stage is a bit mask of phases; one with several is a choice."""

    stages: tuple[int, ...]
    steps: tuple[int, ...]

    def timing(self, offset: int = 0) -> Timing:
        masks = tuple(stage for stage, steps in zip(self.stages, self.steps) for _ in range(steps))
        return masks[offset:] + masks[:offset]


def phases_in(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


class SignalRules:
    """`keeps` is exact. The other answers look at one monitor at a time, and only guide the search for cycles."""

    def __init__(self, monitors: Sequence[Monitor]) -> None:
        self._monitors = monitors
        self.keeps, self.least_steps = cache(self._keeps), cache(self._least_steps)

    def may_follow(self, before: int, after: int) -> bool:
        pair = phases_in(before)[0], phases_in(after)[0]
        return all(pair in _changes(each) for each in self._monitors)

    def can_do_with(self, phases: int) -> bool:
        return all(each.can_accept((phases,)) for each in self._monitors)

    def _least_steps(self, order: tuple[int, ...]) -> tuple[int, ...]:
        """How long each stage of a cycle lasts if it ends as soon as the next may begin.

        That depends on the stages before it: a movement may be green already, or a clearance may be due.
        """
        members, least = list(map(phases_in, order)), [1] * len(order)
        laps = range(max(2, *map(len, members)))
        views = [(1 << phases[lap % len(phases)],) for lap in laps for phases in members]
        # The first lap can be unlike the others, so it only gets a say once they have had theirs.
        for unheard in (len(order), 0):
            states: list[frozenset[int] | None] = [frozenset({0})] * len(self._monitors)
            for at, (view, following) in enumerate(zip(views, [*views[1:], views[0]])):
                stays = (_stay(monitor, each, view, following) for monitor, each in zip(self._monitors, states))
                steps = max([least[at % len(order)], *stays])
                if at >= unheard:
                    least[at % len(order)] = steps
                for _ in range(steps):
                    states = [monitor.after(each, view) for monitor, each in zip(self._monitors, states)]
        return tuple(least)

    def _keeps(self, split: Split, offset: int) -> bool:
        """A stage that is a choice shows its phases in turn, one a cycle."""
        members = list(map(phases_in, split.stages))
        views = [
            (1 << phases[turn % len(phases)],)
            for turn in range(max(map(len, members)))
            for phases, steps in zip(members, split.steps)
            for _ in range(steps)
        ]
        return all(each.accepts([], views[offset:] + views[:offset]) for each in self._monitors)


@lru_cache(maxsize=1024)
def signal_rules(monitors: tuple[Monitor, ...]) -> SignalRules:
    return SignalRules(monitors)


def _stay(monitor: Monitor, states: frozenset[int] | None, view: View, following: View) -> int:
    """The fewest steps of `view` after which the monitor allows `following`; 1 if it never does."""
    seen = set()
    while (states := monitor.after(states, view)) is not None and states not in seen:
        seen.add(states)
        if monitor.after(states, following) is not None:
            return len(seen)
    return 1


@lru_cache(maxsize=1024)
def _changes(monitor: Monitor) -> set[tuple[int, int]]:
    """The changes of phase that can occur."""
    phases = range(monitor.sizes[0])

    def shown(states: Iterable[int], phase: int) -> set[int]:
        return {move[0] for state in states for move in monitor.moves(state, (1 << phase,)) if move}

    last = [shown(range(monitor.states), phase) for phase in phases]
    return {(old, new) for old in phases for new in phases if old != new and shown(last[old], new)}
