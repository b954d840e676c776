"""Lost time and travel time, against the arterials' reference run."""

import random
from fractions import Fraction

import pytest

from bench import arterials
from symtraffic import load
from symtraffic.model.street import Street


def road(**times):
    links = {
        "a": {"to": "u", "capacity": 50, "saturation_flow": 4, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 10, "saturation_flow": 2, **times},
    }
    phases = {"u": {"phases": {"go": ["a"], "stop": []}}, "v": {"phases": {"go": ["b"], "stop": []}}}
    return load({"network": {"links": links, "intersections": phases}, "spec": "true"}).network


def queues_of_b(street, shown, haste=()):
    found = []
    for step, (u, v) in enumerate(shown):
        street = street.after({"u": u, "v": v}, {}, haste={"b": haste[step]} if haste else None)
        found.append(street.queues["b"])
    return found


@pytest.mark.parametrize("seed", range(3))
def test_a_run_is_the_reference_run_also_where_links_block(seed):
    data, plan = arterials.arterial(3, seed)
    for link in data["network"]["links"].values():
        link["capacity"] = link["capacity"] // 3 + 1
    rng, problem = random.Random(seed), load({**data, "spec": "true"})
    arrivals = [{link: rng.choice([0, 1, 2]) for link in data["demand"][0]} for _ in range(80)]
    street = Street(problem.network, dict.fromkeys(problem.network.links, Fraction(1)))
    for step, (queues, phases) in enumerate(arterials.run(data, arterials.following(plan), arrivals.__getitem__, 80)):
        assert street.queues == pytest.approx(queues, abs=1e-9)
        street = street.after(phases, arrivals[step])


def test_each_green_loses_its_time_anew_and_a_fraction_scales_one_step():
    street = Street(road(lost_time=1.5), {"a": 0, "b": 10})
    shown = [("stop", phase) for phase in ("go", "go", "go", "stop", "go", "go")]
    assert queues_of_b(street, shown) == [10, 9, 7, 7, 7, 6]


def test_moving_vehicles_take_up_room_and_are_not_in_the_queue():
    street = Street(road(travel_time=3), {"a": 50, "b": 0})
    assert queues_of_b(street, [("go", "stop")] * 7) == [0, 0, 0, 4, 8, 10, 10]


def test_a_range_of_travel_times_lets_vehicles_bunch():
    street = Street(road(travel_time=[1, 3]), {"a": 8, "b": 0})
    shown = [("go", "stop")] * 5
    assert queues_of_b(street, shown) == [0, 4, 8, 8, 8]
    assert queues_of_b(street, shown, haste=[0, 0, 1, 0, 0]) == [0, 0, 8, 8, 8]
    assert queues_of_b(street, shown, haste=[0] * 5) == [0, 0, 0, 4, 8]
