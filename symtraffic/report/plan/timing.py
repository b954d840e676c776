"""A signal's cycle as a timing sheet has it: an offset, and the splits of each ring. Times are steps."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from symtraffic.model.network import Intersection
from symtraffic.model.plan import Cycle

T = TypeVar("T", bound=Hashable)


class Split(NamedTuple):
    name: str  # of a movement or a phase; empty while a ring shows none
    start: int  # on the clock that all signals share, and within the cycle
    steps: int


class SignalTiming(NamedTuple):
    cycle: int
    offset: int  # when its first barrier begins, or with no barrier its first phase or movement
    rings: tuple[tuple[Split, ...], ...]  # each in order from the offset. A signal without rings has one

    def end(self, split: Split) -> int:
        """On the shared clock. One that ends with the cycle ends at its length, and not at 0."""
        return (split.start + split.steps - 1) % self.cycle + 1


def signal_timing(signal: Intersection, cycle: Cycle) -> SignalTiming:
    movements = _movements(signal)
    count = max(map(len, movements.values()), default=1)

    def shown(allowed: Sequence[str], ring: int) -> str:
        names = (movements[phase][ring] if phase in movements else phase for phase in allowed)
        return " or ".join(filter(None, dict.fromkeys(names)))

    rows = [[shown(allowed, ring) for allowed in cycle] for ring in range(count)]
    offset = _offset(signal, cycle, rows[0])
    rings = (
        sorted(itertools.starmap(Split, stretches(row)), key=lambda split: (split.start - offset) % len(cycle))
        for row in rows
    )
    return SignalTiming(len(cycle), offset, tuple(map(tuple, rings)))


def stretches(row: Sequence[T]) -> Iterator[tuple[T, int, int]]:
    """Each value with its start and its length, in a row that repeats. A stretch that wraps round is one."""
    start = next((step for step, value in enumerate(row) if value != row[step - 1]), 0)
    for value, same in itertools.groupby([*row[start:], *row[:start]]):
        steps = len(list(same))
        yield value, start, steps
        start += steps


def _movements(signal: Intersection) -> dict[str, tuple[str, ...]]:
    """By each phase that the rings make: what each ring shows."""
    found = {}
    for barrier in signal.barriers:
        for shown, phase in barrier.phases.items():
            names = iter(shown)
            found[phase] = tuple(next(names) if ring else "" for ring in barrier.rings)
    return found


def _offset(signal: Intersection, cycle: Cycle, first_ring: Sequence[str]) -> int:
    """The start of what the file lists first. If that recurs, of its longest stretch."""
    barrier = {phase: at for at, each in enumerate(signal.barriers) for phase in each.phases.values()}
    ranks = [barrier.get(allowed[0], len(signal.barriers)) for allowed in cycle]
    if len(set(ranks)) == 1:
        listed = {phase: at for at, phase in enumerate(signal.phases)}
        first: dict[str, int] = {}
        for name, allowed in zip(first_ring, cycle):
            first[name] = min(listed[allowed[0]], first.get(name, len(listed)))
        ranks = [first[name] for name in first_ring]
    return min(stretches(ranks), key=lambda stretch: (stretch[0], -stretch[2]))[1]
