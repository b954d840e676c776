"""Scenarios of small.sh, from their import to the states that SUMO shows."""

import functools
import itertools
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pytest

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.running.driver import drive
from symtraffic.sumo.running.evidence import weigh
from symtraffic.sumo.scenario import read_scenario


class Outcome(NamedTuple):
    problem: object
    controller: object
    run: object


@pytest.fixture(scope="module")
def outcome(folder):
    @functools.cache
    def of(name):
        scenario = read_scenario(folder / name / "c.sumocfg")
        problem = import_scenario(scenario, floor=False).problem
        result = symtraffic.synthesize(load_text(commented_text(problem), ["solver.jobs=1", "solver.effort=1"]))
        assert result.verdict == "guaranteed"
        return Outcome(problem, result.controller, safe_run(scenario, result.controller))

    return of


def safe_run(scenario, controller, policy="controller"):
    run = weigh(drive(scenario, controller, policy, 1), controller)
    totals = run.drive.totals
    assert (run.violations, totals.collisions, totals.arrived) == ((), 0, totals.vehicles)
    return run


def stretches(run, position):
    """The letters that a position showed, each with its start and end. The last one is cut off, and left out."""
    starts = [next(rows) for _, rows in itertools.groupby(run.drive.shown, lambda row: row.state[position])]
    return [(row.state[position], row.time, then.time) for row, then in itertools.pairwise(starts)]


def shortest(run, position, letter):
    return min(end - start for shown, start, end in stretches(run, position) if shown == letter)


def intergreen(run, ending, starting):
    ends = [end for letter, _, end in stretches(run, ending) if letter == "G"]
    starts = [start for letter, start, _ in stretches(run, starting) if letter == "G"]
    return min(start - end for end in ends for start in starts if start >= end)


def test_a_level_crossing_is_left_to_sumo(outcome):
    problem, _, run = outcome("level-crossing")
    assert {row.signal for row in run.drive.shown} == set(problem.network.intersections) == {"J"}
    assert any("X (a level crossing)" in warning for warning in problem.warnings)


def test_a_level_crossing_is_left_to_sumo_even_if_a_controller_names_it(folder):
    scenario = read_scenario(folder / "level-crossing" / "c.sumocfg")
    problem = symtraffic.load(
        {
            "network": {
                "time_step": 5,
                "links": {"wX": {"to": "X", "capacity": 40, "saturation_flow": 2}},
                "intersections": {"X": {"phases": {"p0": ["wX"]}}},
            },
            "spec": "G green(wX)",
            "sumo": {
                "signals": {"X": {"min_green": 3, "states": {"p0": "GG"}}},
                "links": {"wX": {"edges": ["wX"], "lanes": ["wX_0"], "to": ["XJ"], "reach": 70, "spacing": 7.5}},
            },
        }
    )
    assert not safe_run(scenario, symtraffic.synthesize(problem).controller).drive.shown


def test_an_all_red_counts_though_a_turn_stays_green(outcome):
    run = outcome("free-turn").run
    assert intergreen(run, 1, 4) == intergreen(run, 4, 1) == 7
    assert {row.state[0] for row in run.drive.shown} == {"g"}


def test_a_red_amber_is_shown(outcome):
    run = outcome("red-amber").run
    assert intergreen(run, 1, 4) == intergreen(run, 4, 1) == 7
    assert "".join(letter for letter, _, _ in stretches(run, 1)).count("yruG") > 5


def test_crossings_keep_their_walk_and_their_clearance(outcome, folder):
    _, controller, run = outcome("crossings")
    for each in (run, safe_run(read_scenario(folder / "crossings" / "c.sumocfg"), controller, "max-pressure")):
        assert intergreen(each, 21, 6) == intergreen(each, 20, 1) == 19
        assert shortest(each, 20, "G") == shortest(each, 21, "G") == 26
        assert {letter for row in each.drive.shown for letter in row.state[20:]} == {"G", "r"}


