"""The trips as each link sees them: who comes, when and from where, and how much road there is to wait on."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple

from symtraffic.sumo.importing.layout import CYCLES, LaneGroup, Users
from symtraffic.sumo.importing.survey import TrafficSurvey, Trip

DEFAULT_SPACE = 7.5  # metres that SUMO's default car takes in a queue
RATIO_UNIT = Fraction(1, 100)
RATIO_SAMPLE = 50  # vehicles in a row, over which a ratio is measured for its range: single ones would give 0 to 1


class Passage(NamedTuple):
    """One vehicle on one link."""

    time: float  # when it would reach the stop line on empty roads with every light green
    trip: Trip
    approach: tuple[str, ...]  # its edges since the last signal, or since it set off
    feeder: str | None  # the link on which it passed that signal
    feeder_time: float


@dataclass(frozen=True)
class LinkTraffic:
    passages: Sequence[Passage]
    edges: tuple[str, ...]  # the road that most of its traffic takes, merged through unsignalized junctions
    space: float  # metres that an average vehicle takes in a queue
    storage: float  # the vehicles that fit on `edges`
    feeders: Mapping[str, Fraction]  # the share of each link of the signal upstream that turns into this one
    low_feeders: Mapping[str, Fraction] = field(default_factory=dict)  # where those are the high ends of ranges


def movement_users(survey: TrafficSurvey) -> Users:
    users = defaultdict(set)
    for route, vehicle_class in {(trip.route, trip.vehicle_class) for trip in survey.trips}:
        for movement in itertools.pairwise(route):
            users[movement].add(vehicle_class)
    return users


def link_traffic(survey: TrafficSurvey, groups: Mapping[str, LaneGroup]) -> dict[str, LinkTraffic]:
    passages = _passages(survey, groups)
    edge_volumes = Counter(edge for trip in survey.trips for edge in trip.route)
    feeders = _feeders(passages, groups)
    found = {}
    for link, group in groups.items():
        own = passages[link]
        edges = _main_road(group.edge, own)
        volumes = Counter(edge for passage in own for edge in passage.approach)
        classes = {passage.trip.vehicle_class for passage in own}
        metres = survey.roads[group.edge].length * len(group.lanes)
        for edge in edges[:-1]:
            # Upstream, the lanes are shared with traffic that is bound elsewhere.
            road = survey.roads[edge]
            lanes = sum(not (classes - CYCLES or classes).isdisjoint(allowed) for allowed in road.lanes)
            metres += road.length * lanes * volumes[edge] / edge_volumes[edge]
        space = fmean(passage.trip.space for passage in own) if own else DEFAULT_SPACE
        found[link] = LinkTraffic(own, edges, space, metres / space, feeders[link])
    return found


def with_ranges(traffic: Mapping[str, LinkTraffic]) -> dict[str, LinkTraffic]:
    """Each ratio from its least to its most over any RATIO_SAMPLE vehicles in a row on the feeder."""
    ranges: dict[str, dict[str, tuple[Fraction, Fraction]]] = defaultdict(dict)
    for link, own in traffic.items():
        for feeder, mean in own.feeders.items():
            turning = {(id(each.trip), each.feeder_time) for each in own.passages if each.feeder == feeder}
            in_order = sorted(traffic[feeder].passages, key=lambda each: each.time)
            so_far = [0, *itertools.accumulate((id(each.trip), each.time) in turning for each in in_order)]
            shares = [mean, *(Fraction(to - since, RATIO_SAMPLE) for since, to in zip(so_far, so_far[RATIO_SAMPLE:]))]
            ranges[feeder][link] = min(shares), max(shares)
    spare = {feeder: 1 - sum(low for low, _ in ends.values()) for feeder, ends in ranges.items()}
    widened = {}
    for link, own in traffic.items():
        ends = {feeder: ranges[feeder][link] for feeder in own.feeders}
        highs = {feeder: min(high, low + spare[feeder]) for feeder, (low, high) in ends.items()}
        lows = {feeder: low for feeder, (low, _) in ends.items() if low < highs[feeder]}
        widened[link] = replace(own, feeders=highs, low_feeders=lows)
    return widened


def _passages(survey: TrafficSurvey, groups: Mapping[str, LaneGroup]) -> dict[str, list[Passage]]:
    links = {(group.edge, target): link for link, group in groups.items() for target in group.targets}
    passages: dict[str, list[Passage]] = {link: [] for link in groups}
    for trip in survey.trips:
        time = feeder_time = trip.depart
        feeder, start = None, 0
        for stop, movement in enumerate(itertools.pairwise(trip.route), start=1):
            road = survey.roads[movement[0]]
            time += road.length / road.speed
            if (link := links.get(movement)) is not None and trip.vehicle_class not in groups[link].uncounted:
                passages[link].append(Passage(time, trip, trip.route[start:stop], feeder, feeder_time))
                feeder, feeder_time, start = link, time, stop
    return passages


def _main_road(last: str, passages: Sequence[Passage]) -> tuple[str, ...]:
    """Go upstream from `last`, at each junction along the edge that brings most of the link's vehicles."""
    approaches = Counter(passage.approach for passage in passages)
    road: tuple[str, ...] = (last,)
    while True:
        before = Counter[str]()
        for approach, count in approaches.items():
            if len(approach) > len(road) and approach[-len(road) :] == road:
                before[approach[-len(road) - 1]] += count
        if not before:
            return road
        road = (before.most_common(1)[0][0], *road)


def _feeders(
    passages: Mapping[str, Sequence[Passage]], groups: Mapping[str, LaneGroup]
) -> dict[str, dict[str, Fraction]]:
    """A link has one signal upstream, which is not its own: the one that sends it most."""
    feeders: dict[str, dict[str, Fraction]] = {link: {} for link in groups}
    unassigned = dict.fromkeys(groups, Fraction(1))  # rounding must not take a link's ratios above 1
    for link, own in passages.items():
        sources = [each.feeder for each in own if each.feeder and groups[each.feeder].signal != groups[link].signal]
        for tail, _ in Counter(groups[source].signal for source in sources).most_common(1):
            for source, count in Counter(source for source in sources if groups[source].signal == tail).items():
                measured = round(Fraction(count, len(passages[source])) / RATIO_UNIT) * RATIO_UNIT
                if ratio := min(measured, unassigned[source]):
                    feeders[link][source] = ratio
                    unassigned[source] -= ratio
    return feeders
