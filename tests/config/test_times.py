"""The keys for lost time, travel time and a shared cycle."""

from fractions import Fraction

import pytest
import yaml

from symtraffic import InputError, load
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text


def road(keys=None, **link):
    links = {
        "a": {"to": "u", "capacity": 50, "saturation_flow": 2, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 40, "saturation_flow": 2, **link},
    }
    phases = {"u": {"phases": {"go": ["a"], "stop": []}}, "v": {"phases": {"go": ["b"], "stop": []}}}
    return {"network": {"time_step": 2, "links": links, "intersections": phases}, "spec": "true", **(keys or {})}


@pytest.mark.parametrize(
    ("link", "steps"),
    [
        ({"travel_time": 12}, (12, 12)),
        ({"travel_time": ["10 s", "15 s"]}, (5, 8)),
        ({"travel_time": "25 s"}, (12, 13)),
        ({"length": "200 m", "speed": "36 km/h"}, (10, 10)),
        ({"length": "880 ft", "speed": ["20 mph", "30 mph"]}, (10, 15)),
    ],
)
def test_a_travel_time_covers_the_whole_steps_around_it(link, steps):
    assert load(road(**link)).network.links["b"].travel_time == steps


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ({"lost_time": -1}, "negative"),
        ({"lost_time": "5 min"}, "over 64 steps"),
        ({"lost_time": "5 m"}, "measures a length"),
        ({"travel_time": [4, 2]}, "wrong way round"),
        ({"travel_time": "1 h"}, "over 960 steps"),
        ({"speed": "50 km/h"}, "Add `length`"),
        ({"speed": 50, "length": "100 m"}, "50 km/h or 50 mph"),
        ({"speed": "0 mph", "length": "100 m"}, "above 0"),
        ({"speed": "30 mph", "length": "100 m", "travel_time": 2}, "Keep one"),
    ],
)
def test_bad_times_name_their_cause(link, cause):
    with pytest.raises(InputError, match=cause):
        load(road(**link))


def test_the_new_keys_are_written_and_read_back():
    keys = {"coordinate": [{"signals": ["u", "v"], "cycle": ["61 s", "91 s"]}]}
    problem = load(road(keys, lost_time="5 s", travel_time=[3, 4]))
    assert problem.network.links["b"].lost_time == Fraction(5, 2)
    assert problem.coordinate == ((("u", "v"), 31, 45),)
    again = load_text(problem_text(problem))
    assert (again.network, again.coordinate) == (problem.network, problem.coordinate)


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ([{"signals": []}], "no signal"),
        ([{"signals": ["u"]}, {"signals": ["v", "u"]}], "listed twice"),
        ([{"signals": ["w"]}], "no intersection 'w'"),
        ([{"signals": ["u"], "cycle": "61 s"}], "whole steps"),
    ],
)
def test_a_bad_group_names_its_cause(groups, cause):
    with pytest.raises(InputError, match=cause):
        load(road({"coordinate": groups}))


def test_a_plan_that_an_override_removes_is_remembered():
    text = yaml.safe_dump(road({"plan": {"u": {"phases": [{"go": 2}, {"stop": 1}]}, "v": {"phases": [{"go": 1}]}}}))
    assert load_text(text).former_plan == {}
    assert load_text(text, ["plan.u=null"]).former_plan == {"u": ("go", "go", "stop")}
    assert load_text(text, ["plan=null"]).former_plan == load_text(text).plan


def test_a_name_is_kept_for_display_and_changes_no_problem():
    data = road(name="Rue d'Arc: #2")
    data["network"]["intersections"]["v"]["name"] = "5th & Main"
    network = load_text(problem_text(load(data))).network
    assert (network.links["b"].name, network.intersections["v"].name) == ("Rue d'Arc: #2", "5th & Main")
    assert network == load(road()).network
    with pytest.raises(InputError, match="a name, such as"):
        load(road(name=["a"]))
