"""What `run` says of a plan."""

import copy
import csv
import json
import re
from dataclasses import replace

import pytest

from symtraffic import load, synthesize
from symtraffic.plans.appraisal import appraise
from symtraffic.report.plan.main_roads import band, greens, main_roads
from symtraffic.report.plan.outputs import plan_outputs
from symtraffic.report.plan.records import plan_records
from symtraffic.report.plan.timing import signal_timing
from symtraffic.synthesis import pipeline
from symtraffic.synthesis.result import Result
from tests.cli.commands import command, files_in
from tests.report.pages import HOSTILE, Page, avenue

QUICK = "solver.diagnosis_time=0", "solver.effort=0.1", "solver.jobs=1"


def run(capsys, folder, data, *overrides):
    (folder / "problem.json").write_text(json.dumps(data))
    code, out, _ = command(capsys, "run", folder / "problem.json", *QUICK, *overrides, "--out", folder / "out")
    return code, out, json.loads((folder / "out" / "summary.json").read_text())


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def troubled():
    """N0 overflows, N1 is overloaded and has no bound, and N2 is tight."""
    data = avenue()
    data["demand"][0]["N1"] = {"mean": "900 veh/h"}
    data["spec"] = ["G queue(E0) <= 900 ft", "G (queue(N2) <= 200 ft & queue(N0) <= 25 ft)"]
    return data


def test_a_plan_that_fails_still_gives_every_links_figures(capsys, tmp_path):
    code, out, summary = run(capsys, tmp_path, troubled())
    plan, links = summary["plan"], summary["plan"]["links"]
    assert code == 1 and (plan["origin"], plan["overflowing"], plan["overloaded"]) == ("given", ["N0"], ["N1"])
    assert [link["link"] for link in links[:4]] == ["N0", "N1", "N2", "E0"] and len(links) == 9
    first, overloaded = links[:2]
    assert (first["flow"], first["capacity"], first["limit"], first["queue_unit"]) == (180, 480, 25, "ft")
    assert first["proved_queue"] == pytest.approx(25 * summary["proved_queues"]["N0"], abs=0.01)
    assert (overloaded["flow_over_capacity"], overloaded["proved_queue"]) == (1.875, None)
    assert re.search(r"N0 +0.38 +\d+ ft +25 ft +may overflow\n +N1 +1.88 +may fill +– +overloaded", out)
    table = rows_of(tmp_path / "out" / "plan-links.csv")
    assert [(row["link"], float(row["flow (veh/h)"])) for row in table] == [(x["link"], x["flow"]) for x in links]
    assert rows_of(tmp_path / "out" / "plan-signals.csv")[0]["signal"] == "J1"
    page = (tmp_path / "out" / "report.html").read_text()
    expected = ["given plan is not guaranteed", "cycle 60 s, offset 30 s", "Main St, from J", "1760 ft", "first 4 s"]
    expected.append("a band of 36 s, open 60% of the time")
    assert page.count("the plan keeps it") == 1
    assert [words for words in expected if words not in page] == []


def test_a_guarantee_does_not_hide_an_overload(tmp_path):
    words = Page(synthesize(load(troubled() | {"spec": "G queue(E0) <= 900 ft"})), tmp_path).words
    assert "Guaranteed" in words and "does not rule out an overload: more arrives than the plan serves on N1" in words


def test_the_nearest_plan_is_saved_and_has_the_queues_that_were_shown(capsys, tmp_path):
    data = avenue(1) | {"plan": None, "spec": ["min_green(J0, 20 s)", "G queue(N0) <= 2", "G queue(E0) <= 3"]}
    code, out, summary = run(capsys, tmp_path, data, "report=false", "solver.compose=always")
    assert code == 1 and summary["plan"]["origin"] == "nearest" and "most critical" not in out
    saved = (tmp_path / "out" / "found-plan.yaml").read_text()
    assert saved.startswith("# The nearest")
    again = run(capsys, tmp_path, data, "report=false", f"plan={{{saved.splitlines()[-1]}}}")[2]
    assert again["plan"]["links"] == summary["plan"]["links"] and summary["plan"]["overflowing"]


def test_tables_of_an_earlier_run_go(capsys, tmp_path):
    run(capsys, tmp_path, avenue(1), "report=false")
    assert "plan-splits.csv" in files_in(tmp_path / "out")
    summary = run(capsys, tmp_path, avenue(1) | {"plan": None, "partition": {"cuts": {}}}, "report=false")[2]
    assert summary["plan"] is None and not any(name.endswith(".csv") for name in files_in(tmp_path / "out"))


def test_a_retimed_plan_stands_beside_the_former_one(capsys, tmp_path, monkeypatch):
    better = troubled()
    better["plan"]["J1"]["phases"] = [{"E_W": "20 s"}, {"N": "40 s"}]
    former, result = (synthesize(load(data, QUICK)) for data in (troubled(), better))
    monkeypatch.setattr(pipeline, "decide", lambda *_: replace(result, former=former))
    _, out, summary = run(capsys, tmp_path, troubled())
    assert (summary["former_plan"]["overloaded"], summary["plan"]["overloaded"]) == (["N1"], [])
    change = summary["plan"]["total_delay"] / summary["former_plan"]["total_delay"] - 1
    assert re.search(r"overloaded links +1 +0\n", out) and f"({change:+.0%})" in out
    (row,) = (row for row in rows_of(tmp_path / "out" / "plan-links.csv") if row["link"] == "N1")
    assert (row["former_overloaded"], row["overloaded"]) == ("yes", "no")
    assert "Beside the former plan" in (tmp_path / "out" / "report.html").read_text()

    unplanned = Result(replace(result.problem, plan={}), "not_found", former=former)
    assert re.search(r"may overflow +1 +0, and 3 unproved", plan_outputs(unplanned).text)
    assert "no plan" in Page(unplanned, tmp_path).words


