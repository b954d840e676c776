"""Whether some links of one intersection need more green than it has.

A link that in the end refuses nothing must send, on average, all that it gets.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from fractions import Fraction

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.partition import Cut
from symtraffic.problem import Problem
from symtraffic.verify.spec.flows import flow_limit, most_moving
from symtraffic.verify.spec.goals import Below, Compound, Showing, SpecGoal, SurelyBelow, Term

_UNIT = 10**12  # mean flows are rounded down to its inverse
_SWEEPS = 100


def is_overloaded(
    problem: Problem, goals: Collection[SpecGoal], arrivals: Mapping[str, Interval], rivals: Collection[str]
) -> bool:
    """The network has no ranges, and each step brings the most of `arrivals`."""
    network = problem.network
    if len(heads := {network.links[name].head for name in rivals}) != 1:
        return False
    at_once = max(len({*green} & {*rivals}) for green in network.intersections[heads.pop()].phases.values())
    best = {name: _best_mean_flow(network, name, goals) for name in rivals}
    bounds = (bound for goal in goals for bound in _final_bounds(network, goal))
    bounded = {name for name, cut in bounds if _refuses_nothing(network, name, cut, arrivals)}
    carriers = [name for name in network.links if problem.solver.out_sink or name in bounded]
    for flows in _mean_flows(network, carriers, arrivals):
        needed = {name: Fraction(flows[name], _UNIT) for name in rivals if flows.get(name)}
        if not all(map(best.get, needed)) or sum(flow / best[name] for name, flow in needed.items()) > at_once:
            return True
    return False


def _mean_flows(network: Network, carriers: list[str], arrivals: Mapping[str, Interval]) -> Iterator[dict[str, int]]:
    """Ever better lower bounds on what `carriers` send. Other links count as sending nothing."""
    own = {name: math.floor(arrivals[name].high * _UNIT) if name in arrivals else 0 for name in carriers}
    flows = dict(own)
    for _ in range(_SWEEPS):
        for name in carriers:
            ratios = ((flows.get(feeder, 0), network.links[feeder].turns[name]) for feeder in network.feeders[name])
            flows[name] = own[name] + sum(flow * ratio.numerator // ratio.denominator for flow, ratio in ratios)
        yield flows


def _refuses_nothing(network: Network, name: str, bound: Cut, arrivals: Mapping[str, Interval]) -> bool:
    """Either the bound keeps it from being full, or it gets only what its feeders find room for."""
    link = network.links[name]
    if bound < (max(link.capacity - most_moving(network, name), ZERO), True):
        return True
    shares: dict[str, Fraction] = {}
    for (phase, _, target), share in network.intersections[link.tail].supply.items() if link.tail else ():
        shares[phase] = shares.get(phase, ZERO) + share * (target == name)
    return not (name in arrivals and arrivals[name].high) and all(total <= 1 for total in shares.values())


def _final_bounds(network: Network, goal: SpecGoal) -> Iterator[tuple[str, Cut]]:
    """The bounds on single queues that follow from `G` or `F G` of a bound on a queue or on a sum."""
    always = Compound("G", (0,))
    if goal.shape not in (always, Compound("F", (always,))):
        return
    links = [str(name) for _, name in goal.subjects]
    match goal.propositions[0]:
        case Below(_, cut):
            yield links[0], cut
        case Compound("!", (SurelyBelow(_, weights, Cut(value, inclusive)),)):
            # The sum with the opposite weights is at most -value, and any other queue may help it to be.
            room = sum(weight * network.links[name].capacity for name, weight in zip(links, weights) if weight > 0)
            for name, weight in zip(links, weights):
                if weight < 0:
                    yield name, Cut((room - value) / -weight, not inclusive)


def _best_mean_flow(network: Network, name: str, goals: Iterable[SpecGoal]) -> Fraction:
    """The most that a link can send on an average green step."""
    link = network.links[name]
    phases = list(enumerate(network.intersections[link.head].phases.items()))
    greens = {number: phase for number, (phase, green) in phases if name in green}
    limit = max((flow_limit(network, name, phase).high for phase in greens.values()), default=ZERO)
    limits = [limit, link.free_flow * link.capacity]
    for goal in (goal for goal in goals if goal.subjects == (("signal", link.head),)):
        match goal.shape:
            case Compound("G", (Compound(kind, (0,), (0, steps)),), None) if kind == "F" or not steps:
                if not any(_holds(goal.propositions[0], number) for number in greens):  # no green outlasts `steps`
                    limits.append(link.saturation_flow * max(steps - link.lost_time, ZERO) / max(steps, 1))
    return min(limits)


def _holds(term: Term, phase: int) -> bool:
    if isinstance(term, Compound):
        values = [_holds(operand, phase) for operand in term.operands]
        return not values[0] if term.operator == "!" else all(values) if term.operator == "&" else any(values)
    assert isinstance(term, Showing)
    return phase in term.phases
