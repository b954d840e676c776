"""The plain queue bounds that a spec states."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from symtraffic.spec.formula import Formula, Op, QueueBelow


class QueueBound(NamedTuple):
    atom: QueueBelow
    eventual: bool  # F G, and not G


def queue_bound(conjunct: Formula) -> QueueBound | None:
    match conjunct:
        case Op("G", (QueueBelow() as atom,), None):
            return QueueBound(atom, eventual=False)
        case Op("F", (Op("G", (QueueBelow() as atom,), None),), None):
            return QueueBound(atom, eventual=True)
    return None


def tightest_bounds(conjuncts: Iterable[Formula], *, eventual: bool) -> dict[str, Fraction]:
    """By link, the least number that its queue must never exceed, or with `eventual` in the end not exceed."""
    found: dict[str, Fraction] = {}
    for bound in map(queue_bound, conjuncts):
        if bound and (eventual or not bound.eventual):
            link, value = bound.atom.link, bound.atom.cut.value
            found[link] = min(value, found.get(link, value))
    return found
