"""The worst case of every queue under a plan, in exact arithmetic. docs/composition.md has the argument."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from symtraffic.model.contracts import Contracts
from symtraffic.model.numbers import ZERO
from symtraffic.model.plan import Leeway, Plan, Workload
from symtraffic.model.reach import Array
from symtraffic.model.times import Journeys
from symtraffic.plans.choices import Slot
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.pools import Pools
from symtraffic.plans.roads import Roads, TooLargeForAPlan
from symtraffic.plans.rules import phases_in
from symtraffic.plans.timing_rules import timing_rule

MOST_LEAD = 4096  # steps for congestion to clear
_FIRST_LEAD = 16
_PATIENCE = 128  # steps for which a growing queue is followed exactly, before its growth is extrapolated
_LONG_PERIOD = 32  # a longer one counts as this many of those steps, since a queue settles over periods
_MOST_DOUBLINGS = 45  # of that growth: enough to reach any capacity


@dataclass(frozen=True)
class Envelope:
    """`rows` has an entry for each position of the plan, and each link."""

    push: "Push"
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
            return goal.holds([], roads.unit, cycles, 0, len(cycles[0]) if len(cycles) == 1 else self.push.period)
        bounds = [(self.longest if longest is None else longest)[:, roads.link_at[link]] for link in goal.cuts]
        return goal.holds(bounds, roads.unit, cycles, self.lead, self.push.period)

    @cached_property
    def inflows(self) -> Array:
        """By (position, link): the rate at which vehicles from its feeders join its queue."""
        entering = np.array([self.push.entering(row, step)[0] for step, row in enumerate(self.rows)])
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
        push, steps = self.push, enumerate(zip(self.rows, self.inflows))
        wanted = [push.unclamped(row, step, inflow, push.entering(row, step)[1])[0] for step, (row, inflow) in steps]
        is_over = np.max(wanted, axis=0) + push.bursts > push.roads.sure_capacity
        return [push.roads.links[at] for at in np.flatnonzero(push.planned & is_over)]

    def contracts(self, leeway: Leeway) -> Contracts:
        """The promises that this envelope relies on, with its plan."""
        push, roads = self.push, self.push.roads
        phases = {}
        for (name, intersection), timing in zip(roads.network.intersections.items(), push.timings):
            known = list(enumerate(intersection.phases))
            phases[name] = tuple(tuple(phase for bit, phase in known if mask >> bit & 1) for mask in timing)
        rows = self.rows.T.tolist()
        envelope = {roads.links[at]: rows[at] for at in np.flatnonzero(push.planned)}
        bursts = {roads.links[at]: int(push.bursts[at]) for at in np.flatnonzero(push.bursts * push.planned)}
        delayed = (name for name in (*envelope, *leeway.intakes) if roads.network.shortest_travel(name))
        leeway = replace(leeway, inflows={name: self.inflows[:, roads.link_at[name]].tolist() for name in delayed})
        plan = Plan(phases, self.lead, push.period, roads.unit, envelope, bursts, leeway=leeway)
        return replace(push.contracts, plans=(plan,))


class Push:
    """One step of the envelope, under `timings` and the promises of `contracts`.

    A link with a queue promise is left to its machine. It sends as its workload allows, or else all that it can.
    """

    def __init__(
        self,
        roads: Roads,
        timings: Sequence[Timing],
        period: int,
        contracts: Contracts,
        workloads: Mapping[str, Workload],
        pools: Mapping[str, Slot] | None = None,
    ) -> None:
        self.roads, self.timings, self.period = roads, timings, period
        self.planned = np.array([name not in contracts.queue for name in roads.links])
        self._promised_queue = roads.up(max(contracts.queue.get(name, [ZERO])) for name in roads.links)
        self.contracts, self.bursts = with_bursts(roads, contracts, workloads)
        self.pools = Pools(roads, pools or {}, timings, period)
        self.bursts = self.bursts + self.pools.reserve
        self.saturated = np.array([name in self.contracts.outflow for name in roads.links])
        self._reacting = np.array([name in workloads for name in roads.links])
        self._rates = np.array([max(workloads[name].rates) if name in workloads else 0 for name in roads.links])
        # Such a link is at its worst when it holds just its row, so its feeders can count as blocked by that.
        self._self_limiting = self.planned & (self.bursts == 0) & roads.monotone_cells
        self._allowed = alternatives(timings, period)
        # Every link was red before step 0, so the first cycles can lose time where later ones do not.
        self._warming = -(-roads.times.longest_loss // period) * period
        if self._warming:
            green = roads.green[np.arange(len(roads.links)), self._allowed[:, :, roads.head]]
            greens = np.stack([green.any(axis=1), green.all(axis=1)], axis=1)
            steps = np.arange(self._warming + period)
            self._ages = roads.times.ages(greens[steps % period], np.zeros(greens.shape[1:], dtype=int))

    def longest(self, rows: Array) -> Array:
        return np.where(self.planned, rows + self.bursts, self._promised_queue)

    def entering(self, row: Array, step: int) -> tuple[Array, Array | None]:
        """The rate at which each link's feeders send to it; and on a freeway, at which it has room for that."""
        roads, links = self.roads, np.arange(len(row))
        offered = roads.ready(row, upwards=True)
        if self._warming:
            offered = roads.times.most(offered, self._ages_on(step)[0])
        offered = np.where(self.saturated, roads.saturation, offered)
        shown = [phases[roads.head] for phases in self._allowed[step % self.period]]
        sent = [np.where(self._reacting, self._rates, np.minimum(offered, roads.most[links, each])) for each in shown]
        inflow = reduce(np.maximum, map(roads.received, sent))
        if not roads.is_freeway:
            return inflow, None
        return inflow, reduce(np.maximum, (roads.admitted(each, phases, row) for each, phases in zip(sent, shown)))

    def unclamped(self, row: Array, step: int, inflow: Array, fitting: Array | None) -> tuple[Array, Array]:
        """Two bounds on the next row: by what is sent to a link, and by the room that it has for that."""
        roads, longest, allowed = self.roads, self.longest(row), self._allowed[step % self.period]
        admitted = inflow if fitting is None else np.where(self._self_limiting, fitting, inflow)
        service = reduce(np.minimum, (roads.service(phases[roads.head], longest) for phases in allowed))
        if self._warming:
            service = roads.times.least(service, self._ages_on(step)[1])
        service = self.pools.served(service, longest, step % self.period)
        served = np.minimum(roads.ready(row, upwards=False), service)
        # An oversubscribed link can be filled to the brim, whatever it sends.
        vacated = np.minimum(roads.ready(roads.capacity - inflow, upwards=False), service) * ~roads.oversubscribed
        return (
            row - served + admitted + self.pools.arrivals,
            roads.capacity - vacated + self.pools.arrivals + self.bursts,
        )

    def cycle(self, row: Array, due: Array, first: int) -> tuple[Array, Array]:
        """The rows of the period from step `first`, and the one after; and the vehicles that are then on their way."""
        rows, journeys = [row], Journeys(self.roads.times, due, self.period)
        for step in range(self.period):
            entering, fitting = self.entering(rows[-1], first + step)
            by_flow, by_room = self.unclamped(rows[-1], first + step, journeys.arriving(step, entering), fitting)
            clamped = np.minimum(np.minimum(by_flow, by_room), self.roads.capacity + self.bursts)
            rows.append(clamped * self.planned)
        return np.array(rows), journeys.due

    def envelopes(self, start: Array) -> Iterator[Envelope]:
        """Ever tighter ones. Each follows the worst case from `start` for longer, before it closes a cycle."""
        roads, rows, wanted = self.roads, [self.pools.summed(start) * self.planned], 0
        due = np.zeros((roads.times.longest_delay, len(start)), dtype=int)
        while True:
            while len(rows) <= max(wanted, self._warming):
                following, later = self.cycle(rows[-1], due, len(rows) - 1)
                is_rising, due = (following[-1] >= rows[-1]).all() and (later >= due).all(), later
                rows += list(following[1:])
                if is_rising and len(rows) > self._warming:
                    break
            loop = self._closed(rows[-1], due)
            # The loop's first row covers the step from its last. A position of its own keeps step 0 free of bursts.
            lead = rows if len(rows) > 1 else loop[:1]
            is_falling = bool((loop[0] - loop[-1] > roads.unit).any())
            envelope = Envelope(self, np.array([*lead, *loop[1:-1], loop[0]]), len(rows), is_falling)
            if filling := np.flatnonzero(roads.is_vast & (envelope.longest.max(axis=0) > roads.capacity // 2)).tolist():
                raise TooLargeForAPlan(f"link {roads.links[filling[0]]} has a vast capacity, and may fill")
            yield envelope
            if (wanted and (loop[-1] >= loop[0] - 1).all()) or wanted >= MOST_LEAD:
                return
            wanted = max(_FIRST_LEAD, 4 * wanted, len(rows))

    def _closed(self, row: Array, due: Array) -> Array:
        """A period that ends no higher than it begins, which is no lower than `row` and `due`."""
        top = self.roads.capacity + self.bursts
        for count in itertools.count():
            rows, later = self.cycle(row, due, self._warming)
            if not (growth := np.maximum(rows[-1] - row, 0)).any() and (later <= due).all():
                break
            haste = 2 ** min(count * min(self.period, _LONG_PERIOD) // _PATIENCE, _MOST_DOUBLINGS)
            row, due = np.minimum(row + haste * np.minimum(growth, top // haste + 1), top), np.maximum(due, later)
        return rows

    def _ages_on(self, step: int) -> Array:
        """The most that each green can have lasted, and the least."""
        return np.asarray(self._ages[min(step, self._warming + step % self.period)])


def with_bursts(roads: Roads, contracts: Contracts, workloads: Mapping[str, Workload]) -> tuple[Contracts, Array]:
    """Each link's burst: its demand's, its late vehicles, and what its feeders pass on; or else its workload.

    A link that promises its outflow passes none on. One whose burst dwarfs its capacity, or the rate to which
    it can be metered, promises its saturation flow: it then counts as sending all that each phase lets it.
    """
    metered = (roads.most > 0) & (roads.most < roads.saturation[:, None])
    worth_passing = 2 * np.where(metered, roads.most, roads.capacity[:, None]).min(axis=1)
    outflow, is_fed = dict(contracts.outflow), np.array([name not in workloads for name in roads.links])
    own = np.array([workloads[name].bound if name in workloads else 0 for name in roads.links])
    own += (roads.bursts + roads.late) * is_fed
    while True:
        passing = np.array([name not in outflow for name in roads.links])
        bursts, previous = own, own - 1
        while not (huge := passing & is_fed & (bursts > worth_passing)).any() and not np.array_equal(bursts, previous):
            bursts, previous = own + roads.received(bursts * passing) * is_fed, bursts
        if not huge.any():
            return replace(contracts, outflow=outflow), bursts
        names = (roads.links[at] for at in np.flatnonzero(huge))
        outflow.update((name, (roads.network.links[name].saturation_flow,)) for name in names)


def alternatives(timings: Sequence[Timing], period: int) -> Array:
    """By (step, alternative, signal): each phase that is allowed. A signal with fewer repeats its own."""
    width = max(mask.bit_count() for timing in set(timings) for mask in timing)
    tables = {}
    for timing in set(timings):
        allowed = map(phases_in, timing)
        tables[timing] = np.tile([(phases * width)[:width] for phases in allowed], (period // len(timing), 1))
    return np.stack([tables[timing] for timing in timings], axis=2)
