"""Deterministic automata over the propositions of a goal."""

from typing import NamedTuple

from symtraffic.verify.spec.goals import Term


class GoalEdge(NamedTuple):
    guard: Term
    target: int
    colours: frozenset[int]


class Failure(NamedTuple):
    """A way to be rejected: from some step on none of the colours `avoided`, and each of `visited` for ever."""

    avoided: frozenset[int]
    visited: frozenset[int]


class GoalAutomaton(NamedTuple):
    """It starts in state 0. A run breaks the goal if it comes to a step with no edge, or has one of `failures`."""

    edges: tuple[tuple[GoalEdge, ...], ...]  # by state
    failures: tuple[Failure, ...]
