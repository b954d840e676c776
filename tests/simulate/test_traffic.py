import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symtraffic
from symtraffic.model import dynamics
from symtraffic.simulate.comparison import compare
from symtraffic.simulate.traffic import DrawnConditions, QueueModel
from symtraffic.testing.draws import draw_conditions
from tests.model.roads import varied_networks
from tests.paths import CASES, CORRIDOR


def assert_arrays_follow_the_exact_dynamics(network, rng, count):
    traffic = QueueModel(network)
    for _ in range(count):
        queues = {name: link.capacity * Fraction(rng.randint(0, 8), 8) for name, link in network.links.items()}
        arrivals = {name: Fraction(rng.randint(0, 30), 3) for name in network.links}
        numbers = [rng.randrange(len(signal.phases)) for signal in network.intersections.values()]
        signals = {name: list(at.phases)[number] for (name, at), number in zip(network.intersections.items(), numbers)}
        now = {**network.links, **draw_conditions(rng, network, network.links)}
        ratios = [now[name].turns.get(target, 0) for name, link in network.links.items() for target in link.turns]
        conditions = DrawnConditions(floats(link.saturation_flow for link in now.values()), floats(ratios))
        *moved, exits = traffic.step(floats(queues.values()), np.array(numbers), floats(arrivals.values()), conditions)
        after = dynamics.step(network, queues, signals, arrivals, now)
        unclamped = dynamics.unclamped_step(network, queues, signals, arrivals, now)
        expected = [
            (after[name], dynamics.outflow(network, queues, signals, name, now), unclamped[name] - after[name])
            for name in network.links
        ]
        np.testing.assert_allclose(np.transpose(moved), np.array(expected, float), atol=1e-11)
        assert exits == pytest.approx(sum(queues.values()) + sum(arrivals.values()) - sum(unclamped.values()))


def floats(values):
    return np.array(list(values), float)


@pytest.mark.parametrize("path", [CORRIDOR, *sorted(CASES.glob("*.yaml"))], ids=lambda path: path.stem)
def test_arrays_follow_the_exact_dynamics(path):
    assert_arrays_follow_the_exact_dynamics(symtraffic.load(path).network, random.Random(0), 40)


@given(varied_networks)
def test_arrays_follow_the_exact_dynamics_with_ranges_and_meters(network):
    assert_arrays_follow_the_exact_dynamics(network, random.Random(0), 10)


@given(varied_networks, st.booleans())
def test_drawn_conditions_are_possible(network, hardest):
    saturation, ratios = QueueModel(network).conditions(np.random.default_rng(0), hardest=hardest)
    ratios = iter(ratios)
    for flow, link in zip(saturation, network.links.values()):
        turns = [(ratio, link.turn_range(target)) for target, ratio in zip(link.turns, ratios)]
        assert all(
            low - 1e-12 <= value <= high + 1e-12 for value, (low, high) in [*turns, (flow, link.saturation_range)]
        )
        assert sum(ratio for ratio, _ in turns) <= 1 + 1e-12


def test_a_run_is_judged_by_the_flow_that_it_really_had():
    link = {"to": "v", "capacity": 99, "saturation_flow": [10, 20]}
    network = {"links": {"a": link}, "intersections": {"v": {"phases": {"go": ["a"]}}}}
    spec = ["G flow(a) >= 11", "G flow(a) <= 19", "G flow(a) >= 10"]
    problem = symtraffic.load(
        {"network": network, "demand": [{"a": [20, 20]}], "initial": {"a": [30, 30]}, "spec": spec}
    )
    for demand, broken in (("random", [True, True, False]), ("maximal", [True, False, False])):
        (review,) = compare(problem, None, ["fixed"], demand, 100, 0, "low").reviews
        assert [line.standing == "broken" for line in review.lines] == broken
