"""The claims that together show a composed controller correct, without the state space of the whole network.

Each part keeps its promises at a step if its neighbours kept theirs before it, so by induction all
are always kept. The promises that hold only from some step on follow one another in the order of
reliance, which must have no cycle. Every part's goals may then count on all of them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import chain

from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.partition import Cut
from symtraffic.problem import Problem
from symtraffic.verify.claims.claim import Claim
from symtraffic.verify.claims.parts import Claims
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.envelope import plan_faults
from symtraffic.verify.plan.format2 import lead_in_faults, relay_faults
from symtraffic.verify.plan.leeway import leeway_faults
from symtraffic.verify.plan.roles import only_follows, takes_over
from symtraffic.verify.plan.timeline import doubt
from symtraffic.verify.spec.goals import Compound, SpecGoal, below, goal_of, spec_goals
from symtraffic.verify.wording import amount_text, listed


class Refused(Exception):
    """The argument fails before any model checking."""


def part_claims(problem: Problem, controller: Controller, *, only_covered: bool) -> list[Claim]:
    """Check the plans. What is left is a claim for each machine, and one for each set of parts that a goal spans."""
    terms, parts = Terms(problem, controller), controller.parts
    _require_no_circle(terms, parts)
    for fault in chain(
        lead_in_faults(terms, parts),
        plan_faults(problem, controller, terms, only_covered=only_covered),
        relay_faults(terms),
        leeway_faults(problem, controller, terms, only_covered=only_covered),
    ):
        raise Refused(fault)
    shares, bound = _shared_out(terms, parts, {**_settling(terms), **spec_goals(problem.spec, problem.network)})
    claims = Claims(problem, controller, terms, only_covered=only_covered)
    return [claims.on_contracts([parts[index] for index in group], goals, bound) for group, goals in shares.items()]


def _shared_out(
    terms: Terms, parts: Sequence[Part], goals: Mapping[SpecGoal, str]
) -> tuple[dict[tuple[int, ...], dict[SpecGoal, str]], set[str]]:
    """The goals that each group of parts must meet, and the intersections whose phases a signal rule counts on."""
    owner = {name: index for index, part in enumerate(parts) for name in part.intersections}
    shares: dict[tuple[int, ...], dict[SpecGoal, str]] = defaultdict(dict)
    for index, part in enumerate(parts):
        # A sensor with a ceiling can stop even a part that only follows.
        if not only_follows(part) or any(sensor.ceiling is not None for sensor in part.machine.sensors):
            shares[index,] = {}
    links, bound = terms.network.links, set[str]()
    for goal, name in goals.items():
        places = {
            str(each) if kind == "signal" else links[str(each)].head for kind, each in goal.subjects if kind != "input"
        }
        group = tuple(sorted({owner[place] for place in places} or {0}))
        members = [parts[index] for index in group]
        has_plan = any(place in terms.plans for part in members for place in part.intersections)
        when = doubt(goal, terms) if has_plan else "at any step"
        # A machine reads a workload in place of a chained link's queue, and so can only be checked on its own.
        unseen = (
            [link for part in members for link in part.links]
            if len(members) > 1
            else [each for kind, each in goal.subjects if kind == "queue"]
        )
        if when and (all(part.follows_plan for part in members) or not terms.chained.isdisjoint(unseen)):
            raise Refused(f"within the bounds of the plan, {name} may be broken {when}")
        if any(map(takes_over, members)) and len(members) > 1:
            raise Refused(f"{name} reads several parts, and the machine of one may leave the plan that meets it")
        outlasts = goal.in_recovery or goal.in_response
        if when or takes_over(members[0]) or (outlasts and len(members) == 1 and not members[0].follows_plan):
            shares[group][goal] = name
        elif outlasts:
            bound |= places
    return shares, bound


def _settling(terms: Terms) -> dict[SpecGoal, str]:
    goals = {}
    for link, bound in terms.contracts.settled.items():
        goal = goal_of(Compound("F", (Compound("G", (below(terms.network, link, Cut(bound)),)),)))
        goals[goal] = f"the contract that the queue of link {link} settles at {amount_text(bound)} or less"
    return goals


def _require_no_circle(terms: Terms, parts: Sequence[Part]) -> None:
    """A planned link settles by its envelope, so it relies on no other."""
    settled, relied_on = terms.contracts.settled, {}
    for part in parts:
        targets = {target for link in part.links for target in terms.network.links[link].turns}
        needed = sorted(target for target in targets.difference(part.links) if target in settled)
        relied_on.update({link: needed for link in part.links if link in settled and not terms.is_planned(link)})
    try:
        TopologicalSorter(relied_on).prepare()
    except CycleError as error:
        circle = listed(error.args[1][:0:-1])
        raise Refused(f"the contracts that links {circle} settle rely on each other in a circle") from None
