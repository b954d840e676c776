import json

import pandas as pd
import pytest

import symtraffic
from symtraffic import InputError, export_c, load, simulate_policies, verify_controller
from symtraffic.rl import SumoEnv, TrafficEnv
from tests.cli.commands import command, files_in
from tests.controller.examples import solved
from tests.paths import CONFIGS, CORRIDOR


@pytest.fixture
def saved(tmp_path):
    solved().controller.save(tmp_path / "controller.json.gz")
    return tmp_path / "controller.json.gz"


def test_every_public_name_exists():
    assert [getattr(symtraffic, name).__name__ for name in dir(symtraffic)] == symtraffic.__all__


def test_a_good_controller_is_verified():
    verification = verify_controller(load(CORRIDOR), solved().controller)
    assert verification and str(verification).startswith("verified: ")
    assert verification.to_frame().empty and "Verified" in verification._repr_html_()


def test_a_refusal_comes_with_its_run():
    problem = load(CORRIDOR, ["spec=G queue(1) <= 10", "initial={default: 10}"])
    verification = verify_controller(problem, solved().controller)
    assert not verification and "queue(1) &lt;= 10" in verification._repr_html_()
    frame = verification.to_frame()
    assert frame["high(1)"].iloc[0] <= 10 and frame["high(1)"].iloc[-1] > 10
    assert list(frame["step"]) == list(range(len(frame)))


def test_a_simulation_is_that_of_the_command(capsys, tmp_path, saved):
    simulation = simulate_policies(load(CORRIDOR), solved().controller, steps=30, seed=4)
    out = command(capsys, "simulate", CORRIDOR, saved, "--steps=30", "--seed=4", "--json", "--out", tmp_path)[1]
    assert simulation.runs == json.loads(out)["runs"]
    pd.testing.assert_frame_equal(simulation.to_frame(), pd.read_csv(tmp_path / "trace.csv"))
    assert "max-pressure" in repr(simulation) and "<svg" in simulation._repr_html_()


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_arrivals_may_be_a_table(kind):
    simulation = simulate_policies(load(CORRIDOR), policies="fixed:2", demand=kind({1: [3, 0.5, 99], "5": [0, 1, 2]}))
    assert list(simulation.to_frame()["arrivals(1)"]) == [3, 0.5, 99]
    assert "first at step 2 on link 1" in simulation.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"demand": {1: [1], 5: [1, 2]}}, "all of one length"),
        ({"demand": {1: [1, float("nan")]}}, "demand:1: link 1: 'nan'"),
        ({"demand": 7}, "a list of its arrivals"),
        ({"steps": 2.5}, "^steps 2.5"),
        ({"start": "middle"}, "low, random or high"),
        ({"controller": "controller.json.gz"}, r"Controller\.load"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        simulate_policies(load(CORRIDOR), **options)


def test_an_export_is_that_of_the_command(capsys, tmp_path, saved):
    export = export_c(solved().controller, tmp_path / "new" / "call")
    command(capsys, "export", saved, "--out", tmp_path / "command")
    assert {path.name: path.read_bytes() for path in export.files} == files_in(tmp_path / "command")
    assert export.to_frame()["bytes"].min() > 0 and "symtraffic.c" in export._repr_html_()


def test_a_result_stands_for_its_controller_and_one_with_none_is_refused(tmp_path):
    found, failed = solved(), symtraffic.synthesize(load(CONFIGS / "junction.yaml", ["demand.0.west=8"]))
    calls = [
        lambda given: verify_controller(found.problem, given).passed,
        lambda given: simulate_policies(found.problem, given, steps=5).runs,
        lambda given: [path.read_bytes() for path in export_c(given, tmp_path).files],
        lambda given: TrafficEnv(found.problem, shield=given).shield,
    ]
    for call in calls:
        assert call(found) == call(found.controller)
    for call in (*calls, lambda given: SumoEnv(found.problem, "town.sumocfg", shield=given)):
        with pytest.raises(InputError, match="this result has none: its verdict is impossible"):
            call(failed)
