"""Some intersections as a claim with no controller, which covers all that the real network can do around them."""

import math
from collections.abc import Mapping, Sequence

from symtraffic.controller.diagram import Diagram
from symtraffic.controller.machine import Machine, Sensor
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut
from symtraffic.problem import Problem
from symtraffic.verify.claims.claim import Claim, ClaimRoad, ClaimSignal, Names, Service
from symtraffic.verify.rows import Lasso, Row
from symtraffic.verify.spec.assumptions import AssumedInputs
from symtraffic.verify.spec.flows import flow_limit, most_entering, most_moving
from symtraffic.verify.spec.goals import Compound, Showing, SpecGoal


def open_claim(
    problem: Problem, goals: Mapping[SpecGoal, str], intersections: Sequence[str], cuts: Mapping[str, tuple[Cut, ...]]
) -> Claim:
    """Goals that read any other intersection are left out. The demand keeps to the two corners of each box."""
    network, order = problem.network, {name: position for position, name in enumerate(cuts)}
    incoming = [sorted(network.incoming[name], key=lambda link: order.get(link, 0)) for name in intersections]
    links = {link: position for position, link in enumerate(link for each in incoming for link in each)}
    signals = {name: position for position, name in enumerate(intersections)}
    places = {"queue": links, "signal": signals}
    goals = {
        _beside_its_link(goal, network): text
        for goal, text in goals.items()
        if all(kind == "input" or name in places[kind] for kind, name in goal.subjects)
    }
    read = [str(name) for goal in goals for kind, name in goal.subjects if kind == "input"]
    assumptions = AssumedInputs(problem).on(read)
    read += (name for assumed in assumptions for name in assumed.inputs)
    places["input"] = inputs = {name: position for position, name in enumerate(dict.fromkeys(read))}
    numbered = (
        goal._replace(subjects=tuple((kind, places[kind][str(name)]) for kind, name in goal.subjects)) for goal in goals
    )
    phases = tuple(tuple(network.intersections[name].phases) for name in intersections)
    return Claim(
        tuple(_ruleless_machine(len(own), len(each)) for own, each in zip(phases, incoming)),
        tuple(_road(problem, name, links, signals)._replace(cuts=cuts.get(name, ())) for name in links),
        tuple(ClaimSignal(tuple(range(len(own))), Lasso((2 ** len(own) - 1,))) for own in phases),
        tuple(numbered),
        lead_in=None,
        out_sink=False,
        only_covered=False,
        inputs=((),) * len(intersections),
        assumptions=tuple(assumed.numbered(inputs) for assumed in assumptions),
        names=Names(tuple(links), tuple(intersections), phases, tuple(goals.values()), tuple(inputs)),
    )


def _beside_its_link(goal: SpecGoal, network: Network) -> SpecGoal:
    """A timer and its link's queue both say how soon that needs green, so BDDs stay small if they lie side by side."""
    match goal.subjects, goal.propositions:
        case [("signal", str(head))], [Showing(_, phases) | Compound("!", (Showing(_, phases),))]:
            greens = list(network.intersections[head].phases.values())
            for link in network.incoming[head]:
                if phases == {number for number, green in enumerate(greens) if link in green}:
                    return goal._replace(subjects=(*goal.subjects, ("queue", link)))
    return goal


def _ruleless_machine(phases: int, links: int) -> Machine:
    """It only lays out the variables: a signal, and then its queues."""
    sensors = tuple(Sensor(variable, ()) for variable in range(1, links + 1))
    return Machine((phases, *[1] * links), sensors, (0,), (), Diagram([]), (), ())


def _road(problem: Problem, name: str, links: Mapping[str, int], signals: Mapping[str, int]) -> ClaimRoad:
    network, link = problem.network, problem.network.links[name]
    head, inside = network.intersections[link.head], [target for target in link.turns if target in links]

    def service(phase: str) -> Service:
        limit = flow_limit(network, name, phase)
        sure = Row.of(limit.low if len(inside) == len(link.turns) else 0).lasso()  # a link outside may be full
        starting = tuple(flow_limit(network, name, phase, age) for age in range(math.ceil(link.lost_time)))
        shares = tuple(head.supply[phase, name, target] for target in inside)
        return Service(limit, shares, sure, sure, starting=starting)

    # What can join the queue on one step, beyond what the claim's own links send on it.
    shortest, longest = link.travel_time
    unseen = most_entering(network, name, longest if link.tail in signals else longest - shortest + 1)
    corners = (end for box in problem.demand.boxes for end in box.get(name, (ZERO, ZERO)))
    return ClaimRoad(
        signals[link.head],
        link.capacity,
        link.free_flow,
        tuple((links[target], link.turn_range(target)) for target in inside),
        tuple(service(phase) if name in green else None for phase, green in head.phases.items()),
        tuple((arriving, Row.of(arriving + unseen).lasso()) for arriving in corners),
        burst=ZERO,
        initial=problem.initial[name],
        made_for=link.capacity,
        cuts=(),
        moving=most_moving(network, name),
    )
