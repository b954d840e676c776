"""The claim about some parts of a controller, in the surroundings that the contracts promise them."""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Cut
from symtraffic.problem import Problem
from symtraffic.verify.claims.claim import Claim, ClaimRoad, ClaimSignal, LeadIn, Names, Service
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.roles import only_follows, takes_over
from symtraffic.verify.rows import Lasso, Row
from symtraffic.verify.spec.flows import flow_limit, most_moving
from symtraffic.verify.spec.goals import SpecGoal

_NOTHING = Lasso((0,))


class Claims:
    def __init__(self, problem: Problem, controller: Controller, terms: Terms, *, only_covered: bool) -> None:
        self._problem, self._controller, self._terms, self._only_covered = problem, controller, terms, only_covered

    def on_contracts(self, parts: Sequence[Part], goals: Mapping[SpecGoal, str], bound: Collection[str] = ()) -> Claim:
        """The intersections `bound` must keep to their plan's phases in recovery too."""
        claim, terms = self._plain(parts, goals), self._terms
        links, intersections = claim.names.links, claim.names.intersections
        allowed = tuple(map(terms.phase_sets, intersections))
        if any(map(takes_over, parts)):
            return claim._replace(lead_in=LeadIn(tuple(terms.longest(link).lasso() for link in links), allowed))
        read = {subject for goal in claim.goals for kind, subject in goal.subjects if kind == "queue"}
        sensors = [sensor for part in parts for sensor in part.machine.sensors]
        roads = []
        for position, (link, road) in enumerate(zip(links, claim.roads)):
            if terms.is_planned(link):
                if len(parts) > 1:  # apart, its feeders could count on its room
                    road = road._replace(cuts=(*road.cuts, Cut(terms.longest(link).highest())))
                # Where nothing reads the queue, its envelope would only lengthen the clock.
                is_read = position in read or len(parts) > 1 or bool(sensors[position].cuts)
                road = _assumed(road, (terms.longest(link) if is_read else Row.of(road.capacity)).lasso())
            elif link in terms.chained:
                workload = terms.workloads[link]
                road = road._replace(
                    initial=Interval(Fraction(0), workload.start), promised_queue=_cycle([workload.share])
                )
            elif len(parts) == 1:  # joined parts could rely on their own promises through a third
                queue, outflow = (rows.get(link, ()) for rows in (terms.contracts.queue, terms.contracts.outflow))
                services = (service and _promising(road, service, outflow) for service in road.services)
                promised = terms.longest(link).lasso() if link in terms.workloads else _cycle(queue)
                road = road._replace(promised_queue=promised, services=tuple(services))
            roads.append(road)
        signals = (
            signal._replace(allowed=phases, bound_in_recovery=name in bound)
            for name, signal, phases in zip(intersections, claim.signals, allowed)
        )
        return claim._replace(roads=tuple(roads), signals=tuple(signals))

    def whole(self, goals: Mapping[SpecGoal, str]) -> Claim:
        """All parts together. It counts on no promise and no envelope."""
        claim, terms = self._plain(self._controller.parts, goals), self._terms
        roads = (
            road._replace(enforced=terms.planned_queue(link).lasso()) if terms.is_planned(link) else road
            for link, road in zip(claim.names.links, claim.roads)
        )
        signals = (
            signal._replace(allowed=terms.phase_sets(name)) if signal.follows_plan else signal
            for name, signal in zip(claim.names.intersections, claim.signals)
        )
        return claim._replace(roads=tuple(roads), signals=tuple(signals))

    def _plain(self, parts: Sequence[Part], goals: Mapping[SpecGoal, str]) -> Claim:
        links = {link: position for position, link in enumerate(link for part in parts for link in part.links)}
        follows = {name: only_follows(part) for part in parts for name in part.intersections}
        intersections = {name: position for position, name in enumerate(follows)}
        phases = tuple(tuple(self._problem.network.intersections[name].phases) for name in intersections)
        signals = []
        for name, own in zip(intersections, phases):
            known = list(self._controller.network.intersections[name].phases)
            values = tuple(known.index(phase) if phase in known else None for phase in own)
            signals.append(ClaimSignal(values, Lasso((2 ** len(own) - 1,)), follows[name]))
        read = [name for part in parts for name in part.inputs]
        read += (str(name) for goal in goals for kind, name in goal.subjects if kind == "input")
        assumptions = self._terms.assumptions.on(read)
        read += (name for assumed in assumptions for name in assumed.inputs)
        inputs = {name: position for position, name in enumerate(dict.fromkeys(read))}
        places = {"queue": links, "signal": intersections, "input": inputs}
        numbered = (
            goal._replace(subjects=tuple((kind, places[kind][str(name)]) for kind, name in goal.subjects))
            for goal in goals
        )
        roads = [self._road(link, links, intersections) for link in links]
        boxes = sorted(set(zip(*(road.arrivals for road in roads))))
        return Claim(
            tuple(part.machine for part in parts),
            tuple(road._replace(arrivals=arrivals) for road, arrivals in zip(roads, zip(*boxes))),
            tuple(signals),
            tuple(numbered),
            None,
            self._problem.solver.out_sink,
            self._only_covered,
            tuple(tuple(inputs[name] for name in part.inputs) for part in parts),
            tuple(assumed.numbered(inputs) for assumed in assumptions),
            Names(tuple(links), tuple(intersections), phases, tuple(goals.values()), tuple(inputs)),
        )

    def _road(self, name: str, links: Mapping[str, int], intersections: Mapping[str, int]) -> ClaimRoad:
        problem, terms, network = self._problem, self._terms, self._problem.network
        link, head = network.links[name], network.intersections[network.links[name].head]
        inside = [target for target in link.turns if target in links]
        outside = [target for target in link.turns if target not in links]

        def service(phase: str) -> Service:
            sure = settled = terms.service(name, phase, outside).lasso()
            if any(target in terms.contracts.settled for target in outside):
                settled = terms.service(name, phase, outside, settled=True).lasso()
            shares = tuple(head.supply[phase, name, target] for target in inside)
            starting = tuple(flow_limit(network, name, phase, age) for age in range(math.ceil(link.lost_time)))
            return Service(flow_limit(network, name, phase), shares, sure, settled, starting=starting)

        arrivals, burst = self._arrivals(name, links)
        return ClaimRoad(
            intersections[link.head],
            link.capacity,
            link.free_flow,
            tuple((links[target], link.turn_range(target)) for target in inside),
            tuple(service(phase) if name in green else None for phase, green in head.phases.items()),
            arrivals,
            burst,
            problem.initial[name],
            self._controller.network.links[name].capacity,
            problem.partition.axes[name].cuts if problem.partition else (),
            moving=most_moving(network, name),
        )

    def _arrivals(self, name: str, links: Collection[str]) -> tuple[tuple[tuple[Fraction, Lasso], ...], Fraction]:
        """By demand box, and their burst. An allowance for bursts grows whichever box is drawn."""
        terms, boxes = self._terms, self._problem.demand.boxes
        if name in terms.chained:
            workload = terms.workloads[name]
            rates = [max(workload.rates)] * len(boxes) if workload.burst else workload.rates
            # It falls when traffic upstream turns off, so nothing bounds it from below.
            return tuple((-terms.network.links[name].capacity, Row.of(rate).lasso()) for rate in rates), workload.burst
        # A link's feeders all lead to one intersection, so they are all inside or all outside.
        fed_inside = any(feeder in links for feeder in terms.network.feeders[name])
        inflow, burst = (Row.of(0), most_moving(terms.network, name)) if fed_inside else terms.received(name)
        demand = terms.demand(name)
        if burst := burst + demand.burst:
            return ((Fraction(0), (inflow + demand.rate).lasso()),) * len(boxes), burst
        ends = [box.get(name, (Fraction(0), Fraction(0))) for box in boxes]
        return tuple((low, (inflow + high).lasso()) for low, high in ends), burst


def _cycle(bounds: Sequence[Fraction]) -> Lasso | None:
    return Row.of(*bounds).lasso() if bounds else None


def _promising(road: ClaimRoad, service: Service, outflow: Sequence[Fraction]) -> Service:
    longest = [most / road.free_flow if most < service.limit.high else road.capacity for most in outflow]
    return service._replace(promised=_cycle(longest))


def _assumed(road: ClaimRoad, envelope: Lasso) -> ClaimRoad:
    """To the links that it feeds, it is a queue that may be blocked at any time."""
    return road._replace(
        services=tuple(service and service._replace(sure=_NOTHING, settled=_NOTHING) for service in road.services),
        arrivals=((Fraction(0), _NOTHING),) * len(road.arrivals),
        burst=Fraction(0),
        initial=road.initial._replace(high=min(road.initial.high, envelope.value(0))),
        made_for=road.capacity,
        assumed=envelope,
    )
