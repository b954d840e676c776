"""The test of a schedule: bounds on the queues, pushed through it under the highest demand, and back to the plan.

A schedule has a stage for each step of the horizon and each signal. `positions` are those in the plans' rows, by step
and district, and go one step further. A real queue is at most its bound plus its burst.
"""

import numpy as np

from symtraffic.controller.lookahead.layout import Layout
from symtraffic.model.plan import LARGEST_AMOUNT
from symtraffic.model.reach import Array

MOST_SWEEPS = 512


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

    def rows(self, bounds: Array, schedule: Array) -> Array:
        """Z[t+1] = Z[t] - min(Z[t], service) + R' min(Z[t], most) + arrivals, from Z[0] = `bounds`."""
        layout, vacating = self._layout, self._layout.vacating
        most = self.by_step(layout.most, schedule, layout.head)
        least = most if self._is_exact else self.by_step(layout.least, schedule, layout.head)
        forced = self.by_step(layout.forced, schedule, layout.tail) if self._has_forced else None
        rows = np.empty((len(schedule) + 1, len(bounds)), dtype=np.int64)
        rows[0] = bounds
        for step, stages in enumerate(schedule):
            now, service = rows[step], self._unblocked(least[step], rows[step], stages)
            inflow = layout.feed.received(np.minimum(self.ready(now, upwards=True), most[step]))
            if forced is not None:
                inflow += forced[step]
            after = now - np.minimum(self.ready(now, upwards=False), service) + inflow
            if len(vacating):
                by_room = np.maximum(layout.capacity - service, inflow) + layout.burst
                after[vacating] = np.minimum(after, by_room)[vacating]
            np.minimum(after + layout.arrivals, self._ceiling, out=rows[step + 1])
        return rows

    def broken(self, bounds: Array, schedule: Array, positions: Array) -> Array:
        """The links that may pass their limits, within the horizon or ever after. It must end on the plan."""
        layout, varying = self._layout, self._layout.varying
        rows = self.rows(bounds, schedule)[1:]
        broken = rows.max(axis=0) > layout.headroom[layout.headroom_first]
        if len(varying):
            headroom = layout.headroom[layout.headroom_first[varying] + positions[1:, layout.district[varying]]]
            broken[varying] = (rows[:, varying] > headroom).any(axis=0)
        last = layout.row_first + positions[-1, layout.district]
        spread, unsettled = self._spread(np.maximum(rows[-1] - layout.envelope[last], 0))
        return np.asarray(broken | unsettled | (spread > layout.slack[last]))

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
