"""The `network` key of an imported town."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from symtraffic.config.node import escaped
from symtraffic.text import shortened
from symtraffic.utdf.approaches import Approach, ratio_below
from symtraffic.utdf.importer import Town
from symtraffic.utdf.roads import is_metric, position
from symtraffic.utdf.schedule import Movement
from symtraffic.utdf.signals import Served, Signal
from symtraffic.utdf.timing import SECOND

AMPLE_CAPACITY = 1000  # vehicles
OPEN = "open"  # the one phase of the intersection on a controller's inner roads

_USUAL_SPACING = {"ft": 25, "m": 7.6}
_INNER_STEPS = 1  # that a vehicle spends on the first part of an inner road


def length_unit(town: Town) -> str:
    return "m" if is_metric(town.sheet) else "ft"


def decimal(number: float, places: int = 1) -> str:
    return re.sub(r"\.?0*$", "", f"{number:.{places}f}")


def mapping(fields: Mapping[str, object]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in fields.items()) + "}"


def inner_name(signal: Signal) -> str:
    return f"{signal.name}_inner"


def inner_roads(town: Town) -> dict[str, list[Approach]]:
    """By signal, the roads that lead from one of its nodes to another."""
    found = defaultdict[str, list[Approach]](list)
    for approach in {each.name: each for each in town.fed.values() if each.source is each.signal}.values():
        found[approach.signal.name].append(approach)
    return dict(found)


def network_lines(town: Town) -> Iterator[str]:
    unit, inner, turns = length_unit(town), inner_roads(town), _turns(town)
    yield from ("network:", "  time_step: 1 s", f"  vehicle_spacing: {decimal(_spacing(town), 3)} {unit}", "  links:")
    for signal in town.signals:
        for link in signal.links:
            yield from _entry(link.group.name, _link(link, signal, town), turns[link.group.name])
        for approach in inner.get(signal.name, ()):
            yield from _entry(_road_name(approach), _inner_road(approach, town), turns[_road_name(approach)])
    yield "  intersections:"
    for signal in town.signals:
        yield from _intersection(signal, town)
        if roads := inner.get(signal.name):
            yield f"    {inner_name(signal)}:"
            yield f"      name: Between the nodes of {signal.name}"
            if all(places := [position(town.sheet, node) for node in signal.nodes]):
                x, y = (sum(axis) / len(places) for axis in zip(*filter(None, places)))
                yield f"      position: [{decimal(x)}, {decimal(y)}]"
            yield f"      phases: {{{OPEN}: [{', '.join(map(_road_name, roads))}]}}"


def _spacing(town: Town) -> float:
    return town.sheet.settings.optional("vehLength", low=1, high=1000) or _USUAL_SPACING[length_unit(town)]


def _capacity(link: Served, town: Town) -> int:
    """Room for a queue of the whole storage, beside the vehicles that are still on their way."""
    length = (link.storage or 0) + (link.road.length if link.road else 0)
    return AMPLE_CAPACITY * (1 + int(link.group.lanes * length / _spacing(town) / AMPLE_CAPACITY))


def _road_name(approach: Approach) -> str:
    return f"{approach.name}_road"


def _turns(town: Town) -> Mapping[str, dict[str, float]]:
    turns = defaultdict[str, dict[str, float]](dict)
    for link in (link for signal in town.signals for link in signal.links if link.group.name in town.fed):
        name, approach = link.group.name, town.fed[link.group.name]
        if approach.source is approach.signal:
            turns[_road_name(approach)][name] = ratio_below(approach.share(link))
            name, ratios = (
                _road_name(approach),
                {each.group.name: ratio_below(ratio) for each, ratio in approach.feeders},
            )
        else:
            ratios = approach.turns_into(link)
        for source, ratio in ratios.items():
            turns[source][name] = ratio
    return turns


def _entry(name: str, fields: Mapping[str, object], turns: Mapping[str, float]) -> Iterator[str]:
    if turns:
        yield f"    {name}: {mapping(fields).removesuffix('}')},"
        yield f"      turns: {mapping({target: decimal(ratio, 4) for target, ratio in turns.items()})}}}"
    else:
        yield f"    {name}: {mapping(fields)}"


def _link(link: Served, signal: Signal, town: Town) -> dict[str, object]:
    group, approach = link.group, town.fed.get(link.group.name)
    fields: dict[str, object] = {"name": _quoted(f"{_street(link, town)} {group.direction} {group.turn}")}
    if approach:
        fields["from"] = inner_name(signal) if approach.source is signal else approach.source.name
    fields |= {"to": signal.name, "lanes": group.lanes, "capacity": _capacity(link, town)}
    fields["saturation_flow"] = f"{link.service.saturation_flow} veh/h"
    fields["lost_time"] = f"{decimal(link.service.lost_time / SECOND)} s"
    if approach:
        seconds = round(approach.road.seconds) - _INNER_STEPS * (approach.source is signal)
        fields["length"] = f"{decimal(max(approach.road.length, 1))} {length_unit(town)}"
        fields["travel_time"] = f"{max(seconds, 0)} s"
    return fields


def _inner_road(approach: Approach, town: Town) -> dict[str, object]:
    """It takes in all that its feeders can send, and holds nothing back."""
    link = approach.links[0]
    return {
        "name": _quoted(f"{_street(link, town)} {link.group.direction} inner road"),
        "from": approach.signal.name,
        "to": inner_name(approach.signal),
        "capacity": AMPLE_CAPACITY,
        "saturation_flow": f"{sum(feeder.service.saturation_flow for feeder, _ in approach.feeders)} veh/h",
    }


def _street(link: Served, town: Town) -> str:
    return shortened(town.sheet.at("Links", link.group.node).text("Name", link.group.direction))


def _quoted(text: str) -> str:
    words = "".join(letter if letter.isprintable() else " " for letter in text).split()
    return json.dumps(escaped(" ".join(words)), ensure_ascii=False)


def _intersection(signal: Signal, town: Town) -> Iterator[str]:
    yield f"    {signal.name}:"
    busiest_first = sorted(signal.links, key=lambda link: -link.group.flow)
    streets = {street.casefold(): street for link in busiest_first if (street := _street(link, town))}
    if streets:
        yield f"      name: {_quoted(' & '.join(list(streets.values())[:3]))}"
    if place := position(town.sheet, signal.nodes[0]):
        yield f"      position: [{decimal(place[0])}, {decimal(place[1])}]"
    yield "      rings:"
    barriers = signal.schedule.barriers
    for ring in sorted({ring for barrier in barriers for ring in barrier}):
        for number, barrier in enumerate(barriers):
            movements = ", ".join(_movement(each, signal) for each in barrier.get(ring, ()))
            yield f"        {' ' if number else '-'} - [{movements}]"


def _movement(movement: Movement, signal: Signal) -> str:
    meters = {
        link.group.name: f"{rate} veh/h" if rate < link.service.saturation_flow else None
        for link in signal.links
        if (rate := link.service.rates.get(movement.name))
    }
    if any(meters.values()):
        return mapping({movement.name: mapping({name: meter or "null" for name, meter in meters.items()})})
    return mapping({movement.name: f"[{', '.join(meters)}]"})
