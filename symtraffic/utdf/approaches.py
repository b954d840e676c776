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

    @property
    def name(self) -> str:
        return f"{self.links[0].group.node}_{self.links[0].group.direction}"

    def share(self, link: Served) -> float:
        return link.group.flow / sum(each.group.flow for each in self.links)

    def turns_into(self, link: Served) -> dict[str, float]:
        """The ratios, by feeder."""
        ratios = {feeder.group.name: ratio_below(ratio * self.share(link)) for feeder, ratio in self.feeders}
        return {name: ratio for name, ratio in ratios.items() if ratio}

    def platoon(self, link: Served) -> float:
        """The most vehicles by which steady traffic from the signal before can run ahead of its mean."""
        sent = (ratio * feeder.service.departures(feeder.group.flow) for feeder, ratio in self.feeders)
        arriving = sum(sent, np.zeros(1)) * self.share(link) / 3600
        return float(np.ptp(np.cumsum(arriving - arriving.mean())))


def ratio_below(ratio: float) -> float:
    """Short to write. Ratios that sum to at most 1 still do."""
    return math.floor(ratio * _RATIO_GRAIN + 1e-6) / _RATIO_GRAIN


def approaches_of(signals: Sequence[Signal], notes: Notes) -> Iterator[Approach]:
    signal_at = {node: signal for signal in signals for node in signal.nodes}
    taken = set[tuple[int, int]]()
    for signal in signals:
        for _, run in itertools.groupby(signal.links, lambda link: (link.group.node, link.group.direction)):
            links = [link for link in run if link.group.flow]
            if not links or not (road := links[0].road):
                continue
            if (source := signal_at.get(road.source)) and (road.source, road.first_node) not in taken:
                taken.add((road.source, road.first_node))
                yield _approach(source, signal, road, links, notes)
            else:
                for link in links:
                    notes.add(Finding.UNLINKED, link.group.name, f"signal {road.source} is not imported")


def _approach(source: Signal, signal: Signal, road: Road, links: list[Served], notes: Notes) -> Approach:
    leaving = (link for link in source.links if link.group.node == road.source)
    heading = [(link, link.group.exits.get(road.first_node, 0) * road.staying) for link in leaving]
    plausible = [(link, share) for link, share in heading if share and link.load < _IMPLAUSIBLE_LOAD]
    counted = sum(link.group.flow for link in links)
    sent, passed_on = (sum(link.group.flow * share for link, share in each) for each in (heading, plausible))
    scale = min(counted / passed_on, 1) if passed_on else 1
    approach = Approach(source, signal, road, links, [(link, share * scale) for link, share in plausible])
    if abs(counted - sent) > max(_MISMATCH_SHARE * max(counted, sent), _MISMATCH_FLOW):
        notes.add(Finding.UNBALANCED, approach.name, f"{counted} veh/h counted, {sent:.0f} sent by {road.source}")
    return approach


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
