"""Sets of joint phases, kept as diagrams: nothing here enumerates them unless the caller iterates."""

import math
from collections.abc import Iterator, Mapping, Sequence

from symtraffic.controller.diagram import FALSE, TRUE
from symtraffic.controller.machine import Machine
from symtraffic.controller.pressure import total
from symtraffic.model.network import Network

Move = Sequence[int]
"""A phase number for each signal of a machine."""


class MoveSet:
    """The moves that satisfy the function `reference` of a machine, once all but its signals have their `values`."""

    def __init__(self, machine: Machine, reference: int, values: Sequence[int]) -> None:
        table, sizes = machine.diagram.table, machine.sizes
        signal_of = {variable: signal for signal, variable in enumerate(machine.signals)}

        def next_choice(node: int) -> int:
            while node >= 0 and (variable := table[node]) not in signal_of:
                node = table[node + 1 + values[variable]]
            return node

        root = next_choice(reference)
        found: dict[int, list[int]] = {}
        pending = [root]
        while pending:
            node = pending.pop()
            if node >= 0 and node not in found:
                found[node] = [next_choice(child) for child in table[node + 1 : node + 1 + sizes[table[node]]]]
                pending += found[node]

        # Each node that has a solution, with its signal and children; a node comes after its children.
        self._nodes: dict[int, tuple[int, list[int]]] = {}
        solvable = {TRUE}
        for node in sorted(found, key=table.__getitem__, reverse=True):
            if not solvable.isdisjoint(found[node]):
                solvable.add(node)
                children = [child if child in solvable else FALSE for child in found[node]]
                self._nodes[node] = (signal_of[table[node]], children)
        self._root = root if root in solvable else FALSE
        self._machine = machine

    def __bool__(self) -> bool:
        return self._root != FALSE

    def __contains__(self, move: Move) -> bool:
        node = self._root
        while node >= 0:
            signal, children = self._nodes[node]
            node = children[move[signal]]
        return node == TRUE

    def __iter__(self) -> Iterator[Move]:
        order = self._signals_in_order()
        pending: list[tuple[int, tuple[int, ...]]] = [(self._root, ())] if self else []
        while pending:
            node, chosen = pending.pop()
            if len(chosen) == len(order):
                yield tuple(phase for _, phase in sorted(zip(order, chosen)))
            else:
                branches = self._branches(node, order[len(chosen)])
                pending += [(child, (*chosen, phase)) for phase, child in reversed(branches)]

    def count(self) -> int:
        everything = math.prod(self._machine.sizes[variable] for variable in self._machine.signals)
        counts = {FALSE: 0, TRUE: everything}
        for node, (_, children) in self._nodes.items():
            counts[node] = sum(counts[child] for child in children) // len(children)
        return counts[self._root]

    def possible(self) -> list[list[int]]:
        """For each signal, the phases that it has in some move."""
        phases = {}
        nodes = {self._root} - {FALSE}
        for signal in self._signals_in_order():
            branches = {branch for node in nodes for branch in self._branches(node, signal)}
            phases[signal] = sorted({phase for phase, _ in branches})
            nodes = {child for _, child in branches}
        return [phases[signal] for signal in sorted(phases)]

    def cheapest(self, costs: Sequence[Sequence[float]]) -> Move:
        """The move with the least total cost; ties go to earlier phases.

        Each signal's cheapest phase must cost 0, so that a path pays nothing for a signal that it skips.
        """
        least = {FALSE: math.inf, TRUE: 0.0}
        best = {}
        for node, (signal, children) in self._nodes.items():
            totals = [cost + least[child] for cost, child in zip(costs[signal], children)]
            least[node] = min(totals)
            best[node] = totals.index(least[node])
        move = [row.index(0.0) for row in costs]
        node = self._root
        while node >= 0:
            signal, children = self._nodes[node]
            move[signal] = best[node]
            node = children[best[node]]
        return move

    def _signals_in_order(self) -> list[int]:
        signals = self._machine.signals
        return sorted(range(len(signals)), key=signals.__getitem__)

    def _branches(self, node: int, signal: int) -> list[tuple[int, int]]:
        """The phases of `signal` that are open at `node`, each with the node that it leads to."""
        if node < 0 or self._nodes[node][0] != signal:
            return [(phase, node) for phase in range(self._machine.sizes[self._machine.signals[signal]])]
        return [(phase, child) for phase, child in enumerate(self._nodes[node][1]) if child != FALSE]


def phase_costs(merits: Sequence[Sequence[float]], proposal: Sequence[int | None]) -> list[list[float]]:
    """Costs for `MoveSet.cheapest`: the merit that a phase gives up, and more than all merit for leaving `proposal`."""
    penalty = 1.0 + 4.0 * total([max(row) for row in merits])
    costs = []
    for row, proposed in zip(merits, proposal):
        if proposed is None:
            top = max(row)
            costs.append([top - merit for merit in row])
        else:
            costs.append([penalty + (row[proposed] - merit) for merit in row])
            costs[-1][proposed] = 0.0
    return costs


class AllowedMoves:
    """The joint phases that keep the guarantee, as mappings from intersection to phase.

    It supports `in` and iteration. There can be more moves than `len` could return, so ask `count()`.
    """

    def __init__(self, network: Network, parts: Sequence[tuple[Sequence[str], MoveSet]]) -> None:
        self._phases = {name: tuple(intersection.phases) for name, intersection in network.intersections.items()}
        self._parts = parts

    def __contains__(self, phases: object) -> bool:
        if not isinstance(phases, Mapping) or phases.keys() != self._phases.keys():
            return False
        return all(phases[name] in known for name, known in self._phases.items()) and all(
            [self._phases[name].index(phases[name]) for name in names] in moves for names, moves in self._parts
        )

    def __iter__(self) -> Iterator[dict[str, str]]:
        # An odometer, because itertools.product would first list every move of each part.
        phases = dict.fromkeys(self._phases, "")
        wheels: list[Iterator[Move]] = [iter(self._parts[0][1])]
        while wheels:
            move = next(wheels[-1], None)
            if move is None:
                wheels.pop()
                continue
            for name, phase in zip(self._parts[len(wheels) - 1][0], move):
                phases[name] = self._phases[name][phase]
            if len(wheels) == len(self._parts):
                yield dict(phases)
            else:
                wheels.append(iter(self._parts[len(wheels)][1]))

    def __repr__(self) -> str:
        return f"<allowed moves of {len(self._phases)} intersections>"

    def count(self) -> int:
        return math.prod(moves.count() for _, moves in self._parts)

    def phases(self) -> dict[str, tuple[str, ...]]:
        """The phases that each intersection shows in some allowed move. Not every combination need be allowed."""
        possible = {name: row for names, moves in self._parts for name, row in zip(names, moves.possible())}
        return {name: tuple(known[phase] for phase in possible[name]) for name, known in self._phases.items()}
