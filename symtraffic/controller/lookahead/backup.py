"""The schedule that is known to be safe, and how a step replaces it by another that is."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symtraffic.controller.data import ControllerData
from symtraffic.controller.lookahead.gain import Forecast
from symtraffic.controller.lookahead.layout import Layout
from symtraffic.controller.lookahead.push import UNKNOWN, Pusher, Start
from symtraffic.controller.lookahead.rules import TimingRules
from symtraffic.model.reach import Array
from symtraffic.model.times import Journeys

NO_WISH = -1
# Each failed test of a move takes back the departures within this many links upstream; the last, all in the district.
REACHES = (1, 1, 2, 4, 8, 16, 0)


class Backup(NamedTuple):
    """All that the look-ahead carries from step to step."""

    position: Array  # by district
    schedule: Array  # by step and signal. The plan can follow it
    states: Array  # of the timing rules
    bounds: Array  # by link: the queue, but for bursts
    spent: Array  # the most by which a link has sent more than its bound would, and not yet made up for it
    expected: Array  # the queues, had nothing arrived
    usual: Array  # the arrivals of late
    ages: Array  # of the greens, as in `Start`
    due: Array  # as in `Start`
    seen: Array  # the same from the measured queues, bursts included
    held: Array  # by signal: the phase of its pool that has the turn

    @property
    def start(self) -> Start:
        return Start(self.bounds, self.ages, self.due)


class Outlook(NamedTuple):
    """A look-ahead that has read its queues, and has yet to move."""

    backup: Backup
    queues: Array
    positions: Array
    afresh: Array  # by district: it counts on nothing that it knew of the queues' past
    outside: Array  # by link: no safe schedule is known, because of it


class WaysBack(NamedTuple):
    """Two schedules that start with the signals' wishes, the more promising first. The rest is by signal."""

    first: Array
    second: Array
    is_found: Array
    has_second: Array
    pays: Array  # the first is expected to save waiting


