"""The times that a signal's program keeps for safety, and that any other order of its stages must keep too.

Two rights conflict if the program never grants them together. Their intergreen is the least time that the program
leaves from the end of one to the start of the other: its yellow, all-red, red-amber and pedestrian clearance.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from symtraffic.sumo.signals.overlaps import LONGEST_CLEARANCE, LONGEST_OVERLAP, Pair, head_starts_in, traps_in
from symtraffic.sumo.signals.states import (
    GREEN,
    MAY_GO,
    RED_AMBER,
    YELLOW,
    Phase,
    Right,
    green_positions,
    level,
    rights,
    settled,
)

DEFAULT_YELLOW = 3.0  # seconds, for vehicles to which the program shows none
SHORTEST_GREEN = 5.0  # seconds, whatever the program allows
LONGEST_TIMED_PHASE = 300.0  # seconds; a longer phase waits for a push button or an operator, and sets no minimum


@dataclass(frozen=True)
class SafetyTimes:
    """All times are seconds. The sequences are by position."""

    intergreens: Mapping[tuple[Right, Right], float]  # for every pair that conflicts, from the one that ends
    yellows: Sequence[float]
    red_ambers: Sequence[float]
    min_greens: Sequence[float]  # on a crossing, the walk time
    min_durations: Mapping[str, float]  # by state
    head_starts: Mapping[Pair, float]  # by which the first begins before the second, whenever both are green
    yields: frozenset[Pair]  # the first gives way to the second, if it has no priority
    traps: frozenset[Pair]  # those of `yields` whose second must not be green during the yellow of the first

    def clearance(self, position: int) -> float:
        """The least time from the end of its green to any that conflicts."""
        ended = Right(position, MAY_GO)
        return min((seconds for (first, _), seconds in self.intergreens.items() if first == ended), default=0.0)

    def least_time(self, state: str) -> float:
        """For how long a stage is shown."""
        greens = (self.min_greens[position] for position in green_positions(state))
        stated = (least for stage, least in self.min_durations.items() if rights(stage) == rights(state))
        return max(SHORTEST_GREEN, min(stated, default=0.0), *greens)


class _Gap(NamedTuple):
    """The time from one end of a right to the next start of a conflicting one."""

    ended: Right
    started: Right
    seconds: float
    is_intergreen: bool  # no whole stage lies in it


def timing_of(
    cycle: Sequence[Phase], crossings: Collection[int], yields: frozenset[Pair] = frozenset(), *, is_shown: bool = True
) -> SafetyTimes:
    """A cycle that `is_shown` has only changes that the program makes, so its yellow traps are the program's own."""
    positions = range(len(cycle[0].state))
    min_durations = _min_durations(cycle)

    def longest(at: int, letters: str) -> float:
        return max((sum(phase.duration for phase in run) for run in runs(cycle, at, letters)), default=0.0)

    def min_green(at: int) -> float:
        if at in crossings:
            return min((sum(map(_walk_time, run)) for run in runs(cycle, at, GREEN)), default=0.0)
        return min((least for state, least in min_durations.items() if state[at] in GREEN), default=0.0)

    yellows = [longest(at, YELLOW) or (0.0 if at in crossings else DEFAULT_YELLOW) for at in positions]
    intergreens = _intergreens(cycle, crossings, yellows)
    among_vehicles = frozenset(pair for pair in yields if not any(at in crossings for at in pair))
    return SafetyTimes(
        intergreens,
        yellows,
        [longest(at, RED_AMBER) for at in positions],
        [min_green(at) for at in positions],
        min_durations,
        head_starts_in(cycle, intergreens, crossings, yields),
        yields,
        among_vehicles - traps_in(cycle, among_vehicles) if is_shown else among_vehicles,
    )


def runs(cycle: Sequence[Phase], position: int, letters: str) -> list[list[Phase]]:
    """The stretches of the cycle in which a position shows one of `letters`. There are none if it always does."""
    start = next((number for number, phase in enumerate(cycle) if phase.state[position] not in letters), None)
    turned = [] if start is None else [*cycle[start:], *cycle[:start]]
    return [
        list(run) for shows, run in itertools.groupby(turned, lambda each: each.state[position] in letters) if shows
    ]


