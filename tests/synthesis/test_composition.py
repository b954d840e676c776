import os
import signal
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

import symtraffic
from symtraffic.config.loader import load
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.spec.monitor import judge
from symtraffic.synthesis.compose.constant import constant_contracts
from symtraffic.synthesis.compose.jobs import Job
from symtraffic.synthesis.diagnosis.explain import explain
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.testing.generate import random_problem
from symtraffic.verify.checker import verify
from tests.hostile import covered_start, hostile_run
from tests.paths import CASES, SHARED
from tests.problems import family, load_data, unpartitioned, with_spec


def composed(problem, observer=None, **settings):
    return decide(unpartitioned(problem, **{"compose": "always", "jobs": 1, **settings}), observer or Observer())


def assert_hostile_runs_keep_the_spec(problem, controller, steps=40):
    rng = Random(0)
    trace = hostile_run(rng, problem, controller, covered_start(rng, problem, controller), steps)
    assert all(judge(line.formula, problem.network, trace).broken_at is None for line in problem.spec)


@pytest.mark.parametrize(("name", "size", "periods"), [("arterial", 25, []), ("corridor", 40, []), ("grid", 4, [4])])
def test_the_families_are_guaranteed_one_intersection_at_a_time(name, size, periods):
    problem = unpartitioned(family(name, size), jobs=1)
    result = symtraffic.synthesize(problem)
    assert (result.verdict, result.boxes) == ("guaranteed", None)
    assert [plan.period for plan in result.controller.contracts.plans] == periods
    assert len(result.controller.parts) == len(problem.network.intersections)
    assert verify(problem, result.controller).passed
    assert_hostile_runs_keep_the_spec(problem, result.controller)


@pytest.mark.skipif(not (SHARED / "cases" / "grid70.yaml").exists(), reason="the published grid is not at hand")
def test_the_published_grid():
    problem = load(SHARED / "cases" / "grid70.yaml")
    result = symtraffic.synthesize(problem)
    assert result.verdict == "guaranteed" and verify(problem, result.controller).passed


def test_signals_under_a_plan_adapt_to_their_queues():
    problem = family("grid", 4)
    controller, shown = composed(problem).controller, set()
    for seed in range(4):
        trace = hostile_run(Random(seed), problem, controller, dict.fromkeys(problem.network.links, ZERO), 12)
        shown.add(tuple(tuple(signals.values()) for _, signals in trace[4:]))
    assert len(shown) > 1


def test_long_run_bounds_on_a_cycle_are_kept_from_the_start():
    problem = family("grid", 3)
    problem = with_spec(problem, [line.text.replace("G queue", "F G queue") for line in problem.spec])
    result = composed(problem)
    assert result.verdict == "guaranteed" and not result.controller.contracts.settled
    assert verify(problem, result.controller).passed


