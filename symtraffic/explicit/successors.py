"""The paper's two Successors functions: which boxes of the partition a reach box meets.

The game only ever asks whether all successors lie in a set, so both answer that, for every reach box at once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symtraffic.explicit.budget import Budget
from symtraffic.explicit.indexing import packed
from symtraffic.model.reach import Array, Spans


class Level(NamedTuple):
    """Reach boxes are stored as a tree, one link a level. A node adds a range of that link's cells to its parent."""

    link: str
    cell_count: int
    parent: Array
    low: Array
    high: Array


class GriddedSuccessors:
    """The successors are a product of ranges. Non-gridded boxes are looked up through their gridded refinement."""

    def __init__(self, levels: Sequence[Level], spans: Spans | None = None) -> None:
        self._levels = levels
        self._box_of_cell = None if spans is None else _refinement_index(levels, spans)

    @staticmethod
    def size(levels: Sequence[Level]) -> int:
        """The entries of the largest table on the way."""
        counts = [level.cell_count for level in levels]
        nodes = [1, *(len(level.parent) for level in levels)]
        return max(count * math.prod(counts[depth:]) for depth, count in enumerate(nodes))

    def inside(self, sets: Array) -> Array:
        """From truths by (set, box) to truths by (set, reach box)."""
        table = packed(np.ascontiguousarray(sets.T))
        width = table.shape[1]
        if self._box_of_cell is not None:
            table = table.take(self._box_of_cell, axis=0)
        table = table.reshape(1, -1)
        for _, cell_count, parent, low, high in self._levels:
            by_cell = table.reshape(len(table) * cell_count, -1)
            first, last = parent * cell_count + low, parent * cell_count + high
            table = by_cell.take(first, axis=0)
            for offset in range(1, int((high - low).max()) + 1):
                table &= by_cell.take(np.minimum(first + offset, last), axis=0)
        return np.unpackbits(table.reshape(-1, width).T, axis=0, count=len(sets)).view(bool)


class GenericSuccessors:
    """Compares the corners of each reach box with those of every box."""

    def __init__(self, levels: Sequence[Level], spans: Spans, box_count: int) -> None:
        self._meets = packed(np.ones((1, box_count), bool))
        for link, cell_count, parent, low, high in levels:
            first, last = spans[link]
            cells = np.arange(cell_count)[:, None]
            self._meets = self._meets[parent] & packed(first <= cells)[high] & packed(cells <= last)[low]

    def inside(self, sets: Array) -> Array:
        return np.stack([~(self._meets & outside).any(axis=1) for outside in packed(~sets)])


Successors = GriddedSuccessors | GenericSuccessors


def cheapest_successors(
    levels: Sequence[Level], spans: Spans | None, box_count: int, set_count: int, budget: Budget
) -> Successors:
    """`spans` are those of a non-gridded partition. `inside` will be asked about `set_count` sets at a time."""
    gridded = GriddedSuccessors.size(levels) * (3 * math.ceil(set_count / 8) + (0 if spans is None else 8))
    generic = (len(levels[-1].parent) if levels else 1) * 4 * math.ceil(box_count / 8)
    if spans is not None and generic < gridded:
        budget.reserve(generic, f"the successors of {box_count} boxes")
        return GenericSuccessors(levels, spans, box_count)
    budget.reserve(gridded, f"the successors of {box_count} boxes")
    return GriddedSuccessors(levels, spans)


def _refinement_index(levels: Sequence[Level], spans: Spans) -> Array:
    index = np.zeros([level.cell_count for level in levels], np.intp)
    ranges = [map(slice, spans[level.link][0], spans[level.link][1] + 1) for level in levels]
    for box, cells in enumerate(zip(*ranges)):
        index[cells] = box
    return index.ravel()