def _walk_time(phase: Phase) -> float:
    least = phase.min_duration or phase.duration
    return least if least <= LONGEST_TIMED_PHASE else 0.0


def _min_durations(cycle: Sequence[Phase]) -> dict[str, float]:
    """By stage. A stage begins when something gains a right, and takes in the phases that grant just the same."""
    found: dict[str, float] = {}
    for number, phase in enumerate(cycle):
        if rights(phase.state) - rights(cycle[number - 1].state):
            state, alike = next(itertools.groupby([*cycle[number:], *cycle[:number]], lambda each: settled(each.state)))
            least = sum(each.min_duration for each in alike if each.min_duration <= LONGEST_TIMED_PHASE)
            found[state] = min(least, found.get(state, math.inf))
    return found


def _intergreens(
    cycle: Sequence[Phase], crossings: Collection[int], yellows: Sequence[float]
) -> dict[tuple[Right, Right], float]:
    """A pair that the program joins only through other stages borrows the times of the changes that it does make:
    the longest after the right that ends, or the shortest from a vehicle to the right that starts.
    """
    together: dict[Right, set[Right]] = defaultdict(set)
    for granted in {rights(phase.state) for phase in cycle}:
        for right in granted:
            together[right] |= granted
    foes = {right: together.keys() - friends for right, friends in together.items()}
    least: dict[tuple[Right, Right], float] = {}
    direct: dict[tuple[Right, Right], float] = {}
    for ended, started, seconds, is_intergreen in _gaps(cycle, foes, crossings, yellows):
        for table in (least, direct) if is_intergreen else (least,):
            table[ended, started] = min(seconds, table.get((ended, started), math.inf))
    leaving, entering = defaultdict(list), defaultdict(list)
    for (ended, started), seconds in direct.items():
        leaving[ended].append(seconds)
        if ended.position not in crossings:
            entering[started].append(seconds)

    def borrowed(ended: Right, started: Right) -> float:
        return min(least[ended, started], max([*leaving[ended], min(entering[started], default=0.0)]))

    return {pair: direct[pair] if pair in direct else borrowed(*pair) for pair in least}


def _gaps(
    cycle: Sequence[Phase], foes: Mapping[Right, set[Right]], crossings: Collection[int], yellows: Sequence[float]
) -> Iterator[_Gap]:
    granted = [rights(phase.state) for phase in cycle]
    permanent = frozenset.intersection(*granted)
    for end in range(len(cycle)):
        for ended in granted[end - 1] - granted[end]:
            limit = LONGEST_CLEARANCE if ended.position in crossings else LONGEST_OVERLAP
            awaited, begun = set(foes[ended]), set[Right]()
            # The seconds since the end, without and with other greens.
            clear, overlap = _missing_yellow([*cycle[end:], *cycle[:end]], ended.position, yellows), 0.0
            for number in (each % len(cycle) for each in range(end, end + len(cycle))):
                if ended in granted[number]:
                    break
                is_first = awaited == foes[ended]
                for started in awaited & granted[number]:
                    if is_first:
                        yield _Gap(ended, started, clear + min(overlap, LONGEST_CLEARANCE), True)
                    else:
                        yield _Gap(ended, started, clear + overlap, overlap <= limit and not begun & foes[started])
                awaited -= granted[number]
                begun |= granted[number] - granted[number - 1]
                if granted[number] - permanent:
                    overlap += cycle[number].duration
                else:
                    clear += cycle[number].duration


def _missing_yellow(ahead: Sequence[Phase], position: int, yellows: Sequence[float]) -> float:
    """By how much a change shows more yellow than the program does here. That must not come out of the all-red."""
    shown = itertools.takewhile(lambda phase: phase.state[position] in YELLOW, ahead)
    return 0.0 if level(ahead[0].state[position]) else yellows[position] - sum(phase.duration for phase in shown)
