"""Whether boxes tile a grid, decided without visiting its cells: there may be 10^100 of them."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import or_

from symtraffic.model.partition import Axis, CellBox


def find_overlap(axes: Mapping[str, Axis], boxes: Sequence[CellBox]) -> tuple[int, int] | None:
    """The positions of two boxes that share a cell."""
    # Sets of boxes are bit masks. By link and cell: the boxes that start there or before, and end there or after.
    started, unfinished = {}, {}
    for name, axis in axes.items():
        starts, ends = [0] * len(axis), [0] * len(axis)
        for position, box in enumerate(boxes):
            starts[box[name][0]] |= 1 << position
            ends[box[name][-1]] |= 1 << position
        started[name] = list(accumulate(starts, or_))
        unfinished[name] = list(accumulate(reversed(ends), or_))[::-1]
    for position, box in enumerate(boxes):
        earlier = (1 << position) - 1
        for name, cells in box.items():
            earlier &= started[name][cells[-1]] & unfinished[name][cells[0]]
        if earlier:
            return earlier.bit_length() - 1, position
    return None


def find_gap(axes: Mapping[str, Axis], boxes: Sequence[CellBox]) -> dict[str, int] | None:
    """A cell that lies in none of the disjoint `boxes`.

    Where the boxes' volumes fall short of a slice's, one of its thinner slices falls short too.
    """
    volume = math.prod(map(len, axes.values()))
    pieces = [(box, math.prod(map(len, box.values()))) for box in boxes]
    if sum(size for _, size in pieces) == volume:
        return None
    gap = {}
    for name, axis in axes.items():
        volume //= len(axis)
        pieces = [(box, size // len(box[name])) for box, size in pieces]
        changes = [0] * (len(axis) + 1)
        for box, size in pieces:
            changes[box[name].start] += size
            changes[box[name].stop] -= size
        gap[name] = next(cell for cell, covered in enumerate(accumulate(changes)) if covered < volume)
        pieces = [(box, size) for box, size in pieces if gap[name] in box[name]]
    return gap
