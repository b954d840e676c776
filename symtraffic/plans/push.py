"""One step and one period of the envelope, in exact arithmetic. docs/proofs.md has the argument."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from symtraffic.model.contracts import Contracts
from symtraffic.model.numbers import ZERO
from symtraffic.model.plan import Workload
from symtraffic.model.reach import Array
from symtraffic.model.times import Journeys
from symtraffic.plans.choices import Slot
from symtraffic.plans.goals import Timing
from symtraffic.plans.pools import Pools
from symtraffic.plans.roads import Roads
from symtraffic.plans.rules import phases_in


class Lap(NamedTuple):
    rows: Array  # of one period, and the one after
    due: Array  # the vehicles that are then on their way
    is_busy: Array  # by link: it sent all that it surely can on every step


class Push:
    """The envelope's recurrence, under `timings` and the promises of `contracts`.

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
        # Such a link is at its worst when it holds just its row, so its feeders can count as blocked by that.
        self._self_limiting = self.planned & (self.bursts == 0) & roads.monotone_cells
        self._limits_itself = bool(self._self_limiting.any())
        # Every link was red before step 0, so the first periods can lose time where later ones do not.
        self.warming = -(-roads.times.longest_loss // period) * period
        self._shown = np.tile(alternatives(timings, period)[:, :, roads.head], (self.warming // period + 1, 1, 1))
        self._lay_flows(workloads)
        self.top = (roads.capacity + self.bursts) * self.planned
        self._brim = roads.capacity + self.bursts + self.pools.arrivals

    def _lay_flows(self, workloads: Mapping[str, Workload]) -> None:
        """By (step, alternative, link): the most that it sends. By (step, link): the least, if nothing blocks it."""
        roads, links = self.roads, np.arange(len(self.roads.links))
        most, self._least = roads.most[links, self._shown], roads.least[links, self._shown].min(axis=1)
        if self.warming:
            green = roads.green[links, self._shown]
            oldest, youngest = (roads.times.ages(each, 0 * links)[:-1] for each in (green.any(1), green.all(1)))
            most = np.where(self.saturated, most, roads.times.most(most, oldest[:, None]))
            self._least = roads.times.least(self._least, youngest)
        rates = np.array([max(workloads[name].rates) if name in workloads else -1 for name in roads.links])
        self._most = np.where(rates < 0, most, rates)
        self._forced = np.where(rates < 0, self.saturated * roads.saturation, rates)  # whatever its queue is
        # Below these rows no link holds up another. An open link that may do so is always above its entry.
        is_roomy = self._promised_queue <= roads.harmless_levels
        self._harmless = np.where(self.planned, roads.harmless_levels - self.bursts, is_roomy - 1)

    def longest(self, rows: Array) -> Array:
        return np.where(self.planned, rows + self.bursts, self._promised_queue)

    def sent(self, row: Array, step: int) -> Array:
        """By (alternative, link), the rates."""
        offered = np.maximum(self.roads.ready(row, upwards=True), self._forced)
        return np.asarray(np.minimum(offered, self._most[self._at(step)]))

    def entering(self, sent: Array) -> Array:
        """The rate at which each link's feeders send to it."""
        return self.roads.received(sent[0]) if len(sent) == 1 else np.max(list(map(self.roads.received, sent)), axis=0)

    def service(self, row: Array, step: int) -> Array:
        service, shown = self._least[self._at(step)], self._shown[self._at(step)]
        for phases in shown if (row > self._harmless).any() else ():
            service = np.minimum(service, self.roads.service(phases, self.longest(row)))
        return self.pools.served(service, self.longest(row), step % self.period) if self.pools.masks else service

    def by_flow(self, row: Array, step: int, served: Array, inflow: Array) -> Array:
        """The next row by what is sent to each link, before a full one refuses any."""
        if self._limits_itself:
            alternatives = zip(self.sent(row, step), self._shown[self._at(step)])
            fitting = np.max([self.roads.admitted(sent, phases, row) for sent, phases in alternatives], axis=0)
            inflow = np.where(self._self_limiting, fitting, inflow)
        return np.asarray(row - served + inflow + self.pools.arrivals)

    def lap(self, row: Array, due: Array, first: int) -> Lap:
        """The period from step `first` on."""
        roads, journeys = self.roads, Journeys(self.roads.times, due, self.period)
        rows, is_busy = np.empty((self.period + 1, len(row)), dtype=int), np.ones(len(row), dtype=bool)
        rows[0], is_never_overfilled = row, ~roads.oversubscribed
        for at, step in enumerate(range(first, first + self.period)):
            row = rows[at]
            inflow, service = journeys.arriving(at, self.entering(self.sent(row, step))), self.service(row, step)
            served = np.minimum(roads.ready(row, upwards=False), service)
            is_busy &= served == service
            # An oversubscribed link can be filled to the brim, whatever it sends.
            vacated = np.minimum(roads.ready(roads.capacity - inflow, upwards=False), service) * is_never_overfilled
            np.minimum(
                np.minimum(self.by_flow(row, step, served, inflow), self._brim - vacated), self.top, out=rows[at + 1]
            )
        return Lap(rows, journeys.due, is_busy)

    def _at(self, step: int) -> int:
        return min(step, self.warming + step % self.period)


def with_bursts(roads: Roads, contracts: Contracts, workloads: Mapping[str, Workload]) -> tuple[Contracts, Array]:
    """Each link's burst: its demand's, its late vehicles, and what its feeders pass on; or else its workload.

    A link that promises its outflow passes none on. One whose burst dwarfs its capacity, or the rate to which
    it can be metered, promises its saturation flow: it then counts as sending all that each phase lets it.
    """
    # On a link that loses time, a meter is a signal's permitted green, and a burst is gone within a cycle.
    is_ramp = np.array([not roads.network.links[name].lost_time for name in roads.links])
    metered = (roads.most > 0) & (roads.most < roads.saturation[:, None]) & is_ramp[:, None]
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
