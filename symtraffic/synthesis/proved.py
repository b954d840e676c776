"""What a result's proof says beyond the verdict: the longest queues that it allows, and the plan that it rests on."""

from fractions import Fraction

from symtraffic.controller.runtime import Controller
from symtraffic.model.contracts import Contracts
from symtraffic.model.plan import Plan
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.tasks import Subproblem


def proved_queues(result: Result, whole: Subproblem) -> dict[str, Fraction]:
    """By link, from all of `initial`. Without a guarantee, only if the user asks about a plan.

    A link that may fill is left out, unless the spec bounds it: its capacity is no finding.
    """
    links, found = result.problem.network.links, {}
    stated = tightest_bounds(whole.formulas, eventual=False)
    if result.verdict == "guaranteed" and result.controller:
        contracts = result.controller.contracts
        found = {link: max(bounds) for link, bounds in contracts.queue.items()}
        for plan in contracts.plans:
            found |= _limits(plan) or _peaks(plan)
        if contracts.queue or len(found) < len(links):
            found |= {link: min(bound, found.get(link, bound)) for link, bound in stated.items()}
    elif (result.problem.plan or result.problem.coordinate or result.problem.former_plan) and result.nearest:
        for plan in result.nearest.plans:
            found |= _peaks(plan) if result.controller is None or _is_followed(plan, result.controller) else {}
    known = (name for name in links if name in found and (name in stated or found[name] < links[name].capacity))
    return {name: min(found[name], links[name].capacity) for name in known}


def plan_contracts(result: Result) -> Contracts | None:
    """Those with the plan to show: the controller's, or if that has none, the nearest one after a failure."""
    return result.controller.contracts if result.controller and result.controller.contracts.plans else result.nearest


def plan_peaks(result: Result) -> dict[str, Fraction]:
    """By link, from all of `initial`: the longest queue while no signal leaves that plan."""
    shown, links = plan_contracts(result), result.problem.network.links
    judged = shown if result.verdict == "guaranteed" else result.nearest
    if shown is None or judged is None:
        return {}
    cycles = {name: cycle for plan in shown.plans for name, cycle in plan.phases.items()}
    same = (plan for plan in judged.plans if plan.phases.items() <= cycles.items())
    return {link: min(peak, links[link].capacity) for plan in same for link, peak in _peaks(plan).items()}


def _peaks(plan: Plan) -> dict[str, Fraction]:
    return {link: Fraction(max(row) + plan.bursts.get(link, 0), plan.unit) for link, row in plan.envelope.items()}


def _limits(plan: Plan) -> dict[str, Fraction]:
    """None unless a signal may leave the plan."""
    limits = plan.leeway.limits if plan.leeway and plan.leeway.rules else {}
    return {link: Fraction(max(row), plan.unit) for link, row in limits.items()}


def _is_followed(plan: Plan, controller: Controller) -> bool:
    """A partial controller can have another plan for the same district, or leave this one."""
    own = controller.contracts.plan_at.get(next(iter(plan.phases)))
    is_fixed = len(_fixed(plan)) == len(plan.phases)
    return is_fixed and own is not None and own.phases == plan.phases and not _limits(own)


def fixed_cycles(contracts: Contracts) -> dict[str, tuple[str, ...]]:
    """In the form of a problem's `plan`. A signal that reacts or has a slot is left out."""
    return {name: cycle for plan in contracts.plans for name, cycle in _fixed(plan).items()}


def _fixed(plan: Plan) -> dict[str, tuple[str, ...]]:
    return {
        name: tuple(allowed[0] for allowed in cycle)
        for name, cycle in plan.phases.items()
        if all(len(allowed) == 1 for allowed in cycle)
    }
