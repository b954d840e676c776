"""The worst case of every queue under a plan, in exact arithmetic. docs/composition.md has the argument."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from symtraffic.model.contracts import Contracts
from symtraffic.model.numbers import ZERO
from symtraffic.model.plan import Plan
from symtraffic.model.reach import Array
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.roads import Roads, TooLargeForAPlan
from symtraffic.plans.rules import phases_in

MOST_LEAD = 4096  # steps for congestion to clear
_FIRST_LEAD = 16
_PATIENCE = 128  # steps for which a growing queue is followed exactly, before its growth is extrapolated
_LONG_PERIOD = 32  # a longer one counts as this many of those steps, since a queue settles over periods
_MOST_DOUBLINGS = 46  # of that growth: enough to reach any capacity


@dataclass(frozen=True)
class Envelope:
    """`rows` has an entry for each position of the plan, and each link."""

    push: "Push"
    rows: Array
    lead: int

    @cached_property
    def longest(self) -> Array:
        """Bounds on the real queues."""
        longest = self.push.longest(self.rows)
        longest[0] = np.where(self.push.planned, self.rows[0], longest[0])
        return np.asarray(np.minimum(longest, self.push.roads.capacity))

    def proves(self, goal: Goal) -> bool:
        roads, timings = self.push.roads, self.push.timings
        cycles = [timings[roads.signal_at[name]] for name in goal.signals]
        if not goal.cuts:
            return goal.holds([], roads.unit, cycles, 0, len(cycles[0]) if len(cycles) == 1 else self.push.period)
        bounds = [self.longest[:, roads.link_at[link]] for link in goal.cuts]
        return goal.holds(bounds, roads.unit, cycles, self.lead, self.push.period)

    def overflowing(self) -> list[str]:
        """The planned links that may have to refuse an arrival."""
        push = self.push
        wanted = np.max([push.unclamped(row, step)[0] for step, row in enumerate(self.rows)], axis=0) + push.bursts
        return [push.roads.links[at] for at in np.flatnonzero(push.planned & (wanted > push.roads.least_capacity))]

    def contracts(self) -> Contracts:
        """The promises that this envelope relies on, with its plan."""
        push, roads = self.push, self.push.roads
        phases = {}
        for (name, intersection), timing in zip(roads.network.intersections.items(), push.timings):
            known = list(enumerate(intersection.phases))
            phases[name] = tuple(tuple(phase for bit, phase in known if mask >> bit & 1) for mask in timing)
        rows = self.rows.T.tolist()
        envelope, relays = (
            {roads.links[at]: rows[at] for at in np.flatnonzero(kind)} for kind in (push.planned, push.relayed)
        )
        has_row = push.planned | push.relayed
        bursts = {roads.links[at]: int(push.bursts[at]) for at in np.flatnonzero(push.bursts * has_row)}
        plan = Plan(phases, self.lead, push.period, roads.unit, envelope, bursts, relays)
        return replace(push.contracts, plans=(plan,))


class Push:
    """One step of the envelope, under `timings` and the promises of `contracts`.

    A link with a queue promise is left to its machine. It is a relay, unless it promises its outflow too.
    """

    def __init__(self, roads: Roads, timings: Sequence[Timing], period: int, contracts: Contracts) -> None:
        self.roads, self.timings, self.period = roads, timings, period
        self.planned = np.array([name not in contracts.queue for name in roads.links])
        self._promised_queue = roads.up(max(contracts.queue.get(name, [ZERO])) for name in roads.links)
        self.contracts, self.bursts = with_bursts(roads, contracts)
        self._promising = np.array([name in self.contracts.outflow for name in roads.links])
        self.relayed = ~self.planned & ~self._promising
        self._promised_outflow = np.zeros((period, len(roads.links)), dtype=int)
        for name, row in self.contracts.outflow.items():
            self._promised_outflow[:, roads.link_at[name]] = np.resize(roads.up(row), period)
        # Such a link is at its worst when it holds just its row, so its feeders can count as blocked by that.
        self._self_limiting = self.planned & (self.bursts == 0) & roads.monotone_cells
        self.serving = self.sending = alternatives(timings, period)

    def longest(self, rows: Array) -> Array:
        return np.where(self.planned, rows + self.bursts, self._promised_queue)

    def offered(self, row: Array, step: int) -> Array:
        """The rate at which each link sends, if it is green and has no meter."""
        promised = self._promised_outflow[step % self.period]
        ready = self.roads.ready(row, upwards=True)
        return np.minimum(np.where(self._promising, promised, ready), self.roads.saturation)

    def unclamped(self, row: Array, step: int) -> tuple[Array, Array]:
        """Two bounds on the next row: by what is sent to a link, and by the room that it has for that."""
        roads, longest, offered = self.roads, self.longest(row), self.offered(row, step)
        links, step = np.arange(len(row)), step % self.period
        service = reduce(np.minimum, (roads.service(phases[roads.head], longest) for phases in self.serving[step]))
        shown = [phases[roads.head] for phases in self.sending[step]]
        sent = [np.where(self.relayed, row, np.minimum(offered, roads.most[links, phases])) for phases in shown]
        inflow = admitted = reduce(np.maximum, map(roads.received, sent))
        if roads.is_freeway:
            fitting = reduce(np.maximum, (roads.admitted(each, phases, row) for each, phases in zip(sent, shown)))
            admitted = np.where(self._self_limiting, fitting, inflow)
        served = np.minimum(roads.ready(row, upwards=False), service)
        # An oversubscribed link can be filled to the brim, whatever it sends.
        vacated = np.minimum(roads.ready(roads.capacity - inflow, upwards=False), service) * ~roads.oversubscribed
        return (
            (row - served) * self.planned + admitted + roads.arrivals,
            roads.capacity - vacated + roads.arrivals + self.bursts,
        )

    def cycle(self, row: Array) -> Array:
        """The rows of one period from `row`, and the one after."""
        rows = [row]
        for step in range(self.period):
            by_flow, by_room = self.unclamped(rows[-1], step)
            clamped = np.minimum(np.minimum(by_flow, by_room), self.roads.capacity + self.bursts)
            rows.append(np.where(self.planned, clamped, by_flow * self.relayed))
        return np.array(rows)

    def envelopes(self, start: Array) -> Iterator[Envelope]:
        """Ever tighter ones. Each follows the worst case from `start` for longer, before it closes a cycle."""
        roads, rows, wanted = self.roads, [start * self.planned], 0
        while True:
            if (loop := self._closed(rows[-1])) is None:
                return
            # The loop's first row covers the step from its last. A position of its own keeps step 0 free of bursts.
            lead = rows if len(rows) > 1 else loop[:1]
            envelope = Envelope(self, np.array([*lead, *loop[1:-1], loop[0]]), len(rows))
            if filling := np.flatnonzero(roads.is_vast & (envelope.rows.max(axis=0) > roads.capacity // 2)).tolist():
                raise TooLargeForAPlan(f"link {roads.links[filling[0]]} has a vast capacity, and may fill")
            yield envelope
            if (wanted and (loop[-1] >= loop[0] - 1).all()) or wanted >= MOST_LEAD:
                return
            wanted = max(_FIRST_LEAD, 4 * wanted, len(rows))
            while len(rows) <= wanted:
                rows += list(self.cycle(rows[-1])[1:])
                if (rows[-1] >= rows[-1 - self.period]).all():
                    break

    def _closed(self, row: Array) -> Array | None:
        """A period whose last row is no higher than its first, which is no lower than `row`."""
        top = np.where(self.planned, self.roads.capacity, self.roads.capacity.max()) + self.bursts
        for count in range(MOST_LEAD):
            rows = self.cycle(row)
            if (rows > top).any():
                break  # nothing clamps a relay's row, and above this its products could overflow
            growth = np.maximum(rows[-1] - row, 0)
            if not growth.any():
                return rows
            haste = 2 ** min(count * min(self.period, _LONG_PERIOD) // _PATIENCE, _MOST_DOUBLINGS)
            row = np.minimum(row + haste * np.minimum(growth, top // haste + 1), top)
        return None


def with_bursts(roads: Roads, contracts: Contracts) -> tuple[Contracts, Array]:
    """Each link's burst: its demand's, what its feeders pass on, and for a relay all that it may hold.

    A link that promises its outflow passes none on. One whose burst dwarfs its capacity, or the rate to which
    it can be metered, promises its saturation flow: it then counts as sending all that each phase lets it.
    """
    metered = (roads.most > 0) & (roads.most < roads.saturation[:, None])
    worth_passing = 2 * np.where(metered, roads.most, roads.capacity[:, None]).min(axis=1)
    outflow = dict(contracts.outflow)
    while True:
        passing = np.array([name not in outflow for name in roads.links])
        own = roads.bursts + passing * roads.up(max(contracts.queue.get(name, [ZERO])) for name in roads.links)
        bursts, previous = own, own - 1
        while not (huge := passing & (bursts > worth_passing)).any() and not np.array_equal(bursts, previous):
            bursts, previous = own + roads.received(bursts * passing), bursts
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
