"""Which intersections share a game, and which conjuncts of the spec each game gets."""

from collections.abc import Iterable, Sequence

from symtraffic.model.network import Group, Network
from symtraffic.spec.formula import Formula, intersections_read
from symtraffic.synthesis.tasks import Lines


def first_split(network: Network, lines: Lines, fixed: Iterable[Sequence[str]]) -> list[Group]:
    """Single intersections, joined where the user says so and where a conjunct reads several."""
    spans = (intersections_read(formula, network) for line in lines.values() for formula in line)
    return joined([(name,) for name in network.intersections], [*fixed, *(span for span in spans if len(span) > 1)])


def lines_by_group(network: Network, lines: Lines, groups: Sequence[Group]) -> list[Lines]:
    home = {name: index for index, group in enumerate(groups) for name in group}
    shares: list[dict[int, tuple[Formula, ...]]] = [{} for _ in groups]
    for position, line in lines.items():
        for formula in line:
            # A conjunct that reads nothing can still be false, so some game must have it.
            share = shares[next((home[name] for name in intersections_read(formula, network)), 0)]
            share[position] = (*share.get(position, ()), formula)
    return list(shares)


def joined(groups: Sequence[Group], bonds: Iterable[Sequence[str]]) -> list[Group]:
    """Each bond makes one group of those that it touches."""
    leaders = {name: group[0] for group in groups for name in group}

    def leader(name: str) -> str:
        while leaders[name] != name:
            leaders[name] = leaders[leaders[name]]
            name = leaders[name]
        return name

    for first, *others in bonds:
        for other in others:
            leaders[leader(other)] = leader(first)
    unions: dict[str, list[str]] = {}
    for group in groups:
        unions.setdefault(leader(group[0]), []).extend(group)
    return list(map(tuple, unions.values()))
