"""What a result's proof says beyond the verdict: the longest queues that it allows, and the plan that it rests on."""

from fractions import Fraction

from symtraffic.model.contracts import Contracts
from symtraffic.model.plan import Plan
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.tasks import Subproblem


def proved_queues(result: Result, whole: Subproblem) -> dict[str, Fraction]:
    """By link, from all of `initial`. Without a guarantee, only under a given plan, and if no signal leaves it."""
    links, is_guaranteed = result.problem.network.links, result.verdict == "guaranteed"
    if not (is_guaranteed or result.problem.plan):
        return {}
    contracts = (result.controller.contracts if is_guaranteed and result.controller else result.nearest) or Contracts()
    found = {link: max(bounds) for link, bounds in contracts.queue.items()}
    for plan in contracts.plans:
        found |= _longest(plan, is_left=is_guaranteed)
    if is_guaranteed and (contracts.queue or len(found) < len(links)):
        stated = tightest_bounds(whole.formulas, eventual=False)
        found |= {link: min(bound, found.get(link, bound)) for link, bound in stated.items()}
    return {name: min(found[name], link.capacity) for name, link in links.items() if name in found}


def _longest(plan: Plan, *, is_left: bool) -> dict[str, Fraction]:
    if is_left and plan.leeway and plan.leeway.rules:
        return {link: Fraction(max(row), plan.unit) for link, row in plan.leeway.limits.items()}
    return {link: Fraction(max(row) + plan.bursts.get(link, 0), plan.unit) for link, row in plan.envelope.items()}


def fixed_cycles(result: Result) -> dict[str, tuple[str, ...]]:
    """Of the controller's plan, or else of the one that came nearest. A cycle with a slot has no such form."""
    contracts = (result.controller.contracts if result.controller else result.nearest) or Contracts()
    cycles = (item for plan in contracts.plans for item in plan.phases.items())
    return {
        name: tuple(allowed[0] for allowed in cycle)
        for name, cycle in cycles
        if all(len(allowed) == 1 for allowed in cycle)
    }
