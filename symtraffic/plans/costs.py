"""What a plan costs the search: the mean queue under usual traffic, and a weight for each bound that it breaks.

The weights of the bounds that stay broken grow, which leads out of local minima (Morris, 1993).
"""

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.envelope import MOST_LEAD
from symtraffic.plans.fluid import FluidQueues
from symtraffic.plans.splits import BROKEN_BOUND
from symtraffic.plans.traffic import Traffic

NOISE = 1e-6
LEAST_GAIN = 0.002  # of the cost around a signal; for less, its neighbours are not disturbed
_STEPS_A_VEHICLE = 1000  # a start that takes this long to clear is as bad as one more vehicle in the mean queue
_STEPS_A_FAULT = 24  # a broken bound costs a vehicle for each so many steps of the period, as queues grow with that
_WEIGHT_GROWTH = 1.6
_BLOCKING_WEIGHT = 20  # at most: a link that blocks may do no harm


class LinkCosts:
    def __init__(self, traffic: Traffic, period: int) -> None:
        self._traffic, self._period = traffic, period
        self._largest_capacity = traffic.roads.capacity.max() / traffic.roads.unit
        self._fault = max(1, period / _STEPS_A_FAULT)
        self._levels, self.weights = traffic.levels.copy(), np.ones(len(traffic.levels))

    def stress(self, links: Array) -> None:
        self.weights[links] *= _WEIGHT_GROWTH

    def concede(self, links: Array, excess: Array) -> None:
        """Take what these links reach now as good enough, so that they stop pulling at their neighbours."""
        self._levels[links] += excess[:, None, None] + 1
        self.weights[links] = 1

    def of(self, links: Array, usual: FluidQueues, worst: FluidQueues, transient: FluidQueues | None = None) -> Array:
        """For each of `links`. It is never less than the usual mean queue."""
        excess, blocking = self.excesses(links, worst, transient)
        weights = self.weights[links]
        penalties = weights * (excess + self._fault * (excess > 0)) + np.minimum(weights, _BLOCKING_WEIGHT) * blocking
        backlog, is_bounded = self._traffic.backlog[links], self._traffic.limits[links] < np.inf
        clearing = is_bounded * backlog / np.maximum(worst.spare, backlog / MOST_LEAD + NOISE)
        penalties += BROKEN_BOUND * ((worst.spare < -NOISE) & (excess + blocking > 0))
        penalties += (self._fault - 1) * (usual.spare < -NOISE)
        return np.asarray(usual.mean + penalties + clearing / _STEPS_A_VEHICLE)

    def excesses(self, links: Array, worst: FluidQueues, transient: FluidQueues | None) -> tuple[Array, Array]:
        """How far the links are above their levels, and above the queues at which they block."""
        in_the_end = highest = worst.lengths.max(axis=-1) + worst.growth
        lowest = worst.lengths.min(axis=-1) + worst.growth
        if transient:
            last = transient.lengths[..., -self._period :]
            highest = np.maximum(highest, transient.lengths.max(axis=-1))
            in_the_end, lowest = np.maximum(in_the_end, last.max(axis=-1)), np.maximum(lowest, last.min(axis=-1))
        levels, blocking = self._levels[links], self._traffic.blocking[links]
        by_goal_and_way = np.stack([highest, in_the_end, lowest], axis=-1)[..., None, :] - levels
        over_level = by_goal_and_way.min(axis=-1).max(axis=-1)  # each goal needs one of its ways
        # A queue that grows for ever passes any level.
        above = (
            np.maximum(each, np.where(each > -np.inf, worst.growth, 0)) for each in (over_level, highest - blocking)
        )
        ceiling = 2 * self._largest_capacity + highest  # for a goal that nothing meets
        excess, blocked = (np.minimum(np.maximum(each - NOISE, 0), ceiling) for each in above)
        return excess, blocked
