"""Faults that only the drive of the saved controller shows, and proofs and lines that the checker does not confirm."""

import json
from dataclasses import replace

import pytest

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.controller.diagram import TRUE
from symtraffic.controller.file import decoding
from symtraffic.controller.lookahead.backup import LookAhead
from symtraffic.controller.lookahead.layout import Layout
from symtraffic.controller.lookahead.push import Pusher
from symtraffic.controller.machine import Rule
from symtraffic.controller.stepping import Situation, Stepper
from symtraffic.model import load as loads
from symtraffic.simulate import hostile
from symtraffic.simulate.drive import fault_in_drive
from symtraffic.synthesis.diagnosis import second_opinion
from symtraffic.synthesis.diagnosis.explain import explain
from symtraffic.verify.answer import Report
from tests.cli.commands import command
from tests.paths import CONFIGS, CORRIDOR
from tests.problems import JUNCTION, solved_here

CROSSING, PLAN = CONFIGS / "crossing.yaml", "plan={J: {phases: [main: 40 s, side: 20 s]}}"
BOUNDS = ["partition=null", "initial={default: 0}", "spec=G (queue(a) <= 30 & queue(b) <= 30)"]


def fault_of_run(capsys, folder, *arguments):
    code, _, err = command(capsys, "run", *arguments, "report=false", "--out", folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert (code, summary["verdict"], summary["controller"]) == (4, "fault", None)
    return err


@pytest.mark.parametrize("adapt", ["false", "true"])
def test_a_runtime_that_loses_its_place_in_a_plan_is_a_fault(capsys, tmp_path, monkeypatch, adapt):
    positions = Layout.positions
    monkeypatch.setattr(Layout, "positions", lambda self, first, count: positions(self, first + (first == 3), count))
    assert "stands at position 5 of its plan, and not at 4" in fault_of_run(
        capsys, tmp_path, CROSSING, PLAN, f"solver.adapt={adapt}"
    )


def test_so_is_one_that_reads_the_phases_of_another_step(capsys, tmp_path, monkeypatch):
    planned = LookAhead._planned
    monkeypatch.setattr(LookAhead, "_planned", lambda self, positions: planned(self, positions + 1))
    assert "does not end in its plan" in fault_of_run(capsys, tmp_path, CROSSING, PLAN, "solver.adapt=true")


def test_so_is_one_that_leaves_a_binding_plan(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(LookAhead, "chosen", lambda self, outlook, *_: outlook.backup.schedule * 0)
    assert "which its plan does not allow" in fault_of_run(capsys, tmp_path, CROSSING, PLAN)


def test_so_is_one_that_forgets_its_registers(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(Stepper, "advance", lambda self, *_: self.start)
    assert "is left in another state than its rules give" in fault_of_run(capsys, tmp_path, CORRIDOR)


def test_so_is_one_that_takes_any_move(capsys, tmp_path, monkeypatch):
    moves = Stepper._moves
    monkeypatch.setattr(Stepper, "_moves", lambda self, _, values: moves(self, TRUE, values))
    assert "makes a move that its rules do not allow" in fault_of_run(capsys, tmp_path, CORRIDOR)


def test_so_is_one_that_forgets_the_rules_on_signals_in_recovery(capsys, tmp_path, monkeypatch):
    def recover(self, memory, readings, *_, **__):
        values, _ = self.sense(memory, readings)
        return Situation(memory, values, Rule(TRUE, TRUE, (), 0), self._moves(TRUE, values), in_fallback=True)

    monkeypatch.setattr(Stepper, "recover", recover)
    assert "in recovery, on step" in fault_of_run(capsys, tmp_path, CORRIDOR)


def test_so_is_a_look_ahead_that_lets_a_queue_pass_its_limit(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(Pusher, "overshoot", lambda self, start, *_: start.bounds[None] * 0)
    assert "longer than its proof allows" in fault_of_run(capsys, tmp_path, CROSSING, PLAN, "solver.adapt=true")


def test_the_drive_judges_the_spec_of_the_problem_that_it_is_given():
    controller = solved_here(load_text(JUNCTION, BOUNDS)).controller
    assert "it breaks the spec" in fault_in_drive(load_text(JUNCTION, [*BOUNDS, "spec=G queue(a) <= 1"]), controller)


def test_it_is_the_saved_controller_that_is_driven(capsys, tmp_path, monkeypatch):
    def decode(*arguments, right=decoding.decode_controller):
        data = right(*arguments)
        links = {name: replace(link, capacity=link.capacity / 2) for name, link in data.network.links.items()}
        return replace(data, network=replace(data.network, links=links))

    monkeypatch.setattr(decoding, "decode_controller", decode)
    assert "on step 0 it refuses to move" in fault_of_run(capsys, tmp_path, CORRIDOR)


def test_rounding_alone_is_no_fault(monkeypatch):
    problem = load_text(JUNCTION, BOUNDS)
    controller = solved_here(problem).controller
    monkeypatch.setattr(hostile, "_NOISE", -9)  # the floats are ten times too long
    assert fault_in_drive(problem, controller) is None
    assert "on step" in fault_in_drive(load_text(JUNCTION, [*BOUNDS, "demand.0.a=25"]), controller)


def test_a_false_proof_is_not_found_with_the_reason(monkeypatch):
    problem = load_text(JUNCTION, [*BOUNDS, "demand=[{a: 10, b: 10}]", "spec=G (queue(a) <= 9 & queue(b) <= 9)"])
    result = solved_here(problem)
    assert result.verdict == "impossible" and second_opinion.CONFIRMED_PROOF in result.explanation.text
    monkeypatch.setattr(loads, "best_flow", lambda network, name: network.links[name].saturation_flow / 2)
    result = solved_here(problem)
    assert result.verdict == "not_found" and "cannot serve" not in result.explanation.text
    assert "did not confirm the solver's proof of impossibility: it finds enough green" in result.explanation.text


@pytest.mark.parametrize("overrides", [[], [PLAN]])
def test_the_text_says_whether_the_lines_to_paste_are_confirmed(monkeypatch, overrides):
    brief = solved_here(symtraffic.load(CROSSING, [*overrides, "spec.2=G queue(north) <= 4", "solver.effort=0.1"]))
    assert second_opinion.UNCONFIRMED_LINES in brief.explanation.text
    fuller = explain(brief).explanation
    assert second_opinion.CONFIRMED_LINES in fuller.text and fuller.relaxed_spec
    monkeypatch.setattr("symtraffic.verify.checker.verify", lambda *_: Report(False, "the cause"))
    refused = explain(brief).explanation
    assert "the cause" in refused.text and "in their place" not in refused.text and not refused.relaxed_spec
