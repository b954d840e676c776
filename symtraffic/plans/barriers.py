"""A signal's phases as rings and barriers: those of the problem file, or those that its list of phases amounts to."""

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from symtraffic.model.network import Intersection
from symtraffic.plans.rules import phases_in


class Rings(NamedTuple):
    # By barrier and ring, the movements. Each is the bit mask of its phases there, so one from each ring leave one bit.
    barriers: tuple[tuple[tuple[int, ...], ...], ...]
    are_stated: bool  # then a plan shows every movement, even one with no traffic, such as a crossing


def rings_of(intersection: Intersection) -> Rings | None:
    """None unless the file has rings, or two rings change independently of each other."""
    bits = {phase: 1 << at for at, phase in enumerate(intersection.phases)}
    if intersection.barriers:
        barriers = tuple(
            tuple(
                tuple(sum(bits[phase] for shown, phase in phases.items() if shown[at] == name) for name in ring)
                for at, ring in enumerate(filter(None, rings))
            )
            for rings, phases in intersection.barriers
        )
        return Rings(barriers, are_stated=True)
    greens: dict[str, int] = {}
    for phase, links in intersection.phases.items():
        greens |= {link: greens.get(link, 0) | bits[phase] for link in links}
    return _factored(tuple(dict.fromkeys(mask for mask in greens.values() if mask != sum(bits.values()))))


@lru_cache(maxsize=1024)
def _factored(movements: tuple[int, ...]) -> Rings | None:
    """Movements that can be green together lie between the same barriers. Among those, rivals share a ring."""
    rings = tuple(tuple(_components(barrier, together=False)) for barrier in _components(movements, together=True))
    for barrier in rings:
        phases = reduce(or_, (movement for ring in barrier for movement in ring))
        is_covered_once = all(sum(ring) == reduce(or_, ring) == phases for ring in barrier)
        patterns = {tuple(each >> bit & 1 for ring in barrier for each in ring) for bit in phases_in(phases)}
        if not (is_covered_once and len(patterns) == phases.bit_count() == math.prod(map(len, barrier))):
            return None
    are_independent = any(sum(len(ring) > 1 for ring in barrier) > 1 for barrier in rings)
    return Rings(rings, are_stated=False) if are_independent else None


def _components(movements: Iterable[int], *, together: bool) -> list[tuple[int, ...]]:
    waiting, found = list(movements), []
    while waiting:
        group = [waiting.pop(0)]
        for member in group:
            group += (each for each in waiting if bool(each & member) == together)
            waiting = [each for each in waiting if each not in group]
        found.append(tuple(group))
    return found
