"""Districts: the pieces of a network that no road, spec line or group of signals joins. They share nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from symtraffic.budget import NodeBudget
from symtraffic.model.demand import Demand
from symtraffic.model.network import Group, Network
from symtraffic.model.plan import Coordination
from symtraffic.model.plant import Plant
from symtraffic.problem import Problem
from symtraffic.synthesis.compose.split import first_split, joined, lines_by_group
from symtraffic.synthesis.effort import FIRST_GAME, district_budget, nodes_for
from symtraffic.synthesis.tasks import Subproblem


@dataclass(frozen=True, eq=False)
class District:
    whole: Subproblem
    demand: Demand
    groups: list[Group]  # the finest split that the spec and `solver.parts` allow
    given: Mapping[str, tuple[str, ...]]  # its share of the problem's `plan`
    coordinate: tuple[Coordination, ...] = ()
    former: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # its share of `former_plan`
    skipped: list[str] = field(default_factory=list)  # the ways to a verdict that it is too large for, and why

    @property
    def network(self) -> Network:
        return self.whole.plant.network

    @cached_property
    def budget(self) -> NodeBudget:
        """One for all that is tried on it."""
        return district_budget(len(self.network.links), self.whole.settings)

    def nodes_for(self, seconds: float) -> int:
        return nodes_for(seconds, self.whole.settings)

    @property
    def is_spent(self) -> bool:
        """Whether too little is left for another game."""
        return self.budget.left < self.nodes_for(FIRST_GAME)

    @cached_property
    def timed(self) -> set[str]:
        """The signals that must have a plan."""
        return {*self.given, *(name for group in self.coordinate for name in group.signals)}

    @cached_property
    def fixed(self) -> set[str]:
        """The intersections whose groups the user chose."""
        return {name for group in self.whole.settings.parts for name in group if name in self.network.intersections}


def districts(problem: Problem, whole: Subproblem) -> list[District]:
    network, demand = problem.network, problem.demand
    groups = first_split(network, whole.lines, problem.solver.parts)
    roads = ((link.tail, link.head) for name, link in network.links.items() if link.tail and network.feeders[name])
    pieces = joined(groups, [*roads, *(group.signals for group in problem.coordinate)])
    if len(pieces) == 1:
        return [District(whole, demand, groups, problem.plan, problem.coordinate, problem.former_plan)]
    group_of = {name: group for group in groups for name in group}
    found = []
    for piece, lines in zip(pieces, lines_by_group(network, whole.lines, pieces)):
        inner = network.restricted_to(piece)
        boxes = tuple({name: box[name] for name in inner.links if name in box} for box in demand.boxes)
        means = tuple({name: case[name] for name in inner.links if name in case} for case in demand.means)
        own = Demand(boxes, {name: demand.bursts[name] for name in inner.links if name in demand.bursts}, means)
        initial = {name: whole.initial[name] for name in inner.links}
        share = replace(whole, plant=Plant.whole(inner, own), initial=initial, lines=lines)
        given, former = (
            {name: plan[name] for name in piece if name in plan} for plan in (problem.plan, problem.former_plan)
        )
        coordinate = tuple(group for group in problem.coordinate if group.signals[0] in inner.intersections)
        found.append(
            District(share, own, list(dict.fromkeys(map(group_of.__getitem__, piece))), given, coordinate, former)
        )
    return found
