"""The scenarios of small.sh in which a driver could add a hazard, or a run could lose sight of someone."""

import itertools
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import symtraffic
from symtraffic.cli.main import main
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.running.driver import drive
from symtraffic.sumo.running.street import Site, open_street
from symtraffic.sumo.running.wiring import SignalWiring, Wiring
from symtraffic.sumo.scenario import read_scenario
from symtraffic.sumo.signals.audit import violations
from symtraffic.sumo.signals.programs import read_programs
from symtraffic.sumo.simulator import isolated, simulate
from tests.sumo.scenarios import flow, program, scenario


def named(folder, name, **window):
    return read_scenario(folder / name / "c.sumocfg", **window)


def driven(streets, stages=(), step=15, seed=42):
    """The states and the totals of a run that asks its one signal for `stages` in turn, or leaves it alone."""
    programs = simulate(streets, seed, lambda sumo: read_programs(sumo, streets))
    ((signal, own),) = programs.items()
    site = Site(streets, programs, Wiring({signal: SignalWiring(dict(own.stages), {})}, {}), step)

    def run():
        requests = itertools.cycle([{signal: stage} for stage in stages] or [{}])
        with open_street(site, seed) as street:
            while not street.is_over:
                street.show(next(requests))
            return street.shown, street.finish()

    shown, totals = isolated(streets, run)
    assert not list(violations(shown, own.timing))
    return [(row.state, then.time - row.time) for row, then in itertools.pairwise(shown)], totals


@pytest.fixture(scope="module")
def controller(folder):
    """It fits every scenario with a plain crossing."""
    return symtraffic.synthesize(import_scenario(named(folder, "mesoscopic", end=120)).problem).controller


def test_going_back_to_a_leading_left_stops_the_oncoming_traffic(folder):
    states, _ = driven(named(folder, "yellow-trap", end=45), ["p3", "p0"])
    assert states[:4] == [("GGgrrrGGgrrr", 15), ("yygrrryyyrrr", 3), ("rrgrrrrrrrrr", 2), ("GGGrrrrrrrrr", 10)]


def test_rings_make_no_yellow_trap_either(folder):
    states, _ = driven(named(folder, "nema", end=120), ["p2_6", "p1_6", "p2_6", "p2_5"])
    turns = [(state[3], state[9]) for state, _ in states], [(state[11], state[1]) for state, _ in states]
    endings = [after for each in turns for before, after in itertools.pairwise(each) if before[0] + after[0] == "gy"]
    assert endings and set(endings) == {("y", "y")}


def test_people_walk_alone_before_every_green(folder):
    streets = named(folder, "head-start", end=200)
    controller = symtraffic.synthesize(import_scenario(streets).problem).controller
    shown = drive(streets, controller, "controller", 42).shown
    states = [("r" * 16, 0), *((row.state, then.time - row.time) for row, then in itertools.pairwise(shown))]
    walks = [now for (before, _), now in itertools.pairwise(states) if "G" in now[0][12:] and "G" not in before[12:]]
    assert len(walks) > 3
    assert {(state[:12], seconds) for state, seconds in walks} == {("r" * 12, 6)}
    assert min(seconds for state, seconds in states[1:] if state == "r" * 16) == 2


def test_cyclists_at_their_second_stop_line_do_not_lengthen_the_all_red(folder):
    states, totals = driven(named(folder, "two-stage-turn", end=300), ["p0", "p2"])
    assert totals.arrived > 50 and len(states) > 30
    assert not [seconds for state, seconds in states if set(state) == {"r"}]


def test_a_run_that_locks_says_when_and_where(folder, tmp_path):
    turns = flow("bA", "Bs", 4, end=60) + flow("cB", "An", 4, end=60)  # they fill the median, which p0 holds
    streets = scenario(folder / "dual-carriageway" / "n.net.xml", tmp_path, turns, end=500)
    lock = driven(streets, ["p0"])[1].locked
    assert 20 < lock["time"] < 60 and set(lock["junctions"]) == {"A", "B"} and lock["vehicles"] > 10
    assert driven(named(folder, "dual-carriageway", end=500), seed=1)[1].locked is None


