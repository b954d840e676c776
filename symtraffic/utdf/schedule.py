"""A controller's timing in whole seconds, as rings and barriers."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from symtraffic.config.rings import MAX_RING_PHASES
from symtraffic.utdf.notes import Unusable
from symtraffic.utdf.timing import SECOND, Split, Timing


class Movement(NamedTuple):
    name: str
    splits: tuple[int, ...]  # the numbers of the controller's phases that it shows
    seconds: int
    least: int


@dataclass(frozen=True)
class Schedule:
    barriers: list[dict[int, list[Movement]]]  # by ring
    start: int  # of the first barrier, in tenths of a second on the system's clock
    keeps_rings: bool = True

    @cached_property
    def movements(self) -> list[Movement]:
        return [movement for barrier in self.barriers for ring in barrier.values() for movement in ring]

    @cached_property
    def shown(self) -> list[tuple[Movement, ...]]:
        """On each second of the cycle."""
        return [each for barrier in self.barriers for each in zip(*map(_by_second, barrier.values()))]

    @property
    def has_order(self) -> bool:
        """Two phases can only take turns."""
        return _phase_count(self.barriers) > 2

    @property
    def cycle(self) -> int:
        return len(self.shown)


def _phase_count(barriers: Sequence[Mapping[int, Sized]]) -> int:
    return sum(math.prod(map(len, rings.values())) for rings in barriers)


def _by_second(ring: Sequence[Movement]) -> Iterator[Movement]:
    return (movement for movement in ring for _ in range(movement.seconds))


def schedule_of(timing: Timing) -> Schedule:
    return _in_rings(timing) or _in_stages(timing)


def _in_rings(timing: Timing) -> Schedule | None:
    """None unless the rings fill the cycle and cross each barrier together, in few enough combinations."""
    places: dict[int, dict[int, list[Split]]] = {}
    for split in sorted(timing.splits.values(), key=lambda split: (split.barrier, split.ring, split.position)):
        places.setdefault(split.barrier, {}).setdefault(split.ring, []).append(split)
    barriers = [{ring: _in_turn(splits, timing) for ring, splits in rings.items()} for rings in places.values()]
    if _phase_count(barriers) > MAX_RING_PHASES:
        return None
    start = _first(barriers[0]).start
    barriers.sort(key=lambda rings: (_first(rings).start - start) % timing.cycle)
    lengths = [max(sum(split.length for split in ring) for ring in rings.values()) for rings in barriers]
    for rings, begin, length in zip(barriers, itertools.accumulate(lengths, initial=start), lengths):
        for ring in rings.values():
            times = itertools.accumulate((split.length for split in ring), initial=begin)
            if any((split.start - time) % timing.cycle for split, time in zip(ring, times)):
                return None
            if sum(split.length for split in ring) < length or length < SECOND * len(ring):
                return None
    if sum(lengths) != timing.cycle:
        return None
    needs = [max(sum(map(_least, ring)) for ring in rings.values()) for rings in barriers]
    seconds = _apportioned(_cycle_seconds(timing), lengths, needs)
    return Schedule(
        [
            {ring: _movements(splits, total) for ring, splits in rings.items()}
            for rings, total in zip(barriers, seconds)
        ],
        start,
    )


def _first(rings: dict[int, list[Split]]) -> Split:
    return next(iter(rings.values()))[0]


def _in_turn(ring: list[Split], timing: Timing) -> list[Split]:
    """By the clock, since a lagging left may keep the position of a leading one."""
    ends = set(map(timing.end, ring))
    first = next((split for split in ring if split.start not in ends), ring[0])
    return sorted(ring, key=lambda split: (split.start - first.start) % timing.cycle)


def _cycle_seconds(timing: Timing) -> int:
    return math.ceil(timing.cycle / SECOND)


def _least(split: Split) -> int:
    return max(math.ceil(min(split.least, split.length) / SECOND), 1)


def _movements(ring: list[Split], total: int) -> list[Movement]:
    seconds = _apportioned(total, [split.length for split in ring], list(map(_least, ring)))
    return [
        Movement(f"D{split.number}", (split.number,), time, min(_least(split), time))
        for split, time in zip(ring, seconds)
    ]


def _apportioned(total: int, tenths: Sequence[int], needs: Sequence[int]) -> list[int]:
    """Whole seconds that sum to `total`, near to `tenths`, and if possible at least `needs`."""
    seconds = [max(time // SECOND, need) for time, need in zip(tenths, needs)]
    places = range(len(seconds))

    def surplus(at: int) -> int:
        return SECOND * seconds[at] - tenths[at]

    while sum(seconds) < total:
        seconds[min(places, key=surplus)] += 1
    while sum(seconds) > total:
        seconds[max(places, key=lambda at: (seconds[at] > needs[at], seconds[at] > 1, surplus(at)))] -= 1
    return seconds


def _in_stages(timing: Timing) -> Schedule:
    """One ring, with a movement for each stretch in which no phase starts or ends."""
    cycle, splits = _cycle_seconds(timing), sorted(timing.splits.values())
    start = splits[0].start
    times = (start + (2 * second + 1) * timing.cycle // (2 * cycle) for second in range(cycle))
    shown = [tuple(split for split in splits if timing.covers(split, time)) for time in times]
    seconds_of = Counter(split for each in shown for split in each)
    ring, names = [], Counter[str]()
    for stage, run in itertools.groupby(shown):
        name, seconds = "_".join(f"D{split.number}" for split in stage) or "red", len(list(run))
        names[name] += 1
        # Each stage carries its share of a phase's minimum. One without a phase may be a clearance.
        least = max((math.ceil(seconds * _least(split) / seconds_of[split]) for split in stage), default=seconds)
        name += f"_again{names[name]}" if names[name] > 1 else ""
        ring.append(Movement(name, tuple(split.number for split in stage), seconds, min(least, seconds)))
    if len(ring) > MAX_RING_PHASES:
        raise Unusable(f"its cycle has more than {MAX_RING_PHASES} stages")
    return Schedule([{1: ring}], start, keeps_rings=False)
