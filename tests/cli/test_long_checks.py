"""A check that does not end is seen to work, is stopped, and never counts as passed."""

import json
import re
import sys

import pytest

from symtraffic import LimitReached, verify_controller
from symtraffic.api import limited_check
from symtraffic.cli import verify_progress
from symtraffic.problem import SolverSettings
from tests.cli.commands import command
from tests.paths import CORRIDOR
from tests.verify.support import solved_file

NAMED_LIMIT = "The time limit of 1.5 s was reached. Raise solver.verify_time."


@pytest.fixture
def endless(monkeypatch):
    """Like a BDD operation, the sum never returns to the interpreter. The default limit is short."""
    monkeypatch.setattr("symtraffic.verify.checker.quick_proof", lambda _: sum(range(10**15)))
    monkeypatch.setattr(limited_check, "DEFAULT_SECONDS", 1.5)
    monkeypatch.setattr(verify_progress, "FIRST_PAUSE", 0.1)


@pytest.fixture
def saved(tmp_path):
    solved_file(CORRIDOR)[1].controller.save(tmp_path / "saved.json.gz")
    return tmp_path / "saved.json.gz"


def test_run_names_the_default_limit_and_claims_no_check(capsys, tmp_path, endless):
    code, out, err = command(capsys, "run", CORRIDOR, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (code, summary["verdict"], summary["verified"]) == (0, "guaranteed", None)
    assert "\nnot verified" in out and "verified by" not in out
    assert NAMED_LIMIT in err and NAMED_LIMIT in summary["verification"]
    page = (tmp_path / "report.html").read_text()
    assert "Not verified" in page and "Verified by" not in page
    assert (tmp_path / "controller.json.gz").exists()


def test_verify_exits_with_3_and_shows_no_progress_in_a_log(capsys, saved, endless):
    assert command(capsys, "verify", CORRIDOR, saved) == (3, "", f"stopped: {NAMED_LIMIT}\n")


@pytest.mark.parametrize("name", ["run", "verify"])
def test_a_terminal_shows_progress_during_one_long_operation(capsys, monkeypatch, tmp_path, saved, endless, name):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    words = ["report=false", "--out", tmp_path / "out"] if name == "run" else [saved]
    _, _, err = command(capsys, name, CORRIDOR, "solver.verify_time=3.5", *words)
    assert len(re.findall(r"verify: quick proof of closed loop 1 of \d \(\d s of at most 3.5\)", err)) >= 2


def test_the_library_raises_at_the_limit_and_prints_nothing(capfd, monkeypatch, endless):
    monkeypatch.setattr("symtraffic.api.verification.has_other_threads", lambda: False)  # only a fork is patched
    problem, result = solved_file(CORRIDOR)
    with pytest.raises(LimitReached, match=re.escape(NAMED_LIMIT)):
        verify_controller(problem, result.controller)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("settings", "seconds"), [({}, 600), ({"time_limit": 3600}, 3610), ({"time_limit": 5, "verify_time": 70}, 70)]
)
def test_the_checks_own_limit_comes_before_the_solvers(settings, seconds):
    assert limited_check.check_seconds(SolverSettings(**settings), grace=10) == seconds
