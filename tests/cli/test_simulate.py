import csv
import json
from xml.etree import ElementTree

import pytest

from symtraffic.cli.main import main
from tests.controller.examples import CROSSING, solved
from tests.paths import CORRIDOR


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solved().controller.save("ours")
    solved(CROSSING).controller.save("other")
    return lambda *arguments, file=CORRIDOR: main(["simulate", str(file), *arguments, "--out", "out"])


def trace_rows():
    with open("out/trace.csv", newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_the_fixed_plan_congests_the_corridor_and_the_controller_does_not(simulate, capsys):
    policies = "--policy=controller", "--policy=fixed:4", "--policy=max-pressure"
    assert simulate("ours", *policies, "--demand", "maximal", "--steps", "60", "--json") == 0
    ours, fixed, pressure = json.loads(capsys.readouterr().out)["runs"]
    assert [line["standing"] for line in ours["spec"]] == ["kept"] * 4
    assert [line["standing"] for line in fixed["spec"]] == ["kept", "doubtful", "kept", "kept"]
    assert pressure["spec"][2]["broken_at"] is not None
    rows = trace_rows()
    assert [row["arrivals(7)"] for row in rows[:60]] == [row["arrivals(7)"] for row in rows[60:120]]
    peaks = [max(float(row[f"queue({link})"]) for row in part for link in "1234") for part in (rows[:60], rows[60:120])]
    assert peaks[0] <= 30 < peaks[1]
    assert "fixed-time 4" in ElementTree.parse("out/plot.svg").getroot().itertext()


def test_baselines_need_no_controller_and_take_overrides(simulate, capsys):
    assert simulate("spec=G queue(1) <= 12", "--policy", "fixed:3", "--demand", "maximal") == 0
    assert "1. G queue(1) <= 12\n     broken at step 4" in capsys.readouterr().out


def test_csv_demand_says_when_it_leaves_the_model(simulate, tmp_path, capsys):
    (tmp_path / "counts.csv").write_text("1,5\n10,3\n11,3\n2,2\n")
    assert simulate("ours", "--demand", "counts.csv", "--policy", "controller") == 0
    assert "on 1 of 3 steps, first at step 1 on link 1" in capsys.readouterr().err
    assert [row["arrivals(1)"] for row in trace_rows()] == ["10.0", "11.0", "2.0"]


def test_no_name_becomes_a_formula_in_the_trace(simulate, tmp_path):
    (tmp_path / "problem.yaml").write_text(CROSSING.replace("stop", "'=1+1'"))
    assert simulate("--policy", "fixed:1", file="problem.yaml") == 0
    assert trace_rows()[0]["phase(v)"] == "'=1+1"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["other"], "made for another network"),
        (["missing"], "cannot read the controller"),
        (["--policy", "controller"], "needs a CONTROLLER"),
        (["--policy", "fixed:0"], "fixed:N"),
        (["ours", "--policy", "plan"], "has no fixed-time plan"),
        (["--steps", "0"], "from 1 to"),
        (["--seed", "-1"], "0 or more"),
        (["--demand", "heavy"], "random, maximal"),
        (["--link", "99"], "no such link"),
    ],
)
def test_bad_arguments(simulate, tmp_path, capsys, arguments, words):
    assert simulate(*arguments) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
