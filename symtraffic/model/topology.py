"""An order of the intersections that keeps neighbours close. It depends on the roads and names, never on the file."""

from collections.abc import Mapping

from symtraffic.model.network import Network


def road_order(network: Network) -> list[str]:
    """Sweep each connected district breadth first from one far end.

    The downstream end comes first, which makes the BDDs of a corridor several times smaller.
    """
    roads = [(link.tail, link.head) for link in network.links.values() if link.tail is not None]
    neighbours: dict[str, set[str]] = {name: set() for name in network.intersections}
    for tail, head in roads:
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    position: dict[str, int] = {}
    for name in sorted(neighbours):
        if name in position:
            continue
        far_end = _sweep(neighbours, _sweep(neighbours, name)[-1])[-1]
        district = _sweep(neighbours, far_end)
        place = {member: index for index, member in enumerate(district)}
        forwards = sum(1 if place[tail] < place[head] else -1 for tail, head in roads if tail in place)
        for member in reversed(district) if forwards >= 0 else district:
            position[member] = len(position)
    return list(position)


def _sweep(neighbours: Mapping[str, set[str]], start: str) -> list[str]:
    order, seen = [start], {start}
    for name in order:
        fresh = sorted(neighbours[name] - seen, key=lambda other: (len(neighbours[other]), other))
        order += fresh
        seen.update(fresh)
    return order
