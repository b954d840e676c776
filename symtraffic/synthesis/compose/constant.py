"""Contracts that do not change with time: room on the links between parts, and no limit on what is sent."""

from collections.abc import Iterator, Mapping, Sequence

from symtraffic.model.contracts import Contracts
from symtraffic.model.network import Group, Network
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.spec.formula import atoms
from symtraffic.spec.sums import queue_limits
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.proposal import Game, Proposal, Proposals
from symtraffic.synthesis.compose.split import lines_by_group
from symtraffic.synthesis.effort import FREE_SIGNAL, LINKS_IN_ONE_GAME
from symtraffic.synthesis.tasks import Subproblem


def free_signals(district: District) -> Proposals:
    """Every signal free at all times, if brief games show that to be enough."""
    for contracts in constant_contracts(district.whole, district.groups):
        if (
            yield _proposal(district, district.groups, contracts, district.nodes_for(FREE_SIGNAL))
        ).coverage == "guaranteed":
            return


def one_game(district: District) -> Proposals:
    """The whole district as one part, with all the work that is left."""
    if len(district.network.links) <= LINKS_IN_ONE_GAME:
        yield _proposal(district, [tuple(district.network.intersections)], Contracts(), district.budget.left)
    else:
        district.skipped.append(f"one game over a district of more than {LINKS_IN_ONE_GAME} links")


def _proposal(district: District, groups: Sequence[Group], contracts: Contracts, nodes: int) -> Proposal:
    shares = lines_by_group(district.network, district.whole.lines, groups)
    title = "one game" if len(groups) == 1 else f"{len(groups)} parts under constant contracts"
    return Proposal(title, contracts, [Game(group, lines, nodes) for group, lines in zip(groups, shares)])


def constant_contracts(whole: Subproblem, groups: Sequence[Group]) -> Iterator[Contracts]:
    """First what the spec asks for anyway. Then, as well, enough room that no watched link is ever blocked."""
    network = whole.plant.network
    always, eventually = (tightest_bounds(whole.formulas, eventual=eventual) for eventual in (False, True))
    crossing = crossing_links(network, groups)
    forwards = _forward_links(groups, crossing)
    levels = {name: network.free_flow_level(name) for name in crossing}
    queue = {name: max(always[name], levels[name]) for name in crossing if name in always}
    settled = {name: eventually[name] for name in forwards if name in eventually and name not in always}
    stated = Contracts(1, {name: (bound,) for name, bound in queue.items()}, settled=settled)
    yield stated

    queue, settled = dict(queue), dict(settled)
    for name in _downstream_of_watched(whole):
        level = levels.get(name)
        # A part sees only the late ones of the moving vehicles as a burst.
        burst = whole.plant.hidden(name) - network.most_moving.get(name, 0) + network.most_late(name)
        if level is not None and level > burst:
            if whole.initial[name].high <= level and (name in always or name not in eventually):
                queue[name] = level
            elif name in forwards:
                settled[name] = min(level, settled.get(name, level))
    roomy = Contracts(1, {name: (bound,) for name, bound in queue.items()}, settled=settled)
    if roomy != stated:
        yield roomy


def crossing_links(network: Network, groups: Sequence[Group]) -> dict[str, tuple[int, int]]:
    """The links that are fed from another group, each with the positions of that group and of its own."""
    home = {name: index for index, group in enumerate(groups) for name in group}
    return {
        name: (home[link.tail], home[link.head])
        for name, link in network.links.items()
        if link.tail is not None and network.feeders[name] and home[link.tail] != home[link.head]
    }


def _downstream_of_watched(whole: Subproblem) -> list[str]:
    """The links whose queue can hold up a link that the spec watches."""
    links = whole.plant.network.links
    watched = (atom.link for formula in whole.formulas for atom in queue_limits(atoms(formula), whole.plant.network))
    pending = list(links if whole.settings.out_sink else watched)
    found: dict[str, None] = {}
    while pending:
        fresh = [target for target in links[pending.pop()].turns if target not in found]
        found.update(dict.fromkeys(fresh))
        pending += fresh
    return list(found)


def _forward_links(groups: Sequence[Group], crossing: Mapping[str, tuple[int, int]]) -> dict[str, None]:
    """The crossing links without those that close a cycle, so that reliance on their long run is well-founded."""
    onward: list[list[int]] = [[] for _ in groups]
    for source, target in crossing.values():
        onward[source].append(target)
    finished: dict[int, int] = {}  # a depth-first search finishes the head of a forward link before its tail
    seen = set()
    for root in range(len(groups)):
        stack = [] if root in seen else [root]
        seen.add(root)
        while stack:
            if (fresh := next((group for group in onward[stack[-1]] if group not in seen), None)) is None:
                finished[stack.pop()] = len(finished)
            else:
                seen.add(fresh)
                stack.append(fresh)
    return {name: None for name, (source, target) in crossing.items() if finished[target] < finished[source]}
