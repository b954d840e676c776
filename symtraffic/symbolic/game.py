"""The game solver: one fixpoint for each node of the Zielonka tree.

This is the algorithm of Hausmann, Lehaut and Piterman (Symbolic Solution of Emerson-Lei Games for
Reactive Synthesis, 2024) with colours on moves. On one generalized Rabin pair it is the usual three fixpoints.

Each call solves a subgame on the states `within`. A move among `exits` wins it at once. Otherwise
the controller must keep to `allowed`, which all lead into `within`, and meet the condition. In the formulas, cpre(X)
is the set of moves that surely lead into X, can(M) the set of states with a move in M, and outside(c) the set of moves
that show one of the node's colours which its child c lacks.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from symtraffic.symbolic.arena import Arena
from symtraffic.symbolic.space import Bdd
from symtraffic.symbolic.zielonka import ZielonkaNode


@dataclass(frozen=True, eq=False)
class Layer:
    """One step of an attractor: from `states`, any of `moves` exits or leads to a lower rank."""

    states: Bdd
    moves: Bdd


@dataclass(frozen=True, eq=False)
class Recurrence:
    """How an accepting node is won: `moves` stay in `states`, and each of `goals` is played for in turn."""

    node: ZielonkaNode
    states: Bdd
    moves: Bdd
    goals: tuple[Attractor, ...]  # by child


@dataclass(frozen=True, eq=False)
class Attractor:
    """How a rejecting node is won. A state's rank is the first of `ranks` that holds it.

    The rank never rises. It falls on each step from a layer, so play ends in a recurrence unless it exits.
    """

    node: ZielonkaNode
    states: Bdd
    ranks: tuple[Layer | Recurrence, ...]


def solve_game(arena: Arena, root: ZielonkaNode, allowed: Bdd, exits: Bdd, enough: Bdd) -> Recurrence | Attractor:
    """The winning states. The search for more may stop as soon as they include `enough`."""
    safe, moves = safe_states(arena, allowed, exits, arena.space.true)
    if root.accepting:
        return _recurrence(arena, root, moves, exits, safe)
    return _attractor(arena, root, moves, exits, safe, enough & safe, arena.sweep)


def safe_states(arena: Arena, allowed: Bdd, exits: Bdd, within: Bdd) -> tuple[Bdd, Bdd]:
    """nu Y. within & can(exits | allowed & cpre(Y)), with the allowed moves that stay in it."""
    states = within & arena.can_play(exits | allowed)
    while True:
        staying = allowed & arena.controllable_predecessor(states)
        kept = states & arena.can_play(exits | staying)
        if kept == states:
            return states, staying
        states = kept


def _recurrence(arena: Arena, node: ZielonkaNode, allowed: Bdd, exits: Bdd, within: Bdd) -> Recurrence:
    """nu Y. the intersection over the children c of attractor(c, S, exits | S & outside(c)), S = allowed & cpre(Y)."""
    states, staying = safe_states(arena, allowed, exits, within)
    goals: dict[int, Attractor] = {}
    turn = 0
    while len(goals) < len(node.children):
        child = node.children[turn]
        progress = staying & arena.product.showing(node.colours - child.colours)
        goals[turn] = _attractor(arena, child, staying, exits | progress, states, states)
        if goals[turn].states != states:
            states, staying = safe_states(arena, allowed, exits, goals[turn].states)
            goals.clear()
        turn = (turn + 1) % len(node.children)
    return Recurrence(node, states, exits | staying, tuple(goals[turn] for turn in sorted(goals)))


def _attractor(
    arena: Arena,
    node: ZielonkaNode,
    allowed: Bdd,
    exits: Bdd,
    within: Bdd,
    enough: Bdd,
    sweep: Sequence[list[str]] = (),
) -> Attractor:
    """mu X. can(D) | the union over the children c of recurrence(c, allowed & ~outside(c), D).

    Here D = exits | allowed & cpre(X), the moves that descend.

    The sets of all states within n steps of a target make large BDDs. So while that gains anything, a
    layer keeps only the states that differ from won ones in the first of `sweep`, then in the next.
    """
    ranks: list[Layer | Recurrence] = []
    states, windows = arena.space.false, list(reversed(sweep))

    def candidates() -> Iterator[Layer | Recurrence]:
        descending = exits | (allowed & arena.controllable_predecessor(states, within))
        attracted = within & arena.can_play(descending)
        while windows and states != arena.space.false:
            near = arena.space.exists(windows[-1], states)
            if arena.space.implies(near, attracted):  # the usual case: one layer wins all of the window
                windows.pop()
                yield Layer(near, descending)
            else:
                yield Layer(states | (attracted & near), descending)
                windows.pop()
        yield Layer(attracted, descending)
        # A child costs far more than a layer, so it is tried only once the attractor is closed.
        for child in node.children:
            inside = allowed & ~arena.product.showing(node.colours - child.colours)
            yield _recurrence(arena, child, inside, descending, within)

    def gains(more: Bdd) -> bool:
        return not arena.space.implies(more, states)

    while gains(enough) and (rank := next((new for new in candidates() if gains(new.states)), None)):
        ranks.append(rank)
        states |= rank.states
    return Attractor(node, states, tuple(ranks))
