"""Does a controller meet a problem's spec, on every move that it allows?"""

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.problem import Problem, SolverSettings
from symtraffic.processes.jobs import run_jobs
from symtraffic.verify.answer import Report
from symtraffic.verify.claims.claim import Claim
from symtraffic.verify.claims.composition import Refused, part_claims
from symtraffic.verify.claims.parts import Claims
from symtraffic.verify.fit import require_fit, require_inputs
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.given import departure
from symtraffic.verify.plan.roles import takes_over
from symtraffic.verify.proof.evidence import refusal
from symtraffic.verify.proof.ranking import quick_proof
from symtraffic.verify.proof.search import Search
from symtraffic.verify.spec.assumptions import AssumedInputs, false_alarms
from symtraffic.verify.spec.goals import spec_goals
from symtraffic.verify.spec.translation import automaton_of
from symtraffic.verify.wording import listed

# Where contracts fail, the whole closed loop is tried on a network of this size, for this many BDD nodes.
SMALL_NETWORK_LINKS = 14
SECOND_TRY_EFFORT = 5_000_000
MOST_ENVELOPE_CUTS = 100  # on one link: the table of a step grows with the product over the link's neighbours

Announce = Callable[[str], None]
"""Is told of each step as it begins."""


def _silent(_step: str) -> None:
    pass


def verify(
    problem: Problem,
    controller: Controller,
    *,
    whole: bool = False,
    covered: bool = False,
    progress: Announce = _silent,
) -> Report:
    """Model-check `controller` on the network, demand, initial set and spec of `problem`.

    A composed controller is checked part by part, unless `whole`. With `covered`, runs start only from the
    initial states that the controller covers. Raises InputError if the controller does not fit the network.
    """
    require_fit(problem.network, controller)
    require_inputs(problem.inputs, controller)
    for alarm in false_alarms(controller, AssumedInputs(problem)) if controller.inputs.monitors else ():
        return Report(False, alarm)
    if departing := departure(problem, controller):
        return Report(False, departing)
    parts, plans = controller.parts, controller.contracts.plans
    if len(parts) == 1 and takes_over(parts[0]):  # it has no neighbours, so its claim is the whole closed loop
        return _check_parts(problem, controller, covered, progress)
    if whole and any(plan.leeway for plan in plans):
        try:
            claim = whole_claim(problem, controller, covered)
        except InputError:
            report = _check_parts(problem, controller, covered, progress)
            return replace(report, message=f"{report.message}. A look-ahead fits on no grid, so this is by parts")
        return check_claim(claim, progress=progress)
    if whole or (len(parts) == 1 and not plans):
        return check_claim(whole_claim(problem, controller, covered), progress=progress)
    report = _check_parts(problem, controller, covered, progress)
    if not report.passed and not plans and len(problem.network.links) <= SMALL_NETWORK_LINKS:
        # The contracts were made for another problem, and this one may not need them.
        with suppress(OutOfBudget, InputError):
            second = check_claim(
                whole_claim(problem, controller, covered), NodeBudget(SECOND_TRY_EFFORT), progress=progress
            )
            if not second.passed:
                return replace(second, message=f"{report.message}; and on the whole network, {second.message}")
            return second
    return report


def check_claim(
    claim: Claim, effort: NodeBudget | None = None, *, quick: bool = True, progress: Announce = _silent
) -> Report:
    """`quick=False` leaves everything to the exact search, for testing the quick proof against it."""
    progress("building the closed loop")
    loops = closed_loops(claim)
    if not loops:
        return Report(False, "the controller covers none of the initial states")
    for number, loop in enumerate(loops, 1):
        place = f"closed loop {number} of {len(loops)}"
        with loop.layout.space.limited_to(effort):
            progress(f"quick proof of {place}")
            known = quick_proof(loop) if quick and len(loop.strategies) == 1 else None
            if known and not known.unproved:
                continue
            progress(f"exact search of {place}")
            if found := Search(loop).counterexample(known):
                return refusal(loop, found)
    return Report(True, _promise(claim.only_covered))


