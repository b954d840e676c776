"""The Zielonka tree of an acceptance condition (Zielonka, 1998), with equal subtrees shared.

A node is a set of colours. Its children are the largest subsets on which the condition has the other
value. One generalized Rabin pair, Fin(a) & Inf(b1) & ... & Inf(bn), gives a root, one child and n
leaves, and they are found without looking at any other subset.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from symtraffic.spec.automaton import Acceptance, Mark, accepts
from symtraffic.spec.cycles import marks

Colours = frozenset[int]


@dataclass(frozen=True, eq=False)
class ZielonkaNode:
    colours: Colours
    accepting: bool
    children: tuple[ZielonkaNode, ...]


def zielonka_tree(condition: Acceptance, colours: Colours) -> ZielonkaNode:
    avoided = {mark.colour for mark in marks(condition) if mark.kind == "Fin"}

    @cache
    def node(colours: Colours) -> ZielonkaNode:
        accepting = accepts(condition, colours)
        if not accepting and avoided.isdisjoint(colours):  # a colour is missing, and is so in every subset
            return ZielonkaNode(colours, accepting, ())
        subsets = _largest_subsets(condition, colours, not accepting)
        return ZielonkaNode(colours, accepting, tuple(map(node, subsets)))

    return node(colours)


def _largest_subsets(condition: Acceptance, colours: Colours, wanted: bool) -> list[Colours]:
    """The maximal subsets of `colours` on which `condition` is `wanted`."""
    if accepts(condition, colours) == wanted:
        return [colours]
    if isinstance(condition, Mark):
        return [colours - {condition.colour}] if condition.colour in colours else []
    if (condition.operator == "|") == wanted:
        return _maximal(
            [found for operand in condition.operands for found in _largest_subsets(operand, colours, wanted)]
        )
    # Every operand must agree. Mending one can spoil another, so repeat until all do.
    candidates, previous = [colours], None
    while candidates != previous:
        previous = candidates
        for operand in condition.operands:
            candidates = _maximal([found for each in candidates for found in _largest_subsets(operand, each, wanted)])
    return candidates


def _maximal(sets: list[Colours]) -> list[Colours]:
    return [each for each in dict.fromkeys(sets) if not any(each < other for other in sets)]
