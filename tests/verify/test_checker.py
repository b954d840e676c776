import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest

from symtraffic import InputError, load
from symtraffic.config.loader import load_text
from symtraffic.controller.diagram import FALSE, TRUE
from symtraffic.verify.checker import verify
from tests.paths import CASES, CONFIGS, CORRIDOR
from tests.verify.support import solved_file, with_machine, with_rules

ANSWERS = json.loads((CASES / "answers.json").read_text())


@pytest.fixture(scope="module")
def corridor():
    problem, result = solved_file(CORRIDOR)
    return problem, result.controller


def edited(old, new):
    text = CORRIDOR.read_text()
    assert old in text
    return load_text(text.replace(old, new))


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_passes(path):
    problem, result = solved_file(path)
    assert verify(problem, result.controller, covered=result.verdict == "partial").passed


@pytest.mark.parametrize("engine", ["symbolic", "explicit"])
@pytest.mark.parametrize("name", [name for name, answer in ANSWERS.items() if answer["verdict"] != "not_found"])
def test_each_small_case_passes_from_the_starts_that_it_covers_and_no_more(name, engine):
    problem, result = solved_file(CASES / name, f"solver.engine={engine}")
    assert verify(problem, result.controller, covered=True).passed
    report = verify(problem, result.controller)
    assert report.passed == (ANSWERS[name]["verdict"] == "guaranteed")
    assert report.passed or [step.signals for step in report.run.steps] == [{}]


def test_widened_moves_are_caught(corridor):
    problem, controller = corridor
    report = verify(problem, with_rules(controller, lambda rule, _: rule._replace(guard=TRUE, moves=TRUE)))
    assert "X X phase(v4)" in report.message
    first, second, third = (step.signals["v4"] for step in report.run.steps)
    assert first == third != second


def test_moves_widened_in_one_mode_are_caught(corridor):
    problem, controller = corridor
    widened = with_rules(controller, lambda rule, mode: rule._replace(moves=TRUE) if mode == 5 else rule)
    assert not verify(problem, widened).passed


def test_a_mode_without_rules_is_caught(corridor):
    problem, controller = corridor
    report = verify(problem, with_rules(controller, lambda rule, mode: None if mode == 3 else rule))
    assert "no rule" in report.message
    assert len(report.run.steps) > 1
    assert report.run.steps[-1].signals == {}


def test_a_rule_without_moves_is_caught(corridor):
    problem, controller = corridor
    report = verify(
        problem, with_rules(controller, lambda rule, mode: rule._replace(moves=FALSE) if mode == 1 else rule)
    )
    assert "allows no move" in report.message


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda rule, _: rule._replace(next_mode=0), id="never presses a goal"),
        pytest.param(lambda rule, _: rule._replace(jumps=()), id="never passes the turn"),
        pytest.param(
            lambda rule, _: rule._replace(jumps=tuple((TRUE, mode) for _, mode in rule.jumps)), id="passes it too soon"
        ),
    ],
)
def test_a_starved_goal_is_caught_with_a_lasso(corridor, damage):
    problem, controller = corridor
    report = verify(problem, with_rules(controller, damage))
    assert f"`{problem.spec[0].text}` (line {problem.spec[0].line}) is broken" in report.message
    cycle = report.run.steps[report.run.loop_start :]
    assert any(all(step.signals[name] == "main" for step in cycle) for name in problem.network.intersections)


def test_a_wrong_register_update_is_caught(corridor):
    problem, controller = corridor
    forgetful = tuple(replace(register, update=~0) for register in controller.parts[0].machine.registers)
    assert "X X phase(v4)" in verify(problem, with_machine(controller, registers=forgetful)).message


def test_heavier_demand_is_caught_and_lighter_demand_passes(corridor):
    _, controller = corridor
    assert verify(edited("{1: 10, 5: 10,", "{1: 7, 5: [2, 9],"), controller).passed
    heavier = edited("{1: 10, 5: 10,", "{1: 10.01, 5: 10,")
    assert not verify(heavier, controller).passed
    report = verify(replace(heavier, spec=heavier.spec[1:2]), controller)
    assert "F G (queue(1) <= 30" in report.message
    assert any(step.queues[link].high > 30 for step in report.run.steps[report.run.loop_start :] for link in "1234")


@pytest.mark.parametrize(
    "spec, passes",
    [
        ("F G queue(2) <= 35", True),
        ("F G queue(2) <= 30", True),
        ("F G queue(2) < 30", False),
        ("G queue(2) <= 30", False),
        ("G F green(7)", True),
        ("G F[0:3] green(7)", False),
        ("G (green(4) & X !green(4) -> X X !green(4))", True),
        ("G (green(4) & X !green(4) -> X X X !green(4))", False),
        ("G F queue(1) > 30 -> G F (green(1) & green(5))", True),
        ("G F green(1) -> F G green(2)", False),
        ("G F flow(7) > 0", False),
    ],
)
def test_the_spec_is_the_files_own(corridor, spec, passes):
    report = verify(load(CORRIDOR, [f"spec=['{spec}']"]), corridor[1])
    assert report.passed == passes
    assert passes or spec in report.message


def test_out_sink_is_the_files_own(corridor):
    assert "may refuse an arrival" in verify(load(CORRIDOR, ["solver.out_sink=true"]), corridor[1]).message


def test_a_queue_above_the_controllers_capacity_is_caught(corridor):
    assert verify(load(CORRIDOR, ["network.links.9.capacity=35"]), corridor[1]).passed
    report = verify(load(CORRIDOR, ["network.links.9.capacity=45"]), corridor[1])
    assert "link 9 holds more than the capacity" in report.message
    assert report.run.steps[-1].queues["9"] == (Fraction(40), Fraction(45))


def test_phases_are_matched_by_name(corridor):
    _, controller = corridor
    assert verify(edited("{main: [2], cross: [7]}", "{spare: [], cross: [7], main: [2]}"), controller).passed
    assert not verify(edited("{main: [2], cross: [7]}", "{main: [7], cross: [2]}"), controller).passed


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("main: [2]", "ahead: [2]", "v2 lacks the controller's phase main"),
        ("    9: {", "    11: {to: v4, capacity: 9, saturation_flow: 1}\n    9: {", "does not know link 11"),
    ],
)
def test_another_network_is_bad_input(corridor, old, new, cause):
    with pytest.raises(InputError, match=cause):
        verify(edited(old, new), corridor[1])


def test_covering_no_start_is_no_pass(corridor):
    problem, controller = corridor
    report = verify(problem, with_rules(controller, lambda rule, _: None), covered=True)
    assert not report.passed
    assert "covers none" in report.message


def test_the_checker_loads_no_solver():
    program = "import sys, symtraffic.verify.checker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    engines = {name for name in loaded if name.startswith(("symtraffic.symbolic.", "symtraffic.explicit"))}
    assert engines == {f"symtraffic.symbolic.{name}" for name in ("space", "variable", "native")}
