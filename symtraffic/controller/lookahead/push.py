"""The test of a schedule: bounds on the queues, pushed through it under the highest demand, and back to the plan.

A schedule has a stage for each step of the horizon and each signal. `positions` are those in the plans' rows, by step
and district, and go one step further. A real queue is at most its bound plus its burst.
"""

from typing import NamedTuple

import numpy as np

from symtraffic.controller.lookahead.layout import Layout
from symtraffic.model.plan import LARGEST_AMOUNT
from symtraffic.model.reach import Array
from symtraffic.model.times import Journeys

UNKNOWN = 2**62  # an overshoot that has no bound
MOST_SWEEPS = 512


class Start(NamedTuple):
    """What a schedule is pushed from. The last axis is by link."""

    bounds: Array
    ages: Array  # the most and the least steps for which it has been green
    due: Array  # by step ahead: what joins its queue from vehicles that are on their way, but for bursts


class Pusher:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._first = layout, np.arange(len(layout.links)) * layout.width
        self._has_free_flow = bool((layout.least_ready != layout.feed.ratio_unit).any())
        self._has_forced, self._is_exact = layout.forced.any(), np.array_equal(layout.most, layout.least)
        # One unit more shows that a link which must not fill has overflowed.
        self._ceiling = layout.capacity + layout.burst + ~layout.may_fill
        self._vast = LARGEST_AMOUNT // len(layout.feed.share)

    def by_step(self, table: Array, schedule: Array, signal: Array) -> Array:
        """The entries of `table`, by (link, stage), for the stages that each link's `signal` shows."""
        return table.take(schedule.take(signal, axis=-1) + self._first)

    def ready(self, queues: Array, *, upwards: bool) -> Array:
        """The free-flow share of each queue."""
        if not self._has_free_flow:
            return queues
        layout, whole = self._layout, self._layout.feed.ratio_unit
        return np.asarray(-(-queues * layout.most_ready // whole) if upwards else queues * layout.least_ready // whole)

    def flows(self, schedule: Array, ages: Array) -> tuple[Array, Array, Array]:
        """By step, the most that each link sends and the least that it can; and the ages after the last."""
        layout, times = self._layout, self._layout.times
        most = self.by_step(layout.most, schedule, layout.head)
        least = most if self._is_exact else self.by_step(layout.least, schedule, layout.head)
        if not times.longest_loss:
            return most, least, ages
        ages = times.ages(np.stack([self.by_step(each, schedule, layout.head) for each in layout.greens], 1), ages)
        return times.most(most, ages[:-1, 0]), times.least(least, ages[:-1, 1]), ages[-1]

    def rows(self, start: Start, schedule: Array) -> tuple[Array, Start]:
        """Z[t+1] = Z[t] - min(Z[t], service) + R' min(Z, most)[t - travel] + arrivals; and where that ends."""
        layout, vacating, bounds = self._layout, self._layout.vacating, start.bounds
        most, least, ages = self.flows(schedule, start.ages)
        journeys = Journeys(layout.times, start.due, len(schedule))
        forced = self.by_step(layout.forced, schedule, layout.tail) if self._has_forced else None
        rows = np.empty((len(schedule) + 1, len(bounds)), dtype=np.int64)
        rows[0] = bounds
        for step, stages in enumerate(schedule):
            now, service = rows[step], self._unblocked(least[step], rows[step], stages)
            inflow = layout.feed.received(np.minimum(self.ready(now, upwards=True), most[step]))
            if forced is not None:
                inflow += forced[step]
            inflow = journeys.arriving(step, inflow)
            after = now - np.minimum(self.ready(now, upwards=False), service) + inflow
            if len(vacating):
                by_room = np.maximum(layout.capacity - service, inflow) + layout.burst
                after[vacating] = np.minimum(after, by_room)[vacating]
            np.minimum(after + layout.arrivals, self._ceiling, out=rows[step + 1])
        return rows, Start(rows[-1], ages, journeys.due)

    def overshoot(self, start: Start, schedule: Array, positions: Array) -> Array:
        """By step and link, how far it may pass its limit; the last row is for ever after. It must end on the plan."""
        layout, varying = self._layout, self._layout.varying
        rows, end = self.rows(start, schedule)
        above = rows[1:] - layout.headroom[layout.headroom_first]
        if len(varying):
            headroom = layout.headroom[layout.headroom_first[varying] + positions[1:, layout.district[varying]]]
            above[:, varying] = rows[1:, varying] - headroom
        last = layout.row_first + positions[-1, layout.district]
        excess = np.maximum(end.bounds - layout.envelope[last], 0)
        if len(end.due):
            ahead = layout.row_first + layout.positions(positions[-1], len(end.due))[:, layout.district]
            excess += np.maximum(end.due - layout.inflows[ahead], 0).sum(axis=0)
        spread, unsettled = self._spread(excess)
        later = np.where(unsettled, UNKNOWN, np.maximum(spread - layout.slack[last], 0))
        return np.vstack([np.maximum(above, 0), later])

    def _spread(self, excess: Array) -> tuple[Array, Array]:
        """u = excess + R' u: all that is above the envelope and will still pass each link; and where u is not known."""
        spread, growing = np.minimum(excess, self._vast), excess > 0
        for _ in range(MOST_SWEEPS):
            if not growing.any():
                break
            following = np.minimum(excess + self._layout.feed.received(spread), self._vast)
            spread, growing = following, following > spread
        return spread, growing | (spread == self._vast)

    def _unblocked(self, service: Array, bounds: Array, stages: Array) -> Array:
        source, target, room, above, below = self._layout.blocking
        if not len(source):
            return service
        turn = np.arange(len(source)), stages[self._layout.head[source]]
        service = service.copy()
        np.minimum.at(service, source, np.maximum(room - bounds[target], 0) * above[turn] // below[turn])
        return service
