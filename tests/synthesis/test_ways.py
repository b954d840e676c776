"""Each way to a verdict keeps its budget, is never skipped in silence, and is named when it decides."""

import pytest

from bench.towns import town
from symtraffic.config.loader import load
from symtraffic.synthesis.summary import summarize
from symtraffic.verify.checker import verify
from tests.paths import CASES, CONFIGS
from tests.problems import load_data, solved_here


def small_town(*overrides):
    return load_data(town("plain", 9, 1)[0], *overrides)


def summary_of(problem):
    return summarize(solved_here(problem), controller=None, limit=None, check=None)


def test_a_game_that_runs_away_leaves_the_next_way_its_turn():
    result = solved_here(load(CASES / "missed" / "overlaps.yaml"))
    assert result.verdict == "guaranteed" and result.decided_by.startswith("a fixed-time plan")


@pytest.mark.parametrize("capacity", ["1e6", "1e8", "1e9", "1e30"])
@pytest.mark.parametrize("position", [0, 7])
def test_a_vast_capacity_costs_no_guarantee(capacity, position):
    problem = small_town(f"network.links.{list(small_town().network.links)[position]}.capacity={capacity}")
    result = solved_here(problem)
    assert result.verdict == "guaranteed" and verify(problem, result.controller).passed


def test_a_way_that_cannot_be_tried_is_named_with_its_cause():
    link = next(iter(small_town().network.links))
    problem = small_town(f"network.links.{link}.saturation_flow=1e20", "solver.effort=0.01", "solver.compose=always")
    text = solved_here(problem).explanation.text
    assert f"Not tried: a fixed-time plan, since the saturation flow of link {link} is above" in text


def test_a_plan_does_not_take_a_vast_link_for_a_smaller_one_that_is_full():
    links = {"a": {"to": "J", "capacity": "1e12", "saturation_flow": 1}}
    network = {"links": links, "intersections": {"J": {"phases": {"go": ["a"]}}}}
    data = {"network": network, "demand": [{"a": 2}], "initial": {"a": 0}, "spec": "G queue(a) <= 1000000000"}
    assert solved_here(load_data(data, "solver.compose=always")).controller is None


def test_nor_does_it_where_a_game_answers_for_that_link():
    links = {name: {"to": "J", "capacity": "1e12", "saturation_flow": "1e8"} for name in "ab"}
    network = {"links": links, "intersections": {"J": {"phases": {"A": ["a"], "B": ["b"]}}}}
    spec = ["G (input(train) <-> green(b))", "G queue(a) <= 1000000000"]
    data = {"network": network, "demand": [{"a": "4e7"}], "inputs": ["train"], "initial": {"default": 0}, "spec": spec}
    assert solved_here(load_data(data, "solver.compose=always")).controller is None


def test_one_game_leaves_the_plan_its_budget():
    summary = summary_of(small_town("solver.compose=never", "solver.effort=0.25"))
    assert summary["verdict"] == "guaranteed" and summary["decided_by"].startswith("a fixed-time plan")


def test_the_summary_names_only_an_engine_that_decided():
    planned = summary_of(load_data(town("plain", 30, 1)[0], "solver.engine=explicit"))
    assert (planned["decided_by"], planned["engine"]) == ("a fixed-time plan", None)
    played = summary_of(load(CONFIGS / "junction.yaml", ["solver.engine=explicit"]))
    assert (played["decided_by"], played["engine"]) == ("one game over the whole network", "explicit")
