"""The runs that explain a failure are true to lost time and travel time."""

import pytest

from symtraffic import load
from symtraffic.symbolic.counterstrategy import Play
from symtraffic.synthesis.diagnosis.plan_run import with_plan_run
from symtraffic.synthesis.diagnosis.replay import real_run
from symtraffic.synthesis.tasks import whole_task
from tests.problems import solved_here


def road(spec, *overrides, **times):
    links = {
        "a": {"to": "u", "capacity": 50, "saturation_flow": 4, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 50, "saturation_flow": 4, **times},
    }
    signals = {"u": {"phases": {"go": ["a"], "stop": []}}, "v": {"phases": {"go": ["b"], "stop": []}}}
    problem = {"network": {"links": links, "intersections": signals}, "demand": [{"a": 2}], "initial": {"default": 0}}
    return load({**problem, "spec": spec}, overrides)


def queues_of_b(run):
    return [step.queues["b"].low for step in run.steps]


def test_a_loop_closes_only_once_the_vehicles_on_their_way_repeat_too():
    problem = road("F !green(a)", "partition={cuts: {default: [0]}}", travel_time=4)
    play = Play([({"a": 0, "b": 0}, {"u": "go", "v": "go"})], 0, [{}])
    run = real_run(play, whole_task(problem, problem.partition).partition, problem, problem.spec[0].formula)
    assert (queues_of_b(run), run.loop_start) == ([0, 0, 0, 0, 0, 0, 2], 6)


@pytest.mark.parametrize(
    ("spec", "times", "queues"),
    [
        ("G queue(b) <= 3", {"lost_time": 4}, [0, 0, 2, 4]),
        ("G queue(b) <= 5", {"travel_time": [0, 2]}, [0, 0, 0, 0, 6]),  # only if they bunch
        ("G (queue(b) >= 2 -> flow(b) >= 2)", {"lost_time": 2.75}, [0, 0, 2]),
    ],
)
def test_a_plan_is_shown_to_break_a_line_through_its_times(spec, times, queues):
    result = solved_here(road(spec, "plan={u: {phases: [go: 1]}, v: {phases: [go: 1]}}", **times))
    assert queues_of_b(with_plan_run(result, result.explanation).run) == queues
