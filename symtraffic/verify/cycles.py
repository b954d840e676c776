"""Cycles in small explicit graphs."""

from collections.abc import Hashable, Iterable, Sequence, Set
from functools import reduce
from operator import or_
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)
Label = TypeVar("Label")


def has_cycle_through(arcs: Sequence[tuple[Hashable, Hashable, Set[int]]], colours: Set[int]) -> bool:
    """Whether some cycle of `arcs`, each with its colours, has all of `colours`."""

    def has_all(group: Iterable[tuple[Hashable, Hashable, Set[int]]]) -> bool:
        return colours <= {colour for arc in group for colour in arc[2]}

    return has_all(arcs) and any(map(has_all, components(arcs)))


def kinds_on_cycles(arcs: Sequence[tuple[Vertex, Vertex, int]]) -> int:
    """Each arc has a bit for each kind that it is of. The result has the kinds of which there is a whole cycle."""
    onward: dict[Vertex, list[tuple[Vertex, int]]] = {}
    for source, target, kinds in arcs:
        onward.setdefault(source, []).append((target, kinds))
    # A greatest fixpoint: the kinds of the endless paths from each vertex. It is soonest reached from the far ends.
    order = [vertex for vertex in _finishing_order(arcs) if vertex in onward]
    endless, before = dict.fromkeys(order, -1), None
    while endless != before:
        before = dict(endless)
        for vertex in order:
            endless[vertex] = reduce(or_, (kinds & endless.get(target, 0) for target, kinds in onward[vertex]))
    return reduce(or_, endless.values(), 0)


def components(arcs: Sequence[tuple[Vertex, Vertex, Label]]) -> list[list[tuple[Vertex, Vertex, Label]]]:
    """The arcs inside each strongly connected component that has any (Kosaraju's algorithm)."""
    back: dict[Vertex, list[Vertex]] = {}
    for source, target, _ in arcs:
        back.setdefault(target, []).append(source)
    leader: dict[Vertex, Vertex] = {}
    for root in reversed(_finishing_order(arcs)):
        waiting = [root]
        while waiting:
            if (vertex := waiting.pop()) not in leader:
                leader[vertex] = root
                waiting += back.get(vertex, ())
    inside: dict[Vertex, list[tuple[Vertex, Vertex, Label]]] = {}
    for arc in arcs:
        if leader[arc[0]] == leader[arc[1]]:
            inside.setdefault(leader[arc[0]], []).append(arc)
    return list(inside.values())


def _finishing_order(arcs: Sequence[tuple[Vertex, Vertex, object]]) -> list[Vertex]:
    """The vertices, as a depth-first search is done with them."""
    onward: dict[Vertex, list[Vertex]] = {}
    for source, target, _ in arcs:
        onward.setdefault(source, []).append(target)
    finished, seen = [], set()
    for start in onward:
        path = [] if start in seen else [(start, iter(onward[start]))]
        seen.add(start)
        while path:
            for target in path[-1][1]:
                if target not in seen:
                    seen.add(target)
                    path.append((target, iter(onward.get(target, ()))))
                    break
            else:
                finished.append(path.pop()[0])
    return finished
