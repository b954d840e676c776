import json
import os
import re
import signal
import subprocess
import sys
import time

import pytest

from symtraffic import Controller, InputError, load, synthesize
from symtraffic.config.loader import load_text
from symtraffic.synthesis import pipeline
from tests.cli.commands import command, files_in
from tests.paths import CASES, CONFIGS, CORRIDOR
from tests.processes.watching import has_ended

PARTIAL = CASES / "grid-1.yaml"
QUICK = ("report=false", "solver.diagnosis_time=0")


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_case_study(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, out, err = command(capsys, "run", CORRIDOR)
    assert (code, err) == (0, "")
    assert out.startswith("guaranteed\n256 of 256 boxes") and "out/corridor/report.html" in out
    folder = tmp_path / "out" / "corridor"
    assert set(files_in(folder)) == {"summary.json", "controller.json.gz", "report.html"}
    summary = summary_in(folder)
    assert (summary["verdict"], summary["boxes"], summary["winning_boxes"]) == ("guaranteed", 256, 256)
    assert {"load", "game", "report", "total"} <= set(summary["seconds"])
    freedom = summary["freedom"]
    assert 0 < freedom["with_choice"] <= freedom["open_by_rules"] < freedom["decisions"] == 400
    assert freedom["share_with_choice"] == freedom["with_choice"] / 400
    assert f"a choice of phases in {freedom['with_choice'] // 4}% of" in out
    assert Controller.load(folder / summary["controller"]).covers(dict.fromkeys(map(str, range(1, 11)), 40))


def test_json_is_alone_on_standard_output(capsys, tmp_path):
    code, out, _ = command(capsys, "run", PARTIAL, "solver.jobs=1", "--json", "--out", tmp_path, "report=false")
    summary = json.loads(out)
    assert code == 1 and summary == summary_in(tmp_path)
    assert (summary["verdict"], summary["boxes"], summary["winning_boxes"]) == ("partial", 96, 52)
    assert summary["explanation"] and "diagnosis" in summary["seconds"] and summary["freedom"] is None
    assert not any("failed" in warning for warning in summary["warnings"])
    assert set(files_in(tmp_path)) == {"summary.json", summary["controller"]}


def test_the_starter_is_guaranteed_and_so_is_the_plan_in_its_comments(capsys, tmp_path):
    path = tmp_path / "problem.yaml"
    assert command(capsys, "init", path)[0] == 0
    assert command(capsys, "run", path, "--out", tmp_path / "found", *QUICK)[::2] == (0, "")
    path.write_text(re.sub(r"^# (?=plan:|  \w+: \{phases)", "", path.read_text(), flags=re.MULTILINE))
    assert len(load(path).plan) == 2
    assert command(capsys, "run", path, "--out", tmp_path / "given", *QUICK)[::2] == (0, "")


def test_a_found_partition_pastes_back(capsys, tmp_path):
    (path := tmp_path / "problem.yaml").write_text((CONFIGS / "junction.yaml").read_text())
    assert command(capsys, "run", path, "--out", tmp_path / "found", *QUICK)[::2] == (0, "")
    path.write_text(path.read_text() + (tmp_path / "found" / "partition.yaml").read_text())
    assert command(capsys, "run", path, "--out", tmp_path / "given", *QUICK)[0] == 0
    found, given = summary_in(tmp_path / "found"), summary_in(tmp_path / "given")
    assert (found["boxes"], found["partition"]) == (given["boxes"], given["partition"])
    pasted = load_text(path.read_text(), [f"partition={json.dumps(found['partition'])}"])
    assert pasted.partition == load(path).partition


@pytest.fixture
def earlier(tmp_path):
    """The files of an earlier run."""
    for name in ("summary.json", "controller.json.gz", "partition.yaml", "report.html", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    return files_in(tmp_path)


def test_stale_results_go(capsys, tmp_path, earlier):
    assert command(capsys, "run", CORRIDOR, "demand.0.1=21", "--out", tmp_path, *QUICK)[0] == 1
    assert set(files_in(tmp_path)) == {"summary.json", "notes.txt"}
    assert summary_in(tmp_path)["controller"] is None


def test_bad_input_leaves_earlier_results(capsys, tmp_path, earlier, monkeypatch):
    def refuse(problem, observer):
        raise InputError("too large for this engine")

    code, out, err = command(capsys, "run", CORRIDOR, "solver.engin=explicit", "--out", tmp_path)
    assert (code, out, err.count("\n")) == (2, "", 1) and "Did you mean 'engine'?" in err
    monkeypatch.setattr(pipeline, "decide", refuse)
    assert command(capsys, "run", CORRIDOR, "--out", tmp_path)[::2] == (2, "error: too large for this engine\n")
    assert command(capsys, "run", CORRIDOR, "--out", tmp_path / "new" / "folder")[0] == 2
    assert files_in(tmp_path) == earlier and not (tmp_path / "new").exists()


def test_a_bad_folder_is_found_before_solving(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "decide", lambda *_: os._exit(1))
    (tmp_path / "partition.yaml").write_text(CORRIDOR.read_text())
    for out in (tmp_path / "partition.yaml", tmp_path / "partition.yaml" / "below", tmp_path):
        code, _, err = command(capsys, "run", tmp_path / "partition.yaml", "--out", out)
        assert code == 2 and "Choose another --out" in err


def test_a_crash_is_no_verdict(capsys, tmp_path, earlier, monkeypatch):
    monkeypatch.setattr(pipeline, "decide", lambda *_: os._exit(1))
    code, _, err = command(capsys, "run", CORRIDOR, "--out", tmp_path)
    assert code == 4 and "crashed" in err and "Traceback" not in err
    assert files_in(tmp_path) == earlier


@pytest.mark.parametrize(("path", "verdict", "exit_code"), [(PARTIAL, "partial", 3), (CORRIDOR, "guaranteed", 0)])
def test_a_limit_keeps_the_best_checkpoint(capsys, tmp_path, earlier, monkeypatch, path, verdict, exit_code):
    best = synthesize(load(path))

    def search(problem, observer):
        observer.checkpoint(best)
        observer.workspace.mkdir()
        (observer.workspace / ".part.0123abcd.tmp").write_text("half")
        raise MemoryError

    monkeypatch.setattr(pipeline, "decide", search)
    assert command(capsys, "run", path, "--out", tmp_path, *QUICK)[0] == exit_code
    summary = summary_in(tmp_path)
    assert summary["verdict"] == verdict and bool(summary["limit_reached"]) == (exit_code == 3)
    assert Controller.load(tmp_path / summary["controller"]).spec == best.controller.spec
    assert files_in(tmp_path / "parts") == {}


@pytest.mark.parametrize("limit", ["time_limit=0.1", "memory_limit=30"])
def test_the_limits_of_the_file_hold(capsys, tmp_path, earlier, monkeypatch, limit):
    monkeypatch.setattr(pipeline, "decide", lambda *_: (b"x" * 2**27, time.sleep(60)))
    code, out, _ = command(capsys, "run", CORRIDOR, f"solver.{limit}", "--out", tmp_path, "--json")
    summary = json.loads(out)
    assert code == 3 and summary["controller"] is None
    assert f"solver.{limit.partition('=')[0]}" in summary["limit_reached"]
    assert set(files_in(tmp_path)) == {"summary.json", "notes.txt"}


def test_a_failed_diagnosis_or_report_changes_no_verdict(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("symtraffic.synthesis.diagnosis.explain.explain", lambda *_: os._exit(1))
    monkeypatch.setattr("symtraffic.report.page.report_page", lambda *_: 1 / 0)
    code, out, err = command(capsys, "run", PARTIAL, "--out", tmp_path)
    summary = summary_in(tmp_path)
    assert (code, summary["verdict"]) == (1, "partial") and summary["explanation"]
    assert "the diagnosis failed" in err and "the report failed" in err and "report.html" not in out


def test_a_report_that_dies_beside_the_check_changes_no_verdict(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("symtraffic.report.page.report_body", lambda *_: os._exit(1))
    code, out, err = command(capsys, "run", CASES / "missed" / "dual-ring.yaml", "--out", tmp_path)
    assert code == 0 and "verified by" in out and "the report failed" in err and "report.html" not in out


@pytest.mark.parametrize(("number", "exit_code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_leaves_no_process_and_changes_no_file(tmp_path, earlier, number, exit_code):
    code = """if True:
        import os, signal, sys, time
        from symtraffic.cli.main import main
        from symtraffic.synthesis import pipeline
        signal.signal(signal.SIGINT, signal.default_int_handler)
        pipeline.decide = lambda *_: (print(os.getpid()), time.sleep(600))
        sys.exit(main())
    """
    arguments = [sys.executable, "-c", code, "run", CORRIDOR, "--out", tmp_path]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as run:
        solver = int(run.stdout.readline())
        os.killpg(run.pid, number)  # as a terminal does
        _, err = run.communicate()
    assert run.returncode == exit_code and b"Traceback" not in err
    assert has_ended(solver) and files_in(tmp_path) == earlier


def test_a_guarantee_says_why_some_boxes_may_lose(capsys, tmp_path):
    code, out, _ = command(capsys, "run", "report=false", CONFIGS / "junction.yaml", "--out", tmp_path)
    assert code == 0 and "boxes win, and they cover `initial`" in out
    assert "256 of 256 boxes win\n" in command(capsys, "run", CORRIDOR, "report=false", "--out", tmp_path)[1]


def test_the_summary_and_the_report_name_the_overrides(capsys, tmp_path):
    overrides = ["demand.0.west=2", "spec.2=G queue(west) <= 30"]
    out = command(capsys, "run", CONFIGS / "junction.yaml", *overrides, "--json", "--out", tmp_path)[1]
    assert json.loads(out)["overrides"] == overrides
    assert (
        "<code>demand.0.west=2</code> <code>spec.2=G queue(west) &lt;= 30</code>"
        in (tmp_path / "report.html").read_text()
    )
