from dataclasses import replace

import numpy as np
import pytest

from bench import quality
from symtraffic.config.loader import load_text
from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.closed_loop import Metrics, run_policy, starting_queues
from symtraffic.simulate.policies import Controlled, FixedTime, MaxPressure
from symtraffic.simulate.review import Reviewer
from symtraffic.simulate.traffic import QueueModel
from tests.controller.examples import BURSTY, CROSSING, solved


def run(problem, policy, arrivals, start=None):
    start = starting_queues(problem, "low", 0) if start is None else np.array(start, float)
    return run_policy(problem.network, QueueModel(problem.network), policy, start, np.array(arrivals, float))


def test_a_fixed_plan_and_its_metrics():
    trace = run(load_text(CROSSING), FixedTime(2), [[0, 30]] * 4, start=[30, 0])
    assert trace.phases.flatten().tolist() == [0, 1, 1, 2]
    assert trace.queues.tolist() == [[30, 0], [30, 30], [10, 40], [0, 40]]
    assert trace.metrics == Metrics(mean_queue=45, delay=130 / 70, throughput=12.5, turned_away=60)


def test_max_pressure_serves_the_longer_queue():
    assert run(load_text(CROSSING), MaxPressure(), [[0, 0]] * 3, start=[25, 30]).phases.flatten().tolist() == [2, 1, 2]


@pytest.mark.parametrize("text", [None, CROSSING, BURSTY], ids=["case study", "crossing", "bursty"])
@pytest.mark.parametrize("maximal", [False, True])
def test_a_controller_keeps_its_spec(text, maximal):
    problem, controller = solved(text).problem, solved(text).controller
    start = starting_queues(problem, "high", 0, controller)
    trace = run(problem, Controlled(controller), drawn_arrivals(problem, 300, 0, maximal=maximal), start)
    assert not trace.recovering
    assert {line.standing for line in Reviewer(problem).review(trace).lines} == {"kept"}


def test_the_start_moves_into_the_covered_states():
    result = solved(CROSSING.replace("{default: 10}", "{default: 40}"))
    assert result.verdict == "partial"
    assert starting_queues(result.problem, "high", 0).tolist() == [40, 40]
    assert result.controller.covers(dict(zip("ab", starting_queues(result.problem, "high", 0, result.controller))))


def test_the_review_tells_broken_from_doubtful():
    lines = ["G queue(b) <= 30", "F G queue(b) <= 30", "G F green(b)", "G F green(a)", "F G queue(a) <= 5"]
    problem = load_text(CROSSING, [f"spec={lines}", "solver.out_sink=true"])
    review = Reviewer(problem).review(run(problem, FixedTime(99), [[0, 5]] * 20, start=[10, 0]))
    assert [(line.standing, line.text) for line in review.lines] == [
        ("broken", "broken at step 7"),
        ("doubtful", "not settled: false on 13 of 20 steps, last at step 19"),
        ("doubtful", "still waiting since step 0"),
        ("kept", "longest wait 1 step"),
        ("kept", "holds from step 2 to the end"),
        ("broken", "broken at step 8"),
    ]


@pytest.mark.parametrize(("excess", "broken"), [(1e-13, 0), (1e-6, 2)])
def test_rounding_does_not_break_a_line(excess, broken):
    problem = load_text(CROSSING, ["spec=['G queue(a) <= 0.3', 'G flow(a) <= 0.3']"])
    trace = run(problem, MaxPressure(), [[0, 0]], start=[0.3, 0])
    assert Reviewer(problem).review(replace(trace, queues=trace.queues + excess)).count("broken") == broken


def test_the_controller_serves_random_traffic_well(capsys):
    assert quality.compare(solved().problem, range(1, 9), seeds=2, steps=240, margin=quality.MARGIN)
    assert quality.main(["--grid", "8", "--seeds", "1", "--steps", "120"]) == 0
    assert capsys.readouterr().out.count(": yes") == 5
