import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symtraffic
from symtraffic.model import dynamics
from symtraffic.model.network import TravelTime
from symtraffic.model.street import Street
from symtraffic.simulate.comparison import compare
from symtraffic.simulate.traffic import DrawnConditions, QueueModel
from symtraffic.testing.draws import draw_conditions
from tests.model.roads import any_queues, varied_networks
from tests.paths import CASES, CORRIDOR


def assert_arrays_follow_the_exact_dynamics(network, rng, count):
    traffic = QueueModel(network)
    for _ in range(count):
        queues = {name: link.capacity * Fraction(rng.randint(0, 8), 8) for name, link in network.links.items()}
        arrivals = {name: Fraction(rng.randint(0, 30), 3) for name in network.links}
        numbers = [rng.randrange(len(signal.phases)) for signal in network.intersections.values()]
        signals = {name: list(at.phases)[number] for (name, at), number in zip(network.intersections.items(), numbers)}
        now, conditions = any_conditions(rng, network)
        start = traffic.start(floats(queues.values()))
        street, *moved, exits = traffic.step(start, np.array(numbers), floats(arrivals.values()), conditions)
        after = dynamics.step(network, queues, signals, arrivals, now)
        unclamped = dynamics.unclamped_step(network, queues, signals, arrivals, now)
        expected = [
            (after[name], dynamics.outflow(network, queues, signals, name, now), unclamped[name] - after[name])
            for name in network.links
        ]
        np.testing.assert_allclose(np.transpose([street.queues, *moved]), np.array(expected, float), atol=1e-11)
        assert exits == pytest.approx(sum(queues.values()) + sum(arrivals.values()) - sum(unclamped.values()))


def any_conditions(rng, network):
    now = {**network.links, **draw_conditions(rng, network, network.links)}
    ratios = [now[name].turns.get(target, 0) for name, link in network.links.items() for target in link.turns]
    return now, DrawnConditions(floats(link.saturation_flow for link in now.values()), floats(ratios))


def floats(values):
    return np.array(list(values), float)


@pytest.mark.parametrize("path", [CORRIDOR, *sorted(CASES.glob("*.yaml"))], ids=lambda path: path.stem)
def test_arrays_follow_the_exact_dynamics(path):
    assert_arrays_follow_the_exact_dynamics(symtraffic.load(path).network, random.Random(0), 40)


@given(varied_networks)
def test_arrays_follow_the_exact_dynamics_with_ranges_and_meters(network):
    assert_arrays_follow_the_exact_dynamics(network, random.Random(0), 10)


@given(varied_networks, st.integers(0, 999))
def test_arrays_follow_the_street_with_lost_time_and_travel_time(network, seed):
    rng, links = random.Random(seed), {}
    for name, link in network.links.items():
        travel_time = TravelTime(*sorted(rng.choices(range(4), k=2)))
        links[name] = replace(link, lost_time=Fraction(rng.randint(0, 5), 2), travel_time=travel_time)
    network = replace(network, links=links)
    exact, traffic = Street(network, any_queues(rng, network)), QueueModel(network)
    street, phases = traffic.start(floats(exact.queues.values())), [0] * len(network.intersections)
    for _ in range(12):
        signals = network.intersections.items()
        phases = [old if rng.random() < 0.7 else rng.randrange(len(at.phases)) for old, (_, at) in zip(phases, signals)]
        shown = {name: list(at.phases)[phase] for (name, at), phase in zip(signals, phases)}
        arrivals = {name: Fraction(rng.choice((0, 0, 1, 20)), 3) for name in links}
        now, conditions = any_conditions(rng, network)
        haste = rng.choice([None, {name: Fraction(rng.randint(0, 2), 2) for name in network.most_moving}])
        conditions = conditions._replace(haste=floats(haste.values()) if haste else None)
        street, sent, refused, _ = traffic.step(street, np.array(phases), floats(arrivals.values()), conditions)
        exact = exact.after(shown, arrivals, now, haste or exact.bunching(shown))
        expected = [(exact.queues[name], exact.sent[name], exact.refused.get(name, 0)) for name in links]
        np.testing.assert_allclose(np.transpose([street.queues, sent, refused]), np.array(expected, float), atol=1e-9)


@given(varied_networks, st.booleans())
def test_drawn_conditions_are_possible(network, hardest):
    saturation, ratios, _ = QueueModel(network).conditions(np.random.default_rng(0), hardest=hardest)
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


def test_a_flow_is_judged_with_the_lost_time_and_the_room_that_moving_vehicles_take():
    links = {
        "a": {"to": "u", "capacity": 99, "saturation_flow": 4, "lost_time": 1.5, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 9, "saturation_flow": 4, "travel_time": 9},
    }
    network = {"links": links, "intersections": {"u": {"phases": {"go": ["a"]}}, "v": {"phases": {"go": ["b"]}}}}
    spec = ["G flow(a) <= 0", "G flow(a) <= 2", "X G flow(a) >= 2", "X X G flow(a) >= 4"]
    problem = symtraffic.load({"network": network, "initial": {"a": [50, 50], "b": 0}, "spec": spec})
    (review,) = compare(problem, None, ["fixed"], "maximal", 8, 0, "low").reviews
    assert review.trace.outflow[:, 0].tolist() == [0, 2, 4, 3, 0, 0, 0, 0]
    assert [line.broken_at for line in review.lines] == [1, 2, 4, 3]
