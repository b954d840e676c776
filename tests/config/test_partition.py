import itertools
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic.config.loader import load_text
from symtraffic.config.tiling import find_gap, find_overlap
from symtraffic.model.partition import Axis, Cut
from tests.config.samples import SAMPLE, refusal


def axes_with(**cells):
    return {name: Axis(Fraction(n), tuple(Cut(Fraction(c)) for c in range(1, n))) for name, n in cells.items()}


def test_cuts():
    axes = load_text(SAMPLE + "partition: {cuts: {a: [20, 0, '<20', 40], c: [], default: [10,30,45]}}").partition.axes
    assert axes["a"].cuts == (Cut(0), Cut(20, inclusive=False), Cut(20))
    assert axes["b"].cuts == (Cut(10),)
    assert axes["c"].cuts == ()


def test_boxes_lie_over_their_coarsest_refinement():
    boxes = "[{a: [0, 10]}, {a: [10, 40], b: [0, 5]}, {a: [10, 40], b: [5, 30]}]"
    partition = load_text(SAMPLE, [f"partition.boxes={boxes}"]).partition
    assert [len(axis) for axis in partition.axes.values()] == [2, 2, 1]
    assert partition.boxes[0] == {"a": range(1), "b": range(2), "c": range(1)}
    assert partition.boxes[2] == {"a": range(1, 2), "b": range(1, 2), "c": range(1)}


@pytest.mark.parametrize(
    ("partition", "words"),
    [
        ("{boxes: [{a: [0, 10]}, {a: [20, 40]}]}", "gap: none holds the point queue(a) = 15."),
        ("{boxes: [{a: [0, 20]}, {a: [10, 40]}]}", "overlaps box 0 (line 17): both hold the point queue(a) = 15."),
        ("{boxes: [{a: [0, '<20']}, {a: [20, 40]}]}", "gap: none holds the point queue(a) = 20."),
        ("{boxes: [{a: [0, 0]}, {a: [0, 40]}]}", "both hold the point queue(a) = 0."),
        ("{boxes: []}", "gap"),
        ("{boxes: [{a: [10, 10]}]}", "box is empty"),
        ("{boxes: [{a: [0, 41]}]}", "above the capacity"),
        ("{cuts: {a: [41]}}", "above the capacity"),
        ("{cuts: {}, boxes: [{}]}", "either"),
        (f"{{cuts: {{default: {list(range(5000))}}}}}", "at most 4,096 cells"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_partition(partition, words):
    message = refusal(f"{SAMPLE}partition: {partition}")
    assert message.startswith("net.yaml:17: partition") and words in message


SPANS = st.sampled_from([range(*ends) for ends in itertools.combinations(range(4), 2)])


@settings(max_examples=200)
@given(st.lists(st.fixed_dictionaries({"x": SPANS, "y": SPANS}), max_size=5))
def test_tiling_agrees_with_enumeration(boxes):
    axes = axes_with(x=3, y=3)
    cells = [set(itertools.product(box["x"], box["y"])) for box in boxes]
    if overlap := find_overlap(axes, boxes):
        assert overlap[0] != overlap[1] and cells[overlap[0]] & cells[overlap[1]]
        return
    covered = set().union(*cells)
    assert len(covered) == sum(map(len, cells))
    gap = find_gap(axes, boxes)
    assert len(covered) == 9 if gap is None else (gap["x"], gap["y"]) not in covered


def test_a_gap_of_one_cell_in_a_vast_grid():
    axes = axes_with(**{f"l{n}": 2 for n in range(100)})
    staircase = [
        {name: range(1, 2) if n < step else range(1 if n == step else 2) for n, name in enumerate(axes)}
        for step in range(100)
    ]
    assert find_overlap(axes, staircase) is None
    assert find_gap(axes, staircase) == dict.fromkeys(axes, 1)
