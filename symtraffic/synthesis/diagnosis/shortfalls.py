"""The spec lines that a plan misses, each with the nearest line that it does keep."""

import math
from bisect import bisect_left
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.partition import Cut
from symtraffic.plans.envelope import Envelope
from symtraffic.plans.finding import Finding
from symtraffic.plans.goals import Goal, goals_of
from symtraffic.spec.formula import TRUE, Atom, Formula, QueueBelow, SumBelow, conjunction
from symtraffic.spec.rewrite import with_atoms
from symtraffic.spec.sums import sum_range
from symtraffic.synthesis.result import Shortfall
from symtraffic.synthesis.tasks import Lines


def shortfalls(finding: Finding, lines: Lines) -> list[Shortfall]:
    envelope, unproved = finding.envelope, dict[int, list[Goal]]()
    for goal in finding.unproved:
        unproved.setdefault(goal.position, []).append(goal)
    found = []
    for position, goals in unproved.items():
        kept = {goal.formula: _relaxed(goal, envelope) for goal in goals}
        worst = {link: _worst(envelope, goal, link) for goal in goals for link in goal.cuts}
        found.append(Shortfall(position, worst, conjunction(*(kept.get(each, each) for each in lines[position]))))
    capacities = {link: envelope.push.roads.network.links[link].capacity for link in finding.overflowing}
    return [*found, Shortfall(None, capacities, TRUE)] if capacities else found


def _worst(envelope: Envelope, goal: Goal, link: str) -> Fraction:
    """For a goal that forgives the first steps, the longest queue after them."""
    roads, levels = envelope.push.roads, goal.levels
    first = envelope.lead if levels and (levels.in_the_end or levels.again_and_again) else 0
    return Fraction(int(envelope.longest[first:, roads.link_at[link]].max()), roads.unit)


def _relaxed(goal: Goal, envelope: Envelope) -> Formula:
    """The goal with its upper bounds raised by the least whole number that will do; true if none stays below full."""
    network = envelope.push.roads.network

    def raised(by: int) -> Formula:
        def moved(atom: Atom, positive: bool) -> Atom:
            if isinstance(atom, QueueBelow | SumBelow) and positive:
                return replace(atom, cut=Cut(atom.cut.value + by, atom.cut.inclusive))
            return atom

        return with_atoms(goal.formula, moved)

    rooms = [network.links[link].capacity - cuts[0].value for link, cuts in goal.cuts.items() if cuts]
    rooms += (sum_range(atom, network).high - atom.cut.value for atom in goal.sums)
    most = math.ceil(min(rooms, default=0))
    by = bisect_left(
        range(most), True, key=lambda by: envelope.proves(next(goals_of({0: [raised(by)]}, network, goal.assumptions)))
    )
    return raised(by) if by < most else TRUE
