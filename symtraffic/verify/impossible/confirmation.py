"""Does the solver's evidence prove that no controller meets the spec from every initial state?"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.errors import InputError
from symtraffic.model.evidence import Contradiction, Evidence, ExcessDemand, LostGame, Pinning
from symtraffic.model.network import Link
from symtraffic.model.numbers import Interval
from symtraffic.problem import Problem
from symtraffic.verify.answer import Report
from symtraffic.verify.impossible.game import EasyGame
from symtraffic.verify.impossible.open_claim import open_claim
from symtraffic.verify.impossible.overload import is_overloaded
from symtraffic.verify.spec.goals import spec_goals
from symtraffic.verify.wording import listed


def confirm(problem: Problem, evidence: Evidence, effort: NodeBudget | None = None) -> Report:
    try:
        objection = _objection(problem, evidence, effort)
    except OutOfBudget:
        objection = "it ran out of effort"
    except InputError as error:
        objection = str(error)
    return Report(objection is None, objection or "no controller meets the spec from every initial state")


def _objection(problem: Problem, evidence: Evidence, effort: NodeBudget | None) -> str | None:
    links = dict(problem.network.links)
    for name, pinning in evidence.pinned.items():
        if not _is_within(links[name], pinning):
            return f"the proof counts on numbers outside the ranges of link {name}"
        flow, turns = pinning.saturation_flow, {target: ratio for target, ratio in pinning.turns.items() if ratio}
        links[name] = replace(links[name], saturation_flow=flow, turns=turns, low_saturation_flow=None, low_turns={})
    if open_links := [name for name, link in links.items() if link.has_ranges]:
        return f"the proof leaves the ranges of {listed(open_links)} open"
    problem = replace(problem, network=replace(problem.network, links=links))
    goals = spec_goals((problem.spec[at] for at in evidence.lines), problem.network, lenient=True)

    match evidence.argument:
        case ExcessDemand(case, rivals):
            is_proved = is_overloaded(problem, goals, problem.demand.boxes[case], set(rivals))
            return None if is_proved else f"it finds enough green for {listed(rivals)}"
        case Contradiction(intersections, gridlock):
            if moving := [name for name in gridlock if not _is_stuck(problem, name, set(gridlock))]:
                return f"it finds no gridlock on {listed(moving)}"
            full = {name: Interval(links[name].capacity, links[name].capacity) for name in gridlock}
            uncut = {link: () for name in intersections for link in problem.network.incoming[name]}
            claim = open_claim(replace(problem, initial={**problem.initial, **full}), goals, intersections, uncut)
            frozen = [road for road, name in enumerate(claim.names.links) if name in full]
            return None if EasyGame(claim, frozen).is_lost(effort) else "it finds no contradiction in those lines"
        case LostGame(cuts, everywhere):
            claim = open_claim(problem, goals, _heads(links, cuts), cuts)
            is_lost = EasyGame(claim).is_lost(effort, everywhere=everywhere)
            return None if is_lost else "it finds that the controller can win that game"


def _is_within(link: Link, pinning: Pinning) -> bool:
    chosen = [(pinning.turns.get(target, 0), link.turn_range(target)) for target in link.turns]
    chosen.append((pinning.saturation_flow, link.saturation_range))
    is_inside = all(low <= value <= high for value, (low, high) in chosen)
    return is_inside and pinning.turns.keys() <= link.turns.keys() and sum(pinning.turns.values()) <= 1


def _is_stuck(problem: Problem, name: str, full: Collection[str]) -> bool:
    """It may start full, and one full link downstream blocks all of its turns."""
    link = problem.network.links[name]
    return problem.initial[name].high == link.capacity and any(target in full for target in link.turns)


def _heads(links: Mapping[str, Link], names: Collection[str]) -> list[str]:
    return list(dict.fromkeys(links[name].head for name in names))
