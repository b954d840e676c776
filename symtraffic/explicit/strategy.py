"""From a solved game to the modes of a machine: which goal is being pressed, and how many free steps are left."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from symtraffic.controller.machine import Rule, Strategy
from symtraffic.explicit.game import ColourSet, NodeMoves
from symtraffic.explicit.product import ExplicitArena
from symtraffic.model.reach import Array


class _Moves(NamedTuple):
    """Those of a node's moves that leave the colours of `child`, or that keep to them. All, without a child."""

    node: ColourSet
    child: ColourSet | None = None
    leaving: bool = False


_Mode = list[tuple[_Moves, int]]
"""Disjoint sets of moves, each with the mode that follows."""


def _modes(node: ColourSet, slack: int) -> list[_Mode]:
    if not node.children:
        return [[(_Moves(node), 0)]]
    inner = [_modes(child, slack) for child in node.children]
    if not node.accepting:
        # A position belongs to one child alone, so the children can share their modes.
        return [
            [(_Moves(node), 0), *(option for modes in inner for option in modes[mode % len(modes)])]
            for mode in range(max(map(len, inner)))
        ]
    total = sum(slack + len(modes) for modes in inner)
    found: list[_Mode] = []
    for child, modes in zip(node.children, inner):
        pressed = len(found) + slack
        reached = (_Moves(node, child, leaving=True), (pressed + len(modes)) % total)
        found += ([reached, (_Moves(node, child), mode + 1)] for mode in range(len(found), pressed))
        found += ([reached, *((moves, pressed + mode) for moves, mode in options)] for options in modes)
    return found


def strategy(
    arena: ExplicitArena, root: ColourSet, plan: NodeMoves, slack: int, guard: int, write: Callable[[Array], int]
) -> Strategy:
    """`guard` is the winning region, and `write` stores a set of moves in the same diagram."""

    @cache
    def stored(parts: frozenset[_Moves]) -> int:
        union = arena.no_moves
        for node, child, leaving in parts:
            moves = plan.get(node, arena.no_moves)
            if child is not None:
                moves = moves & (~arena.within(child.colours) if leaving else arena.within(child.colours))
            union = union | moves
        return write(union)

    def rule(options: Sequence[tuple[_Moves, int]]) -> Rule:
        by_mode: dict[int, set[_Moves]] = {}
        for moves, mode in options:
            by_mode.setdefault(mode, set()).add(moves)
        *others, default = by_mode
        jumps = tuple((stored(frozenset(by_mode[mode])), mode) for mode in others)
        return Rule(guard, stored(frozenset(moves for moves, _ in options)), jumps, default)

    return tuple((rule(options),) for options in _modes(root, slack))
