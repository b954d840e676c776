"""Where the queues can go in one step, as relations between a move and the next cells.

A queue variable always holds the cell of the real queue x. A bursty road has an estimate beside it. With
tau left of its burst, w = x + tau - burst obeys w <= x <= w + burst, and grows no faster than a queue
with steady arrivals. The estimate is a cell that reaches up to w and is not above the cell of x.
Vehicles on their way from the claim's own roads are part of the burst, and count towards tau.
This is a proof device that holds for any controller. What the controller itself estimates is in wiring.py.
"""

from bisect import bisect_left
from functools import cache, partial
from itertools import pairwise

from symtraffic.model.partition import Cut
from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.verify.game.ages import GreenAges
from symtraffic.verify.game.bounds import Cases, StepBounds
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.rows import Lasso


class QueueSteps:
    def __init__(self, layout: LoopVariables, ages: GreenAges, *, settled: bool = False) -> None:
        self._layout, self._roads, self._bounds = layout, layout.claim.roads, StepBounds(layout, ages, settled=settled)

    def queue_relations(self) -> list[dict[Variable, Bdd]]:
        """For each demand box, each road's next cell lies between its bounds, even if a whole burst arrives."""
        moving = {queue: road for road, queue in enumerate(self._layout.queue) if queue.size > 1}
        boxes = dict.fromkeys(zip(*map(self._intervals, moving.values())))
        return [dict(zip(moving, relations)) for relations in boxes] or [{}]

    def estimate_relations(self) -> dict[Variable, Bdd]:
        """Each bursty road's next estimate, and its queue at most a burst above that."""
        bounds, relations = self._bounds, {}
        for road, estimate in self._layout.estimate.items():
            steady, outcome = bounds.timed(self._roads[road].arrivals[0][1]), bounds.by_cell(road, self._outcomes(road))
            relations[estimate] = bounds.relation(road, estimate, steady, outcome, upper=True)
        return relations

    def overflow(self, road: int) -> Bdd:
        """The moves on which `road` may refuse an arrival: neither its queue nor its estimate rules that out."""
        layout, bounds, space = self._layout, self._bounds, self._layout.space
        own = self._roads[road]
        room = bounds.scaled(own.capacity - own.burst - (0 if bounds.is_fed(road) else own.moving))

        def overflows(amount: int) -> Bdd:
            return space.true if amount > room else space.false

        views = {layout.queue[road], layout.estimate.get(road, layout.queue[road])}
        return space.any_of(
            space.all_of(bounds.relation(road, view, bounds.timed(most), overflows, upper=True) for view in views)
            for most in {most for _, most in self._roads[road].arrivals}
        )

    def usual_estimate(self, road: int) -> Bdd:
        """A guess at an invariant of a road with a capped sensor. It holds if the controller suits the demand."""
        layout, queue, floors = self._layout, self._layout.queue[road], self._floors(road)
        estimate, reading = layout.estimate.get(road, queue), layout.capped[road].reading
        cells = [range(floor if self._bounds.is_short(road) else 0, stop) for floor, stop in pairwise(floors)]
        usual = reading.select([estimate.among(each) for each in cells])
        if road in layout.estimate:
            queues = (range(cell, last + 1) for cell, last in enumerate(self._longest(road)))
            usual &= estimate.select([queue.among(each) for each in queues])
        return usual

    def _intervals(self, index: int) -> list[Bdd]:
        """By demand box."""
        layout, bounds, road = self._layout, self._bounds, self._roads[index]
        queue = layout.queue[index]
        following, cells = layout.following[queue], range(queue.size)
        if road.assumed:
            return [layout.timed(road.assumed, partial(layout.reaching, index, following), 1)] * len(road.arrivals)
        at_most = [following.among(cells[: cell + 1]) for cell in cells]
        at_least = [layout.space.true, *(~below for below in at_most[:-1])]

        @cache
        def above(least: int) -> Bdd:
            arriving = {least: layout.space.true}
            return bounds.relation(index, queue, arriving, bounds.by_cell(index, at_least, road.moving), upper=False)

        @cache
        def below(most: Lasso) -> Bdd:
            arriving: Cases = {rate + bounds.scaled(road.burst): steps for rate, steps in bounds.timed(most).items()}
            return bounds.relation(index, queue, arriving, bounds.by_cell(index, at_most), upper=True)

        return [above(bounds.scaled(least)) & below(most) for least, most in road.arrivals]

    def _outcomes(self, road: int) -> list[Bdd]:
        """For each cell in which the bound on w can lie, what that says of the next queue and estimate."""
        layout = self._layout
        queue, estimate = layout.following[layout.queue[road]], layout.following[layout.estimate[road]]
        cells = range(queue.size)
        estimate_is = [estimate.equals(cell) for cell in cells]
        # If the bound is in the last cell or beyond it, the estimate is the queue's own cell.
        capped = [queue.select([estimate_is[min(cell, bound)] for cell in cells]) for bound in range(queue.size + 1)]
        if road in layout.capped and self._bounds.is_short(road):
            # Here a lower estimate can give a higher bound. Staying in the controller's cell loses nothing against it.
            reading, floors = layout.following[layout.capped[road].reading], self._floors(road)[:-1]
            capped = [reading.select([capped[max(bound, floor)] for floor in floors]) for bound in cells]
        return [queue.among(range(last + 1)) & capped[bound] for bound, last in enumerate(self._longest(road))]

    def _longest(self, road: int) -> list[int]:
        """For each cell, the last one that is at most a burst above it."""
        cuts, burst = self._layout.cells[road].cuts, self._roads[road].burst
        return [*(bisect_left(cuts, Cut(value + burst, inclusive)) for value, inclusive in cuts), len(cuts)]

    def _floors(self, road: int) -> list[int]:
        """Where each cell of the controller's sensor starts on the grid, and where the last one ends."""
        cells = self._layout.cells[road]
        return [0, *map(cells.below, self._layout.capped[road].sensor.cuts), len(cells)]
