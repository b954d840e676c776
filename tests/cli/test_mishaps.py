"""Wrong controllers, full disks, rival runs and hostile names."""

import json
import resource
from dataclasses import replace

import pytest

from bench.quality import family
from symtraffic import LimitReached, load, synthesize
from symtraffic.cli import run_stages
from symtraffic.config.writer import problem_text
from symtraffic.synthesis import pipeline
from tests.cli.commands import command, files_in, process
from tests.paths import CASES, CORRIDOR, ORDINARY

LOST = "demand.0.1=21"


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.parametrize(("path", "code"), [(CORRIDOR, 0), (CASES / "grid-1.yaml", 1)])
def test_run_verifies_what_it_found(capsys, tmp_path, path, code):
    found, out, _ = command(capsys, "run", path, "solver.diagnosis_time=0", "--out", tmp_path)
    assert found == code and "\nverified by" in out and summary_in(tmp_path)["verified"] is True
    assert "Verified by the independent checker" in (tmp_path / "report.html").read_text()


@pytest.fixture
def wrong_solver(monkeypatch):
    """It answers any problem with the controller of the case study."""
    result = synthesize(load(CORRIDOR))
    monkeypatch.setattr(pipeline, "decide", lambda problem, _: replace(result, problem=problem))


def test_a_refusal_is_a_fault_and_leaves_no_guarantee(capsys, tmp_path, wrong_solver):
    assert command(capsys, "run", CORRIDOR, "--out", tmp_path)[0] == 0
    code, out, err = command(capsys, "run", CORRIDOR, LOST, "--out", tmp_path)
    assert code == 4 and "\nwithdrawn" in out and "fault in symtraffic" in err
    summary = summary_in(tmp_path)
    assert (summary["verdict"], summary["verified"], summary["controller"]) == ("fault", False, None)
    assert set(files_in(tmp_path)) == {"summary.json"}


def test_run_catches_a_solver_that_forgets_the_inflow_between_parts(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("symtraffic.model.network.Network.most_inflow", lambda *_: 0)
    problem = ORDINARY / "grid-redundant-line.yaml"
    code, out, _ = command(capsys, "run", problem, "solver.jobs=1", "report=false", "--out", tmp_path)
    assert code == 4 and out.startswith("guaranteed") and summary_in(tmp_path)["verdict"] == "fault"


def test_the_check_can_be_skipped(capsys, tmp_path, wrong_solver):
    code, out, _ = command(capsys, "run", CORRIDOR, LOST, "solver.verify=false", "--out", tmp_path)
    assert code == 0 and "verified" not in out and summary_in(tmp_path)["verified"] is None
    assert "Not verified" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("error", "code", "verdict"), [(LimitReached, 0, "guaranteed"), (KeyError, 4, "fault")])
def test_a_check_that_does_not_finish(capsys, tmp_path, monkeypatch, error, code, verdict):
    def verify(*_, **__):
        raise error("the cause")

    monkeypatch.setattr("symtraffic.verify.checker.verify", verify)
    found, _, err = command(capsys, "run", CORRIDOR, "report=false", "--out", tmp_path)
    summary = summary_in(tmp_path)
    assert (found, summary["verdict"]) == (code, verdict) and not summary["verified"] and "the cause" in err


def on_a_disk_for(size, *arguments):
    """No file can grow beyond `size` bytes."""
    run = process(*arguments, text=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)))
    out, err = run.communicate()
    return run.returncode, out, err


@pytest.mark.parametrize("name", ["run", "simulate"])
def test_a_full_disk_leaves_the_old_results_whole(capsys, tmp_path, name):
    command(capsys, name, CORRIDOR, "demand.0.1=9", "--out", tmp_path)
    old = files_in(tmp_path)
    code, out, err = on_a_disk_for(100, name, CORRIDOR, "--out", tmp_path)
    assert code == 2 and f"error: {tmp_path}" in err and files_in(tmp_path) == old
    assert out.startswith("guaranteed") == (name == "run")


def test_a_disk_without_room_for_the_report_keeps_the_verdict(tmp_path):
    code, out, err = on_a_disk_for(20_000, "run", CORRIDOR, "--out", tmp_path)
    assert code == 0 and "report.html" in err and "report.html" not in out
    assert set(files_in(tmp_path)) == {"summary.json", "controller.json.gz"} and summary_in(tmp_path)["verified"]


def test_a_log_on_a_full_disk_changes_no_exit_code(tmp_path):
    with open("/dev/full", "w") as full:
        run = process("run", CORRIDOR, "report=false", "--out", tmp_path, stdout=full, stderr=full)
    assert run.wait() == 0 and summary_in(tmp_path)["verdict"] == "guaranteed"


@pytest.mark.parametrize(("first", "rival"), [("report=true", LOST), (LOST, "report=true")])
def test_a_folder_holds_one_runs_results(capsys, tmp_path, monkeypatch, first, rival):
    """The rival runs from start to end between two stages of the first."""
    elaborate = run_stages.Stages.elaborate

    def after_the_rival(stages):
        process("run", CORRIDOR, rival, "solver.diagnosis_time=0", "--out", tmp_path).communicate()
        elaborate(stages)

    monkeypatch.setattr(run_stages.Stages, "elaborate", after_the_rival)
    command(capsys, "run", CORRIDOR, first, "solver.diagnosis_time=0", "--out", tmp_path)
    files, verdict = files_in(tmp_path), summary_in(tmp_path)["verdict"]
    assert verdict == ("not_found" if first == LOST else "guaranteed")
    assert ("controller.json.gz" in files) == (verdict == "guaranteed")
    assert f"corridor: {verdict}".encode() in files["report.html"]


@pytest.mark.parametrize("words", [["run"], ["simulate"], ["sweep", "report=true,false"], ["check", "spec=G green(b)"]])
def test_escape_codes_do_not_reach_the_terminal(capsys, tmp_path, monkeypatch, words):
    name = "a\x1b[2J\x9bH\r\u202eguaranteed"
    problem = {
        "network": {
            "links": {name: {"to": "j", "capacity": 40, "saturation_flow": 1}},
            "intersections": {"j": {"phases": {"go": [name]}}},
        },
        "demand": [{name: 9}],
        "spec": [f'G queue("{name}") <= 30', f'G green("{name}")'],
    }
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.json").write_text(json.dumps(problem))
    shown = "".join(command(capsys, words[0], "problem.json", *words[1:])[1:])
    assert r"a\x1b[2J" in shown and shown.replace("\n", "").isprintable()


def test_parts_that_cannot_be_kept_do_not_cost_the_verdict(capsys, tmp_path):
    path = tmp_path / "problem.yaml"
    path.write_text(problem_text(family("arterial", 2)))
    run = "run", path, "solver.compose=always", "solver.jobs=1", "report=false", "--out"
    assert command(capsys, *run, tmp_path / "kept")[0] == 0 and files_in(tmp_path / "kept" / "parts")
    (tmp_path / "parts").write_text("a file, where the folder of solved parts would go")
    assert command(capsys, *run, tmp_path)[0] == 0
