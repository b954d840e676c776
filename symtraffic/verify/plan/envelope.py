"""That a plan's rows bound the queues and the flows, link by link.

Let theta be what is left of the burst s of a link's outflow, and tau what is left of the bursts that can reach it.
If every link passes here and the machines keep their promises, queue + tau <= Y + theta on every step, by induction
over time for all links at once. So a queue is at most Y + s, and a link sends at most theta more than its rate.

The step holds because what a link keeps, x - min(free_flow * x, service), rises with x and no faster than x does, and
because its rate is never below what the row is served. The service counts on the links downstream being as full as
their limits, so the step also holds on the way back from a departure. With a travel time, tau has the feeders' theta of
that many steps ago, and the vehicles that are late.
"""

from collections.abc import Iterator
from fractions import Fraction

from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.verify.plan.contracts import Bucket, Terms
from symtraffic.verify.plan.roles import takes_over
from symtraffic.verify.rows import Amount, Row
from symtraffic.verify.spec.flows import flow_limit
from symtraffic.verify.wording import amount_text


def plan_faults(problem: Problem, controller: Controller, terms: Terms, *, only_covered: bool) -> Iterator[str]:
    for part in controller.parts:
        for link in part.links:
            if (envelope := terms.envelope(link)) and link not in terms.pooled:
                # A machine that can take over may cover the starts above the envelope. Its own claim decides.
                if not takes_over(part):
                    start = problem.initial[link].low if only_covered else problem.initial[link].high
                    if start > envelope.rate.value(0):
                        covered = amount_text(envelope.rate.value(0))
                        yield f"link {link} can start at {amount_text(start)}, and the plan covers only {covered}"
                yield from _envelope_faults(terms, link, envelope, problem.solver.out_sink)
            if envelope or link in terms.chained:
                yield from _promise_faults(terms, link, controller.network.links[link].capacity)


def _envelope_faults(terms: Terms, link: str, envelope: Bucket, out_sink: bool) -> Iterator[str]:
    (bound, spare), inflow, demand = envelope, terms.inflow(link), terms.demand(link)
    if (allowed := terms.allowed_inflow(link)) is not None:
        yield from excess(f"what reaches the queue of link {link}", inflow.rate, allowed)
        inflow = inflow._replace(rate=allowed)
    capacity, service = terms.network.links[link].capacity, _sure_service(terms, link)
    if spare and not bound.lead:
        yield f"the plan has no lead-in, so it refuses the burst of link {link} whenever its period begins"
    yield from excess(f"the burst that can reach link {link}", Row.of(inflow.burst + demand.burst), spare)
    free_flow = terms.network.links[link].free_flow
    left = bound - (bound * free_flow).min(service) + demand.rate
    following = left + inflow.rate
    if not out_sink and following.first_above(bound.ahead()) is None:
        return  # the rest only lowers `following`
    is_never_overfilled = all(sum(share for share, _ in merge) <= 1 for merge in _merges(terms.network, link))
    is_cell = free_flow < 1 and terms.room(link) == capacity  # nothing is on its way to the queue
    if is_cell and not spare and is_never_overfilled and _rises_with_its_queue(terms.network, link):
        # The queue is at most the row, and ends longest if it is the row. Then that is the room that feeders find.
        following = left + terms.inflow(link, (Row.of(capacity) - bound).max(0)).rate
    unclamped = following + spare
    if is_never_overfilled:
        # The link ends with at most capacity - sent. If it sends free_flow * x, it also ends with at most
        # (1 - free_flow) * x + inflow, and a weighted mean of those two bounds is free of x.
        flowing = inflow.rate * free_flow + capacity * (1 - free_flow)
        by_room = (Row.of(capacity) - service).max(flowing) + demand.rate + spare
        following, unclamped = following.min(by_room), unclamped.min(by_room)
    yield from excess(f"the queue of link {link}", following.min(capacity + spare), bound.ahead(), 1)
    if out_sink and (step := unclamped.first_above(terms.room(link))) is not None:
        yield f"link {link} may refuse an arrival, which solver.out_sink forbids, at step {step} of the plan"


def _merges(network: Network, link: str) -> Iterator[list[tuple[Fraction, Fraction]]]:
    """For each phase at a link's tail, each green feeder's share of the room, and the most that it offers."""
    if feeders := network.feeders[link]:
        tail = network.intersections[network.links[feeders[0]].head]
        for phase, green in tail.phases.items():
            ratios = {feeder: network.links[feeder].turn_range(link).high for feeder in feeders if feeder in green}
            yield [
                (tail.supply[phase, feeder, link], ratio * flow_limit(network, feeder, phase).high)
                for feeder, ratio in ratios.items()
            ]


def _rises_with_its_queue(network: Network, name: str) -> bool:
    """Until its outflow saturates, a link keeps 1 - free_flow of one more vehicle, and blocked feeders send less."""
    link = network.links[name]
    room = max(link.capacity - link.saturation_flow / link.free_flow, Fraction(0))
    return all(
        sum(share for share, offer in merge if share * room < offer) <= 1 - link.free_flow
        for merge in _merges(network, name)
    )


def _promise_faults(terms: Terms, link: str, made_for: Fraction) -> Iterator[str]:
    """No machine answers for a planned or chained link's queue, so what is promised must follow from its bound."""
    longest, contracts = terms.longest(link), terms.contracts
    if (step := longest.first_above(made_for)) is not None:
        yield f"link {link} holds more than the capacity that the controller was made for at step {step} of the plan"
    if link in contracts.queue:
        yield from excess(f"the promised queue of link {link}", longest, Row.of(*contracts.queue[link]))
    if link in contracts.outflow:
        network, sent = terms.network, Row.of(0)
        head, ready = network.links[link].head, longest * network.links[link].free_flow
        for (phase, green), allowed in zip(network.intersections[head].phases.items(), terms.may_show(head)):
            if link in green:
                sent = sent.max(ready.min(flow_limit(network, link, phase).high) * allowed)
        yield from excess(f"the promised outflow of link {link}", sent, Row.of(*contracts.outflow[link]))


def _sure_service(terms: Terms, name: str) -> Row:
    """The least over the allowed phases, found as the most by which one of them falls short of the saturation flow."""
    link = terms.network.links[name]
    saturation, shortfall = Row.of(link.saturation_flow), Row.of(0)
    for (phase, green), allowed in zip(
        terms.network.intersections[link.head].phases.items(), terms.plan_allows(link.head)
    ):
        lacking = saturation - terms.service(name, phase, link.turns) if name in green else saturation
        shortfall = shortfall.max(allowed * lacking)
    service = saturation - shortfall
    return service.min(terms.opening(name, surely=True) * link.saturation_range.low) if link.lost_time else service


def excess(what: str, possible: Row, allowed: Amount, later: int = 0) -> Iterator[str]:
    if (step := possible.first_above(allowed)) is not None:
        most = allowed.value(step) if isinstance(allowed, Row) else Fraction(allowed)
        amounts = f"{amount_text(possible.value(step))} at step {step + later}"
        yield f"{what} can be {amounts}, and the plan allows for only {amount_text(most)}"
