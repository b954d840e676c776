"""One suite for both engines."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest

from bench.crosscheck import ENGINES, KINDS, case, compare, mixed
from bench.random_signals import signals_data, signals_problem
from symtraffic.config.loader import load, load_text
from symtraffic.controller.runtime import Controller
from symtraffic.spec.monitor import judge
from symtraffic.synthesis.tasks import whole_task
from symtraffic.verify.checker import verify
from tests.paths import CASES, CORRIDOR
from tests.problems import JUNCTION

ANSWERS = json.loads((CASES / "answers.json").read_text())


@pytest.fixture(params=ENGINES)
def solve(request):
    def run(problem):
        solution = ENGINES[request.param](whole_task(problem, problem.partition))
        spec = tuple(line.text for line in problem.spec)
        return solution, solution.part and Controller(problem.network, problem.demand, spec, (solution.part,))

    return run


@pytest.mark.parametrize("name", ANSWERS)
def test_the_small_cases(solve, name):
    problem = load(CASES / name)
    solution, controller = solve(problem)
    assert (solution.coverage, solution.winning_boxes) == (ANSWERS[name]["verdict"], ANSWERS[name]["winning_boxes"])
    assert (controller is None) == (solution.coverage == "not_found")
    assert controller is None or verify(problem, controller, covered=True).passed


@pytest.mark.parametrize("options", [[], ["solver.augmented=true"]])
def test_the_case_study_gives_a_controller_that_survives_its_file(solve, options, tmp_path):
    problem = load(CORRIDOR, options)
    solution, controller = solve(problem)
    assert (solution.coverage, solution.winning_boxes) == ("guaranteed", 256)
    controller.save(tmp_path / "controller")
    assert verify(problem, Controller.load(tmp_path / "controller")).passed


def test_the_out_sink_loses_the_boxes_that_may_overflow(solve):
    problem = load_text(JUNCTION + "spec: G F green(a)")
    assert solve(problem)[0].winning_boxes == 64
    # Only with both links in their top cell must a red link refuse an arrival.
    assert solve(replace(problem, solver=replace(problem.solver, out_sink=True)))[0].winning_boxes == 63


@pytest.mark.parametrize("slack", [0, 3])
def test_slack_delays_a_goal_but_never_for_ever(solve, slack):
    _, controller = solve(load_text(JUNCTION + "spec: G F green(b)", [f"solver.slack={slack}"]))
    memory, shown = controller.start(), []
    for _ in range(30):
        phases, memory = controller.shield(memory, {"a": 10, "b": 0}, {"v": "first"})
        shown.append(phases["v"][0])
    waits = list(map(len, "".join(shown).split("s")))
    assert slack <= max(waits) <= slack + 1


def test_recovery_keeps_the_rules_on_signals(solve):
    problem = load_text(JUNCTION + "spec: ['G queue(a) <= 30', 'min_green(v, 2)', 'G F green(b)']", ["solver.slack=1"])
    _, controller = solve(problem)
    memory, trace = controller.start(), []
    for _ in range(30):
        queues = {"a": Fraction(40), "b": Fraction(0)}
        phases, memory = controller.step(memory, queues, recover=True)
        assert memory.recovering
        trace.append((queues, phases))
    assert judge(problem.spec[1].formula, problem.network, trace).broken_at is None
    assert judge(problem.spec[2].formula, problem.network, trace).longest_wait <= 6


def test_the_mix_has_each_kind_with_and_without_a_partition_and_no_problem_twice():
    first = list(map(mixed, range(900)))
    assert len(set(first)) == len(first)
    assert {(kind, number % 2) for kind, number in first[:90]} == {(kind, odd) for kind in KINDS for odd in (0, 1)}


def test_random_signals_use_every_key_of_a_timed_street_and_pass():
    text = repr([signals_data(number) for number in range(1, 40, 2)])
    keys = "lanes length speed lost_time travel_time vehicle_spacing rings mean confidence plan offset coordinate cycle"
    rules = "ring_order phase_order rest_in_green min_green max_green min_red max_red max_wait"
    assert [key for key in keys.split() if f"'{key}':" not in text] == []
    assert [rule for rule in rules.split() if f"{rule}(" not in text] == []
    results = [compare(signals_problem(number)) for number in range(6)]
    assert [faults for _, faults in results if faults] == []
    assert "guaranteed: both engines" in {outcome for found, _ in results for outcome in found}


def test_random_problems_get_the_same_answer_and_pass_the_checker():
    results = {seed: compare(case(seed)) for seed in [*range(60), 119]}
    assert {seed: faults for seed, (_, faults) in results.items() if faults} == {}
    outcomes = {outcome for found, _ in results.values() for outcome in found}
    assert {outcome.partition(":")[0] for outcome in outcomes} == {"guaranteed", "partial", "not_found"}
    assert {"guaranteed: a plan with games", "guaranteed: games under contracts"} <= outcomes
