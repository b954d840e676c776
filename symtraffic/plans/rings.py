"""Splits of a signal with rings. Each ring shares out the time between two barriers by itself."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from operator import and_, itemgetter
from typing import TypeVar

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.barriers import Rings
from symtraffic.plans.rules import SignalRules, Split, phases_in
from symtraffic.plans.splits import BROKEN_BOUND, HIGHEST_LOAD, LONGEST_CYCLE, OVERLOAD_STEPS, Approach, Splits

_MOST_ORDERS = 16  # that are tried until one keeps the rules
_LEAST_SLACK = 1.25  # cycles are listed up to this times the shortest, even if that is longer than usual
_UNLAWFUL = 1e6  # the cost of a step by which a green or a red is too long

Item = TypeVar("Item")
Ring = tuple[tuple[int, int], ...]
"""One ring between two barriers: its movements in their order, each with its steps."""
Side = tuple[Ring, ...]
"""All rings between two barriers. They take equally long."""


class RingSplits(Splits):
    """Its stages are single phases, in their order."""

    def __init__(
        self, rings: Rings, stages: tuple[int, ...], approaches: tuple[Approach, ...], rules: SignalRules, longest: int
    ) -> None:
        super().__init__(stages, approaches, rules, longest)
        self._rings = rings.barriers
        movements = [movement for barrier in self._rings for ring in barrier for movement in ring]
        self._limits = {movement: rules.green_limits(movement, LONGEST_CYCLE) for movement in movements}
        self._served = self._assigned(movements)
        idle = (movement for movement in movements if not (rings.are_stated or self._served[movement]))
        needless = {movement for movement in idle if rules.can_do_with(sum(stages) - movement)}
        self._least = {movement: 0 if movement in needless else each.least for movement, each in self._limits.items()}
        self._shortest = [max(sum(map(self._least.__getitem__, ring)) for ring in barrier) for barrier in self._rings]
        self._longest = max(longest, min(math.ceil(_LEAST_SLACK * sum(self._shortest)), LONGEST_CYCLE))

    def near(self, split: Split, steps: int = 1) -> Iterator[Split]:
        """Within one ring, or across a barrier: from the longest or the shortest movements, and likewise to them."""
        sides = self._sides(split)
        for at, side in enumerate(sides):
            for number, ring in enumerate(side):
                for giver, taker in itertools.permutations(range(len(ring)), 2):
                    if ring[giver][1] - steps >= self._least[ring[giver][0]]:
                        moved = _lengthened(_lengthened(ring, giver, -steps), taker, steps)
                        yield _split(_with(sides, at, _with(side, number, moved)))
        for (giver, taker), picks in itertools.product(
            itertools.permutations(range(len(sides)), 2), itertools.product((0, -1), repeat=2)
        ):
            shorter, longer = (
                self._resized(sides[giver], -steps, picks[0]),
                self._resized(sides[taker], steps, picks[1]),
            )
            if shorter and longer:
                yield _split(_with(_with(sides, giver, shorter), taker, longer))

    def reordered(self, split: Split) -> Iterator[Split]:
        """A left turn leads or lags, in one ring or in all; or the longest greens come twice."""
        sides = self._sides(split)
        yield from map(_split, self._served_twice(sides))
        for at, side in enumerate(sides):
            yield from (_split(_with(sides, at, _with(side, number, ring[::-1]))) for number, ring in enumerate(side))
            yield _split(_with(sides, at, tuple(ring[::-1] for ring in side)))

    def _served_twice(self, sides: Sequence[Side]) -> Iterator[Sequence[Side]]:
        """Half of the longest side's longest greens goes between the first movements of another side and its others."""
        main = max(range(len(sides)), key=lambda at: _length(sides[at][0]), default=0)
        for at, side in enumerate(sides):
            if at == main or min(map(len, side)) < 2:
                continue
            for rings in (side, tuple(ring[::-1] for ring in side)):
                first, rest = _evened([ring[:1] for ring in rings]), _evened([ring[1:] for ring in rings])
                added = _length(first[0]) + _length(rest[0]) - _length(side[0])
                longest = [max(ring, key=itemgetter(1)) for ring in sides[main]]
                half = max(
                    (min(green for _, green in longest) - added) // 2, *(self._least[name] for name, _ in longest)
                )
                if shorter := self._resized(sides[main], -half - added, -1):
                    kept, again = _with(sides, main, shorter), tuple(((name, half),) for name, _ in longest)
                    yield (*kept[:at], first, again, rest, *kept[at + 1 :])

    def _is_parted(self, before: int, after: int) -> bool:
        return self._barrier_of.get(before) != self._barrier_of.get(after) or (
            len(self._rings) == 1 and before != after
        )

    def _lawful(self, length: int) -> list[Split]:
        if length < max(sum(self._shortest), 1):
            return []
        sides = self._shared_out(length)
        orders = itertools.product(*(itertools.product(*map(itertools.permutations, side)) for side in sides))
        splits = map(_split, itertools.islice(orders, _MOST_ORDERS))
        return list(itertools.islice((split for split in splits if self.rules.keeps(split, 0)), 1))

    def _shared_out(self, length: int) -> list[Side]:
        """Each movement's cost is convex in its green. So the best split takes the steps that save most, in turn."""
        spare, savings, takers = length - sum(self._shortest), [], []
        for barrier, shortest in zip(self._rings, self._shortest):
            orders = [self._by_saving(ring, length) for ring in barrier]
            slacks = [shortest - sum(map(self._least.__getitem__, ring)) for ring in barrier]
            savings.append(sum(saved[slack : slack + spare] for (saved, _), slack in zip(orders, slacks)))
            takers.append([(taker, slack) for (_, taker), slack in zip(orders, slacks)])
        best = np.argsort(-np.concatenate(savings), kind="stable")[:spare] // max(spare, 1)
        sides = []
        for barrier, own, added in zip(self._rings, takers, np.bincount(best, minlength=len(takers))):
            extras = (
                np.bincount(taker[: slack + added], minlength=len(ring)) for ring, (taker, slack) in zip(barrier, own)
            )
            sides.append(
                tuple(
                    tuple((movement, self._least[movement] + steps) for movement, steps in zip(ring, extra.tolist()))
                    for ring, extra in zip(barrier, extras)
                )
            )
        return sides

    def _by_saving(self, ring: Sequence[int], length: int) -> tuple[Array, Array]:
        """What each further step of the ring saves, and the position of the movement that gets it."""
        greens = np.arange(length + 1.0)
        saved = -np.diff([self._costs_of(each, self._least[each] + greens, length) for each in ring]).ravel()
        order = np.argsort(-saved, kind="stable")
        return saved[order], order // length

    def _costs_of(self, movement: int, greens: Array, length: int) -> Array:
        """The terms of `_cost` for the movement's links, by its steps of green."""
        _, most, most_red = self._limits[movement]
        costs = _UNLAWFUL * (np.maximum(greens - most, 0) + np.maximum(length - greens - most_red, 0))
        for (share,), peak, usual, limit, flow, lost, rounding in self._served[movement]:
            red, green = np.maximum(length - greens + lost, 0), share * (greens - lost) / length
            waiting = usual * red * (red + 1) / (2 * length * (1 - min(usual, HIGHEST_LOAD)))
            lacking = np.maximum(peak + rounding - green, 0) * (limit < math.inf)
            overload = np.maximum(usual - green, 0) + lacking
            costs += BROKEN_BOUND * np.ceil(lacking * length / share)
            costs += flow * (waiting + OVERLOAD_STEPS * overload + np.maximum(peak * (red + 1) - limit, 0))
        return np.asarray(costs)

    def _assigned(self, movements: Sequence[int]) -> dict[int, list[Approach]]:
        """Each link's traffic goes in equal parts to the movements that serve it best, unless it is always green."""
        found: dict[int, list[Approach]] = {movement: [] for movement in movements}
        for each in self._approaches:
            shares = {movement: min(each.served[at] for at in phases_in(movement)) for movement in movements}
            best = [movement for movement, share in shares.items() if share == max(shares.values()) > min(each.served)]
            for movement in best if each.peak or each.limit < math.inf else ():
                loads = each.peak / len(best), each.usual / len(best)
                found[movement].append(each._replace(served=(shares[movement],), peak=loads[0], usual=loads[1]))
        return found

    def _resized(self, side: Side, steps: int, pick: int) -> Side | None:
        """Each ring's shortest movement that can take `steps` more gets them, or with a `pick` of -1 its longest."""
        rings = []
        for ring in side:
            able = sorted((green, at) for at, (name, green) in enumerate(ring) if green + steps >= self._least[name])
            if not able:
                return None
            rings.append(_lengthened(ring, able[pick][1], steps))
        return tuple(rings)

    def _sides(self, split: Split) -> tuple[Side, ...]:
        """None at all if it shows a phase that is in no ring."""
        if not self._barrier_of.keys() >= set(split.stages):
            return ()
        runs = itertools.groupby(zip(split.stages, split.steps), lambda run: self._barrier_of[run[0]])
        sides = [(self._rings[at], list(stages)) for at, stages in runs]
        return tuple(tuple(_ring(ring, stages) for ring in barrier) for barrier, stages in sides)

    @cached_property
    def _barrier_of(self) -> dict[int, int]:
        return {1 << phase: at for at, barrier in enumerate(self._rings) for phase in phases_in(sum(barrier[0]))}


