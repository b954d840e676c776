"""What the contracts and plans of a controller say about each link, step by step, on the problem's network."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from symtraffic.model.contracts import Contracts
from symtraffic.model.plan import Plan
from symtraffic.problem import Problem
from symtraffic.verify.rows import Lasso, Row
from symtraffic.verify.spec.assumptions import AssumedInputs
from symtraffic.verify.spec.goals import flow_limit

_KEPT_ROWS = 4096  # neighbours ask for the same rows, and those of a whole city would fill the memory


class Bucket(NamedTuple):
    """Any run of steps brings at most `burst` plus the sum of `rate` over those steps."""

    rate: Row
    burst: Fraction = Fraction(0)


class Terms:
    def __init__(self, problem: Problem, contracts: Contracts) -> None:
        self.network, self.contracts, self._demand = problem.network, contracts, problem.demand
        self.plans: Mapping[str, Plan] = {name: plan for plan in contracts.plans for name in plan.phases}
        self.assumptions = AssumedInputs(problem)
        self.may_show = lru_cache(_KEPT_ROWS)(self._may_show)
        self.phase_sets = lru_cache(_KEPT_ROWS)(self._phase_sets)
        self.longest = lru_cache(_KEPT_ROWS)(self._longest)
        self.rate = lru_cache(_KEPT_ROWS)(self._rate)

    def envelope(self, link: str) -> Bucket | None:
        """Y(t) and s of a planned link."""
        plan = self.plans.get(self.network.links[link].head)
        return _bucket(plan, plan.envelope, link) if plan else None

    def relay(self, link: str) -> Bucket | None:
        plan = self.plans.get(self.network.links[link].head)
        return _bucket(plan, plan.relays, link) if plan else None

    def is_planned(self, link: str) -> bool:
        plan = self.plans.get(self.network.links[link].head)
        return plan is not None and link in plan.envelope

    def demand(self, link: str) -> Bucket:
        """What arrives from outside the network, in whichever demand boxes."""
        rate = max((box[link].high for box in self._demand.boxes if link in box), default=0)
        return Bucket(Row.of(rate), self._demand.bursts.get(link, Fraction(0)))

    def inflow(self, link: str, room: Row | None = None) -> Bucket:
        """What its feeders send to a link, whichever of its allowed phases their intersection shows.

        If `room` is given, each feeder fills no more than its share of it.
        """
        network, feeders = self.network, self.network.feeders[link]
        if not feeders:
            return Bucket(Row.of(0))
        tail, most = network.links[feeders[0]].head, Row.of(0)
        ratios = {feeder: network.links[feeder].turn_range(link).high for feeder in feeders}
        for phase, allowed in zip(network.intersections[tail].phases, self.may_show(tail)):
            sending = {feeder: rate * ratio for feeder, ratio in ratios.items() if (rate := self.rate(feeder, phase))}
            if room is not None:
                supply = network.intersections[tail].supply
                sending = {each: sent.min(room * supply.get((phase, each, link), 0)) for each, sent in sending.items()}
            if sending:
                most = most.max(reduce(Row.__add__, sending.values()) * allowed)
        return Bucket(most, sum((self._burst(feeder) * ratio for feeder, ratio in ratios.items()), Fraction(0)))

    def service(self, name: str, phase: str, targets: Iterable[str], *, settled: bool = False) -> Row:
        """What a green link is sure to be able to send, as far as the room on `targets` goes."""
        link = self.network.links[name]
        least = Row.of(flow_limit(self.network, name, phase).low)
        for target in targets:
            longest = self.longest(target)
            if settled and target in self.contracts.settled:
                longest = longest.min(self.contracts.settled[target])
            room = Row.of(self.network.links[target].capacity) - longest
            share = self.network.intersections[link.head].supply[phase, name, target]
            least = least.min(room * (share / link.turn_range(target).high))
        return least

    def _may_show(self, intersection: str) -> list[Row]:
        """For each of the problem's phases, 1 on the steps on which it is allowed."""
        phases = self.network.intersections[intersection].phases
        cycle = self.plans[intersection].phases[intersection] if intersection in self.plans else (tuple(phases),)
        return [Row([int(phase in allowed) for allowed in cycle]) for phase in phases]

    def _phase_sets(self, intersection: str) -> Lasso:
        """The allowed phases of each step, as a bit for each."""
        return sum((row * (1 << phase) for phase, row in enumerate(self.may_show(intersection))), Row.of(0)).lasso()

    def _longest(self, link: str) -> Row:
        """The bound on its queue. No burst has arrived by step 0."""
        capacity = self.network.links[link].capacity
        if envelope := self.envelope(link):
            return (envelope.rate + Row([0, 1], 1) * envelope.burst if envelope.burst else envelope.rate).min(capacity)
        return Row.of(*self.contracts.queue.get(link, [capacity])).min(capacity)

    def _rate(self, name: str, phase: str) -> Row | None:
        """At which a link sends during `phase`; None for not at all. A relay's rate counts on its red steps too."""
        link, promised, envelope = self.network.links[name], self.contracts.outflow.get(name), self.envelope(name)
        if promised is None and envelope is None and (relay := self.relay(name)):
            return relay.rate
        if name not in self.network.intersections[link.head].phases[phase]:
            return None
        limit = flow_limit(self.network, name, phase).high
        if promised is not None:
            return Row.of(*promised).min(limit)
        return (envelope.rate * link.free_flow).min(limit) if envelope else Row.of(limit)

    def _burst(self, link: str) -> Fraction:
        """By how much a link can get ahead of that rate."""
        bucket = None if link in self.contracts.outflow else self.envelope(link) or self.relay(link)
        return bucket.burst if bucket else Fraction(0)


def _bucket(plan: Plan, rows: Mapping[str, Sequence[int]], link: str) -> Bucket | None:
    if link not in rows:
        return None
    return Bucket(Row(list(map(int, rows[link])), plan.lead, plan.unit), Fraction(plan.bursts.get(link, 0), plan.unit))
