"""Which lane groups feed each approach, with turn ratios that give every group the file's own flow."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from symtraffic.model.network import LONGEST_TRAVEL_TIME
from symtraffic.utdf.notes import Finding, Notes
from symtraffic.utdf.roads import Road
from symtraffic.utdf.signals import Served, Signal

_MISMATCH_SHARE, _MISMATCH_FLOW = 0.2, 100  # vehicles an hour
_IMPLAUSIBLE_LOAD = 2  # such a count is no guide to what the group sends on
_RATIO_GRAIN = 10_000


@dataclass(frozen=True)
class Approach:
    """The lane groups at the end of a road from one imported signal to another, or to itself."""

    source: Signal
    signal: Signal
    road: Road
    links: list[Served]
    feeders: Sequence[tuple[Served, float]]  # with the share of each one's flow that arrives here
    bunching: int  # the longest cycle of a signal before those feeders, in seconds; or 0

    @property
    def name(self) -> str:
        return self.links[0].group.approach

    def share(self, link: Served) -> float:
        return link.group.flow / sum(each.group.flow for each in self.links)

    def turns_into(self, link: Served) -> dict[str, float]:
        """The ratios, by feeder."""
        ratios = {feeder.group.name: ratio_below(ratio * self.share(link)) for feeder, ratio in self.feeders}
        return {name: ratio for name, ratio in ratios.items() if ratio}

    def platoon(self, link: Served) -> float:
        """The most vehicles by which the traffic of the signal before can run ahead of its mean.

        That signal bunches steady traffic. What reaches it in a bunch may pass as one, and all meet a red.
        """
        sent = (ratio * feeder.service.departures(feeder.group.flow) for feeder, ratio in self.feeders)
        arriving = sum(sent, np.zeros(1)) * self.share(link) / 3600
        mean, red = arriving.mean(), link.service.red(link.group.flow)
        in_a_red = min(mean * self.bunching, arriving.max() * red)
        return float(max(np.ptp(np.cumsum(arriving - mean)), in_a_red - mean * red))


def ratio_below(ratio: float) -> float:
    """Short to write. Ratios that sum to at most 1 still do."""
    return math.floor(ratio * _RATIO_GRAIN + 1e-6) / _RATIO_GRAIN


def approaches_of(signals: Sequence[Signal], notes: Notes) -> Iterator[Approach]:
    signal_at = {node: signal for signal in signals for node in signal.nodes}
    taken = set[tuple[int, int]]()
    for signal in signals:
        for _, run in itertools.groupby(signal.links, lambda link: link.group.approach):
            links = [link for link in run if link.group.flow]
            if not links or not (road := links[0].road):
                continue
            if (source := signal_at.get(road.source)) and (road.source, road.first_node) not in taken:
                taken.add((road.source, road.first_node))
                feeders = _feeders(source, road, links, notes)
                before = (signal_at.get(each.road.source) for each, _ in feeders if each.road)
                bunching = max((each.schedule.cycle for each in before if each), default=0)
                yield Approach(source, signal, road, links, feeders, bunching)
            else:
                for link in links:
                    notes.add(Finding.UNLINKED, link.group.name, f"signal {road.source} is not imported")


def _feeders(source: Signal, road: Road, links: list[Served], notes: Notes) -> list[tuple[Served, float]]:
    leaving = (link for link in source.links if link.group.node == road.source)
    heading = [(link, link.group.exits.get(road.first_node, 0) * road.staying) for link in leaving]
    plausible = [(link, share) for link, share in heading if share and link.load < _IMPLAUSIBLE_LOAD]
    counted = sum(link.group.flow for link in links)
    sent, passed_on = (sum(link.group.flow * share for link, share in each) for each in (heading, plausible))
    scale = min(counted / passed_on, 1) if passed_on else 1
    if abs(counted - sent) > max(_MISMATCH_SHARE * max(counted, sent), _MISMATCH_FLOW):
        notes.add(
            Finding.UNBALANCED, links[0].group.approach, f"{counted} veh/h counted, {sent:.0f} sent by {road.source}"
        )
    return [(link, share * scale) for link, share in plausible]


def coordinated_groups(signals: Sequence[Signal]) -> dict[int, list[Signal]]:
    """By their cycle: the signals that keep an offset on that cycle, or on half of it."""
    cycles: dict[int, list[Signal]] = {}
    for signal in sorted(signals, key=lambda signal: -signal.timing.cycle):
        if signal.timing.keeps_offset:
            double = cycles.get(2 * signal.timing.cycle)
            is_half = double and double[0].schedule.cycle == 2 * signal.schedule.cycle
            cycles.setdefault(signal.timing.cycle * (2 if is_half else 1), []).append(signal)
    return {tenths: group for tenths, group in cycles.items() if len(group) > 1}


def why_apart(approach: Approach, group_of: Mapping[str, int]) -> str | None:
    """Why its platoons have no fixed place in its signal's cycle."""
    if approach.road.seconds > LONGEST_TRAVEL_TIME:
        return f"signal {approach.source.name} is over {LONGEST_TRAVEL_TIME} s away"
    if approach.source is approach.signal or group_of.get(approach.source.name, -1) == group_of.get(
        approach.signal.name
    ):
        return None
    return f"not coordinated with signal {approach.source.name}"