class LookAhead:
    def __init__(self, controller: ControllerData) -> None:
        self.layout = layout = Layout(controller)
        self.pusher, self.rules = Pusher(layout), TimingRules(layout)
        self._forecast = Forecast(layout, self.pusher)
        position, nothing = np.zeros(len(layout.districts), dtype=np.int64), np.zeros(len(layout.links), dtype=np.int64)
        schedule = self._planned(layout.positions(position, layout.horizon))
        on_their_way = np.tile(nothing, (layout.times.longest_delay, 1))
        self._is_timed = self._districts((layout.times.full_age > 0) | (layout.times.delay > 0))
        self.start = Backup(
            position,
            schedule,
            self.rules.start,
            nothing,
            nothing,
            nothing,
            layout.arrivals // 2,
            np.tile(nothing, (2, 1)),
            on_their_way,
            on_their_way,
            np.zeros_like(schedule[0]),
        )

    def outlook(self, backup: Backup, queues: Array, overfull: Array, shaken: Array) -> Outlook:
        """`shaken` has the districts that were outside the guarantee a step ago."""
        layout, positions = self.layout, self.layout.positions(backup.position, self.layout.horizon + 1)
        is_first = backup.position == 0
        afresh = shaken | is_first | self._districts(overfull | (queues > backup.bounds + layout.burst))
        # One unit more covers a float that was read as lying just below itself.
        lowered = np.where(layout.is_measured, np.minimum(backup.bounds, queues + 1 + backup.spent), backup.bounds)
        is_fresh = afresh[layout.district]
        bounds, spent = np.where(is_fresh, queues, lowered), backup.spent * ~is_fresh
        usual = np.where(
            is_first[layout.district], backup.usual, self._forecast.learnt(backup.usual, queues - backup.expected)
        )
        backup = backup._replace(bounds=bounds, spent=spent, usual=usual)
        outside = overfull.copy()
        if afresh.any():
            backup = backup._replace(due=np.where(is_fresh, backup.seen, backup.due))
            outside |= is_fresh & self._unproved(backup, positions, afresh)
        return Outlook(backup, queues, positions, afresh, outside)

    def chosen(self, outlook: Outlook, proposal: Array, recovering: Array) -> Array:
        """A safe schedule that starts as proposed where it can. A signal with NO_WISH departs only for a gain.

        A district that is `recovering` knows of no safe one. It may take one that is nowhere less safe than its backup.
        """
        backup, is_open = outlook.backup, proposal == NO_WISH
        own = self._forecast.wishes(outlook.queues, backup.schedule[0], self.lawful(backup))
        wishes = np.where(is_open, own, np.where(proposal == backup.schedule[0], NO_WISH, proposal))
        frozen = recovering & (self.layout.adapts_in_recovery == 0)
        ways = self._ways_back(outlook, np.where(frozen[self.layout.signal_district], NO_WISH, wishes))
        leaving = ways.is_found & (ways.pays | ~is_open)
        return self._safe(outlook, ways, leaving, ways.has_second & ~is_open, self._tolerated(outlook, recovering))

    def moves(self, outlook: Outlook) -> Iterator[Array]:
        """Some safe moves, which `chosen` leaves as they are: the backup's, its own, and then ever rarer phases."""
        stages, unseen = outlook.backup.schedule[0], self.lawful(outlook.backup)
        signals, nowhere = np.arange(len(stages)), np.zeros(len(stages), dtype=bool)
        for move in (
            stages,
            self.chosen(outlook, np.full(len(stages), NO_WISH), np.zeros(len(self.layout.districts), dtype=bool))[0],
        ):
            unseen[signals, move] = False
            yield move
        everyone, firsts = ~nowhere, np.empty((self.layout.width + 1, *outlook.backup.schedule.shape), dtype=np.int64)
        # Neighbours that depart together can spoil each other's chance, so half of them try again, and then the rest.
        for among in (everyone, signals % 2 == 0, signals % 2 == 1)[: 3 if len(signals) > 1 else 1]:
            untried = unseen & among[:, None]
            while untried.any():
                wishes = np.where(untried.any(axis=1), untried.argmax(axis=1), NO_WISH)
                untried[signals, wishes] = False
                if among is everyone:
                    ways = self._ways_back(outlook, wishes)
                    firsts[wishes, :, signals] = ways.first.T
                    unseen[signals, wishes] &= ways.is_found | (wishes == NO_WISH)
                else:  # each takes the way that was found for it then
                    ways = ways._replace(first=firsts[wishes, :, signals].T, is_found=wishes != NO_WISH)
                yield (move := self._safe(outlook, ways, ways.is_found, nowhere)[0])
                unseen[signals, move] = False

    def lawful(self, backup: Backup) -> Array:
        """By (signal, phase): whether it is free, and its rules allow that phase now."""
        phases = np.arange(self.layout.width)
        allowed = self.rules.targets[backup.states].all(axis=0) & (phases < self.layout.stage_count[:, None])
        return np.asarray(allowed & self.rules.is_free[:, None])

    def advance(self, outlook: Outlook, schedule: Array, held: Array) -> Backup:
        layout, (backup, queues, positions, *_), stages = self.layout, outlook, schedule[0]
        (most,), _, _ = self.pusher.flows(schedule[:1], backup.ages)
        sent, rate = (np.minimum(self.pusher.ready(each, upwards=True), most) for each in (queues, backup.bounds))
        bounds, ages, due = self.pusher.rows(backup.start, schedule[:1])[1]
        seen = Journeys(layout.times, backup.seen, 1)
        if len(backup.seen):
            seen.arriving(0, layout.feed.received(sent) + self.pusher.by_step(layout.unseen, stages, layout.tail))
        return Backup(
            positions[1],
            np.concatenate([schedule[1:], self._planned(positions[-1:])]),
            self.rules.after(backup.states, stages),
            bounds,
            np.clip(backup.spent + sent - rate, 0, layout.burst),
            self._forecast.without_arrivals(queues, most, backup.seen),
            backup.usual,
            ages,
            due,
            seen.due,
            held,
        )

    def _safe(
        self, outlook: Outlook, ways: WaysBack, leaving: Array, retrying: Array, tolerated: Array | int = 0
    ) -> Array:
        """The backup, with as many of the signals `leaving` as pass the test. Those `retrying` get a second way."""
        layout, (backup, _, positions, *_), other = self.layout, outlook, ways.first
        for reach in REACHES:
            if not leaving.any():
                break
            overshoot = self.pusher.overshoot(backup.start, np.where(leaving, other, backup.schedule), positions)
            broken = (overshoot > tolerated).any(axis=0)
            broken &= self._districts(leaving[layout.head] | leaving[layout.tail])[layout.district]
            if not broken.any():
                break
            blamed = self._blamed(broken, leaving, reach) if reach else self._districts(broken)[layout.signal_district]
            other, leaving = np.where(blamed & retrying, ways.second, other), leaving & (~blamed | retrying)
            retrying = np.zeros_like(retrying)
        return np.where(leaving, other, backup.schedule)

    def _tolerated(self, outlook: Outlook, recovering: Array) -> Array | int:
        """The overshoot that a departure may have: none, or the backup's where a district is `recovering`."""
        if not recovering.any():
            return 0
        overshoot = self.pusher.overshoot(outlook.backup.start, outlook.backup.schedule, outlook.positions)
        return np.where(recovering[self.layout.district] & (overshoot < UNKNOWN), overshoot, 0)

    def _blamed(self, broken: Array, leaving: Array, reach: int) -> Array:
        """The signals less than `reach` links upstream of a broken link, or the next ones if its own is not leaving."""
        layout, blamed = self.layout, np.zeros(len(leaving), dtype=bool)
        blamed[layout.head[broken]] = True
        blamed[layout.tail[broken & ~leaving[layout.head]]] = True
        for _ in range(reach - 1):
            blamed[layout.tail[blamed[layout.head]]] = True
        return blamed

    def _unproved(self, backup: Backup, positions: Array, among: Array) -> Array:
        """The links that stand in the way of a run that starts here. Within the envelope the plan needs no test."""
        layout, now, queues, schedule = self.layout, positions[0, self.layout.district], backup.bounds, backup.schedule
        is_above = queues > layout.envelope[layout.row_first + now]
        is_away = (schedule != self._planned(positions[:-1])).any(axis=0)
        has_past = self._is_timed & (backup.position > 0)  # which its queues do not show
        doubtful = among & (has_past | self._districts(is_above | is_away[layout.head] | is_away[layout.tail]))
        if not doubtful.any():
            return np.zeros(len(queues), dtype=bool)
        entries = layout.headroom_first.copy()
        entries[layout.varying] += now[layout.varying]
        broken = queues > layout.headroom[entries] + layout.burst
        broken |= self.pusher.overshoot(backup.start, schedule, positions).any(axis=0)
        return np.asarray(broken & doubtful[layout.district])

    def _ways_back(self, outlook: Outlook, wishes: Array) -> WaysBack:
        """What each signal gets depends on its own wish alone."""
        backup, positions = outlook.backup, outlook.positions
        ways, founds = self.rules.ways_back(backup.states, wishes, self._planned(positions[:-1]), positions)
        schedules = list(np.where(founds[:, None], ways, backup.schedule))
        if not (is_found := founds[0] | founds[1]).any():
            return WaysBack(backup.schedule, backup.schedule, is_found, is_found, is_found)
        gains = self._forecast.gains(
            Start(outlook.queues, backup.ages, backup.seen), backup.usual, backup.schedule, schedules
        )
        hurries = founds[1] & (~founds[0] | (gains[1] > gains[0]))
        first, second = (np.where(hurries, *pair) for pair in (schedules[::-1], schedules))
        return WaysBack(first, second, is_found, founds[0] & founds[1], np.where(hurries, gains[1], gains[0]) > 0)

    def _districts(self, links: Array) -> Array:
        return np.bincount(self.layout.district[links], minlength=len(self.layout.districts)) > 0

    def _planned(self, positions: Array) -> Array:
        layout = self.layout
        turns = positions.take(layout.signal_district, axis=1) % layout.cycle_length
        return np.asarray(layout.cycles.take(layout.cycle_first + turns))
