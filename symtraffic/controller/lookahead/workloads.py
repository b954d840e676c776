"""What the machines of reacting signals read in place of their queues."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from symtraffic.controller.data import ControllerData
from symtraffic.controller.lookahead.layout import Feed, integers, up
from symtraffic.controller.measurement import Reading
from symtraffic.model.reach import Array


class WorkloadMeter:
    def __init__(self, controller: ControllerData) -> None:
        network = controller.network
        home = {
            name: (plan, plan.leeway)
            for plan in controller.contracts.plans
            if plan.leeway
            for name in plan.leeway.workloads
        }
        self.links = [name for name in network.links if name in home]
        link_at, feeders, rows = {name: at for at, name in enumerate(self.links)}, [], []
        for name in self.links:
            plan, leeway = home[name]
            chained = network.feeders[name] if leeway.is_chained(network, name) else ()
            feeders.append(
                [(link_at[each], up(network.links[each].turns[name], leeway.ratio_unit)) for each in chained]
            )
            _, burst, bound = leeway.workloads[name]
            rows.append((plan.unit, leeway.ratio_unit, bound, burst, leeway.upstream(network, name), len(chained)))
        self.unit, ratio_units, self.bound, self.burst, self.upstream, counts = integers(rows).T
        self.feed, self.chained = Feed.of(feeders, ratio_units.tolist()), np.flatnonzero(counts)

    def workloads(self, queues: Array) -> Array:
        """The least w with w = queues + R' w, rounded up. One that passes its bound stops just above it."""
        total = np.minimum(queues, self.bound + 1)
        while ((following := np.minimum(queues + self.feed.received(total), self.bound + 1)) != total).any():
            total = following
        return np.asarray(total)

    def readings(self, workloads: Array) -> Sequence[Reading]:
        """For each chained link, its workload above what may be upstream."""
        parts = np.maximum(workloads - self.upstream, 0)[self.chained].tolist()
        return [
            Reading(part / unit, Fraction(part, unit)) for part, unit in zip(parts, self.unit[self.chained].tolist())
        ]