def _ring(movements: Sequence[int], stages: Sequence[tuple[int, int]]) -> Ring:
    runs = itertools.groupby(stages, lambda run: next(movement for movement in movements if movement & run[0]))
    return tuple((movement, sum(steps for _, steps in own)) for movement, own in runs)


def _split(sides: Sequence[Side]) -> Split:
    stages, steps = [], []
    for side in sides:
        ends = [list(zip(itertools.accumulate(green for _, green in ring), ring)) for ring in side]
        for start, end in itertools.pairwise(sorted({0, *(end for ring in ends for end, _ in ring)})):
            stages.append(
                reduce(and_, (next(movement for last, (movement, _) in ring if last >= end) for ring in ends))
            )
            steps.append(end - start)
    return Split(tuple(stages), tuple(steps))


def _length(ring: Ring) -> int:
    return sum(steps for _, steps in ring)


def _evened(rings: Sequence[Ring]) -> Side:
    return tuple(_lengthened(ring, 0, max(map(_length, rings)) - _length(ring)) for ring in rings)


def _lengthened(ring: Ring, at: int, steps: int) -> Ring:
    return _with(ring, at, (ring[at][0], ring[at][1] + steps))


def _with(items: Sequence[Item], at: int, item: Item) -> tuple[Item, ...]:
    return (*items[:at], item, *items[at + 1 :])
