"""The worst case of every queue under a plan, in exact arithmetic. docs/proofs.md has the argument."""

import itertools
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symtraffic.model.contracts import Contracts
from symtraffic.model.plan import Leeway, Plan
from symtraffic.model.reach import Array
from symtraffic.plans.goals import Goal
from symtraffic.plans.push import Push
from symtraffic.plans.roads import TooLargeForAPlan
from symtraffic.plans.timing_rules import timing_rule

MOST_LEAD = 4096  # steps for congestion to clear
_FIRST_LEAD = 16
_PATIENCE = 128  # steps for which a growing queue is followed exactly, before its growth is extrapolated
_LONG_PERIOD = 32  # a longer one counts as this many of those steps, since a queue settles over periods
_CREEPING = 64  # at most a vehicle over this is extrapolated, since a faster growth is traffic that is still filling in
_MOST_DOUBLINGS = 50  # of that growth: enough to reach any capacity


@dataclass(frozen=True)
class Envelope:
    """`rows` has an entry for each position of the plan, and each link."""

    push: Push
    rows: Array
    lead: int
    is_falling: bool = False  # some queue ends its cycle over a vehicle shorter, so a longer lead would close lower

    @cached_property
    def cycle_total(self) -> float:
        return float(self.rows[self.lead :].sum(dtype=float))

    @cached_property
    def longest(self) -> Array:
        """Bounds on the real queues."""
        longest = self.push.longest(self.rows)
        longest[0] = np.where(self.push.planned, self.rows[0], longest[0])
        return np.asarray(np.minimum(longest, self.push.roads.capacity))

    def proves(self, goal: Goal, longest: Array | None = None) -> bool:
        """With `longest`, for those queues in place of its own."""
        roads, timings = self.push.roads, self.push.timings
        if goal.signals and (pool := self.push.pools.masks.get(goal.signals[0])):
            return timing_rule(goal.monitor, (), timings[roads.signal_at[goal.signals[0]]], pool) is not None
        cycles = [timings[roads.signal_at[name]] for name in goal.signals]
        if not goal.cuts:
            return goal.is_kept_by(cycles, self.push.period)
        bounds = [(self.longest if longest is None else longest)[:, roads.link_at[link]] for link in goal.cuts]
        # Most goals hold even if each queue can always be at its peak, and then no step differs from another.
        if not cycles and goal.holds([each.max(keepdims=True) for each in bounds], roads.unit, [], 0, 1):
            return True
        return goal.holds(bounds, roads.unit, cycles, self.lead, self.push.period)

    @cached_property
    def inflows(self) -> Array:
        """By (position, link): the rate at which vehicles from its feeders join its queue."""
        entering = np.array([self.push.entering(self.push.sent(row, step)) for step, row in enumerate(self.rows)])
        if not (times := self.push.roads.times).longest_delay:
            return entering
        # What enters before the cycle begins can arrive within it.
        steps = np.arange(len(entering) + times.longest_delay)
        positions = np.where(steps < self.lead, steps, self.lead + (steps - self.lead) % self.push.period)
        sent_on, inflows = steps[:, None] - times.delay, np.zeros_like(entering)
        np.maximum.at(inflows, positions, np.take_along_axis(entering, positions[sent_on], axis=0) * (sent_on >= 0))
        return inflows

    def overflowing(self) -> list[str]:
        """The planned links that may have to refuse an arrival."""
        push, wanted = self.push, []
        for step, (row, inflow) in enumerate(zip(self.rows, self.inflows)):
            served = np.minimum(push.roads.ready(row, upwards=False), push.service(row, step))
            wanted.append(push.by_flow(row, step, served, inflow))
        is_over = np.max(wanted, axis=0) + push.bursts > push.roads.sure_capacity
        return [push.roads.links[at] for at in np.flatnonzero(push.planned & is_over)]

    def contracts(self, leeway: Leeway) -> Contracts:
        """The promises that this envelope relies on, with its plan."""
        push, roads = self.push, self.push.roads
        phases = {}
        for (name, intersection), timing in zip(roads.network.intersections.items(), push.timings):
            known = list(enumerate(intersection.phases))
            phases[name] = tuple(tuple(phase for bit, phase in known if mask >> bit & 1) for mask in timing)
        envelope = {roads.links[at]: array("q", self.rows[:, at].tobytes()) for at in np.flatnonzero(push.planned)}
        bursts = {roads.links[at]: int(push.bursts[at]) for at in np.flatnonzero(push.bursts * push.planned)}
        delayed = (name for name in (*envelope, *leeway.intakes) if roads.network.shortest_travel(name))
        leeway = replace(leeway, inflows={name: self.inflows[:, roads.link_at[name]].tolist() for name in delayed})
        plan = Plan(phases, self.lead, push.period, roads.unit, envelope, bursts, leeway=leeway)
        return replace(push.contracts, plans=(plan,))


def envelopes(push: Push, start: Array) -> Iterator[Envelope]:
    """Ever tighter ones. Each follows the worst case from `start` for longer, before it closes a cycle."""
    roads, rows, wanted = push.roads, [push.pools.summed(start) * push.planned], 0
    due = np.zeros((roads.times.longest_delay, len(start)), dtype=int)
    while True:
        while len(rows) <= max(wanted, push.warming):
            lap = push.lap(rows[-1], due, len(rows) - 1)
            is_rising, due = (lap.rows[-1] >= rows[-1]).all() and (lap.due >= due).all(), lap.due
            rows += list(lap.rows[1:])
            if is_rising and len(rows) > push.warming:
                break
        loop, is_overloaded = _closed(push, rows[-1], due)
        # The loop's first row covers the step from its last. A position of its own keeps step 0 free of bursts.
        lead, fall = rows if len(rows) > 1 else loop[:1], ((loop[0] - loop[-1]) * ~is_overloaded).max()
        envelope = Envelope(push, np.array([*lead, *loop[1:-1], loop[0]]), len(rows), bool(fall > roads.unit))
        if filling := np.flatnonzero(roads.is_vast & (envelope.longest.max(axis=0) > roads.capacity // 2)).tolist():
            raise TooLargeForAPlan(f"link {roads.links[filling[0]]} has a vast capacity, and may fill")
        yield envelope
        if (len(rows) > 1 and fall <= 1) or wanted >= MOST_LEAD:
            return
        wanted = max(_FIRST_LEAD, 4 * wanted, len(rows))


def _closed(push: Push, row: Array, due: Array) -> tuple[Array, Array]:
    """A period that ends no higher than it begins, which is no lower than `row` and `due`; and the links that fill.

    Each lap begins no lower than the last. So a queue that grows while it sends all that it can will go on growing.
    """
    is_overloaded = np.zeros(len(row), dtype=bool)
    for count in itertools.count():
        rows, later, is_busy = push.lap(row, due, push.warming)
        if not (growth := np.maximum(rows[-1] - row, 0)).any() and (later <= due).all():
            break
        haste = 2 ** min(count * min(push.period, _LONG_PERIOD) // _PATIENCE, _MOST_DOUBLINGS)
        ahead = (haste - 1) * np.minimum(np.minimum(growth, push.roads.unit // _CREEPING + 1), push.top // haste + 1)
        row, due = np.minimum(row + growth + ahead, push.top), np.maximum(due, later)
        if (filling := is_busy & (growth > 0) & ~is_overloaded).any():
            from_full = push.lap(np.where(filling, push.top, row), due, push.warming).rows[-1]
            row, is_overloaded = np.maximum(row, from_full * filling), is_overloaded | filling
    return rows, is_overloaded
