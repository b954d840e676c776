"""Sizing the workloads of the signals that react. docs/proofs.md has the argument.

Each link of such a signal gets a *part*: the longest queue that its lone junction's game may have. A workload's bound
is that part, the link's burst, and the share of its feeders' bounds that turns into it. So a part costs room on every
link downstream, and the room has to be shared out. Floats share it, and whole numbers then give the promises.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from symtraffic.controller.lookahead.layout import Feed, up
from symtraffic.model.load import overloads
from symtraffic.model.numbers import ZERO
from symtraffic.model.plan import MOST_HANDED_ON, Workload
from symtraffic.model.reach import Array
from symtraffic.plans.choices import Adaptation, Allowance, roomy_level
from symtraffic.plans.goals import Goal, last_below
from symtraffic.plans.intakes import MARGIN
from symtraffic.plans.roads import Roads
from symtraffic.plans.rules import signal_rules

_GUESSED_BURST = 4  # steps of an intake's rate, until a plan tells
_LEAST_SHARE = 0.25  # of its need: the weight with which a link shares in the room, whatever the bounds suggest
_PLANNED_SHARE = 0.5  # of a planned link's spare room. The rest is for departures from the plan
_GROWTH = 1.2  # of the parts of a signal whose game is lost
_MOST_FILLINGS = 32
_NOISE = 1e-3  # of a vehicle


class Sizer:
    def __init__(self, roads: Roads, goals: Sequence[Goal]) -> None:
        self._roads, self._goals, self._network = roads, goals, roads.network
        self._raised = np.zeros(len(roads.links))  # the parts below which a game was lost, with some more
        self._spare: Array | None = None
        self._taken: Array | None = None  # the parts under which that room was left

    def sized(self, adaptation: Adaptation, spare: Array | None = None) -> Adaptation:
        """With workloads and intakes for its open links. `spare` is the room that the planned links have left."""
        roads, network = self._roads, self._network
        alone = (name for name, *others in adaptation.free if not others)
        reacting = [link for name in alone if self._can_react(name) for link in network.incoming[name]]
        home, feeding = {name: group for group in adaptation.groups for name in group}, set(reacting)
        intakes = {}
        for name in (name for name in adaptation.open_links(network) if network.feeders[name]):
            link = network.links[name]
            is_chained = name in feeding and network.feeders[name][0] in feeding and name not in self._closely_read
            is_chained &= name not in network.most_moving  # a workload is read from the queues alone
            if not is_chained and link.tail not in home[link.head]:
                rate = int(MARGIN * self._mean_inflows[roads.link_at[name]])
                intakes[name] = adaptation.intakes.get(name, Allowance(rate, _GUESSED_BURST * rate))
        self._spare, self._taken = spare, None if spare is None else self._parts(adaptation)
        return self.resized(replace(adaptation, workloads=dict.fromkeys(reacting, Workload((), 0, 0)), intakes=intakes))

    def resized(self, adaptation: Adaptation) -> Adaptation:
        """For other allowances of the same intakes."""
        if not adaptation.workloads:
            return adaptation
        roads, network, at = self._roads, self._network, self._roads.link_at
        is_reacting = np.array([name in adaptation.workloads for name in roads.links])
        is_chained = np.array([adaptation.is_chained(network, name) for name in roads.links])
        rate, burst = np.transpose([adaptation.intakes.get(name, (0, 0)) for name in roads.links])
        spread = self._spreader(is_chained)
        # The runtime rounds each queue, and each sum over feeders, up to a whole unit.
        rounding = is_chained * (2 + np.count_nonzero(roads.ratio, axis=1))
        rates = [spread(arrivals + rate + rounding) for arrivals in self._cases]
        bursts = spread(roads.bursts + burst)
        least = np.maximum(roads.start, np.max(rates, axis=0)) * is_reacting
        room = np.where(is_reacting, self._rooms - spread(least + bursts), np.inf)
        needs = np.maximum(np.maximum(self._raised, np.max(rates, axis=0) * self._waits), least) * is_reacting
        wanted = self._filled(needs - least, room, is_chained, most=1)
        room -= self._carried(wanted, is_chained)
        # Bounds that grow along a road suggest how the rest is to be shared.
        left = np.where(is_reacting, np.maximum(room, 0), 0)
        weights = np.maximum(left - is_chained * (left[roads.feeder] * roads.ratio).sum(axis=1), _LEAST_SHARE * needs)
        is_planned = ~np.isin(roads.links, adaptation.open_links(network))
        room = np.where(is_planned, self._planned_room(least + wanted), room)
        parts = least + (wanted + self._filled(weights, room, is_chained | is_planned)).astype(np.int64)
        bounds = spread(np.maximum(parts + bursts, self._rooms // (MOST_HANDED_ON // 2)) * is_reacting)
        if (bounds >= roads.least_capacity)[is_reacting].any():  # they may fill, so they promise nothing
            return self._without_workloads(adaptation)
        workloads = {
            name: Workload(tuple(int(each[at[name]]) for each in rates), int(bursts[at[name]]), int(bounds[at[name]]))
            for name in adaptation.workloads
        }
        return replace(adaptation, workloads=workloads)

    def lengthened(self, adaptation: Adaptation, lost: Collection[str]) -> Adaptation | None:
        """With larger parts at the signals `lost`; None if there is no room for that."""
        parts = self._parts(adaptation)
        is_lost = np.isin(self._roads.head, [self._roads.signal_at[name] for name in lost])
        self._raised = np.maximum(self._raised, _GROWTH * parts * is_lost)
        longer = self.sized(adaptation)
        return longer if (self._parts(longer) > np.sqrt(np.sqrt(_GROWTH)) * parts)[is_lost].any() else None

    def needed_for_cases(self, adaptation: Adaptation) -> set[str]:
        """The signals that have to react, since a plan and an intake take every demand case at once."""
        if len(self._cases) == 1:
            return set()
        roads, network = self._roads, self._network
        is_bounded = self._levels < roads.least_capacity
        flows = roads.carried(roads.arrivals, roads.saturation) * is_bounded
        playing = {*adaptation.slots, *(name for group in adaptation.free for name in group)}
        planned = {name: Fraction(int(flow), roads.unit) for name, flow in zip(roads.links, flows)}
        needed = {each.intersection for each in overloads(network, planned)} - playing
        for case in range(len(self._cases)):
            lone = {name: Fraction(each.rates[case], roads.unit) for name, each in adaptation.workloads.items()}
            for overloaded in overloads(network, lone):
                needed |= self._planned_sources(adaptation, overloaded.links)
        return needed

    def _planned_sources(self, adaptation: Adaptation, links: Collection[str]) -> set[str]:
        """The signals that feed the intakes of `links`, or of the links that are chained to them."""
        reached = list(links)
        for name in reached:
            if adaptation.is_chained(self._network, name):
                reached += (feeder for feeder in self._network.feeders[name] if feeder not in reached)
        return {self._network.links[name].tail or "" for name in reached if name in adaptation.intakes}

    def _without_workloads(self, adaptation: Adaptation) -> Adaptation:
        fed = (name for name in adaptation.workloads if self._network.feeders[name])
        return replace(adaptation, workloads={}, intakes={**dict.fromkeys(fed, Allowance(0, 0)), **adaptation.intakes})

    def _parts(self, adaptation: Adaptation) -> Array:
        roads, found = self._roads, adaptation.workloads
        bounds, bursts = np.transpose(
            [(found[name].bound, found[name].burst) if name in found else (0, 0) for name in roads.links]
        )
        is_chained = np.array([adaptation.is_chained(self._network, name) for name in roads.links])
        return np.asarray(bounds - bursts - is_chained * self._feed.received(bounds))

    def _planned_room(self, parts: Array) -> Array | float:
        """What the planned links can take beyond `parts`."""
        if self._spare is None or self._taken is None:
            return 0.0
        everywhere = np.ones(len(parts), dtype=bool)
        return np.asarray(_PLANNED_SHARE * self._spare + self._carried(self._taken - parts, everywhere))

    def _filled(self, weights: Array, room: Array, passing: Array, most: float = np.inf) -> Array:
        """Max-min fair: all grow with their weights, and each stops when a link that it reaches has no `room` left."""
        noise, amounts, level = _NOISE * self._roads.unit, np.zeros(len(weights)), 0.0
        for _ in range(_MOST_FILLINGS):
            if not weights.any() or level >= most:
                break
            use = self._carried(weights, passing)
            lasts = np.where(use > 0, np.maximum(room - noise, 0) / np.maximum(use, _NOISE), np.inf)
            rise = min(lasts.min(), most - level)
            amounts, room, level = amounts + rise * weights, room - rise * use, level + rise
            weights = weights * ~self._upstream_of(lasts <= rise * (1 + _NOISE), passing)
        return amounts

    def _upstream_of(self, links: Array, passing: Array) -> Array:
        roads = self._roads
        while True:
            wider = links.copy()
            wider[roads.feeder[(links & passing)[:, None] & (roads.ratio > 0)]] = True
            if np.array_equal(wider, links):
                return links
            links = wider

    def _carried(self, amounts: Array, passing: Array) -> Array:
        """S `amounts`, where only the links `passing` take in their feeders."""
        total = amounts
        for _ in range(MOST_HANDED_ON):
            before, total = total, amounts + passing * (total[self._roads.feeder] * self._shares).sum(axis=1)
            if np.abs(total - before).max() < 1:
                break
        return total

    def _spreader(self, is_chained: Array) -> Callable[[Array], Array]:
        """The same in whole numbers, rounded up as the runtime does. It stops at the capacities."""

        def spread(amounts: Array) -> Array:
            total, before = amounts, None
            while before is None or (total != before).any():
                following = amounts + is_chained * self._feed.received(total)
                before, total = total, np.minimum(following, np.maximum(self._roads.capacity, amounts))
            return total

        return spread

    def _can_react(self, name: str) -> bool:
        roads = self._roads
        links = map(roads.link_at.__getitem__, self._network.incoming[name])
        return all(roads.start[at] + roads.bursts[at] <= self._rooms[at] for at in links)

    @cached_property
    def _feed(self) -> Feed:
        roads, links = self._roads, self._network.links
        feeders = [
            [
                (roads.link_at[each], up(links[each].turns[name], roads.ratio_unit))
                for each in self._network.feeders[name]
            ]
            for name in roads.links
        ]
        return Feed.of(feeders, [roads.ratio_unit])

    @cached_property
    def _shares(self) -> Array:
        return np.asarray(self._feed.share.T / self._roads.ratio_unit)

    @cached_property
    def _cases(self) -> list[Array]:
        roads = self._roads
        boxes = roads.demand.steady_boxes()
        return [roads.up(box[name].high if name in box else ZERO for name in roads.links) for box in boxes]

    @cached_property
    def _mean_inflows(self) -> Array:
        return np.asarray(self._roads.carried(self._roads.arrivals, self._roads.saturation) - self._roads.arrivals)

    @cached_property
    def _levels(self) -> Array:
        """The queue that meets each link's plain bounds, of those that hold at the start."""
        roads, levels = self._roads, self._roads.least_capacity.copy()
        for goal in self._goals:
            if (level := self._level(goal)) is not None:
                at = roads.link_at[next(iter(goal.cuts))]
                levels[at] = min(levels[at], level)
        return levels

    @cached_property
    def _closely_read(self) -> set[str]:
        """The links of which a goal needs more than a bound, so that a machine has to see their real queues."""
        return {link for goal in self._goals if self._level(goal) is None for link in goal.cuts}

    def _level(self, goal: Goal) -> int | None:
        roads = self._roads
        tops = [last_below(cut, roads.unit) for cut in goal.levels or () if cut]
        return max(tops) if tops and max(tops) >= roads.start[roads.link_at[next(iter(goal.cuts))]] else None

    @cached_property
    def _rooms(self) -> Array:
        roads, network = self._roads, self._network
        top = Fraction(int(roads.capacity.max()), roads.unit)
        roomy = roads.down(min(roomy_level(network, name), top) for name in roads.links)
        return np.asarray(np.minimum(np.minimum(self._levels, roomy), roads.least_capacity - roads.unit // 100 - 1))

    @cached_property
    def _waits(self) -> Array:
        """By link, the steps of arrivals that it holds at least: one, the shortest other green, and its lost time."""
        monitors = defaultdict(list)
        for goal in self._goals:
            if len(goal.signals) == 1 and not goal.cuts:
                monitors[goal.signals[0]].append(goal.monitor)
        waits = []
        for name, link in self._network.links.items():
            rules = signal_rules(tuple(dict.fromkeys(monitors[link.head])))
            greens = list(self._network.intersections[link.head].phases.values())
            own = next((1 << at for at, green in enumerate(greens) if name in green), 1)
            reds = (rules.least_steps((own, 1 << at))[1] for at, green in enumerate(greens) if name not in green)
            waits.append(1 + max(reds, default=0) + link.full_age)
        return np.array(waits)
