"""Street units: what a number with a unit comes to in steps and vehicles, and the way back for messages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from symtraffic.errors import InputError
from symtraffic.model.numbers import ONE, Interval, number_text
from symtraffic.text import listed, shortened

Dimension = Literal["time", "flow", "count", "length", "speed"]
Measure = Dimension | Literal["queue"]
"""What a place in a file takes. A queue is a count of vehicles, or the length of road that they fill."""

DEFAULT_SPACING = Fraction(15, 2)  # metres


class Unit(NamedTuple):
    dimension: Dimension
    size: Fraction  # in seconds, vehicles a second, vehicles, metres or metres a second
    per_lane: bool = False


_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600}
_METRES = {"m": "1", "km": "1000", "ft": "0.3048", "mi": "1609.344"}
_METRES_A_SECOND = {"km/h": "5/18", "mph": "0.44704", "m/s": "1", "ft/s": "0.3048"}
UNITS: Mapping[str, Unit] = {
    **{name: Unit("time", Fraction(size)) for name, size in _SECONDS.items()},
    **{f"veh/{name}": Unit("flow", Fraction(1, size)) for name, size in _SECONDS.items()},
    **{f"veh/{name}/lane": Unit("flow", Fraction(1, size), per_lane=True) for name, size in _SECONDS.items()},
    **{name: Unit("length", Fraction(size)) for name, size in _METRES.items()},
    **{name: Unit("speed", Fraction(size)) for name, size in _METRES_A_SECOND.items()},
    "veh": Unit("count", ONE),
}
_NOUNS: Mapping[Measure, str] = {
    "time": "a time",
    "flow": "a flow",
    "count": "a number of vehicles",
    "length": "a length",
    "speed": "a speed",
    "queue": "a queue",
}
_USUAL: Mapping[Measure, tuple[str, ...]] = {
    "time": ("s", "min", "h"),
    "flow": ("veh/h", "veh/min", "veh/s", "veh/h/lane"),
    "count": ("veh",),
    "length": tuple(_METRES),
    "speed": tuple(_METRES_A_SECOND),
    "queue": ("veh", "m", "ft"),
}


class UnitError(InputError):
    """The caller knows where the number was typed, and adds that."""


def unit_of(name: str, wanted: Measure) -> Unit:
    unit = UNITS.get(name)
    if unit and unit.dimension in (("count", "length") if wanted == "queue" else (wanted,)):
        return unit
    fault = f"measures {_NOUNS[unit.dimension]}" if unit else "is not a unit that symtraffic reads"
    raise UnitError(f"{shortened(name)!r} {fault}; this is {_NOUNS[wanted]}, in {listed(_USUAL[wanted], word='or')}")


@dataclass
class StreetUnits:
    """Converts the numbers of one problem. It notes the units that it meets, so that answers can be given in them."""

    time_step: Fraction | None = None  # seconds
    spacing: Fraction = DEFAULT_SPACING  # the metres of a lane that a queued vehicle takes
    lanes: dict[str, int] = field(default_factory=dict)  # of the links that state them
    lengths: dict[str, Fraction] = field(default_factory=dict)  # metres, of the links that state them
    capacities: dict[str, Fraction] = field(default_factory=dict)  # those that a length gave
    travel_times: dict[str, Interval] = field(default_factory=dict)  # in steps, before they were made whole
    speeds: set[str] = field(default_factory=set)  # the links whose travel time comes from one
    typed: dict[Dimension, str] = field(default_factory=dict)  # the unit in which to answer
    queue_units: dict[str, str] = field(default_factory=dict)  # of the links whose queue was given as a length
    flows: set[tuple[str, Fraction]] = field(default_factory=set)  # those that had a unit, each with its link
    roundings: dict[str, None] = field(default_factory=dict)  # each time that was not whole steps, in words

    def read(self, number: Fraction, name: str, wanted: Measure, link: str = "") -> Fraction:
        """In steps, vehicles a step, vehicles, metres, or metres a step."""
        value, unit = number * self._size(name, wanted, link), UNITS[name]
        if wanted == "queue" and unit.dimension == "length":
            self.queue_units.setdefault(link, name)
        if wanted == "flow":
            self.flows.add((link, value))
        # Seconds suit every time that a step can have; minutes would need fractions.
        self.typed.setdefault(unit.dimension, "s" if wanted == "time" else name.removesuffix("/lane"))
        return value

    def _size(self, name: str, wanted: Measure, link: str) -> Fraction:
        unit = unit_of(name, wanted)
        if self.time_step is None:
            raise UnitError(f"a unit such as {name!r} needs `network.time_step`, the seconds in a step")
        fills_lanes = wanted == "queue" and unit.dimension == "length"
        size = unit.size
        if unit.per_lane or fills_lanes:
            if link not in self.lanes:
                raise UnitError(f"{_NOUNS[wanted]} in {name} needs the `lanes` of link {shortened(link)!r}")
            size *= self.lanes[link]
        if fills_lanes:
            return size / self.spacing
        if wanted in ("flow", "speed"):
            return size * self.time_step
        return size / self.time_step if wanted == "time" else size

    def unit_for(self, measure: Measure, link: str = "") -> str | None:
        """None where the file has bare numbers."""
        return self.queue_units.get(link) if measure == "queue" else self.typed.get(measure)

    def scale(self, measure: Measure, link: str = "") -> Fraction:
        """What one of the file's unit comes to."""
        name = self.unit_for(measure, link)
        return self._size(name, measure, link) if name else ONE

    def exact(self, value: Fraction | int, measure: Measure, link: str = "") -> str:
        """Text that loads back as `value`."""
        name = self.unit_for(measure, link)
        return f"{number_text(value / self.scale(measure, link))} {name}" if name else number_text(Fraction(value))

    def span(self, ends: Interval, measure: Measure, link: str = "") -> str:
        """30 m, or 20 m to 30 m."""
        return " to ".join(self.exact(end, measure, link) if end else "0" for end in dict.fromkeys(ends))

    def titled(self, title: str, link: str) -> str:
        """The heading of a link's queues, with their unit if they are lengths."""
        return f"{title} ({self.queue_units[link]})" if link in self.queue_units else title

    def rough(self, value: Fraction | float, measure: Measure, link: str = "") -> str:
        """For reading, to four digits."""
        name, number = self.unit_for(measure, link), float(value / self.scale(measure, link))
        digits = f"{number:.0f}" if 1e4 <= number < 1e9 else f"{number:.4g}"
        return f"{digits} {name}" if name else digits
