"""The product of the abstraction with the automata, as the arena of the game.

A memory is one state of every automaton, and then the value of every input. A set of positions is an array of bits by
(memory, box), and a set of moves is one by (signal, memory, box).
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from symtraffic.explicit.abstraction import Boxes, ExplicitAbstraction, phase_numbers, signal_count
from symtraffic.explicit.indexing import digits, packed, unpacked
from symtraffic.model.network import Network
from symtraffic.model.reach import Array
from symtraffic.spec.automaton import Acceptance, Automaton, Connective, shifted
from symtraffic.spec.cycles import complement
from symtraffic.spec.formula import Formula, Green, Input, Op, QueueBelow, Shows, SumBelow
from symtraffic.spec.sums import cell_costs

NO_EDGE = -1
_BLOCK = 2**16  # lookups at a time, to stay in the processor's cache


@dataclass(frozen=True)
class Reader:
    """An automaton as arrays by (signal, state, box). An axis on which nothing depends has length 1.

    If it reads an input, its states are repeated for each joint value of all inputs.
    """

    automaton: Automaton
    targets: Array
    colours: Array  # has a leading axis, by colour

    @property
    def reads_inputs(self) -> bool:
        return bool(self.targets.shape[1] > len(self.automaton.edges))


def readers(automata: Sequence[Automaton], network: Network, boxes: Boxes, inputs: Sequence[str]) -> list[Reader]:
    phases, on = phase_numbers(network), dict(zip(inputs, digits([2] * len(inputs))))

    def showing(intersection: str, wanted: Sequence[str]) -> Array:
        return np.array([name in wanted for name in network.intersections[intersection].phases])[phases[intersection]]

    def truth(guard: Formula) -> Array:
        """By (signal, joint value of the inputs, box)."""
        if isinstance(guard, Op):
            if guard.operator == "!":
                return ~truth(guard.operands[0])
            join: Callable[[Array, Array], Array] = np.logical_and if guard.operator == "&" else np.logical_or
            return functools.reduce(join, map(truth, guard.operands), np.full((1, 1, 1), guard.operator == "&"))
        if isinstance(guard, Shows):
            return showing(guard.intersection, [guard.phase])[:, None, None]
        if isinstance(guard, Green):
            return showing(network.links[guard.link].head, network.green_phases(guard.link))[:, None, None]
        if isinstance(guard, Input):
            return on[guard.name].astype(bool)[None, :, None]
        if isinstance(guard, SumBelow):
            costs, limit = cell_costs(guard, boxes.partition)
            rows = ((np.array(row, dtype=object), boxes.spans[link]) for link, row in costs.items())
            worst = sum(np.maximum(row[first], row[last]) for row, (first, last) in rows)
            return boxes.spread(np.asarray(worst <= limit))[None, None, :]
        if not isinstance(guard, QueueBelow):
            raise ValueError("flow atoms must be rewritten before an engine runs")
        below = boxes.spans[guard.link][1] < boxes.partition.axes[guard.link].cells_below(guard.cut)
        return boxes.spread(below)[None, None, :]

    def reader(automaton: Automaton) -> Reader:
        truths = {guard: truth(guard) for guard in {edge.guard for state in automaton.edges for edge in state}}
        signals, cases, box_count = np.broadcast_shapes((1, 1, 1), *{values.shape for values in truths.values()})
        targets = np.full((signals, cases, len(automaton.edges), box_count), NO_EDGE, np.int32)
        colours = np.zeros((automaton.colour_count, *targets.shape), bool)
        for state, edges in enumerate(automaton.edges):
            for edge in edges:
                np.copyto(targets[:, :, state], edge.target, where=truths[edge.guard])
                for colour in edge.colours:
                    colours[colour, :, :, state] |= truths[edge.guard]
        shape = signals, cases * len(automaton.edges), box_count
        return Reader(automaton, targets.reshape(shape), colours.reshape(automaton.colour_count, *shape))

    return list(map(reader, automata))


class ExplicitArena:
    """The last `assumed` of the automata bind the inputs."""

    def __init__(
        self,
        abstraction: ExplicitAbstraction,
        automata: Sequence[Reader],
        network: Network,
        inputs: int = 0,
        assumed: int = 0,
    ) -> None:
        self._abstraction = abstraction
        sizes = [len(reader.automaton.edges) for reader in automata]
        self.shape = (signal_count(network), math.prod(sizes) * 2**inputs, abstraction.outcomes.shape[2])
        *offsets, self.colour_count = accumulate((reader.automaton.colour_count for reader in automata), initial=0)
        conditions = [shifted(reader.automaton.acceptance, offset) for reader, offset in zip(automata, offsets)]
        goals = len(automata) - assumed
        self.acceptance: Acceptance = Connective("&", tuple(conditions[:goals]))
        if assumed:
            self.acceptance = Connective("|", (*map(complement, conditions[goals:]), self.acceptance))
        self._cases = 2**inputs
        self._impossible = np.zeros((self.shape[1], 1), bool)  # by memory: its inputs break an assumption
        # Where each move finds its verdict in the table that `ExplicitAbstraction.sure` gives, flattened.
        outcome_count = abstraction.reach_boxes.shape[1]
        self._lookup: Array = np.empty(self.shape, np.int32 if self.shape[1] * outcome_count < 2**31 else np.int64)
        *by_automaton, cases = digits([*sizes, self._cases])
        ages = np.zeros(1, int)  # by memory
        for position in reversed(abstraction.counters):
            ages = ages * sizes[position] + by_automaton[position]
        self._lookup[:] = abstraction.outcomes[:, ages]
        self._legal = self._bits(~abstraction.forbidden[:, ages]).copy()
        self._coloured: list[Array] = []
        stride = outcome_count
        for position, (reader, size, states) in enumerate(zip(automata, sizes, by_automaton)):
            states = states + size * cases if reader.reads_inputs else states if size > 1 else states[:1]
            targets = reader.targets.take(states, axis=1)
            if position >= goals:
                self._impossible |= targets[0] == NO_EDGE
            self._legal &= self._bits(targets != NO_EDGE)
            if size > 1:
                self._lookup += np.maximum(targets, 0).astype(self._lookup.dtype, copy=False) * stride
            self._coloured += (self._bits(colour.take(states, axis=1)) for colour in reader.colours)
            stride *= size
        self.everywhere = packed(np.ones(self.shape[1:], bool))
        self.no_moves = np.zeros_like(self._legal)

    def within(self, colours: frozenset[int]) -> Array:
        """The legal moves that have no colour but `colours`."""
        moves = self._legal.copy()
        for colour in set(range(self.colour_count)) - colours:
            moves &= ~self._coloured[colour]
        return moves

    def for_all_inputs(self, positions: Array) -> Array:
        """Truths by (states of the automata, box): every input that can come makes one of `positions`."""
        truths = unpacked(positions, self.shape[2])
        if self._cases == 1:
            return truths
        return np.asarray((truths | self._impossible).reshape(self._cases, -1, self.shape[2]).all(axis=0))

    def into(self, positions: Array) -> Array:
        """The moves after which the play is among `positions`, whatever the demand does."""
        if not positions.any():
            return self.no_moves
        verdicts = self._abstraction.sure(self.for_all_inputs(positions)).ravel()
        lookup = self._lookup.reshape(-1, self.shape[2])
        rows = max(1, _BLOCK // self.shape[2])
        blocks = [packed(verdicts.take(lookup[row : row + rows])) for row in range(0, len(lookup), rows)]
        return np.concatenate(blocks).reshape(self._legal.shape)

    def _bits(self, truths: Array) -> Array:
        bits = packed(np.broadcast_to(truths, (*truths.shape[:2], self.shape[2])))
        return np.broadcast_to(bits, (*self.shape[:2], bits.shape[2]))
