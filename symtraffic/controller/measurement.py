"""Reading measured queues, and placing them among cuts.

Reach bounds often land exactly on a cut, so a float simulation can pass one by rounding alone. A float within
TOLERANCE of a cut, of 0 or of the capacity is therefore read as lying on it. Every other kind of number is exact.
"""

import math
import numbers
import reprlib
import sys
from bisect import bisect_left
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from symtraffic.controller.keyed import Keyed, as_mapping
from symtraffic.errors import InputError
from symtraffic.model.partition import Cut

TOLERANCE = 1e-9

Measurements = Keyed[float | Fraction | Decimal]


class Reading(NamedTuple):
    rounded: float
    exact: int | Fraction | Decimal | None  # None if the measurement was a float

    def exceeds(self, bound: Fraction) -> bool:
        return self.rounded > float(bound) + TOLERANCE if self.exact is None else self.exact > bound


class Ruler:
    """Sorted cuts, prepared so that few readings need exact arithmetic."""

    def __init__(self, cuts: Iterable[Cut]) -> None:
        self._cuts = tuple(cuts)
        self._rounded = [float(cut.value) for cut in self._cuts]
        # The largest float that is read as lying below each cut.
        self.borders = sorted(
            value + TOLERANCE if cut.inclusive else math.nextafter(value - TOLERANCE, -math.inf)
            for cut, value in zip(self._cuts, self._rounded)
        )

    def cell_of(self, reading: Reading) -> int:
        """The number of cuts that lie below the reading."""
        rounded, exact = reading
        if exact is None:
            return bisect_left(self.borders, rounded)
        # Rounding keeps the order, so only a cut that rounds to the same float is in doubt.
        cell = bisect_left(self._rounded, rounded)
        while cell < len(self._cuts) and self._rounded[cell] == rounded:
            value, inclusive = self._cuts[cell]
            if exact <= value if inclusive else exact < value:
                break
            cell += 1
        return cell


def read_queues(links: Iterable[str], queues: Measurements) -> list[Reading]:
    """The queues of `links`, in order."""
    if (by_link := as_mapping(queues)) is None:
        raise InputError(
            f"the queues must map each link to a number, such as {{'1': 12.5}}, not {reprlib.repr(queues)}"
        )
    readings = []
    for link in links:
        if link not in by_link:
            raise InputError(f"no queue is given for link {link!r}; give one for every link, with its id as a string")
        queue = by_link[link]
        is_plain = type(queue) is float and 0 <= queue < math.inf
        reading = Reading(queue, None) if is_plain else _reading(queue)
        if reading is None:
            raise InputError(
                f"the queue of link {link!r} is {reprlib.repr(queue)}; give a finite number of vehicles, 0 or more"
            )
        readings.append(reading)
    return readings


def _reading(queue: object) -> Reading | None:
    if isinstance(queue, bool):
        return None
    if isinstance(queue, int | Fraction) or (isinstance(queue, Decimal) and queue.is_finite()):
        if queue < 0:
            return None
        try:
            return Reading(float(queue), queue)
        except OverflowError:
            return Reading(sys.float_info.max, queue)
    if isinstance(queue, numbers.Integral):
        return _reading(int(queue))
    if isinstance(queue, numbers.Real) and -TOLERANCE <= float(queue) < math.inf:
        return Reading(max(0.0, float(queue)), None)
    return None
