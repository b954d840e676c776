"""Problems that users write on their first day: each has a controller, and gets it with no option."""

from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
import yaml

from bench.towns import KINDS, town
from symtraffic.config.loader import load
from symtraffic.spec.monitor import judge
from symtraffic.synthesis.diagnosis.explain import explain
from symtraffic.verify.checker import verify
from tests.hostile import covered_start, hostile_run
from tests.paths import ORDINARY
from tests.problems import load_data, solved_here, unpartitioned, with_spec


def assert_guaranteed(problem, steps=60):
    result = solved_here(problem)
    assert result.verdict == "guaranteed", result.explanation
    report = verify(result.problem, result.controller)
    assert report.passed, report.message
    start = {link: high for link, (_, high) in problem.initial.items()}
    trace = hostile_run(Random(0), problem, result.controller, start, steps)
    assert all(judge(line.formula, problem.network, trace).broken_at is None for line in problem.spec)
    return result


@pytest.mark.parametrize("path", sorted(ORDINARY.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_ordinary_cases(path):
    assert_guaranteed(load(path), steps=25)


@pytest.mark.parametrize("name", ["junction-4-phases", "junction-8-phases"])
def test_a_junction_clears_from_every_start_and_then_adapts(name):
    problem = load(ORDINARY / f"{name}.yaml", ["initial=null"])
    problem = with_spec(problem, [f"F {line.text}" if line.text[0] == "G" else line.text for line in problem.spec])
    controller = assert_guaranteed(problem).controller
    assert controller.allowed(controller.start(), dict.fromkeys(problem.network.links, 0)).count() > 1


def test_short_steps_with_long_greens_and_an_all_red_between_them():
    changes = [f"G (phase(J) == {name} -> X (phase(J) == {name} | phase(J) == red))" for name in "ABCD"]
    data = yaml.safe_load((ORDINARY / "junction-4-phases.yaml").read_text())
    data["network"]["intersections"]["J"]["phases"]["red"] = []
    data["demand"] = [{link: arrivals / 12 for link, arrivals in data["demand"][0].items()}]
    data["spec"] += [*changes, "min_green(J, red, 3)", *(f"min_green(J, {name}, 30)" for name in "ABCD")]
    (plan,) = assert_guaranteed(load_data(data, "solver.effort=0.1"), steps=280).controller.contracts.plans
    assert plan.period >= 132


def test_a_plan_is_found_where_a_half_empty_link_blocks_its_feeder():
    assert_guaranteed(load(Path(__file__).with_name("small-share.yaml"), ["solver.compose=always"]), steps=20)


@pytest.mark.parametrize("seed", [204, 211])
def test_the_cycle_grows_until_a_slot_gets_the_green_that_it_needs(seed):
    assert_guaranteed(load_data(town("surge", 1, seed)[0]))


def test_a_road_clears_from_full_links():
    assert_guaranteed(load(ORDINARY / "road-settles.yaml", ["params.start=40"]))


@pytest.mark.parametrize("kind", KINDS)
def test_towns(kind):
    problem = load_data(town(kind, 12, 101)[0])
    (plan, *_) = assert_guaranteed(problem, steps=130).controller.contracts.plans
    assert len(set(map(len, plan.phases.values()))) > 1
    assert any(len(allowed) > 1 for cycle in plan.phases.values() for allowed in cycle) == (kind == "surge")


def road(bound, side, line):
    """Five signals in a row. The third has a `side` street of its own kind, and the further spec `line`."""
    links, signals = {}, {}
    for at in range(5):
        onward = [f"m{at + 1}"] if at < 4 else []
        tail = {"from": f"v{at - 1}"} if at else {}
        links[f"m{at}"] = {
            **tail,
            "to": f"v{at}",
            "capacity": 120,
            "saturation_flow": 12,
            "turns": dict.fromkeys(onward, 0.9),
        }
        links[f"s{at}"] = {"to": f"v{at}", "capacity": 120, "saturation_flow": 12, "turns": dict.fromkeys(onward, 0.2)}
        signals[f"v{at}"] = {"phases": {"main": [f"m{at}"], "side": [f"s{at}"]}}
    demand = {"m0": 4, **{f"s{at}": 2.5 for at in range(5)}, "s2": side}
    spec = [*(f"G queue({name}) <= {bound}" for name in links), *(f"min_green(v{at}, 2)" for at in (0, 1, 3, 4)), line]
    network = {"links": links, "intersections": signals}
    return load_data({"network": network, "demand": [demand], "initial": {"default": 0}, "spec": spec})


@pytest.mark.parametrize("bound", [40, 80])
def test_a_signal_that_no_plan_can_serve_adapts_alone(bound):
    problem = road(bound, {"rate": 1, "burst": 6}, "G (queue(s2) > 12 -> green(s2)) & G (queue(s2) <= 1 -> green(m2))")
    controller = assert_guaranteed(unpartitioned(problem, compose="always")).controller
    assert controller.contracts.plans[0].leeway.workloads.keys() == {"m2", "s2"}
    (adaptive,) = [part for part in controller.parts if "v2" in part.intersections]
    assert not adaptive.follows_plan and len(adaptive.intersections) == 1


def test_the_lines_in_the_way_come_with_bounds_that_are_guaranteed_in_their_place():
    data = town("plain", 9, 102)[0]
    tight = [at for at, line in enumerate(data["spec"]) if line.startswith("G queue")][3:20:16]
    for at in tight:
        data["spec"][at] = data["spec"][at].rpartition(" ")[0] + " 1"
    problem = load_data(data, "solver.effort=0.25", "solver.diagnosis_time=120")
    result = explain(solved_here(problem))
    relaxed = result.explanation.relaxed_spec
    assert result.controller is None and set(tight) <= set(relaxed) and len(relaxed) <= 4
    assert "may reach" in result.explanation.text and "the spec is guaranteed:" in result.explanation.text
    assert_guaranteed(with_spec(problem, [relaxed.get(at, line) for at, line in enumerate(data["spec"])]), steps=5)


def test_running_out_of_effort_blames_no_line_and_more_effort_helps():
    problem = road(24, {"rate": 1, "burst": 6}, "G (queue(s2) > 12 -> green(s2)) & G (queue(s2) <= 1 -> green(m2))")
    result = explain(solved_here(problem, effort=0.001))
    assert (result.verdict, result.explanation.lines, result.explanation.run) == ("not_found", (), None)
    assert all(words in result.explanation.text for words in ("ran out of effort", "solver.effort=", "Tried: "))


def test_a_town_that_may_start_above_its_bounds_gets_a_partial_plan_and_a_start_to_paste():
    problem = load_data({**town("plain", 9, 103)[0], "initial": None}, "solver.effort=0.25")
    result = explain(solved_here(problem))
    assert result.verdict == "partial" and verify(result.problem, result.controller, covered=True).passed
    narrowed = replace(result.problem, initial=result.explanation.suggested_initial)
    assert verify(narrowed, result.controller).passed
    assert covered_start(Random(0), narrowed, result.controller) is not None
    assert not result.controller.covers({link: high for link, (_, high) in problem.initial.items()})
