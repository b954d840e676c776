"""Links, intersections and who is whose neighbour (Section III of the paper)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from symtraffic.model.numbers import ONE, ZERO, Interval

Group = tuple[str, ...]
"""Intersections that play one game."""

LONGEST_LOST_TIME, LONGEST_TRAVEL_TIME = 64, 960  # steps


class TravelTime(NamedTuple):
    """The steps for which a vehicle that turns into a link is on its way to the queue."""

    shortest: int
    longest: int


NO_TRAVEL = TravelTime(0, 0)


@dataclass(frozen=True)
class Link:
    """Where the saturation flow or a turn ratio is a range, `saturation_flow` and `turns` have its high end.

    The ratios of any one step sum to at most 1, though the high ends need not.
    """

    head: str  # the intersection that it leads to
    tail: str | None  # None on an entry link
    capacity: Fraction
    saturation_flow: Fraction
    turns: Mapping[str, Fraction] = field(default_factory=dict)  # positive ratios only
    free_flow: Fraction = ONE  # the share of the queue that can leave in a step
    low_saturation_flow: Fraction | None = None  # if it is a range
    low_turns: Mapping[str, Fraction] = field(default_factory=dict)  # of the ratios that are ranges; may be 0
    lost_time: Fraction = ZERO  # steps at the start of each green
    travel_time: TravelTime = NO_TRAVEL
    name: str = field(default="", compare=False)  # for display, such as its street's

    @property
    def full_age(self) -> int:
        """After this many steps of green, no more time is lost."""
        return math.ceil(self.lost_time)

    def opening(self, age: int) -> Fraction:
        """The share of its saturation flow that it can send on a green step, after `age` green steps in a row."""
        return min(ONE, max(ZERO, age + 1 - self.lost_time)) if self.lost_time else ONE

    @property
    def saturation_range(self) -> Interval:
        return Interval(self.low_saturation_flow or self.saturation_flow, self.saturation_flow)

    def turn_range(self, target: str) -> Interval:
        return Interval(self.low_turns.get(target, self.turns[target]), self.turns[target])

    @property
    def has_ranges(self) -> bool:
        return bool(self.low_turns) or self.low_saturation_flow is not None

    def pinned(self, saturation_flow: Fraction, wanted: Mapping[str, Fraction]) -> Link:
        """The link on one step. The ratios rise from their low ends to `wanted`, in its order, until they sum to 1."""
        turns = {**self.turns, **self.low_turns}
        spare = 1 - sum(turns.values(), ZERO)
        for target, ratio in wanted.items():
            rise = min(ratio - turns[target], spare)
            turns[target] += rise
            spare -= rise
        positive = {target: ratio for target, ratio in turns.items() if ratio}
        return replace(self, saturation_flow=saturation_flow, turns=positive, low_saturation_flow=None, low_turns={})

    def hardest(self, first: int = 0) -> Link:
        """Pinned at its lowest saturation flow and its highest ratios. Turn number `first` gets its share first."""
        if not self.has_ranges:
            return self
        turns = list(self.turns.items())
        return self.pinned(self.saturation_range.low, dict(turns[first:] + turns[:first]))


class Barrier(NamedTuple):
    """What lies between two barriers of a ring diagram. Each ring shows one of its movements at a time."""

    rings: tuple[tuple[str, ...], ...]  # the names of each one's movements; none if it stays red
    phases: Mapping[tuple[str, ...], str]  # by the movements that are shown together


@dataclass(frozen=True)
class Intersection:
    phases: Mapping[str, tuple[str, ...]]  # the links that each phase actuates
    supply: Mapping[tuple[str, str, str], Fraction]  # (phase, from, to), for every turn of every actuated link
    position: tuple[Fraction, Fraction] | None = field(default=None, compare=False)  # for drawings; y points north
    meters: Mapping[tuple[str, str], Fraction] = field(default_factory=dict)  # by (phase, link): the most that it sends
    barriers: tuple[Barrier, ...] = field(default=(), compare=False)  # if it has `rings`; no guarantee reads them
    name: str = field(default="", compare=False)  # for display

    @cached_property
    def movements(self) -> Mapping[str, tuple[str, ...]]:
        """The phases that show each movement of its rings."""
        found: dict[str, tuple[str, ...]] = {}
        for shown, phase in (item for barrier in self.barriers for item in barrier.phases.items()):
            found |= {name: (*found.get(name, ()), phase) for name in shown}
        return found


@dataclass(frozen=True)
class Network:
    links: Mapping[str, Link]
    intersections: Mapping[str, Intersection]
    time_step: Fraction | None = None  # seconds

    @cached_property
    def incoming(self) -> Mapping[str, tuple[str, ...]]:
        """The links that lead to each intersection."""
        found: dict[str, list[str]] = {name: [] for name in self.intersections}
        for name, link in self.links.items():
            found[link.head].append(name)
        return {name: tuple(links) for name, links in found.items()}

    @cached_property
    def feeders(self) -> Mapping[str, tuple[str, ...]]:
        """The links that turn into each link."""
        found: dict[str, list[str]] = {name: [] for name in self.links}
        for name, link in self.links.items():
            for target in link.turns:
                found[target].append(name)
        return {name: tuple(links) for name, links in found.items()}

    def restricted_to(self, part: Sequence[str]) -> Network:
        """The intersections `part` with their incoming links. A link from elsewhere becomes an entry link."""
        inside = set(part)
        links = {}
        for name in (name for intersection in part for name in self.incoming[intersection]):
            link = self.links[name]
            turns = {target: ratio for target, ratio in link.turns.items() if self.links[target].head in inside}
            lows = {target: ratio for target, ratio in link.low_turns.items() if target in turns}
            links[name] = replace(link, tail=link.tail if link.tail in inside else None, turns=turns, low_turns=lows)
        intersections = {}
        for name in part:
            whole = self.intersections[name]
            supply = {turn: share for turn, share in whole.supply.items() if turn[2] in links}
            intersections[name] = replace(whole, supply=supply)
        return Network(links, intersections, self.time_step)

    @cached_property
    def has_ranges(self) -> bool:
        return any(link.has_ranges for link in self.links.values())

    @cached_property
    def has_lost_time(self) -> bool:
        return any(link.lost_time for link in self.links.values())

    @cached_property
    def most_moving(self) -> Mapping[str, Fraction]:
        """For each link with feeders and a travel time, the most vehicles that can be on their way to its queue."""
        travelled = (name for name, link in self.links.items() if link.travel_time.longest and self.feeders[name])
        return {name: self.links[name].travel_time.longest * self.most_inflow(name) for name in travelled}

    def shortest_travel(self, name: str) -> int:
        return self.links[name].travel_time.shortest if name in self.most_moving else 0

    def most_late(self, name: str) -> Fraction:
        """The most vehicles that can have been on their way for the shortest travel time already."""
        shortest, longest = self.links[name].travel_time
        return (longest - shortest) * self.most_inflow(name) if name in self.most_moving else ZERO

    def sure_capacity(self, name: str) -> Fraction:
        """The room that moving vehicles always leave to the link's queue."""
        capacity = self.links[name].capacity
        return max(capacity - self.most_moving[name], ZERO) if name in self.most_moving else capacity

    def most_inflow(self, name: str) -> Fraction:
        """The most that turns into a link with feeders in one step."""
        ratios = {feeder: self.links[feeder].turns[name] for feeder in self.feeders[name]}
        return max(
            sum((ratios[each] * self.flow_limit(each, phase) for each in green if each in ratios), ZERO)
            for phase, green in self.intersections[self.links[name].tail or ""].phases.items()
        )

    def hardest(self, first: int = 0) -> Network:
        """One of the networks without ranges that this one can be for ever: every link as in `Link.hardest`."""
        if not self.has_ranges:
            return self
        links = {name: link.hardest(first) for name, link in self.links.items()}
        intersections = {}
        for name, each in self.intersections.items():
            supply = {turn: share for turn, share in each.supply.items() if turn[2] in links[turn[1]].turns}
            intersections[name] = replace(each, supply=supply)
        return Network(links, intersections, self.time_step)

    def is_green(self, link: str, phase: str) -> bool:
        """Whether `phase`, at the head of `link`, actuates it."""
        return link in self.intersections[self.links[link].head].phases[phase]

    def green_phases(self, link: str) -> tuple[str, ...]:
        phases = self.intersections[self.links[link].head].phases
        return tuple(phase for phase, green in phases.items() if link in green)

    def flow_limit(self, name: str, phase: str, *, high: bool = True, age: int | None = None) -> Fraction:
        """The most that a green link sends during `phase`: an end of its saturation flow, or its meter's rate.

        That is after its lost time, unless the `age` of its green is given.
        """
        link = self.links[name]
        flow = link.saturation_flow if high else link.saturation_range.low
        if age is not None:
            flow *= link.opening(age)
        meter = self.intersections[link.head].meters.get((phase, name))
        return flow if meter is None else min(flow, meter)

    def share(self, source: str, target: str, phase: str) -> Fraction:
        """The supply ratio: the part of `target`'s free room that `source` may fill during `phase`."""
        return self.intersections[self.links[source].head].supply[phase, source, target]

    def flow_per_room(self, source: str, target: str, phase: str) -> Fraction:
        """The outflow of `source` that each free place on `target` allows, even at the highest turn ratio."""
        return self._flows_per_room[phase, source, target]

    def flows_per_room(self, source: str, phase: str, *, high: bool) -> dict[str, Fraction]:
        """The same by target. It is `high` at the lowest turn ratios, and a ratio of 0 does not block at all."""
        link = self.links[source]
        lows = link.low_turns if high else {}
        rates = {target: self.flow_per_room(source, target, phase) for target in link.turns if target not in lows}
        return rates | {target: self.share(source, target, phase) / low for target, low in lows.items() if low}

    @cached_property
    def _flows_per_room(self) -> Mapping[tuple[str, str, str], Fraction]:
        supply = (item for intersection in self.intersections.values() for item in intersection.supply.items())
        return {turn: share / self.links[turn[1]].turns[turn[2]] for turn, share in supply}

    def blocking_level(self, source: str, target: str, phase: str, flow: Fraction) -> Fraction:
        """The longest queue on `target` that surely lets `source` send a positive `flow`. Negative if none does."""
        rate = self.flow_per_room(source, target, phase)
        return self.sure_capacity(target) - flow / rate if rate else Fraction(-1)

    def free_flow_level(self, link: str) -> Fraction:
        """The longest queue on `link` that blocks none of its feeders. Negative if even an empty link does."""
        return self._free_flow_levels[link]

    @cached_property
    def _free_flow_levels(self) -> Mapping[str, Fraction]:
        def levels(link: str) -> Iterator[Fraction]:
            for feeder in self.feeders[link]:
                flows = ((phase, self.flow_limit(feeder, phase)) for phase in self.green_phases(feeder))
                yield from (self.blocking_level(feeder, link, phase, flow) for phase, flow in flows if flow)

        return {name: min(levels(name), default=link.capacity) for name, link in self.links.items()}

    @cached_property
    def oversubscribed(self) -> frozenset[str]:
        """The links whose supply ratios sum above 1 in some phase. They may be sent more than they have room for."""
        totals: dict[tuple[str, str], Fraction] = {}
        for intersection in self.intersections.values():
            for (phase, _, target), share in intersection.supply.items():
                totals[phase, target] = totals[phase, target] + share if (phase, target) in totals else share
        return frozenset(target for (_, target), total in totals.items() if total > 1)

    def is_short(self, name: str) -> bool:
        """Whether Assumption 2 fails: a longer queue on the link can end the step shorter.

        Until the link's outflow saturates, one more vehicle leaves 1 - `free_flow` more behind. It also takes its
        supply ratio from each feeder that is blocked.
        """
        link = self.links[name]
        saturating = min(link.saturation_flow / link.free_flow, link.capacity)
        taken: dict[str, Fraction] = {}
        for feeder in self.feeders[name]:
            for phase in self.green_phases(feeder):
                if self.blocking_level(feeder, name, phase, self.flow_limit(feeder, phase)) < saturating:
                    taken[phase] = taken.get(phase, ZERO) + self.share(feeder, name, phase)
        return name in self.oversubscribed or any(total > 1 - link.free_flow for total in taken.values())


def equal_shares(
    links: Mapping[str, Link], phases: Mapping[str, tuple[str, ...]]
) -> dict[tuple[str, str, str], Fraction]:
    """The default supply ratios: equal among a phase's links that turn into the same link."""
    rivals = Counter((phase, target) for phase, green in phases.items() for at in green for target in links[at].turns)
    return {
        (phase, source, target): Fraction(1, rivals[phase, target])
        for phase, green in phases.items()
        for source in green
        for target in links[source].turns
    }
