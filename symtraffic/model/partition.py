"""Box partitions of the queue space (Definitions 2 and 3 of the paper)."""

from __future__ import annotations

import itertools
import math
from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval


class Cut(NamedTuple):
    """The border of `x <= value` if `inclusive`, and of `x < value` if not. Cuts sort along the axis."""

    value: Fraction
    inclusive: bool = True


Cuts = Mapping[str, Collection[Cut]]
CellBox = Mapping[str, range]
"""A box, as the cells that it spans on every link."""


def cell_of(cuts: tuple[Cut, ...], queue: Fraction) -> int:
    """The number of sorted `cuts` that lie below `queue`."""
    return bisect_right(cuts, (queue, False))


@dataclass(frozen=True)
class Axis:
    """One link's range [0, capacity], cut into cells. Cell i lies between cuts i - 1 and i."""

    capacity: Fraction
    cuts: tuple[Cut, ...] = ()

    def __len__(self) -> int:
        return len(self.cuts) + 1

    def with_cuts(self, cuts: Iterable[Cut]) -> Axis:
        inner = list(filter(self.is_split_by, cuts))
        return Axis(self.capacity, tuple(dict.fromkeys(sorted([*self.cuts, *inner])))) if inner else self

    def is_split_by(self, cut: Cut) -> bool:
        """Whether `cut` leaves something of the range on both sides."""
        return (ZERO, False) < cut < (self.capacity, True)

    def cell_of(self, queue: Fraction) -> int:
        return cell_of(self.cuts, queue)

    def cells_meeting(self, interval: Interval) -> range:
        return range(self.cell_of(interval.low), self.cell_of(interval.high) + 1)

    def cells_below(self, cut: Cut) -> int:
        """How many cells lie wholly below `cut`."""
        return len(self) if cut >= (self.capacity, True) else bisect_right(self.cuts, cut)

    @cached_property
    def edges(self) -> tuple[Fraction, ...]:
        """The closure of cell i is [edges[i], edges[i + 1]]."""
        return (ZERO, *(cut.value for cut in self.cuts), self.capacity)

    def closure(self, cells: range) -> Interval:
        edges = self.edges
        return Interval(edges[cells.start], edges[cells.stop])


@dataclass(frozen=True)
class Partition:
    """A grid, or a list of `boxes` over their coarsest gridded refinement."""

    axes: Mapping[str, Axis]  # has every link
    boxes: tuple[CellBox, ...] | None = None

    @staticmethod
    def whole(network: Network) -> Partition:
        """The partition with one box."""
        return Partition({name: Axis(link.capacity) for name, link in network.links.items()})

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes.values())) if self.boxes is None else len(self.boxes)

    def with_cuts(self, cuts: Cuts) -> Partition:
        """Split every box that straddles one of `cuts`."""
        axes = {name: axis.with_cuts(cuts.get(name, ())) for name, axis in self.axes.items()}
        if self.boxes is None:
            return Partition(axes)
        added = {name: Axis(axis.capacity).with_cuts(cuts.get(name, ())).cuts for name, axis in self.axes.items()}
        moved = {
            name: (0, *map(axes[name].cells_below, axis.cuts), len(axes[name])) for name, axis in self.axes.items()
        }

        def pieces(name: str, cells: range) -> list[range]:
            start, stop = moved[name][cells.start], moved[name][cells.stop]
            inner = [border for border in map(axes[name].cells_below, added[name]) if start < border < stop]
            return [range(*ends) for ends in itertools.pairwise([start, *inner, stop])]

        boxes = (
            dict(zip(axes, spans))
            for box in self.boxes
            for spans in itertools.product(*(pieces(name, box[name]) for name in axes))
        )
        return Partition(axes, tuple(boxes))


def bounding_cuts(box: Mapping[str, Interval]) -> Cuts:
    """The cuts that make the closed `box` a union of cells."""
    return {name: (Cut(low, inclusive=False), Cut(high)) for name, (low, high) in box.items()}
