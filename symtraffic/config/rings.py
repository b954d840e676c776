"""The `rings` of an intersection: a ring-and-barrier diagram, in place of the list of its phases."""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

from symtraffic.config.node import YamlNode
from symtraffic.model.network import Barrier
from symtraffic.text import shortened

MAX_RING_PHASES = 64

_EXAMPLE = "[[[WL, ET], [SL, NT]], [[EL, WT], [NL, ST]]]"

_Movement = tuple[str, YamlNode]


class Diagram(NamedTuple):
    greens: dict[str, list[YamlNode]]  # by phase: its green links, in a node for each movement
    barriers: tuple[Barrier, ...] = ()


def read_diagram(intersection: YamlNode, rings: YamlNode | None, phases: YamlNode | None) -> Diagram:
    if rings is None and phases is None:
        raise intersection.error("`phases` is missing. Add it, or `rings`, or check its indentation.")
    greens: dict[str, list[YamlNode]] = {}

    def add(name: str, nodes: list[YamlNode]) -> str:
        if greens.setdefault(name, nodes) is not nodes:
            raise nodes[0].error(f"two phases would be called {shortened(name)!r}. Rename or remove one.")
        return name

    barriers = []
    for sides in _sides(rings) if rings else ():
        names, movements_here = {}, [movement for side in sides for movement in side]
        for name, links in movements_here:
            if sum(name == other for other, _ in movements_here) > 1:
                raise links.error(f"movement {shortened(name)!r} is listed twice between two barriers. Remove one.")
        for movements in itertools.product(*filter(None, sides)):
            shown = tuple(name for name, _ in movements)
            names[shown] = add("_".join(shown), [links for _, links in movements])
        barriers.append(Barrier(tuple(tuple(name for name, _ in side) for side in sides), names))
    for name, green in phases.mapping().items() if phases else ():
        add(name, [green])
    return Diagram(greens, tuple(barriers))


def _sides(node: YamlNode) -> list[list[list[_Movement]]]:
    """By barrier and ring. A ring that has no movement between two barriers shows red there."""
    rings = [ring.items() for ring in node.items()]
    if (
        not rings
        or len(set(map(len, rings))) > 1
        or not all(isinstance(side.value, list) for ring in rings for side in ring)
    ):
        raise node.error(f"each ring needs one list of movements for each barrier, as in {_EXAMPLE}.")
    barriers = [[list(map(_movement, side.items())) for side in sides] for sides in zip(*rings)]
    if sum(math.prod(len(side) or 1 for side in sides) for sides in barriers) > MAX_RING_PHASES:
        raise node.error(f"these rings make more than {MAX_RING_PHASES} phases. List those that you need instead.")
    return list(filter(any, barriers))


def _movement(node: YamlNode) -> _Movement:
    """A link, a list of links that is named after its first, or a name with its green links."""
    if isinstance(node.value, dict) and len(node.value) == 1:
        return next(iter(node.value.items()))
    links = node.items() if isinstance(node.value, list) and node.value else [node]
    return links[0].text("the id of one link"), replace(node, value=links)
