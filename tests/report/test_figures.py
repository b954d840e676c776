import itertools
import random
from fractions import Fraction
from xml.etree import ElementTree

import pytest

from bench.quality import family
from symtraffic.model.network import Intersection, Link, Network
from symtraffic.report.charts import Panel, ticks
from symtraffic.report.drawing import network_drawing
from symtraffic.report.layout import lay_out


def network_of(count, roads):
    links = {
        f"l{index}": Link(str(head), str(tail), Fraction(9), Fraction(1)) for index, (tail, head) in enumerate(roads)
    }
    return Network(links, {str(name): Intersection({"red": ()}, {}) for name in range(count)})


def test_a_grid_is_laid_out_as_a_grid():
    network = family("grid", 5).network
    places = lay_out(network)
    assert set(places.values()) == {complex(x, y) for x in range(5) for y in range(5)}
    assert {abs(places[link.tail] - places[link.head]) for link in network.links.values() if link.tail} == {1}


def test_a_corridor_runs_from_left_to_right_and_then_winds():
    assert lay_out(network_of(3, [(2, 0), (0, 1)])) == {"2": 0, "0": 1, "1": 2}
    places = lay_out(family("corridor", 200).network).values()
    assert 0.5 < max(at.real for at in places) / max(at.imag for at in places) < 2


@pytest.mark.parametrize(
    ("count", "roads"),
    [
        (1, [(0, 0)]),
        (3, [(0, 1), (1, 2), (2, 0)]),
        (4, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 1)]),
        (6, [(0, leaf) for leaf in range(1, 6)]),
        (30, [(0, 1), (5, 6), (6, 7)]),
        (40, [(random.Random(leaf).randrange(leaf), leaf) for leaf in range(1, 40)]),
        (400, [(at, (at + 1) % 400) for at in range(400)]),
    ],
    ids=["loop", "triangle", "square", "star", "islands", "tree", "ring"],
)
def test_other_shapes_keep_their_intersections_apart(count, roads):
    network = network_of(count, roads)
    assert all(abs(one - other) > 0.25 for one, other in itertools.combinations(lay_out(network).values(), 2))
    assert len(ElementTree.fromstring(network_drawing(network)).findall("{*}circle")) == count


def test_a_long_run_keeps_its_peak_in_few_points():
    values = [1.0] * 100_000
    values[54_321] = 10
    points = ElementTree.fromstring(Panel(0, 0, 100, 50, len(values), top=10).line(values, "red")).get("points").split()
    assert len(points) == 202
    assert sum(point.endswith(",0.0") for point in points) == 1


def test_ticks_are_round():
    assert [ticks(0), ticks(3), ticks(119)] == [[0], [0, 1, 2, 3], [0, 20, 40, 60, 80, 100]]
