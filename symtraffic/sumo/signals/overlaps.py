"""What a program keeps between greens that it shows together: who starts first, and who does not end first."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from symtraffic.sumo.signals.states import MAY_GO, YELLOW, Phase, Right, level, rights

LONGEST_OVERLAP = 15.0  # seconds of other greens within an intergreen or a head start; more are a stage of their own
LONGEST_CLEARANCE = 60.0  # the same for a crossing, and for the first conflicting green after any

Pair = tuple[int, int]
"""Two positions."""


def traps_in(cycle: Sequence[Phase], yields: Iterable[Pair]) -> set[Pair]:
    """The program's own yellow traps: a turn's green ends, and the one to which it yielded outlasts its yellow."""

    def is_trapped(turn: int, other: int, end: int) -> bool:
        ahead = [*cycle[end:], *cycle[:end]]
        if level(ahead[-1].state[turn]) != MAY_GO or level(ahead[0].state[turn]):
            return False
        yellow = list(itertools.takewhile(lambda phase: phase.state[turn] in YELLOW, ahead))
        return all(level(phase.state[other]) for phase in yellow or ahead[:1])

    return {pair for pair in yields if any(is_trapped(*pair, end) for end in range(len(cycle)))}


def head_starts_in(
    cycle: Sequence[Phase],
    conflicts: Collection[tuple[Right, Right]],
    crossings: Collection[int],
    yields: Collection[Pair],
) -> dict[Pair, float]:
    """The least seconds by which one green begins before another, where the program never begins it any later.

    A green that only waits for a conflicting one, or for a whole stage, gives no head start. One that must yield does,
    unless it waits for a stage of the traffic to which it yields, as behind a leading left turn.
    """
    starts: dict[Pair, list[float]] = defaultdict(list)
    kept: dict[Pair, list[float]] = defaultdict(list)
    for number, phase in enumerate(cycle):
        earlier = [*cycle[number:], *cycle[:number]][::-1]
        greens = [at for at, letter in enumerate(phase.state) if level(letter)]
        for second, first in itertools.product((at for at in greens if not level(earlier[0].state[at])), greens):
            alone = _while_green(earlier, first)
            seconds = sum(each.duration for each in alone)
            starts[first, second].append(seconds)
            if not 0 < len(alone) < len(cycle):
                continue
            granted = frozenset().union(*(rights(each.state) for each in alone))
            awaited = {right for right in granted if (right, Right(second, MAY_GO)) in conflicts}
            has_stage = not awaited <= rights(earlier[len(alone)].state)
            gives_way, is_walk = (second, first) in yields, first in crossings
            if not awaited and seconds <= (LONGEST_CLEARANCE if gives_way or is_walk else LONGEST_OVERLAP):
                kept[first, second].append(seconds)
            elif gives_way and (is_walk or not has_stage):
                kept[first, second].append(min(seconds, LONGEST_OVERLAP))
    return {pair: min(*times, *starts[pair]) for pair, times in kept.items() if pair[::-1] not in starts}


def _while_green(phases: Iterable[Phase], position: int) -> list[Phase]:
    return list(itertools.takewhile(lambda phase: level(phase.state[position]), phases))
