"""That the workloads cover the demand, so that a machine may read one in place of its queue.

Let R hold the runtime's ratios into chained links, which are never below the real ones, and w = x + R'w. A step adds at
most `rates` to w, but for `burst`, and takes off what the link sends. While w <= bound upstream, the reading
y = max(w - R' bound, 0) is at most the queue. So y grows no faster than the queue of a lone junction with that demand,
and x <= w <= bound if the machine keeps y within its share, bound - R' bound.

Its claim lets all of a burst arrive at once, and no capacity hides that. So the bound has room for what is left of the
burst on every step, and any n steps send at most bound + n * rate. Nor does such a link ever refuse an arrival.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.network import Network
from symtraffic.model.plan import Leeway, Workload
from symtraffic.problem import Problem
from symtraffic.verify.wording import amount_text

_OWN_ROUNDINGS = 2  # the runtime rounds up a chained link's queue and the sum over its feeders, beside each feeder


class WorkloadTerms(NamedTuple):
    """A workload in vehicles."""

    rates: tuple[Fraction, ...]  # by the problem's demand box
    peak: Fraction  # the rate at which it counts as sending
    burst: Fraction
    bound: Fraction
    share: Fraction  # of the bound, which its machine must keep
    start: Fraction  # the most that its machine reads on step 0
    is_chained: bool


class Workloads:
    """Those of one plan. `made_for` is the controller's network, and amounts are in the plan's units."""

    def __init__(self, problem: Problem, made_for: Network, leeway: Leeway, unit: int) -> None:
        self._problem, self._leeway, self._unit, self._all = problem, leeway, unit, leeway.workloads
        whole = leeway.ratio_unit
        self._ratios = {
            link: {
                feeder: Fraction(math.ceil(made_for.links[feeder].turns[link] * whole), whole)
                for feeder in made_for.feeders[link]
                if link not in leeway.intakes
            }
            for link in self._all
        }
        self._cases = [self._case(box) for box in range(len(problem.demand.boxes))]

    def terms(self) -> Mapping[str, WorkloadTerms]:
        return {link: self._terms(link, workload) for link, workload in self._all.items()}

    def faults(self, *, only_covered: bool) -> Iterator[str]:
        for box, case in enumerate(self._cases):
            yield from self._rate_faults(box, case)
        for link, (_, burst, bound) in self._all.items():
            reaching = self._problem.demand.bursts.get(link, Fraction(0)) * self._unit
            reaching += sum(ratio * self._all[feeder].burst for feeder, ratio in self._ratios[link].items())
            if intake := self._leeway.intakes.get(link):
                reaching += intake.limit - intake.rate
            yield from self._excess(f"the burst that can reach the workload of link {link}", reaching, burst)
            if bound >= self._problem.network.links[link].capacity * self._unit:
                yield f"the bound on the workload of link {link} is not below its capacity"
            if self._share(link) <= 0:  # or else a loop of links might hand a workload round undiminished
                yield f"the bound on the workload of link {link} is not above what its feeders hand on"
            low, high = self._problem.initial[link]
            start = (low if only_covered else high) * self._unit + burst
            yield from self._excess(f"at the start, the queue of link {link} with its burst", start, self._share(link))

    def _case(self, box: int) -> int:
        """One that covers the box, and the one in the same place if that does or none does."""
        count = min((len(each.rates) for each in self._all.values()), default=1)
        cases = sorted(range(count), key=lambda case: case != box)
        return next((case for case in cases if not any(self._rate_faults(box, case))), cases[0])

    def _rate_faults(self, box: int, case: int) -> Iterator[str]:
        demand = self._problem.demand
        for link, ratios in self._ratios.items():
            # An allowance for bursts grows whichever box is drawn.
            boxes = demand.boxes if demand.bursts.get(link) else [demand.boxes[box]]
            added = max((each[link].high for each in boxes if link in each), default=Fraction(0)) * self._unit
            added += sum(ratio * self._all[feeder].rates[case] for feeder, ratio in ratios.items())
            added += _OWN_ROUNDINGS + len(ratios) if ratios else 0
            if intake := self._leeway.intakes.get(link):
                added += intake.rate
            what = f"in demand case {box + 1}, what a step adds to the workload of link {link}"
            yield from self._excess(what, added, self._all[link].rates[case])

    def _upstream(self, link: str) -> int:
        return math.ceil(sum(ratio * self._all[feeder].bound for feeder, ratio in self._ratios[link].items()))

    def _share(self, link: str) -> int:
        return self._all[link].bound - self._upstream(link)

    def _first_reading(self, link: str) -> Fraction:
        """The longest initial queue. The runtime rounds that up, which shows if the feeders start at their bounds."""
        initial = self._problem.initial
        queues = {name: math.ceil(initial[name].high * self._unit) for name in (link, *self._ratios[link])}
        handed_on = sum(ratio * (queues[each] + self._upstream(each)) for each, ratio in self._ratios[link].items())
        reading = queues[link] + min(math.ceil(handed_on) - self._upstream(link), 0)
        return max(initial[link].high, Fraction(reading, self._unit))

    def _terms(self, link: str, workload: Workload) -> WorkloadTerms:
        amounts = max(workload.rates), workload.burst, workload.bound, self._share(link)
        peak, burst, bound, share = (Fraction(amount, self._unit) for amount in amounts)
        rates = tuple(Fraction(workload.rates[case], self._unit) for case in self._cases)
        return WorkloadTerms(rates, peak, burst, bound, share, self._first_reading(link), bool(self._ratios[link]))

    def _excess(self, what: str, possible: Fraction, allowed: int) -> Iterator[str]:
        if possible > allowed:
            amounts = [amount_text(Fraction(amount, self._unit)) for amount in (possible, allowed)]
            yield f"{what} can be {amounts[0]}, and the plan allows for only {amounts[1]}"
