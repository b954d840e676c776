"""All else that the look-ahead takes on trust: its limits, intakes and timing rules, and its picture of the traffic.

The look-ahead is trusted to keep every planned link and intake within its limit, and every free signal within its
rules. It can if the plan does, from within the envelope and while the links downstream are anywhere within their
limits, and if the real traffic is no harder than what it computes with.
"""

from collections.abc import Iterator

from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.verify.plan.contracts import IntakeTerms, Terms
from symtraffic.verify.plan.envelope import excess
from symtraffic.verify.plan.pools import pool_faults
from symtraffic.verify.plan.timing import breaking_step
from symtraffic.verify.rows import Row
from symtraffic.verify.spec.flows import flow_limit
from symtraffic.verify.wording import amount_text


def leeway_faults(problem: Problem, controller: Controller, terms: Terms, *, only_covered: bool) -> Iterator[str]:
    parts = [part for part in controller.parts if terms.leeway_at(part.intersections[0])]
    for part in parts:
        for link in part.links:
            if terms.is_planned(link):
                yield from _limit_faults(terms, link, problem.solver.out_sink)
            else:
                yield from _open_link_faults(terms, part, link)
        for name in part.intersections:
            yield from _rule_faults(terms, controller.network, name)
            if pool := terms.pools.get(name):
                yield from pool_faults(problem, terms, name, pool, only_covered=only_covered)
        yield from _sensor_faults(part)
    for workloads in terms.workloads_by_plan:
        yield from workloads.faults(only_covered=only_covered)
    is_same_network = problem.network == controller.network
    for link in (link for part in parts for link in part.links):
        harder = None if is_same_network else _harder_road(problem.network, controller.network, link)
        if harder := harder or _harder_demand(terms, controller, link):
            yield f"the look-ahead computes with the traffic that the controller was made for, and link {link} {harder}"


def _limit_faults(terms: Terms, link: str, out_sink: bool) -> Iterator[str]:
    limit = terms.limit(link)
    if (step := terms.planned_queue(link).first_above(limit)) is not None:
        amounts = amount_text(limit.value(step)), amount_text(terms.planned_queue(link).value(step))
        yield f"the limit of link {link} is {amounts[0]} at step {step}, and the plan itself can reach {amounts[1]}"
    if out_sink and (step := limit.ahead().first_above(terms.room(link))) is not None:
        yield f"link {link} has no limit at step {step + 1} that keeps it from refusing arrivals (solver.out_sink)"


def _open_link_faults(terms: Terms, part: Part, link: str) -> Iterator[str]:
    feeders = terms.network.feeders[link]
    if intake := terms.intakes.get(link):
        yield from _intake_faults(terms, link, intake)
    elif link not in terms.chained and not set(feeders) <= set(part.links):
        yield f"link {link} is fed from another part, and has neither an intake nor a chained workload"
    if link in terms.chained and terms.network.links[link].travel_time.longest:
        yield f"link {link} has a travel time, and its workload leaves out the vehicles that are on their way"
    if link in terms.workloads and not {*feeders, *terms.network.links[link].turns}.isdisjoint(part.links):
        yield f"link {link} has a workload, and so may not be joined to another link of its own part"


def _intake_faults(terms: Terms, link: str, intake: IntakeTerms) -> Iterator[str]:
    (row, spare), inflow, what = intake.envelope, terms.inflow(link), f"the intake of link {link}"
    if (allowed := terms.allowed_inflow(link)) is not None:
        yield from excess(f"what reaches {what}", inflow.rate, allowed)
        inflow = inflow._replace(rate=allowed)
    yield from excess(f"the burst that can reach {what}", Row.of(inflow.burst), spare)
    yield from excess(f"the queue of {what}", (row - intake.rate).max(0) + inflow.rate, row.ahead(), 1)
    yield from excess(f"with its burst, the queue of {what}", row.ahead() + spare, intake.limit, 1)


def _rule_faults(terms: Terms, made_for: Network, name: str) -> Iterator[str]:
    if rules := terms.rules.get(name):
        phases = list(made_for.intersections[name].phases)
        cycle = tuple(-1 if others else phases.index(phase) for phase, *others in terms.plans[name].phases[name])
        for number, rule in enumerate(rules, 1):
            if (step := breaking_step(rule, cycle)) is not None:
                yield f"the plan of {name} breaks its timing rule {number} at step {step}"


def _sensor_faults(part: Part) -> Iterator[str]:
    """On step 0 the runtime refuses a queue that only a burst accounts for, which no claim looks for."""
    first = {register.variable: register.initial for register in part.machine.registers}
    for link, sensor in zip(part.links, part.machine.sensors):
        if sensor.ceiling is not None and first[sensor.ceiling] < len(sensor.cuts):
            yield f"the machine does not take the first queue of link {link} as it is"


def _harder_demand(terms: Terms, controller: Controller, link: str) -> str | None:
    """Bursts and workloads have been checked against the problem's own demand."""
    if terms.is_planned(link) and (rate := terms.peak(link)) > (known := controller.demand.peak(link)):
        return f"gets up to {amount_text(rate)} a step instead of {amount_text(known)}"
    return None


def _harder_road(network: Network, made_for: Network, name: str) -> str | None:
    """A greater flow is harder too, for the links downstream. A greater capacity is of no use, and does no harm."""
    link, known = network.links[name], made_for.links[name]
    head, known_head = network.intersections[link.head], made_for.intersections[link.head]
    if link.capacity < known.capacity:
        return "has a smaller capacity"
    if link.free_flow != known.free_flow:
        return "has another free-flow share"
    if link.lost_time != known.lost_time:
        return "has another lost time"
    if link.travel_time.shortest != known.travel_time.shortest or link.travel_time > known.travel_time:
        return "has another travel time"
    if not set(network.feeders[name]) <= set(made_for.feeders[name]):
        return "has another feeder"
    if any(ratio > known.turns.get(target, 0) for target, ratio in link.turns.items()):
        return "has a higher turn ratio"
    for phase, green in known_head.phases.items():
        if (name in green) != (name in head.phases[phase]):
            return f"has another colour in phase {phase}"
        if name in green:
            flow, known_flow = flow_limit(network, name, phase), flow_limit(made_for, name, phase)
            if flow.low < known_flow.low or flow.high > known_flow.high:
                return f"has another flow in phase {phase}"
            if any(head.supply[phase, name, each] != known_head.supply[phase, name, each] for each in link.turns):
                return f"has another supply ratio in phase {phase}"
    return None
