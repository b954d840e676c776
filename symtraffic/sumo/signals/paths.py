"""The ways through a signal's junctions: which lanes each takes, and who gives way to whom."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symtraffic.sumo.signals.overlaps import Pair
from symtraffic.sumo.simulator import Sumo


class JunctionPath(NamedTuple):
    """The way from one stop line, which may itself be inside the junction, to the far side."""

    position: int
    lane: str  # before the stop line
    target: str  # the lane that it leads to, or a crossing
    inside: tuple[str, ...]  # the lanes between them

    @property
    def is_crossing(self) -> bool:
        return self.target.startswith(":")


def read_paths(sumo: Sumo, signal: str) -> list[JunctionPath]:
    return [
        JunctionPath(position, lane, target, tuple(_lanes_from(sumo, via)))
        for position, links in enumerate(sumo.trafficlight.getControlledLinks(signal))
        for lane, target, via in links
    ]


def lanes_to_clear(paths: Sequence[JunctionPath]) -> dict[int, list[str]]:
    """By position. Whoever is before a second stop line blocks nobody, and goes on under that line's own position."""
    held = {path.lane for path in paths}
    lanes: dict[int, list[str]] = defaultdict(list)
    for path in paths:
        if held.isdisjoint(path.inside):
            lanes[path.position] += path.inside
    return dict(lanes)


def who_yields(sumo: Sumo, paths: Sequence[JunctionPath]) -> frozenset[Pair]:
    """SUMO names the lanes whose traffic has the right of way. Of their paths, those count that meet this one."""
    pairs = set()
    for path in (each for each in paths if not each.is_crossing and not each.lane.startswith(":")):
        ahead = sumo.lane.getFoes(path.lane, path.target)
        met = {foe for lane in path.inside for foe in sumo.lane.getInternalFoes(lane)}
        for other in (each for each in paths if each.position != path.position):
            is_crossed = other.is_crossing and not met.isdisjoint((other.lane, other.target))
            meets = not path.inside or other.target == path.target or not met.isdisjoint(other.inside)
            if is_crossed or (other.lane in ahead and meets):
                pairs.add((path.position, other.position))
    return frozenset(pairs)


def lane_after(sumo: Sumo, lane: str) -> str:
    """The internal lane that follows an internal lane, or "" at the far side."""
    return next((link[4] for link in sumo.lane.getLinks(lane)), "")


def _lanes_from(sumo: Sumo, lane: str) -> Iterator[str]:
    """An internal lane and those that follow it. A turn that waits inside the junction has two."""
    while lane:
        yield lane
        lane = lane_after(sumo, lane)
