"""Automata that watch the same signal keep step: most pairs of their states never occur together."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from symtraffic.model.network import Network
from symtraffic.spec.automaton import Automaton
from symtraffic.spec.evaluate import holds
from symtraffic.spec.formula import intersections_of

_Rows = list[list[int | None]]
"""The next state, by state and phase. None where the automaton is broken."""


class InStep(NamedTuple):
    """Two automata by position, with the pairs of states that they reach while neither is broken."""

    first: int
    second: int
    pairs: frozenset[tuple[int, int]]


def in_step(automata: Sequence[Automaton], chosen: Iterable[int], network: Network) -> Iterator[InStep]:
    """For each of the positions `chosen`, with every other automaton that reads just the same signal."""
    signals = {position: _only_signal(each, network) for position, each in enumerate(automata)}
    others: dict[str, dict[int, _Rows]] = {}
    for position, name in signals.items():
        if name is not None:
            others.setdefault(name, {})[position] = _rows(automata[position], network, name)
    for first in chosen:
        if (name := signals[first]) is not None:
            rows = others[name].pop(first)
            yield from (InStep(first, second, _reached(rows, other)) for second, other in others[name].items())


def _only_signal(automaton: Automaton, network: Network) -> str | None:
    if len(automaton.edges) == 1 or not automaton.reads_only_signals:
        return None
    names = {name for atom in automaton.atoms for name in intersections_of(atom, network)}
    return names.pop() if len(names) == 1 else None


def _rows(automaton: Automaton, network: Network, name: str) -> _Rows:
    letters = [{name: phase} for phase in network.intersections[name].phases]
    return [
        [next((edge.target for edge in edges if holds(edge.guard, network, {}, shown)), None) for shown in letters]
        for edges in automaton.edges
    ]


def _reached(first: _Rows, second: _Rows) -> frozenset[tuple[int, int]]:
    reached, pending = {(0, 0)}, [(0, 0)]
    while pending:
        state, other = pending.pop()
        for one, two in zip(first[state], second[other]):
            if one is not None and two is not None and (one, two) not in reached:
                reached.add((one, two))
                pending.append((one, two))
    return frozenset(reached)
