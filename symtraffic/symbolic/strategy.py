"""From the layers of a solved game to the rules of a controller. No state or joint signal is enumerated."""

from bisect import bisect_right
from itertools import accumulate

from symtraffic.controller.machine import Rule, Strategy
from symtraffic.symbolic.export import DiagramWriter
from symtraffic.symbolic.game import Attractor, Recurrence
from symtraffic.symbolic.product import Product
from symtraffic.symbolic.zielonka import ZielonkaNode

Jumps = tuple[tuple[int, int], ...]


def extract_strategy(product: Product, won: Recurrence | Attractor, slack: int, writer: DiagramWriter) -> Strategy:
    """A mode is a goal of each recurrence on the way to a leaf, with the free steps used up so far.

    Each goal gets `slack` steps on which any move that stays in the recurrence will do, and is then
    pressed down the ranks of its attractor. A move that meets the goal passes the turn to the next one.
    """
    modes = _Modes(product, slack, writer)
    return tuple(tuple(modes.rules(won, mode, 0, ())) for mode in range(modes.count(won.node)))


class _Modes:
    def __init__(self, product: Product, slack: int, writer: DiagramWriter) -> None:
        self._product, self._slack, self._writer = product, slack, writer
        self._met: dict[Attractor, int] = {}
        self._stretches: dict[tuple[Attractor, Jumps, int], list[list[Rule] | Recurrence]] = {}
        self._starts: dict[ZielonkaNode, list[int]] = {}

    def count(self, node: ZielonkaNode) -> int:
        # An attractor's recurrences share their modes: the rank falls finitely often, and any mode wins.
        return max(1, self.starts(node)[-1]) if node.accepting else max(map(self.count, node.children), default=1)

    def starts(self, node: ZielonkaNode) -> list[int]:
        """Where each goal's modes start in a recurrence, and where the last one's end."""
        if node not in self._starts:
            self._starts[node] = [0, *accumulate(self._slack + self.count(child) for child in node.children)]
        return self._starts[node]

    def rules(self, rank: Recurrence | Attractor, mode: int, base: int, jumps: Jumps) -> list[Rule]:
        """The rules of `rank` in its own mode number `mode`, which is `base + mode` in the strategy."""
        add = self._writer.add
        if isinstance(rank, Attractor):
            found: list[Rule] = []
            for stretch in self._stretches_of(rank, base, jumps):
                found += self.rules(stretch, mode, base, jumps) if isinstance(stretch, Recurrence) else stretch
            return found
        if not rank.goals:
            return [Rule(add(rank.states), add(rank.moves), jumps, base)]
        starts = self.starts(rank.node)
        mode = mode if mode < starts[-1] else 0
        turn = bisect_right(starts, mode) - 1
        goal, waited = rank.goals[turn], mode - starts[turn]
        if goal not in self._met:
            self._met[goal] = add(self._product.showing(rank.node.colours - goal.node.colours))
        jumps = (*jumps, (self._met[goal], base + starts[(turn + 1) % len(rank.goals)]))
        if waited < self._slack:
            return [Rule(add(rank.states), add(rank.moves), jumps, base + mode + 1)]
        return self.rules(goal, waited - self._slack, base + starts[turn] + self._slack, jumps)

    def _stretches_of(self, attractor: Attractor, base: int, jumps: Jumps) -> list[list[Rule] | Recurrence]:
        """Its ranks, with each run of layers as rules. All modes share those, and a long road has many of both."""
        if (key := (attractor, jumps, base)) not in self._stretches:
            add, stretches = self._writer.add, self._stretches.setdefault(key, [])
            for rank in attractor.ranks:
                if isinstance(rank, Recurrence):
                    stretches.append(rank)
                elif stretches and isinstance(stretches[-1], list):
                    stretches[-1].append(Rule(add(rank.states), add(rank.moves), jumps, base))
                else:
                    stretches.append([Rule(add(rank.states), add(rank.moves), jumps, base)])
        return self._stretches[key]