def test_a_long_red_is_no_lock(network, tmp_path):
    own = program(("GGgrrrGGgrrr", 900), ("rrrGGgrrrGGg", 9))
    totals = driven(scenario(network(), tmp_path, flow("left0A0", "A0right0", 60), own, end=500))[1]
    assert totals.longest_wait > 400 and totals.locked is None


def test_a_run_goes_on_past_a_parked_car_while_demand_remains(folder):
    totals = driven(named(folder, "parked"), step=60)[1]
    assert totals.arrived == totals.vehicles == 196


@pytest.mark.parametrize(
    ("stop", "later", "arrived"),
    [
        ('until="4000"', "", 1),
        ('duration="99999"', '<trip id="late" depart="4000" from="top0A0" to="A0bottom0"/>', 1),
        ('triggered="person"', '<flow id="late" begin="4000" end="4001" number="2" from="top0A0" to="A0bottom0"/>', 2),
    ],
)
def test_a_run_waits_for_whatever_is_still_to_come(network, tmp_path, stop, later, arrived):
    parked = f'<trip id="p" depart="0" from="left0A0" to="left0A0"><stop edge="left0A0" parking="true" {stop}/></trip>'
    assert driven(scenario(network(), tmp_path, parked + later), step=60)[1].arrived == arrived


def test_discarded_vehicles_count_under_every_policy(folder):
    streets = named(folder, "discarded", end=400)
    own, other = driven(streets)[1], driven(streets, ["p0", "p0", "p0", "p2"])[1]
    assert own.vehicles == other.vehicles == driven(replace(streets, max_depart_delay=None))[1].vehicles
    assert 0 < own.discarded != other.discarded
    assert own.depart_delay > 10
    # SUMO alone discards just as many.
    options = ["-c", folder / "discarded" / "c.sumocfg", "--seed", "42", "--end", "400", "--duration-log.statistics"]
    said = subprocess.run([Path(sys.executable).with_name("sumo"), *options], capture_output=True, text=True).stdout
    inserted, waiting = (int(re.search(rf"{word}: (\d+)", said)[1]) for word in ("Inserted", "Waiting"))
    assert own.discarded == own.vehicles - inserted - waiting


def test_a_wait_for_a_bus_is_no_wait_at_a_crossing(folder):
    assert 30 < driven(named(folder, "riders", end=700), step=1)[1].longest_wait < 50


@pytest.mark.parametrize(("name", "option"), [("saved-state", "load-state"), ("mesoscopic", "mesosim")])
def test_both_commands_warn_of_an_option_that_is_dropped(folder, controller, tmp_path, capsys, name, option):
    controller.save(tmp_path / "c.json.gz")
    for action, last in (("import", f"--out={tmp_path / 'p.yaml'}"), ("run", str(tmp_path / "c.json.gz"))):
        assert main(["sumo", action, str(folder / name / "c.sumocfg"), last, "--end", "60"]) == 0
        assert re.search(f"warning: .*not passed to SUMO.*{option}", capsys.readouterr().err)


def test_the_terminal_and_the_json_tell_of_a_lock_and_of_discards(folder, controller, tmp_path, capsys):
    controller.save(tmp_path / "c.json.gz")
    stop = '<stop lane="A0right0_0" endPos="9" duration="99999"/>'
    wreck = f'<trip id="w" depart="0" departPos="stop" from="A0right0" to="A0right0">{stop}</trip>'
    (tmp_path / "w.xml").write_text(f"<routes>{wreck}</routes>")
    files = [folder / "discarded" / "c.sumocfg", tmp_path / "c.json.gz", "--routes", tmp_path / "w.xml"]
    assert main(["sumo", "run", *map(str, files), "--end", "400", "--report", str(tmp_path / "r.html")]) == 0
    for text in (capsys.readouterr().out, (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert re.search(r"LOCKED under controller, from \d+ s on, at junction A0 ", text)
        assert re.search(r"discarded \d+ of \d+ vehicles", text)
    assert main(["sumo", "run", *map(str, files), "--end", "400", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["locked"]["junctions"] == ["A0"] and facts["discarded"] > 0
