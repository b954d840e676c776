"""The road that leads to an approach, followed back through bends and junctions without signals."""

from typing import NamedTuple

from symtraffic.utdf.lane_groups import approach_columns, movement_flow
from symtraffic.utdf.sheet import LARGEST, Sheet

SIGNAL, _BEND, _UNSIGNALIZED = 0, 2, 3  # types of node

_USUAL_SPEED = {False: 30, True: 50}  # mph and km/h, by whether the file is metric
_LENGTH_A_SECOND = {False: 5280 / 3600, True: 1000 / 3600}  # at a speed of 1


class Road(NamedTuple):
    source: int  # the signal's node at which it starts
    first_node: int  # after that one
    length: float  # in the file's unit
    seconds: float
    staying: float  # the share of its traffic that does not turn off on the way


def is_metric(sheet: Sheet) -> bool:
    return bool(sheet.settings.whole("Metric", high=1))


def node_type(sheet: Sheet, node: int) -> int | None:
    kind = sheet.at("Nodes", node).optional("", "TYPE")
    return None if kind is None else round(kind)


def position(sheet: Sheet, node: int) -> tuple[float, float] | None:
    x, y = (sheet.at("Nodes", node).optional("", axis, low=-LARGEST) for axis in "XY")
    return None if x is None or y is None else (x, y)


def road_to(sheet: Sheet, node: int, direction: str) -> Road | None:
    """None unless it starts at a signal. Any other road is only as long as it was drawn."""
    length, seconds, staying, metric = 0.0, 0.0, 1.0, is_metric(sheet)
    passed = set[int]()
    while node not in passed:
        passed.add(node)
        links = sheet.at("Links", node)
        before, distance = links.whole("Up ID", direction), links.number("Distance", direction)
        speed = (links.number("Speed", direction) or _USUAL_SPEED[metric]) * _LENGTH_A_SECOND[metric]
        length += distance
        seconds += links.number("Time", direction) or distance / speed
        if node_type(sheet, before) == SIGNAL:
            return Road(before, node, length, seconds, staying) if length else None
        if not (straight_on := _straight_on(sheet, before, node)):
            break
        node, direction, staying = before, straight_on[0], staying * straight_on[1]
    return None


def _straight_on(sheet: Sheet, node: int, target: int) -> tuple[str, float] | None:
    """The approach of `node` that goes straight on to `target`, and the share of its traffic that does."""
    links, lanes, kind = sheet.at("Links", node), sheet.at("Lanes", node), node_type(sheet, node)
    others = [direction for direction in links.columns("Up ID") if links.whole("Up ID", direction) != target]
    if kind == _BEND:
        return (others[0], 1.0) if others else None
    for direction in others if kind == _UNSIGNALIZED else ():
        if lanes.whole("Dest Node", f"{direction}T") == target:
            total = sum(movement_flow(lanes, column) for column in approach_columns(lanes, direction))
            return direction, movement_flow(lanes, f"{direction}T") / total if total else 1.0
    return None
