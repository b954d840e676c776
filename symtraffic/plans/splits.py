"""The cycles worth trying at one signal, and what they would cost if vehicles came evenly."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from symtraffic.model.network import Network
from symtraffic.plans.goals import Timing
from symtraffic.plans.rules import SignalRules, Split, signal_rules
from symtraffic.processes.jobs import side_by_side

LONGEST_CYCLE = 480  # steps
OVERLOAD_STEPS = 200  # a queue that grows for ever is judged by what it gains in this many steps
BROKEN_BOUND = 20  # vehicles: what such a queue costs besides if it has a bound, however far away that is
HIGHEST_LOAD = 0.9  # the formula for waiting breaks down above it
WORTH_SHARING = 150  # signals; with fewer, a second process costs about what it saves
_USUAL_STEPS, _USUAL_SECONDS = 120, 180
_LOST_TIMES_A_CYCLE = 8
_SPARE_LENGTHS = 4  # cycles are listed up to twice the best one's length, and this many steps more


class Approach(NamedTuple):
    """A link as its signal sees it, with steady arrivals. Amounts are in steps of its saturation flow."""

    served: tuple[float, ...]  # by stage
    peak: float
    usual: float
    limit: float  # on its queue; infinite if it has none
    flow: float  # its saturation flow, in vehicles
    lost: float  # steps
    rounding: float  # the most by which its loads have been rounded


def usual_cycle(network: Network) -> int:
    """A cycle is longer than this only where minimum greens or `coordinate` call for it."""
    in_seconds = int(_USUAL_SECONDS / (network.time_step or _USUAL_SECONDS))
    lost = max(link.full_age for link in network.links.values()) if network.has_lost_time else 0
    return min(max(_USUAL_STEPS, in_seconds, _LOST_TIMES_A_CYCLE * lost), LONGEST_CYCLE)


def green_starts(served: Sequence[float]) -> list[float]:
    """What a link gets in each stage of a cycle that begins a green of its."""
    return [share for share, before in zip(served, (served[-1], *served)) if share and not before]


class Splits(ABC):
    def __init__(
        self, stages: tuple[int, ...], approaches: tuple[Approach, ...], rules: SignalRules, longest: int
    ) -> None:
        self._stages, self._approaches, self.rules, self._longest = stages, approaches, rules, longest
        self._by_length: dict[int, list[tuple[float, Split]]] = {}

    def of_length(self, length: int) -> list[tuple[float, Split]]:
        """Those that keep the rules, the cheapest first."""
        if length not in self._by_length:
            self._by_length[length] = sorted((self._cost(split), split) for split in self._lawful(length))
        return self._by_length[length]

    @cached_property
    def costs(self) -> dict[int, float]:
        """The least cost of each length that is worth a look."""
        costs: dict[int, float] = {}
        for length in range(1, self._longest + 1):
            if costs and length > 2 * min(costs, key=costs.__getitem__) + _SPARE_LENGTHS:
                break
            if splits := self.of_length(length):
                costs[length] = splits[0][0]
        return costs

    @staticmethod
    def list_in_halves(kinds: Iterable["Splits"], jobs: int | None) -> None:
        """Find the splits that `costs` needs, where that is enough work for two processes."""

        def listed(half: list[Splits]) -> list[dict[int, list[tuple[float, Split]]]]:
            return [each._by_length if each.costs else {} for each in half]

        if len(new := [each for each in dict.fromkeys(kinds) if not each._by_length]) >= WORTH_SHARING:
            for each, by_length in zip(new[1::2], side_by_side(listed, new[::2], new[1::2], jobs=jobs)[1]):
                each._by_length = by_length

    def near(self, split: Split, steps: int = 1) -> Iterator[Split]:
        """With `steps` of green moved within the cycle."""
        return iter(())

    def reordered(self, split: Split) -> Iterator[Split]:
        """With the same greens in an order that `of_length` leaves out, since only the neighbours can tell."""
        return iter(())

    def placed(self, timing: Timing) -> tuple[Split, int]:
        """The split and the offset that give `timing`."""
        first = next((at for at, stage in enumerate(timing) if self._is_parted(timing[at - 1], stage)), 0)
        return split_of(timing[first:] + timing[:first]), -first % len(timing)

    def _is_parted(self, before: int, after: int) -> bool:
        """Whether a split may begin between these stages."""
        return before != after

    @abstractmethod
    def _lawful(self, length: int) -> list[Split]: ...

    def _cost(self, split: Split) -> float:
        """The usual mean queue, plus what the worst case has above the limits."""
        cycle, cost = sum(split.steps), 0.0
        places = tuple(map(self._stages.index, split.stages))
        for served, peak, usual, limit, flow, lost, rounding in self._approaches:
            green, longest_red, red_steps = _green_and_red(served, lost, places, split.steps)
            waiting = usual * red_steps / (2 * cycle * (1 - min(usual, HIGHEST_LOAD)))
            lacking = max(peak - green - rounding, 0) if limit < math.inf else 0
            overload, cost = max(usual - green, 0) + lacking, cost + BROKEN_BOUND * (lacking > 0)
            cost += flow * (usual + waiting + OVERLOAD_STEPS * overload + max(peak * (longest_red + 1) - limit, 0))
        return cost


@lru_cache(maxsize=65536)
def _green_and_red(
    served: tuple[float, ...], lost: float, places: tuple[int, ...], lengths: tuple[int, ...]
) -> tuple[float, float, float]:
    """A link's share of green, its longest red, and the sum of n (n + 1) over its reds of n steps."""
    cycle, reds = sum(lengths), [0.0]
    green = sum(served[at] * steps for at, steps in zip(places, lengths)) / cycle
    for at, steps in zip(places, lengths):
        reds += [0] if served[at] else [reds.pop() + steps]
    reds = [reds[0] + reds[-1], *reds[1:-1]] if len(reds) > 1 else reds
    if lost:
        green -= lost * sum(green_starts([served[at] for at in places])) / cycle
        reds = [red and red + lost for red in reds]
    return green, max(reds), sum(red * (red + 1) for red in reds)


class GivenSplit(Splits):
    """A cycle from the problem file, which is judged as it is."""

    def __init__(self, timing: Timing) -> None:
        super().__init__(tuple(set(timing)), (), signal_rules(()), len(timing))
        self._split, self.costs = split_of(timing), {len(timing): 0.0}

    def _lawful(self, length: int) -> list[Split]:
        return [self._split] if length in self.costs else []


def split_of(timing: Sequence[int]) -> Split:
    stages, steps = zip(*((stage, len(list(run))) for stage, run in itertools.groupby(timing)))
    return Split(stages, steps)
