import json

import pytest

from bench.towns import town
from tests.cli.commands import command
from tests.paths import CASES, CONFIGS, CORRIDOR

ANSWERS = json.loads((CASES / "answers.json").read_text())


def test_the_case_study(capsys):
    code, out, err = command(capsys, "check", CORRIDOR, "--sample", 20)
    assert (code, err) == (0, "")
    assert all(words in out for words in ("10 links", "256 boxes", "Assumption 2 holds", "no faults"))


@pytest.mark.parametrize("name", ["sides-1.yaml", "boxes-1.yaml"])
def test_boxes_are_counted_with_the_thresholds(capsys, name):
    assert json.loads(command(capsys, "check", CASES / name, "--json")[1])["boxes"] == ANSWERS[name]["boxes"]


def test_short_links_are_named(capsys):
    code, out, _ = command(capsys, "check", CORRIDOR, "network.links.3.saturation_flow=41")
    assert code == 0 and "short links: 3." in out and "stay sound" in out


def test_an_unsatisfiable_spec_is_named_by_its_lines(capsys, tmp_path):
    path = tmp_path / "clash.yaml"
    path.write_text(CORRIDOR.read_text().replace("partition:", "  - F G phase(v1) == main\npartition:"))
    code, out, err = command(capsys, "check", path)
    assert (code, out) == (2, "") and "unsatisfiable" in err
    assert [line.partition(":")[0] for line in err.splitlines()[1:]] == ["  line 26", "  line 30"]


def test_a_fault_in_the_samples_fails_the_check(capsys, monkeypatch):
    monkeypatch.setattr("symtraffic.testing.sampling.check_problem", lambda *_: ["link 2 left its bound"])
    code, out, _ = command(capsys, "check", CORRIDOR, "--sample", 5)
    assert code == 1 and "fault: link 2 left its bound" in out


def test_a_count_of_thousands_of_digits_prints(capsys, tmp_path):
    names = [f"l{n}" for n in range(4400)]
    links = {name: {"to": f"v{name}", "capacity": 10, "saturation_flow": 1} for name in names}
    network = {"links": links, "intersections": {f"v{name}": {"phases": {"go": [name]}} for name in names}}
    problem = {"network": network, "spec": "G F green(l0)", "partition": {"cuts": {"default": list(range(1, 10))}}}
    (tmp_path / "wide.json").write_text(json.dumps(problem))
    assert f" 1{'0' * 4400} boxes" in command(capsys, "check", tmp_path / "wide.json")[1]


def loads(capsys, *arguments):
    return json.loads(command(capsys, "check", *arguments, "--json")[1])["loads"]


def test_a_signals_load_is_the_share_of_steps_that_its_worst_case_needs(capsys):
    slip = CASES / "wrong" / "dash-per-link.yaml"
    assert loads(capsys, slip) == {"J": 2.5 / 4}
    meant = "demand=[{west: 3.5, east: 3, north: 2.5, south: 1}]"
    assert loads(capsys, slip, meant) == {"J": 3.5 / 8 + 2.5 / 4}
    assert "load:       J 106% " in (out := command(capsys, "check", slip, meant)[1]) and "overloads 1 signal," in out
    assert loads(capsys, slip, meant, "network.links.west.saturation_flow=[7, 9]") == {"J": 3.5 / 7 + 2.5 / 4}
    assert loads(capsys, CASES / "wrong" / "no-feeder.yaml", "network.links.west.turns={middle: 0.8}") == {
        "A": 0.5,
        "B": 2,
    }
    shut = "network.intersections.J.phases.side=[north]"
    assert loads(capsys, slip, shut) == {"J": None} and "J unbounded" in command(capsys, "check", slip, shut)[1]


def test_overlapping_phases_share_their_green(capsys):
    phases = "network.intersections.J.phases={a: [west, east], b: [east, north], c: [north, west], d: [south]}"
    demand = "demand=[{west: 4, east: 4, north: 2, south: 0}]"  # each needs half of the steps, and two go at once
    assert loads(capsys, CASES / "wrong" / "dash-per-link.yaml", phases, demand) == {"J": 0.75}


def test_a_large_town_shows_its_busiest_signals(capsys, tmp_path):
    (path := tmp_path / "town.json").write_text(json.dumps(town("plain", 30, 1)[0]))
    found = loads(capsys, path)
    (line,) = [line for line in command(capsys, "check", path)[1].splitlines() if line.startswith("load:")]
    assert len(found) == 30 and line.split()[1] == max(found, key=found.get) and "and 18 more" in line


def test_times_are_shown_in_the_files_units_with_what_they_cost(capsys):
    plan = "plan={A: {phases: [main: 44 s, side: 16 s]}}"
    code, out, err = command(capsys, "check", CONFIGS / "arterial.yaml", plan)
    assert (code, err) == (0, "")
    for words in (
        "5 s on west, middle\n",
        "middle 28 s to 30 s (28.8 s at its speed, widened to whole steps), with up to 27 vehicles",
        "A, B: one cycle of 50 s to 90 s",
        "A 9 s (100% at a cycle of 24 s)",  # 9 s / (1 - 60%), in whole steps
        "north_a 100%, west 62%",  # of a minute, they need 12 s and get 12, and need 24 s and get 39
    ):
        assert words in out
    timed = "network.links.middle.speed=null", "network.links.middle.travel_time=[20 s, 25 s]"
    assert "20 s to 26 s (20 s to 25 s, widened" in command(capsys, "check", CONFIGS / "arterial.yaml", *timed)[1]