@pytest.mark.parametrize(("bound", "overflows"), [("<= 5", False), ("< 5", True), ("<= 4.99", True)])
def test_a_queue_on_its_limit_overflows_only_a_strict_one(bound, overflows):
    data = avenue(1) | {"demand": [], "initial": {"default": 5}, "spec": f"G queue(N0) {bound}"}
    assert plan_records(synthesize(load(data, QUICK))).totals["overflowing"] == ["N0"] * overflows


def test_names_stay_text_in_a_spreadsheet_and_on_the_page(tmp_path):
    data = avenue(2)
    for entry in (*data["network"]["links"].values(), *data["network"]["intersections"].values()):
        entry["name"] = f"=1+1;{HOSTILE}\r\n@x"
    result = Result(load(data), "not_found")
    for text in plan_outputs(result).tables:
        assert {row["name"] for row in csv.DictReader(text.splitlines())} == {f"'=1+1;{HOSTILE}\\r\\n@x"}
    assert "script" not in Page(result, tmp_path).tags


def timing_of(stages, offset, **diagram):
    links = {name: {"to": "J", "capacity": 9, "saturation_flow": 1} for name in "abcde"}
    plan = {"J": {"phases": [{phase: steps} for phase, steps in stages], "offset": offset}}
    problem = load({"network": {"links": links, "intersections": {"J": diagram}}, "spec": "true", "plan": plan})
    return signal_timing(problem.network.intersections["J"], [(phase,) for phase in problem.plan["J"]])


def test_a_split_that_wraps_round_the_cycle_is_one():
    timing = timing_of([("ns", 3), ("ew", 3)], 4, phases={"ns": ["a"], "ew": ["b"]})
    assert timing == (6, 4, ((("ns", 4, 3), ("ew", 1, 3)),))


def test_splits_are_by_ring_from_the_first_barrier_even_if_a_left_turn_lags():
    timing = timing_of([("e", 4), ("b_c", 2), ("b_d", 3), ("a_d", 1)], 8, rings=[[["a", "b"], ["e"]], [["c", "d"], []]])
    assert timing == (10, 2, ((("b", 2, 5), ("a", 7, 1), ("e", 8, 4)), (("c", 2, 2), ("d", 4, 4), ("", 8, 4))))


def roads_of(data):
    problem = load(data)
    flows = {name: link.flow for name, link in appraise(problem.network, problem.demand, problem.plan).links.items()}
    return problem, list(main_roads(problem.network, problem.plan, flows))


def test_the_band_is_the_green_that_the_offsets_carry_through():
    problem, (road,) = roads_of(avenue())
    assert (road.signals, road.up, road.down.links) == (
        ("J0", "J1", "J2"),
        (("E0", "E1", "E2"), (15, 15)),
        ("W2", "W1", "W0"),
    )
    up = band(greens(problem.network, problem.plan, road.up.links, 30), road.up.hops)
    assert up.nonzero()[0].tolist() == list(range(2, 20))
    data = avenue()
    data["plan"]["J1"]["offset"] = "40 s"
    assert band(greens(problem.network, load(data).plan, road.up.links, 30), road.up.hops).sum() == 18 - 5


def test_the_way_back_crosses_an_entry_link_but_is_not_made_up_on_a_one_way_road():
    data = avenue(4)
    links, one_way = data["network"]["links"], copy.deepcopy(data)
    del links["W1"]["from"]
    links["W2"]["turns"], links["N1"]["from"] = {"N1": 0.1}, "J2"
    assert roads_of(data)[1][0].down == (("W3", "W2", "W1", "W0"), (15, 15, 15))
    for at in (1, 2, 3):
        del one_way["network"]["links"][f"W{at}"]["turns"]
    assert [road.down for road in roads_of(one_way)[1]] == [None]


def test_an_intersection_that_is_always_green_only_adds_to_the_way():
    data = avenue()
    data["network"]["intersections"]["J1"] = {"phases": {"open": ["E1", "W1", "N1"]}}
    data["plan"]["J1"] = {"phases": [{"open": 1}]}
    (road,) = roads_of(data)[1]
    assert (road.signals, road.stretches, road.down.hops) == (("J0", "J2"), (("E1", "E2"),), (30,))


def test_like_lines_share_a_row(tmp_path):
    rules = [f"min_green({way}{at}, {4 + at})" for way in "EWN" for at in range(8)]
    words = Page(Result(load(avenue(8) | {"spec": [*rules, "G F green(N0)"]}), "not_found"), tmp_path).words
    assert "min_green(…)24 lines" in words and "25G F green(N0)" in words
