"""The phase sequences that one intersection could repeat for ever, within its rules."""

import itertools
import random
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from symtraffic.model.network import Network
from symtraffic.model.reach import Array
from symtraffic.spec.automaton import Acceptance, accepts
from symtraffic.spec.evaluate import holds
from symtraffic.spec.formula import FALSE, TRUE, Atom, Formula, QueueBelow, atoms
from symtraffic.spec.rewrite import with_atoms
from symtraffic.spec.translate import automata

_MOST_SEQUENCES = 20_000

Step = tuple[int, int]  # the next state, or -1; the colours, as a bit mask
Rule = tuple[tuple[tuple[Step, ...], ...], Acceptance]
"""An automaton's steps by (state, phase), with its acceptance condition."""


def signal_rules(network: Network, intersection: str, formulas: Sequence[Formula]) -> tuple[Rule, ...]:
    """What the intersection's `formulas` ask of a plan. A plan is blind, so it must expect the worst of the queues."""

    def blind(atom: Atom, positive: bool) -> Formula:
        return (FALSE if positive else TRUE) if isinstance(atom, QueueBelow) else atom

    blinded = [with_atoms(formula, blind) for formula in formulas]
    rules = []
    for automaton in automata([formula for formula in blinded if any(atoms(formula))], network):
        steps = []
        for edges in automaton.edges:
            row = []
            for phase in network.intersections[intersection].phases:
                edge = next((edge for edge in edges if holds(edge.guard, network, {}, {intersection: phase})), None)
                row.append((edge.target, sum(1 << colour for colour in edge.colours)) if edge else (-1, 0))
            steps.append(tuple(row))
        rules.append((tuple(steps), automaton.acceptance))
    return tuple(rules)


@lru_cache(maxsize=256)
def lawful_sequences(rules: tuple[Rule, ...], phases: int, period: int) -> Array:
    """The rows are sequences of `period` phases that keep `rules` when they are repeated from the first step."""
    if phases**period <= _MOST_SEQUENCES:
        sequences = np.array(list(itertools.product(range(phases), repeat=period)))
    else:
        blocks = np.array(sorted(set(itertools.islice(_random_blocks(phases, period), _MOST_SEQUENCES // period))))
        sequences = np.unique(np.concatenate([np.roll(blocks, shift, axis=1) for shift in range(period)]), axis=0)
    for rule in rules:
        sequences = sequences[_keeps(rule, sequences)]
    return sequences


def _random_blocks(phases: int, period: int) -> Iterator[tuple[int, ...]]:
    """Cycles that show some of the phases for one stretch each, perhaps several times a period."""
    rng = random.Random(0)
    lengths = [length for length in range(1, period + 1) if period % length == 0]
    while True:
        length = rng.choice([period, *lengths])
        order = rng.sample(range(phases), rng.randint(1, min(phases, length)))
        ends = [0, *sorted(rng.sample(range(1, length), len(order) - 1)), length]
        cycle = [phase for phase, (start, stop) in zip(order, itertools.pairwise(ends)) for _ in range(start, stop)]
        yield tuple(cycle * (period // length))


def _keeps(rule: Rule, sequences: Array) -> Array:
    steps, acceptance = rule
    table = np.array([*steps, [(-1, 0)] * len(steps[0])])  # state -1 is the last row, and a trap
    state, recurring = np.zeros(len(sequences), dtype=int), np.zeros(len(sequences), dtype=int)
    # After as many cycles as there are states, the run is on its loop; as many again go round it.
    for cycle in range(2 * len(steps)):
        for phases in sequences.T:
            state, colours = table[state, phases].T
            recurring |= colours if cycle >= len(steps) else 0
    accepted = [
        mask
        for mask in np.unique(recurring).tolist()
        if accepts(acceptance, {colour for colour in range(mask.bit_length()) if mask >> colour & 1})
    ]
    return np.asarray((state >= 0) & np.isin(recurring, accepted))
