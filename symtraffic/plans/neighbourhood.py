"""Which timings a signal tries next, and which signals can try theirs at the same time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from random import Random

from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.rules import Split
from symtraffic.plans.traffic import Traffic
from symtraffic.plans.trials import Candidate, Options

_FIRST_SPLITS = 3  # a signal tries this many besides those near its own
_MORE_SPLITS = 2  # each time that a goal stays broken
_MOST_OFFSETS = 24  # that are tried all round a cycle. Between those, it gets there in small steps


class Neighbourhood:
    def __init__(self, traffic: Traffic, period: int, shared: Mapping[str, int]) -> None:
        """`shared` fixes the lengths of some cycles."""
        self._roads, self._signals = traffic.roads, traffic.signals
        self._breadth = [_FIRST_SPLITS] * len(self._signals)
        divisors = [length for length in range(1, period + 1) if period % length == 0]
        self._lengths = [[1, shared[name]] if name in shared else divisors for name in self._roads.signals]
        self.ranked, self._around = cache(self._ranked), cache(self._signals_around)

    def options(self, at: int, present: Candidate, timings: Sequence[Timing]) -> Options:
        return Options.of(at, self._offered(at, *present, timings))

    def widen(self, signals: Iterable[int]) -> None:
        for at in signals:
            self._breadth[at] += _MORE_SPLITS

    def signals_at(self, links: Iterable[int], goals: Sequence[Goal]) -> list[int]:
        roads, known = self._roads, self._roads.network.links
        names = [*(roads.links[at] for at in links), *(link for goal in goals for link in goal.cuts)]
        ends = {end for name in names for end in (known[name].head, known[name].tail) if end is not None}
        return sorted(roads.signal_at[name] for name in ends | {name for goal in goals for name in goal.signals})

    def fronts(self, signals: Iterable[int]) -> list[list[int]]:
        """Sets with no two neighbours, in which each signal still comes after its earlier neighbours.

        To improve set after set is thus the same as to improve signal after signal.
        """
        fronts, front_of = list[list[int]](), dict[int, int]()
        for at in signals:
            front_of[at] = front = 1 + max((front_of.get(other, -1) for other in self._around(at)), default=-1)
            if front == len(fronts):
                fronts.append([])
            fronts[front].append(at)
        return fronts

    def halves(self, signals: Sequence[int]) -> tuple[list[int], list[int], list[int]]:
        """Two sides with no neighbour in each other, and the seam between. Shuffled, so that they have few fronts."""
        outwards, seen = [signals[0]], {signals[0]}
        for at in outwards:
            outwards += (fresh := [other for other in self._around(at) if other not in seen])
            seen.update(fresh)
        near = set(list(filter(set(signals).__contains__, outwards))[: len(signals) // 2])
        touched = {other for at in near for other in self._around(at)}
        first, second, seam = list[int](), list[int](), list[int]()
        for at in Random(0).sample(signals, len(signals)):
            is_apart = at not in touched and near.isdisjoint(self._around(at))
            (first if at in near else second if is_apart else seam).append(at)
        return first, second, seam

    def _signals_around(self, at: int) -> list[int]:
        signal = self._signals[at]
        return self.signals_at([*signal.own.tolist(), *signal.down.tolist()], signal.goals)

    def _offered(
        self, at: int, present: Split, offset: int, timings: Sequence[Timing]
    ) -> Iterator[tuple[Split, Sequence[int]]]:
        splits, length = self._signals[at].splits, len(timings[at])
        lengths = dict.fromkeys(len(timings[other]) for other in self._around(at))
        in_step = (split for each in lengths if each in self._lengths[at] for _, split in splits.of_length(each)[:2])
        far = [*splits.reordered(present), *self.ranked(at)[: self._breadth[at]], *in_step]
        stride = _stride(length)
        yield present, [offset]
        if stride > 1:
            yield present, [(offset + shift) % length for shift in range(1 - stride, stride)]
            for steps in (1, stride):
                near = (split for split in dict.fromkeys(splits.near(present, steps)) if splits.rules.keeps(split, 0))
                yield from ((split, [(offset + shift) % length for shift in (-steps, 0, steps)]) for split in near)
        for split in dict.fromkeys([present, *(splits.near(present) if stride == 1 else ()), *far]):
            if splits.rules.keeps(split, 0):
                every = _stride(sum(split.steps))
                yield split, range(offset % every, sum(split.steps), every)

    def _ranked(self, at: int) -> list[Split]:
        """The cheapest first."""
        splits = self._signals[at].splits
        lengths = [length for length in self._lengths[at] if length in splits.costs] or self._lengths[at]
        return [split for _, split in sorted(each for length in lengths for each in splits.of_length(length))]


def _stride(length: int) -> int:
    return -(-length // _MOST_OFFSETS)
