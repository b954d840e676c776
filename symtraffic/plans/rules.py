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


class GreenLimits(NamedTuple):
    """In steps."""

    least: int
    most: int
    most_red: int


def phases_in(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


class SignalRules:
    """`keeps` is exact. The other answers look at one monitor at a time, and only guide the search for cycles."""

    def __init__(self, monitors: Sequence[Monitor]) -> None:
        self._monitors = monitors
        self.keeps, self.least_steps = cache(self._keeps), cache(self._least_steps)
        self.may_follow, self.can_do_with = cache(self._may_follow), cache(self._can_do_with)

    def _may_follow(self, before: int, after: int) -> bool:
        pair = phases_in(before)[0], phases_in(after)[0]
        return all(pair in _changes(each) for each in self._monitors)

    def _can_do_with(self, phases: int) -> bool:
        return all(each.can_accept((phases,)) for each in self._monitors)

    def green_limits(self, movement: int, longest: int) -> GreenLimits:
        """By the monitors that tell only the phases `movement` from all others. Nothing is above `longest`."""
        limits = [_green_limits(each, movement, longest) for each in self._monitors]
        least, most, most_red = zip(GreenLimits(1, longest, longest), *filter(None, limits))
        return GreenLimits(max(least), min(most), min(most_red))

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
        runs = _runs(split, offset)
        return all(each.accepts_runs(runs) for each in self._monitors)


@lru_cache(maxsize=65536)
def _runs(split: Split, offset: int) -> list[tuple[View, int]]:
    """A stage that is a choice shows its phases in turn, one a cycle."""
    members = list(map(phases_in, split.stages))
    runs: list[tuple[View, int]] = [
        ((1 << phases[turn % len(phases)],), steps)
        for turn in range(max(map(len, members)))
        for phases, steps in zip(members, split.steps)
    ]
    while offset:
        view, steps = runs.pop(0)
        passed = min(offset, steps)
        runs, offset = [*[(view, steps - passed)] * (passed < steps), *runs, (view, passed)], offset - passed
    return runs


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


@lru_cache(maxsize=4096)
def _green_limits(monitor: Monitor, movement: int, longest: int) -> GreenLimits | None:
    green, red = ([(1 << at,) for at in range(monitor.sizes[0]) if movement >> at & 1 == shown] for shown in (1, 0))
    if not red or any(
        monitor.moves(state, view) != monitor.moves(state, views[0])
        for views in (green, red)
        for view in views[1:]
        for state in range(monitor.states)
    ):
        return None

    def most(before: View, view: View) -> int:
        states = monitor.after(frozenset({0}), before)
        return next((steps for steps in range(longest) if monitor.after_run(states, view, steps + 1) is None), longest)

    least = _stay(monitor, monitor.after(frozenset({0}), red[0]), green[0], red[0])
    return GreenLimits(least, most(red[0], green[0]), most(green[0], red[0]))


@lru_cache(maxsize=1024)
def _changes(monitor: Monitor) -> set[tuple[int, int]]:
    """The changes of phase that can occur."""
    phases = range(monitor.sizes[0])

    def shown(states: Iterable[int], phase: int) -> set[int]:
        return {move[0] for state in states for move in monitor.moves(state, (1 << phase,)) if move}

    last = [shown(range(monitor.states), phase) for phase in phases]
    return {(old, new) for old in phases for new in phases if old != new and shown(last[old], new)}
