"""The claims that together show a composed controller correct, without the state space of the whole network.

Each part keeps its promises at a step if its neighbours kept theirs before it, so by induction all
are always kept. The promises that hold only from some step on follow one another in the order of
reliance, which must have no cycle. Every part's goals may then count on all of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from symtraffic.controller.runtime import Controller
from symtraffic.model.contracts import Contracts, part_plant, settled_reliance
from symtraffic.model.network import Network
from symtraffic.model.numbers import number_text
from symtraffic.problem import Problem
from symtraffic.spec.formula import TRUE, Green, Op, at_most, disjunction, intersections_read, negation
from symtraffic.verify.claim import Claim, Goal, Promise, make_claim, spec_goals


def part_claims(problem: Problem, controller: Controller, *, only_covered: bool) -> list[Claim]:
    """A claim for each part, and one for each set of parts that a conjunct of the spec spans."""
    network, contracts, owner = problem.network, controller.contracts, _owners(controller)
    goals: dict[tuple[int, ...], list[Goal]] = defaultdict(
        list, {(index,): [] for index in range(len(controller.parts))}
    )
    for goal in spec_goals(problem):
        spanned = {owner[name] for name in intersections_read(goal.formula, network)}
        goals[tuple(sorted(spanned or {0}))].append(goal)
    claims = []
    for indices, own_goals in goals.items():
        parts = [controller.parts[index] for index in indices]
        plant = part_plant(network, problem.demand, [name for part in parts for name in part.intersections], contracts)
        # Only a part on its own answers for its promises: joined parts could rely on their own through a third.
        links = parts[0].links if len(parts) == 1 else ()
        own_goals += _settling(links, contracts)
        promises = _promises(network, links, contracts)
        claims.append(make_claim(problem, controller, plant, parts, own_goals, promises, only_covered=only_covered))
    return claims


def circular_reliance(network: Network, controller: Controller) -> list[str]:
    """Links whose promises to settle each count on the next, if there are any."""
    contracts, relied_on = controller.contracts, {}
    for part in controller.parts:
        needed = sorted(settled_reliance(network, part.intersections, contracts))
        relied_on.update({link: needed for link in part.links if link in contracts.settled})
    try:
        TopologicalSorter(relied_on).prepare()
    except CycleError as error:
        return list(error.args[1][:0:-1])
    return []


def _owners(controller: Controller) -> dict[str, int]:
    return {name: index for index, part in enumerate(controller.parts) for name in part.intersections}


def _settling(links: Sequence[str], contracts: Contracts) -> Iterator[Goal]:
    for link in links:
        if (bound := contracts.settled.get(link)) is not None:
            name = f"the contract that the queue of link {link} settles at {number_text(bound)} or less"
            yield Goal(name, Op("F", (Op("G", (at_most(link, bound),)),)))


def _promises(network: Network, links: Sequence[str], contracts: Contracts) -> Iterator[Promise]:
    for link in links:
        if bounds := contracts.queue.get(link):
            name = f"the contract on the queue of link {link} (at most {', '.join(map(number_text, bounds))})"
            yield Promise(name, tuple(at_most(link, bound) for bound in bounds))
        if bounds := contracts.outflow.get(link):
            name = f"the contract on the outflow of link {link} (at most {', '.join(map(number_text, bounds))})"
            most, red = network.links[link].saturation_flow, negation(Green(link))
            yield Promise(
                name, tuple(disjunction(red, at_most(link, each)) if each < most else TRUE for each in bounds)
            )
