"""The keys that tie steps and vehicles to the street: `time_step`, `vehicle_spacing`, `lanes` and `length`."""

from collections.abc import Mapping
from fractions import Fraction

from symtraffic.config.node import YamlNode
from symtraffic.spec.units import StreetUnits, UnitError, unit_of

MAX_LANES = 100


def read_units(network: Mapping[str, YamlNode]) -> StreetUnits:
    """From the fields of `network`. The lanes and lengths follow, with each link."""
    units = StreetUnits(_seconds(network["time_step"]) if "time_step" in network else None)
    if "vehicle_spacing" in network:
        units.spacing = _metres(network["vehicle_spacing"], units)
    return units


def read_capacity(name: str, link: YamlNode, fields: Mapping[str, YamlNode], units: StreetUnits) -> Fraction:
    """A link's `capacity`, or the whole vehicles that fit in its lanes. `units` learns its lanes and its length."""
    if "lanes" in fields:
        lanes = fields["lanes"].positive()
        if lanes.denominator > 1 or lanes > MAX_LANES:
            raise fields["lanes"].error(f"must be a whole number, at most {MAX_LANES}.")
        units.lanes[name] = int(lanes)
    if "length" not in fields:
        if "capacity" not in fields:
            raise link.error("`capacity` is missing. Add it, or `lanes` and `length`, or check its indentation.")
        return fields["capacity"].above_zero(fields["capacity"].quantity(units, "count"))
    length = fields["length"]
    if "capacity" in fields:
        raise length.error("the length gives the capacity, and so does `capacity`. Keep one of the two.")
    if "lanes" not in fields:
        raise length.error("the capacity depends on the lanes too. Add `lanes`.")
    units.lengths[name] = _metres(length, units)
    if not (in_a_lane := units.lengths[name] // units.spacing):
        raise length.error(
            f"no vehicle fits, at {units.rough(units.spacing, 'length')} each. Lengthen the link, or give `capacity`."
        )
    return Fraction(in_a_lane * units.lanes[name])


def _seconds(node: YamlNode) -> Fraction:
    number, unit = node.with_unit()
    try:
        return node.above_zero(number * unit_of(unit or "s", "time").size)
    except UnitError as error:
        raise node.error(f"{error}.") from None


def _metres(node: YamlNode, units: StreetUnits) -> Fraction:
    if node.with_unit()[1] is None:
        raise node.error(f"a length needs its unit. Write {node.value} m or {node.value} ft.")
    return node.above_zero(node.quantity(units, "length"))
