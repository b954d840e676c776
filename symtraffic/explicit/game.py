"""An Emerson-Lei game, solved by one fixpoint for each node of the condition's Zielonka tree.

See Zielonka (1998), and Dziembowski, Jurdzinski and Walukiewicz (1997) for the memory. Here colours are on moves.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from symtraffic.errors import LimitReached
from symtraffic.explicit.product import ExplicitArena
from symtraffic.model.reach import Array
from symtraffic.spec.automaton import Acceptance, Mark, accepts
from symtraffic.spec.cycles import complement

_MAX_NODES = 20_000


@dataclass(frozen=True, eq=False)
class ColourSet:
    """The children are the largest sets of its colours on which the condition has the other value."""

    colours: frozenset[int]
    accepting: bool
    children: tuple[ColourSet, ...]

    def walk(self) -> Iterator[ColourSet]:
        yield self
        for child in self.children:
            yield from child.walk()


NodeMoves = dict[ColourSet, Array]
"""The moves that a node contributes: staying in its region if it accepts, and getting lower in it if not."""


def zielonka_tree(condition: Acceptance, colour_count: int) -> ColourSet:
    opposite, made = complement(condition), count()

    def node(colours: frozenset[int]) -> ColourSet:
        if next(made) > _MAX_NODES:
            raise LimitReached(
                f"The spec's liveness goals need a Zielonka tree of more than {_MAX_NODES} nodes, which is beyond "
                "the explicit engine. Use fewer goals of the form G F a -> G F b."
            )
        accepting = accepts(condition, colours)
        subsets = _largest(opposite if accepting else condition, colours)
        return ColourSet(colours, accepting, tuple(map(node, sorted(subsets, key=sorted))))

    return node(frozenset(range(colour_count)))


def _largest(condition: Acceptance, colours: frozenset[int]) -> set[frozenset[int]]:
    """The maximal subsets of `colours` that satisfy `condition`."""
    found, waiting = set(), {colours}
    while waiting:
        subset = waiting.pop()
        if accepts(condition, subset):
            found.add(subset)
        elif isinstance(condition, Mark):
            if condition.kind == "Fin":
                found.add(subset - {condition.colour})
        elif condition.operator == "|":
            found.update(*(_largest(operand, subset) for operand in condition.operands))
        else:
            waiting |= _largest(next(part for part in condition.operands if not accepts(part, subset)), subset)
    return {subset for subset in found if not any(subset < other for other in found)}


def solve_game(arena: ExplicitArena, root: ColourSet) -> tuple[Array, NodeMoves]:
    """The winning positions, and the moves that win from them."""
    viable, _ = _Solver(arena, arena.everywhere).region(ColourSet(root.colours, True, ()), arena.no_moves)
    return _Solver(arena, viable).region(root, arena.no_moves)


def _sources(moves: Array) -> Array:
    positions: Array = np.bitwise_or.reduce(moves, axis=0)
    return positions


class _Solver:
    def __init__(self, arena: ExplicitArena, viable: Array) -> None:
        self._arena = arena
        self._viable = viable  # no position outside wins

    def region(self, node: ColourSet, exits: Array) -> tuple[Array, NodeMoves]:
        """Where the controller can take one of `exits`, or else win with the colours of `node` alone."""
        allowed = self._arena.within(node.colours) & ~exits
        return (self._greatest if node.accepting else self._least)(node, allowed, exits)

    def _greatest(self, node: ColourSet, allowed: Array, exits: Array) -> tuple[Array, NodeMoves]:
        """For each child in turn, see a colour that it lacks, or win within it."""
        region = self._viable
        while True:
            staying = allowed & self._arena.into(region)
            plan, smaller = {node: staying}, region & _sources(staying | exits)
            for child in node.children:
                if not np.array_equal(smaller, region):
                    break
                won, inner = self.region(child, exits | staying & ~self._arena.within(child.colours))
                plan.update(inner)
                smaller = smaller & won
            if np.array_equal(smaller, region):
                return region, plan
            region = smaller

    def _least(self, node: ColourSet, allowed: Array, exits: Array) -> tuple[Array, NodeMoves]:
        """Add what can be forced into the region, and when nothing can, what a child wins."""
        region, plan = np.zeros_like(self._viable), {node: self._arena.no_moves}
        while not np.array_equal(region, self._viable):
            lowering = allowed & self._arena.into(region)
            added = _sources(lowering | exits) & self._viable & ~region
            inner: NodeMoves = {}
            for child in node.children:
                if added.any():
                    break
                won, inner = self.region(child, exits | lowering)
                added = won & ~region
            if not added.any():
                break
            for owner, moves in {node: lowering, **inner}.items():
                plan[owner] = plan.get(owner, self._arena.no_moves) | moves & added
            region = region | added
        return region, plan