def test_equal_parts_are_solved_once_and_a_second_run_resumes(tmp_path, monkeypatch):
    solved, solve = [], Job.solve
    monkeypatch.setattr(Job, "solve", lambda job: solved.append(job.key) or solve(job))
    problem, observer = family("arterial", 30), Observer(workspace=tmp_path)
    first = composed(problem, observer)
    assert len(solved) == len(set(solved)) == first.statistics["distinct_parts"] < 10
    missing, damaged, *_ = tmp_path.iterdir()
    missing.unlink()
    damaged.write_bytes(damaged.read_bytes()[:100])
    solved.clear()
    composed(problem, observer).controller.save(tmp_path / "second")
    first.controller.save(tmp_path / "first")
    assert len(solved) == 2 and (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


@pytest.mark.parametrize("fault", [OSError("the disk is full"), symtraffic.InputError("too large for a file"), None])
def test_a_part_that_cannot_be_stored_does_not_cost_the_verdict(fault, tmp_path, monkeypatch):
    def save(controller, path):
        raise fault

    if fault:
        monkeypatch.setattr(symtraffic.Controller, "save", save)
    else:
        (tmp_path / "parts").write_text("a file, where the folder should be")
    assert composed(family("arterial", 3), Observer(workspace=tmp_path / "parts")).verdict == "guaranteed"


def test_a_cluster_that_loses_a_worker_gives_the_same_controller(cluster, tmp_path):
    from distributed import Client

    with Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def kill_once(line):
        if line.startswith("solved 2 ") and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    problem = load(CASES / "reacting" / "tidal-grid-9.yaml")
    composed(problem, Observer(kill_once), scheduler=cluster).controller.save(tmp_path / "remote")
    composed(problem, jobs=2).controller.save(tmp_path / "local")
    assert not victims and (tmp_path / "remote").read_bytes() == (tmp_path / "local").read_bytes()


def test_a_line_that_spans_parts_joins_them_and_so_can_the_user():
    problem = family("corridor", 6)
    problem = with_spec(problem, [*(line.text for line in problem.spec), "G F (green(m2) & green(m3))"])
    result = composed(problem, parts=(("v5", "v6"),))
    groups = {frozenset(part.intersections) for part in result.controller.parts}
    assert groups == set(map(frozenset, [["v1"], ["v2", "v3"], ["v4"], ["v5", "v6"]]))
    assert verify(problem, result.controller).passed


def road(spec, initial):
    """Link a feeds link b, which cannot take all that a could send, but can take all that arrives."""
    links = {
        "a": {"to": "u", "capacity": 40, "saturation_flow": 20, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 60, "saturation_flow": 10},
    }
    signals = {"u": {"phases": {"go": ["a"], "stop": []}}, "v": {"phases": {"go": ["b"], "stop": []}}}
    network = {"links": links, "intersections": signals}
    return load_data({"network": network, "demand": [{"a": 4}], "initial": initial, "spec": spec})


# No plan can keep the last line, and u on its own can promise v nothing that helps.
ON_DEMAND = ["F G queue(a) <= 30", "F G queue(b) <= 30", "G (queue(a) >= 20 <-> green(a))"]


def test_a_plan_joins_parts_that_fail_alone():
    result = composed(road(ON_DEMAND[:2], None))
    assert result.verdict == "guaranteed" and result.controller.contracts.plans


def test_parts_that_fail_alone_are_won_by_one_game():
    result = composed(road(ON_DEMAND, None), compose="auto")
    assert result.verdict == "guaranteed" and len(result.controller.parts) == 1


def test_a_failure_names_the_part_and_its_contract():
    result = explain(composed(road(ON_DEMAND, None), parts=(("u",), ("v",))))
    assert (result.verdict, result.explanation.intersections, result.explanation.lines) == ("not_found", ("v",), (1,))
    assert "intersection v, with link b" in result.explanation.text
    assert "relies on link b getting at most 20 a step; it promises queue(b) <= 60" in result.explanation.text


def test_starts_that_break_a_bound_leave_a_partial_controller():
    problem = family("arterial", 6, "initial=null")
    result = explain(composed(problem))
    assert result.verdict == "partial" and verify(problem, result.controller, covered=True).passed
    assert verify(replace(problem, initial=result.explanation.suggested_initial), result.controller).passed


def test_no_cycle_of_parts_relies_on_itself_to_settle():
    problem = family("grid", 3, "initial=null")
    whole = Subproblem.whole(with_spec(problem, [f"F G queue({link}) <= 45" for link in problem.network.links]))
    for contracts in constant_contracts(whole, [(name,) for name in problem.network.intersections]):
        roads = {(problem.network.links[link].tail, problem.network.links[link].head) for link in contracts.settled}
        assert roads
        while roads:
            ends = {head for _, head in roads} - {tail for tail, _ in roads}
            assert ends
            roads = {road for road in roads if road[1] not in ends}


def test_whatever_composition_guarantees_holds_on_the_whole_network():
    contracts = []
    for seed in range(90):
        rng = Random(seed)
        problem = random_problem(rng, max_intersections=3, bursty=seed % 4 == 0)
        links = problem.network.links
        if len(problem.network.intersections) == 1 or len(links) > 5:
            continue
        if seed % 3:
            bounds = [f"G queue({name}) <= {link.capacity - 5}" for name, link in links.items()]
            problem = with_spec(problem, [*bounds, *(f"G F green({name})" for name in links)])
            problem = replace(problem, initial=dict.fromkeys(links, Interval(ZERO, Fraction(2))))
        result = composed(problem, slack=1, effort=0.05)
        if result.verdict == "guaranteed":
            # No grid holds the bursts that a plan passes on.
            if not any(plan.bursts for plan in result.controller.contracts.plans):
                assert verify(problem, result.controller, whole=True).passed, seed
            assert verify(unpartitioned(problem, jobs=1), result.controller).passed, seed
            assert_hostile_runs_keep_the_spec(problem, result.controller)
            contracts.append(result.controller.contracts)
    assert len(contracts) >= 10
    assert any(each.plans for each in contracts)
    assert any(plan.period > 1 for each in contracts for plan in each.plans)
    assert any(each.queue and not each.plans for each in contracts)
