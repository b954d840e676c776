"""Lookup tables, compressed into a decision diagram."""

from collections.abc import Mapping, Sequence

import numpy as np

from symtraffic.controller.diagram import Diagram
from symtraffic.explicit.indexing import numbered
from symtraffic.model.partition import Partition
from symtraffic.model.reach import Array


class TableWriter:
    """The first variables are the cells of the links. `sizes` has them, and all others."""

    def __init__(self, partition: Partition, sizes: Sequence[int]) -> None:
        self._sizes = sizes
        self._cell_variables = range(len(partition.axes))
        self._box_tree = None if partition.boxes is None else _box_tree(partition)
        self._table: list[int] = []
        self._positions: dict[tuple[int, ...], int] = {}

    def diagram(self) -> Diagram:
        return Diagram(self._table)

    def add(self, values: Array, variables: Sequence[int]) -> int:
        """The last axis of `values` is by box, or has length 1. The axes before it run over `variables`."""
        entries = values.ravel()
        references = [~value for value in range(int(entries.max()) + 1)]
        for variable in reversed(variables):
            entries, references = self._nodes(variable, entries.reshape(self._sizes[variable], -1), references)
        for variable in reversed(self._cell_variables) if len(entries) > 1 else ():
            if self._box_tree is None:
                children = entries.reshape(self._sizes[variable], -1)
            else:
                children = entries[self._box_tree[variable]]
            entries, references = self._nodes(variable, children, references)
        return references[int(entries[0])]

    def _nodes(self, variable: int, children: Array, references: list[int]) -> tuple[Array, list[int]]:
        """Each column of `children` becomes a node. Entries, before and after, are positions in `references`."""
        if len(children) == 1:
            return children[0], references
        entries, examples = numbered(children)
        columns = np.array(references)[children[:, examples].T.astype(np.intp)].tolist()
        return entries, [self._node(variable, column) for column in columns]

    def _node(self, variable: int, children: list[int]) -> int:
        if len(set(children)) == 1:
            return children[0]
        node = (variable, *children)
        if node not in self._positions:
            self._positions[node] = len(self._table)
            self._table += node
        return self._positions[node]


def _box_tree(partition: Partition) -> Mapping[int, Array]:
    """Finds a listed box from its cells. By link: the next node, by (cell, node). After the last link it is a box."""
    boxes = partition.boxes or ()
    nodes, tree = [tuple(range(len(boxes)))], {}
    for variable, (link, axis) in enumerate(partition.axes.items()):
        numbers: dict[tuple[int, ...], int] = {}
        rows = [
            [numbers.setdefault(tuple(at for at in node if cell in boxes[at][link]), len(numbers)) for node in nodes]
            for cell in range(len(axis))
        ]
        nodes, tree[variable] = list(numbers), np.array(rows)
    last = len(partition.axes) - 1
    tree[last] = np.array([box for (box,) in nodes])[tree[last]]
    return tree
