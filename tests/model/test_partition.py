import itertools
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Axis, Cut, Partition, bounding_cuts
from symtraffic.testing.generate import random_partition
from tests.model.roads import SHORT_ROAD

CAPACITY = Fraction(2)
POINTS = [Fraction(half, 2) for half in range(5)]  # one in each cell of the finest axis
CUTS = [Cut(Fraction(value), inclusive) for value in range(-1, 4) for inclusive in (False, True)]
AXES = {Axis(CAPACITY).with_cuts(cuts) for count in range(5) for cuts in itertools.combinations(CUTS, count)}


def is_below(point, cut):
    return point <= cut.value if cut.inclusive else point < cut.value


def test_only_cuts_that_leave_something_on_both_sides_are_kept():
    assert len(AXES) == 16
    assert Axis(CAPACITY).with_cuts(CUTS).cuts == (Cut(0, True), Cut(1, False), Cut(1, True), Cut(2, False))


def test_every_point_lies_in_the_cell_between_its_cuts_and_no_cell_is_empty():
    for axis in AXES:
        cells = [axis.cell_of(point) for point in POINTS]
        assert cells == [sum(not is_below(point, cut) for cut in axis.cuts) for point in POINTS]
        assert set(cells) == set(range(len(axis)))
        for point, cell in zip(POINTS, cells):
            low, high = axis.closure(range(cell, cell + 1))
            assert low <= point <= high


def test_the_cells_below_a_cut_are_those_whose_points_all_are():
    for axis, cut in itertools.product(AXES, CUTS):
        reaching_above = {axis.cell_of(point) for point in POINTS if not is_below(point, cut)}
        assert axis.cells_below(cut) == len(axis) - len(reaching_above)


def test_bounding_cuts_make_an_interval_a_union_of_cells():
    for axis, ends in itertools.product(AXES, itertools.combinations_with_replacement(POINTS[::2], 2)):
        interval = Interval(*ends)
        inside = [point for point in POINTS if interval.low <= point <= interval.high]
        assert set(axis.cells_meeting(interval)) == set(map(axis.cell_of, inside))
        finer = axis.with_cuts(bounding_cuts({"link": interval})["link"])
        assert [point for point in POINTS if finer.cell_of(point) in finer.cells_meeting(interval)] == inside


def box_of(partition, point):
    cells = {name: axis.cell_of(point[name]) for name, axis in partition.axes.items()}
    if partition.boxes is None:
        return tuple(cells.values())
    (found,) = (index for index, box in enumerate(partition.boxes) if all(cells[name] in box[name] for name in cells))
    return found


@pytest.mark.parametrize("gridded", [True, False])
@given(rng=st.builds(Random, st.integers()))
def test_with_cuts_splits_exactly_the_boxes_that_straddle_a_cut(gridded, rng):
    partition = random_partition(rng, SHORT_ROAD, gridded=gridded)
    cuts = {
        name: [Cut(Fraction(rng.randrange(0, 45, 5)), rng.random() < 0.5) for _ in range(2)] for name in partition.axes
    }
    finer = partition.with_cuts(cuts)
    middles = [[sum(ends) / 2 for ends in itertools.pairwise(axis.edges)] for axis in finer.axes.values()]
    pairs = set()
    for values in itertools.product(*middles):
        point = dict(zip(finer.axes, values))
        sides = tuple(is_below(point[name], cut) for name in cuts for cut in cuts[name])
        pairs.add(((box_of(partition, point), sides), box_of(finer, point)))
    assert len(pairs) == len({piece for piece, _ in pairs}) == len({box for _, box in pairs}) == finer.size


def test_the_whole_partition_has_one_box():
    assert Partition.whole(SHORT_ROAD).size == 1
