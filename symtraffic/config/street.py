"""The keys that tie steps and vehicles to the street: the time step, and each link's size and times."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction

from symtraffic.config.node import YamlNode
from symtraffic.config.traffic import pair, reversed_error
from symtraffic.model.network import LONGEST_LOST_TIME, LONGEST_TRAVEL_TIME, NO_TRAVEL, TravelTime
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.spec.units import Dimension, StreetUnits, UnitError, unit_of

MAX_LANES = 100

_EXAMPLE_UNITS = {"length": ("m", "ft"), "speed": ("km/h", "mph")}


def read_units(network: Mapping[str, YamlNode]) -> StreetUnits:
    """From the fields of `network`. The lanes and lengths follow, with each link."""
    units = StreetUnits(_seconds(network["time_step"]) if "time_step" in network else None)
    if "vehicle_spacing" in network:
        units.spacing = _measured(network["vehicle_spacing"], units, "length")
    return units


def read_capacity(name: str, link: YamlNode, fields: Mapping[str, YamlNode], units: StreetUnits) -> Fraction:
    """A link's `capacity`, or the whole vehicles that fit in its lanes. `units` learns its lanes and its length."""
    if "lanes" in fields:
        lanes = fields["lanes"].positive()
        if lanes.denominator > 1 or lanes > MAX_LANES:
            raise fields["lanes"].error(f"must be a whole number, at most {MAX_LANES}.")
        units.lanes[name] = int(lanes)
    if "length" in fields:
        units.lengths[name] = _measured(fields["length"], units, "length")
    if "capacity" in fields:
        if "length" in fields and fields.keys().isdisjoint(("speed", "travel_time")):
            raise fields["length"].error("the length gives the capacity, and so does `capacity`. Keep one of the two.")
        return fields["capacity"].above_zero(fields["capacity"].quantity(units, "count"))
    if "length" not in fields:
        raise link.error("`capacity` is missing. Add it, or `lanes` and `length`, or check its indentation.")
    length = fields["length"]
    if "lanes" not in fields:
        raise length.error("the capacity depends on the lanes too. Add `lanes`.")
    if not (in_a_lane := units.lengths[name] // units.spacing):
        raise length.error(
            f"no vehicle fits, at {units.rough(units.spacing, 'length')} each. Lengthen the link, or give `capacity`."
        )
    units.capacities[name] = Fraction(in_a_lane * units.lanes[name])
    return units.capacities[name]


def read_lost_time(fields: Mapping[str, YamlNode], units: StreetUnits) -> Fraction:
    steps = fields["lost_time"].quantity(units, "time") if "lost_time" in fields else ZERO
    if steps > LONGEST_LOST_TIME:
        raise fields["lost_time"].error(f"this is over {LONGEST_LOST_TIME} steps. Use a longer `time_step`.")
    return steps


def read_travel_time(name: str, fields: Mapping[str, YamlNode], units: StreetUnits) -> TravelTime:
    """Neither earlier nor later is the safe side, so a time between two whole steps may be either of them."""
    if node := fields.get("speed"):
        if "travel_time" in fields:
            raise node.error("the speed gives the travel time, and so does `travel_time`. Keep one of the two.")
        if name not in units.lengths:
            raise node.error("the travel time depends on the length too. Add `length`.")
        slow, fast = read_range(node, lambda end: _measured(end, units, "speed"))
        low, high = units.lengths[name] / fast, units.lengths[name] / slow
        units.speeds.add(name)
    elif node := fields.get("travel_time"):
        low, high = read_range(node, lambda end: end.quantity(units, "time"))
    else:
        return NO_TRAVEL
    if high > LONGEST_TRAVEL_TIME:
        raise node.error(f"the travel time is over {LONGEST_TRAVEL_TIME} steps. Use a longer `time_step`.")
    units.travel_times[name] = Interval(low, high)
    return TravelTime(math.floor(low), math.ceil(high))


def read_range(node: YamlNode, read: Callable[[YamlNode], Fraction]) -> Interval:
    """One number, or `[low, high]`."""
    if not isinstance(node.value, list):
        return Interval(number := read(node), number)
    low, high = map(read, pair(node))
    if low > high:
        raise reversed_error(node, "the range is the wrong way round")
    return Interval(low, high)


def _seconds(node: YamlNode) -> Fraction:
    number, unit = node.with_unit()
    try:
        return node.above_zero(number * unit_of(unit or "s", "time").size)
    except UnitError as error:
        raise node.error(f"{error}.") from None


def _measured(node: YamlNode, units: StreetUnits, measure: Dimension) -> Fraction:
    if node.with_unit()[1] is None:
        examples = (f"{node.value} {unit}" for unit in _EXAMPLE_UNITS[measure])
        raise node.error(f"a {measure} needs its unit. Write {' or '.join(examples)}.")
    return node.above_zero(node.quantity(units, measure))
