"""That a pool's rows bound the sum of its queues.

Let P be that sum with the bursts that can still arrive. While the link that has the turn sends all that it surely can,
P follows a row that is served in each turn. If it runs empty, it held under `short` when the turn began. The runtime
then let the turn begin only if the others held under `short` each, on average, so P is within the reserve.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce

from symtraffic.model.plan import Plan, Pool
from symtraffic.problem import Problem
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.envelope import excess
from symtraffic.verify.plan.timing import limits_turns
from symtraffic.verify.rows import Row
from symtraffic.verify.spec.flows import flow_limit


def pool_faults(problem: Problem, terms: Terms, name: str, pool: Pool, *, only_covered: bool) -> Iterator[str]:
    network, plan, demand = problem.network, terms.plans[name], problem.demand
    greens = {phase: network.intersections[name].phases[phase] for phase in pool.phases}
    links = {green[0]: phase for phase, green in greens.items() if len(green) == 1}
    is_apart = (
        not network.feeders[link] and network.links[link].free_flow == 1 and link in terms.contracts.outflow
        for link in links
    )
    if len(links) < len(greens) or not all(is_apart):
        yield f"each phase of the pool at {name} must serve one entry link of its own, which counts as saturated"
        return
    if losing := [link for link in links if network.links[link].lost_time]:
        yield f"link {losing[0]} has a lost time, which the pool at {name} leaves out"
    if not any(limits_turns(rule, terms.pooled_phases(name), pool.longest_turn) for rule in terms.rules[name]):
        yield f"no timing rule of {name} keeps its pool's phases to turns of at most {pool.longest_turn} steps"
    rate, short = Fraction(pool.rate, plan.unit), Fraction(pool.short, plan.unit)
    for box in demand.boxes:
        highs = (
            terms.peak(link) if link in demand.bursts else box[link].high
            for link in links
            if link in {*box, *demand.bursts}
        )
        yield from excess(f"the demand of the pool at {name}", Row.of(sum(highs, Fraction(0))), rate)
    most = max(flow_limit(network, link, phase).high for link, phase in links.items())
    yield from excess(f"what a link of the pool at {name} sends in a turn", Row.of(pool.longest_turn * most), short)
    reserve = (len(links) - 1) * short + pool.longest_turn * rate + sum(demand.bursts.get(link, 0) for link in links)
    services = (terms.service(link, phase, network.links[link].turns) for link, phase in links.items())
    service = reduce(Row.min, services) * _turns(plan, name)
    start = sum((problem.initial[link][0 if only_covered else 1] for link in links), Fraction(0))
    for link in links:
        row, spare = terms.row(link)
        yield from excess(f"the reserve of link {link}", Row.of(reserve), spare)
        yield from excess(f"the start of the pool at {name}", Row.of(start), row.value(0))
        yield from excess(f"the pool at {name}", (row - service).max(0) + rate, row.ahead(), 1)
        # A sum does not stop at a capacity, so the limit must hold it.
        yield from excess(f"with its reserve, the pool at {name}", row.ahead() + spare, terms.limit(link).ahead(), 1)
        yield from excess(f"the limit of link {link}", terms.limit(link), terms.made_for.links[link].capacity)


def _turns(plan: Plan, name: str) -> Row:
    return Row([int(len(allowed) > 1) for allowed in plan.phases[name]])
