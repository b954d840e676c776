"""From numpy tables of reach bounds to BDDs. No table spans more than one link's neighbourhood."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from symtraffic.model.dynamics import Signals
from symtraffic.model.network import Network
from symtraffic.model.partition import Partition
from symtraffic.model.plant import Plant, Surroundings
from symtraffic.model.reach import Array, ReachBound, Spans, starting_up
from symtraffic.symbolic.space import Bdd, Variable

BoundReader = Callable[[ReachBound, Spans], list[Array]]
"""What to tabulate: one or more arrays of small whole numbers."""

# The time that tabulating takes, in BDD nodes. Tables are charged before they are made, since one can fill the memory.
_TABLE_NODES = 150
_ENTRIES_A_NODE = 20  # of a numpy table
_CELLS_A_NODE = 4  # of a row that becomes a BDD


class Tabulated(NamedTuple):
    functions: list[Bdd]
    rising: bool  # no table falls as a queue grows


class Tabulator:
    """Builds BDDs over the given variables of the cells, signals and ages of greens. `spend` is told of the work."""

    def __init__(
        self,
        plant: Plant,
        partition: Partition,
        queue: Mapping[str, Variable],
        signal: Mapping[str, Variable],
        age: Mapping[str, Variable],
        spend: Callable[[int], None] = lambda nodes: None,
    ) -> None:
        self._plant, self._partition, self._queue, self._signal = plant, partition, queue, signal
        self._age, self._spend = age, spend
        self._rank = {link: index for index, link in enumerate(queue)}
        self._box_sets: list[Bdd] = []
        for box in partition.boxes or ():
            cells = [variable.among(box[link]) for link, variable in queue.items()]
            self._box_sets.append(cells.pop())
            for span in reversed(cells):
                self._box_sets[-1] &= span

    def tabulate(
        self, link: str, surroundings: Surroundings, reading: BoundReader, leaves: Sequence[Bdd], *, upper: bool
    ) -> Tabulated:
        """For each array of `reading`, the function that is `leaves[v]` where the array holds v."""
        network = self._plant.network
        ends = network.links[link]
        build = self._over_cells if self._partition.boxes is None else self._over_boxes
        tables: dict[object, Tabulated] = {}

        def under(signals: Signals, ages: Mapping[str, int]) -> list[Bdd]:
            key = (_active_phases(network, link, signals), *(network.links[name].opening(ages[name]) for name in ages))
            if key not in tables:
                bound = ReachBound(self._plant, self._partition.axes, link, signals, surroundings, ages, upper=upper)
                tables[key] = build(link, bound, reading, leaves)
            return tables[key].functions

        def over_ages(signals: Signals) -> list[Bdd]:
            return self._over_ages(starting_up(network, link, signals), {}, partial(under, signals))

        def over_phases(name: str, functions_under: Callable[[str], list[Bdd]]) -> list[Bdd]:
            cases = map(functions_under, network.intersections[name].phases)
            return [self._signal[name].select(options) for options in zip(*cases)]

        def over_head(signals: Signals) -> list[Bdd]:
            return over_phases(ends.head, lambda phase: over_ages({**signals, ends.head: phase}))

        tail = ends.tail
        functions = over_head({}) if tail is None else over_phases(tail, lambda phase: over_head({tail: phase}))
        return Tabulated(functions, all(table.rising for table in tables.values()))

    def _over_ages(
        self,
        links: Sequence[str],
        known: Mapping[Variable, int],
        functions_at: Callable[[Mapping[str, int]], list[Bdd]],
    ) -> list[Bdd]:
        """The functions for every age of the greens of `links`, but for the counters that are `known`."""
        counter = next((self._age[name] for name in links if self._age[name] not in known), None)
        if counter is None:
            return functions_at({name: known[self._age[name]] for name in links})
        cases = (self._over_ages(links, {**known, counter: age}, functions_at) for age in range(counter.size))
        return [counter.select(options) for options in zip(*cases)]

    def _over_cells(self, link: str, bound: ReachBound, reading: BoundReader, leaves: Sequence[Bdd]) -> Tabulated:
        names = sorted([link, *bound.neighbours], key=self._rank.__getitem__)
        spans, kinds = {}, []
        for axis, name in enumerate(names):
            # Runs of cells with the same effect share one entry of the table.
            fresh = np.ones(self._queue[name].size, dtype=bool)
            if name != link:
                fresh[1:] = np.diff(bound.effects(name), axis=0).astype(bool).any(axis=1)
            cells = np.flatnonzero(fresh).reshape([-1 if other == axis else 1 for other in range(len(names))])
            spans[name] = (cells, cells)
            kinds.append((np.cumsum(fresh) - 1).tolist())
        shape = [kind[-1] + 1 for kind in kinds]
        self._spend(_TABLE_NODES + sum(map(len, kinds)) + math.prod(shape) // _ENTRIES_A_NODE)
        tables = [np.broadcast_to(table, shape).astype(np.int32) for table in reading(bound, spans)]
        rising = all((np.diff(table, axis=axis) >= 0).all() for table in tables for axis in range(len(names)))
        variables = [self._queue[name] for name in names]
        distinct = {table.tobytes(): table for table in tables}
        built = {key: self._from_table(table, variables, kinds, leaves) for key, table in distinct.items()}
        return Tabulated([built[table.tobytes()] for table in tables], rising)

    def _over_boxes(self, link: str, bound: ReachBound, reading: BoundReader, leaves: Sequence[Bdd]) -> Tabulated:
        """Every cell of the refinement moves as its whole box does, so each set in the game is a union of boxes."""
        boxes = self._partition.boxes or ()
        self._spend(_TABLE_NODES + len(boxes))
        spans = {
            name: (np.array([box[name][0] for box in boxes]), np.array([box[name][-1] for box in boxes]))
            for name in [link, *bound.neighbours]
        }
        functions = []
        for table in reading(bound, spans):
            pieces = [cells & leaves[value] for cells, value in zip(self._box_sets, table.tolist(), strict=True)]
            while len(pieces) > 1:
                pieces = [
                    *(left | right for left, right in zip(pieces[::2], pieces[1::2])),
                    *pieces[len(pieces) & ~1 :],
                ]
            functions.append(pieces[0])
        return Tabulated(functions, rising=False)

    def _from_table(
        self, table: Array, variables: Sequence[Variable], kinds: Sequence[list[int]], leaves: Sequence[Bdd]
    ) -> Bdd:
        """Fold the axes from the last to the first. Equal rows are built once."""
        entries, nodes = table.ravel().tolist(), list(leaves)
        for variable, kind in zip(reversed(variables), reversed(kinds)):
            rows: dict[tuple[int, ...], int] = {}
            entries = [rows.setdefault(row, len(rows)) for row in zip(*[iter(entries)] * (kind[-1] + 1))]
            self._spend(len(rows) * variable.size // _CELLS_A_NODE)
            nodes = [variable.select([nodes[row[entry]] for entry in kind]) for row in rows]
        return nodes[0]


def _active_phases(network: Network, link: str, signals: Signals) -> tuple[str | None, str | None]:
    """The phases at the head and the tail of `link`, or None for one that moves none of its vehicles."""
    ends = network.links[link]
    drains = network.is_green(link, signals[ends.head])
    if ends.tail is None or not any(network.is_green(feeder, signals[ends.tail]) for feeder in network.feeders[link]):
        return signals[ends.head] if drains else None, None
    return signals[ends.head] if drains else None, signals[ends.tail]
