"""The `rings` of an intersection: a ring-and-barrier diagram, in place of the list of its phases."""

import itertools
import math
from dataclasses import replace

from symtraffic.config.node import YamlNode
from symtraffic.text import shortened

MAX_RING_PHASES = 64

_EXAMPLE = "[[[WL, ET], [SL, NT]], [[EL, WT], [NL, ST]]]"


def phase_nodes(intersection: YamlNode, rings: YamlNode | None, phases: YamlNode | None) -> dict[str, YamlNode]:
    """The green links of each phase, as if all had been typed under `phases`."""
    if rings is None:
        if phases is None:
            raise intersection.error("`phases` is missing. Add it, or `rings`, or check its indentation.")
        return phases.mapping()
    found: dict[str, YamlNode] = {}
    for name, green in (*_combinations(rings), *(phases.mapping().items() if phases else ())):
        if found.setdefault(name, green) is not green:
            raise green.error(f"two phases would be called {shortened(name)!r}. Rename or remove one.")
    return found


def _combinations(node: YamlNode) -> list[tuple[str, YamlNode]]:
    """One movement of each ring, from between the same two barriers. A ring that has none there shows red."""
    rings = [ring.items() for ring in node.items()]
    if (
        not rings
        or len(set(map(len, rings))) > 1
        or not all(isinstance(side.value, list) for ring in rings for side in ring)
    ):
        raise node.error(f"each ring needs one list of movements for each barrier, as in {_EXAMPLE}.")
    barriers = [[side.items() for side in sides if side.items()] for sides in zip(*rings)]
    if sum(math.prod(map(len, barrier)) for barrier in barriers) > MAX_RING_PHASES:
        raise node.error(f"these rings make more than {MAX_RING_PHASES} phases. List those that you need instead.")
    found = []
    for movements in (each for barrier in barriers if barrier for each in itertools.product(*barrier)):
        links = [each.items() if isinstance(each.value, list) and each.value else [each] for each in movements]
        name = "_".join(each[0].text("the id of one link") for each in links)
        found.append((name, replace(node, value=[link for each in links for link in each])))
    return found