def test_a_controller_with_the_first_form_of_the_sumo_key_gets_the_clearances_too(outcome, folder):
    controller = outcome("crossings").controller
    signals = {name: {"min_green": 3, "states": each["states"]} for name, each in controller.sumo["signals"].items()}
    keys = ("edges", "lanes", "to", "reach", "spacing")
    links = {name: {key: each[key] for key in keys} for name, each in controller.sumo["links"].items()}
    released = replace(controller, sumo={"signals": signals, "links": links})
    for policy in ("controller", "max-pressure"):
        assert intergreen(safe_run(read_scenario(folder / "crossings" / "c.sumocfg"), released, policy), 21, 6) >= 19


def test_people_at_a_mid_block_crossing_wait_about_as_long_as_under_its_program(outcome):
    problem, _, run = outcome("mid-block")
    assert (intergreen(run, 4, 0), shortest(run, 4, "G")) == (13, 8)  # 12 s, and 1 s to the end of the step
    assert "G (input(P:p3) -> F[0:8] phase(P) == p3)" in [line.text for line in problem.spec]
    longest_red = max(end - start for letter, start, end in stretches(run, 4) if letter == "r")
    assert 40 < run.drive.totals.longest_wait <= longest_red <= 1.25 * 46
    assert 10 < run.drive.totals.pedestrian_delay < longest_red


def test_an_empty_crossing_costs_the_cars_nothing(outcome, folder):
    _, controller, busy = outcome("mid-block")
    routes = next((folder / "mid-block").glob("*.rou.xml"))
    (folder / "cars.rou.xml").write_text(re.sub("<personFlow.*</personFlow>", "", routes.read_text()))
    empty = read_scenario(next((folder / "mid-block").glob("*.net.xml")), [folder / "cars.rou.xml"])
    for policy in ("controller", "max-pressure"):
        run = safe_run(empty, controller, policy)
        assert [row.state for row in run.drive.shown] == ["GGGGr"] and not run.broken_lines
    assert not busy.broken_lines and any(step.calls for step in busy.drive.steps)


def test_people_who_still_wait_at_the_end_count_in_the_delay(outcome, folder):
    scenario = read_scenario(folder / "mid-block" / "c.sumocfg", end=33)  # before the program's first walk
    assert drive(scenario, outcome("mid-block").controller, "own", 1).totals.pedestrian_delay > 0


def test_a_minimum_duration_is_kept(outcome):
    run = outcome("min-duration").run
    assert min(shortest(run, 1, "G"), shortest(run, 4, "G")) >= 25


def test_each_phase_gets_a_green_of_its_own_size(outcome):
    problem, _, run = outcome("protected-lefts")
    assert problem.plan["A0"].count("p0") > 2 * problem.plan["A0"].count("p6")
    assert sum(line.text.startswith("G queue") for line in problem.spec) == 8
    assert not run.broken_lines


def test_nema_rings_give_the_pairs_between_their_barriers(outcome):
    problem, _, run = outcome("nema")
    pairs = [*itertools.product("12", "56"), *itertools.product("34", "78")]
    assert set(problem.network.intersections["A0"].phases) == {f"p{one}_{other}" for one, other in pairs}
    assert intergreen(run, 1, 5) == intergreen(run, 5, 1) == 5


def test_a_vehicle_on_an_unused_link_is_served_and_reported(outcome, folder):
    scenario = read_scenario(folder / "surprise" / "c.sumocfg", [folder / "surprise" / "extra.rou.xml"])
    run = safe_run(scenario, outcome("surprise").controller)
    assert ("top0A0:l", "arrivals") in {(lapse.link, lapse.assumption) for lapse in run.lapses}


def test_a_cycle_lane_adds_nothing_for_cars(outcome):
    problem = outcome("cycle-lane").problem
    assert problem.sumo["links"]["left0A0"]["lanes"] == ["left0A0_1"]
    assert problem.sumo["links"]["left0A0"]["spacing"] == 7.5
    assert problem.network.links["left0A0"].saturation_flow <= 2.5


def test_trips_between_zones_are_demand(outcome):
    assert outcome("zones").problem.demand.peak("left0A0") >= 90 / 900 * 5


def test_no_file_is_written_beside_the_scenario(outcome, folder, monkeypatch):
    monkeypatch.chdir(folder / "own-outputs")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome("own-outputs")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
