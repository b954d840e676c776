"""What the contracts and plans of a controller say about each link, step by step, on the problem's network."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

from symtraffic.controller.runtime import Controller
from symtraffic.model.plan import Leeway, Plan, TimingRule
from symtraffic.problem import Problem
from symtraffic.verify.plan.times import opening
from symtraffic.verify.plan.timing import PhaseGraph, by_phase, phase_graph
from symtraffic.verify.plan.workloads import Workloads
from symtraffic.verify.rows import Lasso, Row
from symtraffic.verify.spec.assumptions import AssumedInputs
from symtraffic.verify.spec.flows import flow_limit, most_entering

_KEPT_ROWS = 4096  # neighbours ask for the same rows, and those of a whole city would fill the memory


class Bucket(NamedTuple):
    """Any run of steps brings at most `burst` plus the sum of `rate` over those steps."""

    rate: Row
    burst: Fraction = Fraction(0)


class IntakeTerms(NamedTuple):
    """An intake in vehicles."""

    rate: Fraction
    envelope: Bucket
    limit: Fraction


class Terms:
    def __init__(self, problem: Problem, controller: Controller) -> None:
        self.network, self.contracts, self._demand = problem.network, controller.contracts, problem.demand
        self.made_for = controller.network
        self.plans: Mapping[str, Plan] = {name: plan for plan in self.contracts.plans for name in plan.phases}
        self.assumptions = AssumedInputs(problem)
        leeways = [(plan, plan.leeway) for plan in self.contracts.plans if plan.leeway]
        self.rules: Mapping[str, Sequence[TimingRule]] = {
            name: rules for _, leeway in leeways for name, rules in leeway.rules.items()
        }
        self.pools = {name: pool for _, leeway in leeways for name, pool in leeway.pools.items()}
        self.pooled = {
            self.made_for.intersections[name].phases[phase][0]
            for name, pool in self.pools.items()
            for phase in pool.phases
        }
        self.intakes = {link: _intake(plan, leeway, link) for plan, leeway in leeways for link in leeway.intakes}
        self.workloads_by_plan = [Workloads(problem, controller.network, leeway, plan.unit) for plan, leeway in leeways]
        self.workloads = {link: own for each in self.workloads_by_plan for link, own in each.terms().items()}
        self.chained = {link for link, workload in self.workloads.items() if workload.is_chained}
        self.envelope = lru_cache(_KEPT_ROWS)(self._envelope)
        self.plan_allows = lru_cache(_KEPT_ROWS)(self._plan_allows)
        self.phase_sets = lru_cache(_KEPT_ROWS)(self._phase_sets)
        self.phase_graphs = lru_cache(_KEPT_ROWS)(self._phase_graphs)
        self.longest = lru_cache(_KEPT_ROWS)(self._longest)
        self.rate = lru_cache(_KEPT_ROWS)(self._rate)
        self.opening = lru_cache(_KEPT_ROWS)(self._opening)
        self.room = lru_cache(_KEPT_ROWS)(self._room)
        self.free_room = lru_cache(_KEPT_ROWS)(self._free_room)

    def leeway_at(self, intersection: str) -> Leeway | None:
        return self.plans[intersection].leeway if intersection in self.plans else None

    def _envelope(self, link: str) -> Bucket | None:
        """Y(t) and s of a planned link."""
        plan = self.plans.get(self.network.links[link].head)
        return _bucket(plan, plan.envelope, link) if plan and link in plan.envelope else None

    def row(self, link: str) -> Bucket:
        """The same of a link that is known to be planned."""
        envelope = self.envelope(link)
        assert envelope
        return envelope

    def pooled_phases(self, intersection: str) -> frozenset[int]:
        """By the controller's numbers."""
        pooled = self.pools[intersection].phases if intersection in self.pools else ()
        return frozenset(map(list(self.made_for.intersections[intersection].phases).index, pooled))

    def relay(self, link: str) -> Bucket | None:
        plan = self.plans.get(self.network.links[link].head)
        return _bucket(plan, plan.relays, link) if plan and link in plan.relays else None

    def is_planned(self, link: str) -> bool:
        plan = self.plans.get(self.network.links[link].head)
        return plan is not None and link in plan.envelope

    def planned_queue(self, link: str) -> Row:
        """The bound on a planned link's queue while all keep to the plan. No burst has arrived by step 0."""
        road, (row, burst) = self.network.links[link], self.row(link)
        return (row + Row([0, 1], 1) * burst if burst else row).min(road.capacity)

    def limit(self, link: str) -> Row:
        """The same whatever the signals do. Above the capacity it is no limit."""
        plan = self.plans[self.network.links[link].head]
        if plan.leeway is None:
            return self.planned_queue(link)
        limits = list(map(int, plan.leeway.limits[link]))
        return Row(limits, plan.lead if len(limits) > 1 else 0, plan.unit)

    def peak(self, link: str) -> Fraction:
        return max((box[link].high for box in self._demand.boxes if link in box), default=Fraction(0))

    def demand(self, link: str) -> Bucket:
        """What arrives from outside the network, in whichever demand boxes."""
        return Bucket(Row.of(self.peak(link)), self._demand.bursts.get(link, Fraction(0)))

    def received(self, link: str) -> Bucket:
        """What an open link's machine must expect from other parts, whether or not they keep to the plan."""
        if intake := self.intakes.get(link):
            return Bucket(Row.of(intake.rate), intake.limit - intake.rate)
        return self.inflow(link)

    def inflow(self, link: str, room: Row | None = None) -> Bucket:
        """What joins a link's queue from its feeders under the plan, whichever allowed phases their intersection shows.

        The rate is that of the shortest travel time, and vehicles that take longer are a burst.
        If `room` is given, each feeder fills no more than its share of it.
        """
        network, feeders = self.network, self.network.feeders[link]
        if not feeders:
            return Bucket(Row.of(0))
        tail, most = network.links[feeders[0]].head, Row.of(0)
        ratios = {feeder: network.links[feeder].turn_range(link).high for feeder in feeders}
        for phase, allowed in zip(network.intersections[tail].phases, self.plan_allows(tail)):
            sending = {feeder: rate * ratio for feeder, ratio in ratios.items() if (rate := self.rate(feeder, phase))}
            if room is not None:
                supply = network.intersections[tail].supply
                sending = {each: sent.min(room * supply.get((phase, each, link), 0)) for each, sent in sending.items()}
            if sending:
                most = most.max(reduce(Row.__add__, sending.values()) * allowed)
        shortest, longest = network.links[link].travel_time
        late = most_entering(network, link, longest - shortest)
        return Bucket(most.delayed(shortest), sum((self._burst(each) * ratio for each, ratio in ratios.items()), late))

    def allowed_inflow(self, link: str) -> Row | None:
        """The rate at which the look-ahead takes the envelope to let vehicles arrive that are on their way."""
        plan = self.plans[self.network.links[link].head]
        row = plan.leeway.inflows.get(link) if plan.leeway else None
        return None if row is None else Row(list(map(int, row)), plan.lead, plan.unit)

    def _room(self, link: str) -> Fraction:
        """What moving vehicles always leave of its capacity."""
        road = self.network.links[link]
        return max(road.capacity - most_entering(self.network, link, road.travel_time.longest), Fraction(0))

    def _opening(self, link: str, *, surely: bool) -> Row:
        """The least or the most of its saturation flow that its lost time leaves, on each green step of the plan."""
        road = self.network.links[link]
        greens = self.network.intersections[road.head].phases.values()
        pairs = zip(greens, self.plan_allows(road.head))
        shown = reduce(Row.max, (allowed for green, allowed in pairs if (link in green) != surely), Row.of(0))
        return opening(Row.of(1) - shown if surely else shown, road.lost_time)

    def service(self, name: str, phase: str, targets: Iterable[str], *, settled: bool = False) -> Row:
        """What a green link is sure to be able to send, as far as the room on `targets` goes."""
        link = self.network.links[name]
        least = Row.of(flow_limit(self.network, name, phase).low)
        for target in targets:
            share = self.network.intersections[link.head].supply[phase, name, target]
            least = least.min(self.free_room(target, settled) * (share / link.turn_range(target).high))
        return least

    def _free_room(self, link: str, settled: bool) -> Row:
        longest = self.longest(link)
        if settled and link in self.contracts.settled:
            longest = longest.min(self.contracts.settled[link])
        return (Row.of(self.room(link)) - longest).max(0)

    def may_show(self, intersection: str) -> list[Row]:
        """For each of the problem's phases, 1 on the steps on which it can be shown. A free signal has no timetable."""
        if intersection not in self.rules:
            return self.plan_allows(intersection)
        known = self.made_for.intersections[intersection].phases
        return [Row([int(phase in known)]) for phase in self.network.intersections[intersection].phases]

    def _plan_allows(self, intersection: str) -> list[Row]:
        """The same while it keeps to its plan."""
        phases = self.network.intersections[intersection].phases
        cycle = self.plans[intersection].phases[intersection] if intersection in self.plans else (tuple(phases),)
        return [Row([int(phase in allowed) for allowed in cycle]) for phase in phases]

    def _phase_graphs(self, intersection: str) -> list[PhaseGraph]:
        phases = list(self.network.intersections[intersection].phases)
        numbers = tuple(map(phases.index, self.made_for.intersections[intersection].phases))
        pooled = self.pooled_phases(intersection)
        return [phase_graph(by_phase(rule, pooled) if pooled else rule, numbers) for rule in self.rules[intersection]]

    def _phase_sets(self, intersection: str) -> Lasso:
        """The allowed phases of each step, as a bit for each."""
        return sum((row * (1 << phase) for phase, row in enumerate(self.may_show(intersection))), Row.of(0)).lasso()

    def _longest(self, link: str) -> Row:
        """The bound on its queue, on which goals, neighbours and claims may count."""
        capacity = self.network.links[link].capacity
        if self.is_planned(link):
            return self.limit(link).min(capacity)
        most = Row.of(min(capacity, self.workloads[link].bound) if link in self.workloads else capacity)
        is_kept = link in self.contracts.queue and link not in self.chained  # by its machine
        return most.min(Row.of(*self.contracts.queue[link])) if is_kept else most

    def _rate(self, name: str, phase: str) -> Row | None:
        """At which a link sends during `phase`; None for not at all. A workload's or a relay's counts on red too."""
        link, promised, envelope = self.network.links[name], self.contracts.outflow.get(name), self.envelope(name)
        if workload := self.workloads.get(name):
            return Row.of(workload.peak)
        if promised is None and envelope is None and (relay := self.relay(name)):
            return relay.rate
        if name not in self.network.intersections[link.head].phases[phase]:
            return None
        limit = flow_limit(self.network, name, phase).high
        if promised is not None:  # to the look-ahead, any promise says that the link is saturated
            return Row.of(limit) if self.leeway_at(link.head) else Row.of(*promised).min(limit)
        if envelope is None:
            return Row.of(limit)
        rate = (envelope.rate * link.free_flow).min(limit)
        return rate.min(self.opening(name, surely=False) * link.saturation_flow) if link.lost_time else rate

    def _burst(self, link: str) -> Fraction:
        """By how much a link can get ahead of that rate."""
        if workload := self.workloads.get(link):
            return workload.bound
        bucket = None if link in self.contracts.outflow else self.envelope(link) or self.relay(link)
        return bucket.burst if bucket else Fraction(0)


def _intake(plan: Plan, leeway: Leeway, link: str) -> IntakeTerms:
    rate, row, burst, limit = leeway.intakes[link]
    envelope = Bucket(Row(list(map(int, row)), plan.lead, plan.unit), Fraction(burst, plan.unit))
    return IntakeTerms(Fraction(rate, plan.unit), envelope, Fraction(limit, plan.unit))


def _bucket(plan: Plan, rows: Mapping[str, Sequence[int]], link: str) -> Bucket:
    return Bucket(Row(list(map(int, rows[link])), plan.lead, plan.unit), Fraction(plan.bursts.get(link, 0), plan.unit))
