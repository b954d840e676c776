"""From the layers of a solved game to the rules of a controller. No state or joint signal is enumerated."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache

from symtraffic.controller.machine import Rule, Strategy
from symtraffic.symbolic.export import DiagramWriter
from symtraffic.symbolic.game import Circuit, Ladder, Layer
from symtraffic.symbolic.product import Arena
from symtraffic.symbolic.zielonka import Node

Jumps = tuple[tuple[int, int], ...]


def extract_strategy(arena: Arena, won: Circuit | Ladder, slack: int, writer: DiagramWriter) -> Strategy:
    """A mode is a goal of each circuit on the way to a leaf, with the free steps used up so far.

    Each goal gets `slack` steps on which any move that stays in the circuit will do, and is then
    pressed down its ladder. A move that meets the goal passes the turn to the next one.
    """

    @cache
    def first_modes(node: Node) -> list[int]:
        """Where each child's modes start in a circuit, and where the last one's end."""
        starts = [0]
        for child in node.children:
            starts.append(starts[-1] + slack + mode_count(child))
        return starts

    @cache
    def mode_count(node: Node) -> int:
        # The circuits on a ladder share their modes: play changes rung finitely often, and any mode wins.
        return max(1, first_modes(node)[-1]) if node.accepting else max(map(mode_count, node.children), default=1)

    def rules(rung: Layer | Circuit | Ladder, mode: int, base: int, jumps: Jumps) -> Iterator[Rule]:
        """The rules of `rung` in its own mode number `mode`, which is `base + mode` in the strategy."""
        if isinstance(rung, Ladder):
            for lower in rung.rungs:
                yield from rules(lower, mode, base, jumps)
            return
        if isinstance(rung, Layer) or not rung.goals:
            yield Rule(writer.add(rung.states), writer.add(rung.moves), jumps, base)
            return
        starts = first_modes(rung.node)
        mode = mode if mode < starts[-1] else 0
        turn = bisect_right(starts, mode) - 1
        goal, waited = rung.goals[turn], mode - starts[turn]
        met = writer.add(arena.showing(rung.node.colours - goal.node.colours))
        jumps = (*jumps, (met, base + starts[(turn + 1) % len(rung.goals)]))
        if waited < slack:
            yield Rule(writer.add(rung.states), writer.add(rung.moves), jumps, base + mode + 1)
        else:
            yield from rules(goal, waited - slack, base + starts[turn] + slack, jumps)

    return tuple(tuple(rules(won, mode, 0, ())) for mode in range(mode_count(won.node)))