def whole_claim(problem: Problem, controller: Controller, covered: bool) -> Claim:
    if any(map(takes_over, controller.parts)):
        raise InputError("a plan that hands over to a machine cannot be checked with other parts. Leave out --whole")
    if any(burst for plan in controller.contracts.plans for burst in plan.bursts.values()):
        raise InputError("the bursts that a plan passes from link to link do not fit on a grid. Leave out --whole")
    if any(len(set(row)) > MOST_ENVELOPE_CUTS for plan in controller.contracts.plans for row in plan.envelope.values()):
        raise InputError("the plan's envelope has too many values to serve as the cuts of a grid. Leave out --whole")
    terms = Terms(problem, controller)
    network, owner = problem.network, {name: part for part in controller.parts for name in part.intersections}
    for name in network.most_moving:
        if terms.is_planned(name) or owner[network.links[name].tail or ""] is not owner[network.links[name].head]:
            raise InputError(f"the vehicles on their way along link {name} do not fit on a grid. Leave out --whole")
    if _looks_ahead(problem, controller, terms, covered):
        raise InputError("the look-ahead by which signals leave a plan does not fit on a grid. Leave out --whole")
    claims = Claims(problem, controller, terms, only_covered=covered)
    return claims.whole(spec_goals(problem.spec, problem.network))


def _looks_ahead(problem: Problem, controller: Controller, terms: Terms, covered: bool) -> bool:
    """Whether a look-ahead can decide anything while the queues are within the envelope, or cover a start above it."""
    parts = [part for part in controller.parts if terms.leeway_at(part.intersections[0])]
    planned = [link for part in parts for link in part.links if terms.is_planned(link)]
    return (
        bool(terms.rules or terms.workloads)
        or any(sensor.ceiling is not None for part in parts for sensor in part.machine.sensors)
        or (covered and any(problem.initial[link].high > terms.planned_queue(link).value(0) for link in planned))
    )


def _check_parts(problem: Problem, controller: Controller, covered: bool, progress: Announce) -> Report:
    progress("plans and contracts")
    try:
        claims = part_claims(problem, controller, only_covered=covered)
    except Refused as reason:
        return Report(False, str(reason))
    distinct: dict[object, Claim] = {}
    for claim in claims:
        distinct.setdefault(claim.essence(), claim)
    if report := _first_refusal(list(distinct.values()), problem.solver, progress):
        return report
    count = len(controller.parts)
    return Report(True, _promise(covered) + (f": its {count} parts keep contracts that fit together" * (count > 1)))


def _first_refusal(claims: Sequence[Claim], settings: SolverSettings, progress: Announce) -> Report | None:
    """That of the first claim to fail, in whatever order the jobs end."""
    progress(f"0 of {len(claims)} distinct parts done")
    for shape in {goal.shape for claim in claims for goal in claim.goals}:
        automaton_of(shape)  # once here, not once in each worker
    reports: dict[int, Report] = {}
    passed = 0
    # Workers have no way to report their steps, but a lone claim is checked in this process.
    check = partial(check_claim, progress=progress) if len(claims) == 1 and not settings.scheduler else check_claim
    with closing(run_jobs(check, claims, jobs=settings.jobs, scheduler=settings.scheduler)) as jobs:
        for position, outcome in jobs:
            if isinstance(outcome, Exception):
                raise outcome
            reports[position] = outcome
            progress(f"{len(reports)} of {len(claims)} distinct parts done")
            while report := reports.get(passed):
                if not report.passed:
                    place = listed(claims[passed].names.intersections)
                    return replace(report, message=f"in the part {place}, {report.message}")
                passed += 1
    if passed < len(claims):
        raise RuntimeError(f"only {passed} of {len(claims)} parts were checked")
    return None


def _promise(covered: bool) -> str:
    starts = "initial state that it covers" if covered else "initial state"
    return f"the controller meets the spec from every {starts}, on every move that it allows"
