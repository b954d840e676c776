"""Slips that leave a valid file get a warning that names them, and sound files get none."""

import json

import pytest

import symtraffic
from bench.study.problems import FAMILIES, family
from bench.towns import KINDS, town
from symtraffic.config.slips import slip_warnings
from tests.cli.commands import command
from tests.paths import CASES, CONFIGS, ORDINARY, ROOT, SHARED

WRONG, JUNCTION, NO_FEEDER = CASES / "wrong", CONFIGS / "junction.yaml", CASES / "wrong" / "no-feeder.yaml"
HOURLY, SPLIT, TURNS, ENTRY = "vehicles an hour", "Each dash", "Is `turns` missing", "missing from `demand`"
ARTERIAL = CONFIGS / "arterial.yaml"
FOLDERS = [CONFIGS, CASES, ORDINARY, ROOT / "examples", ROOT / "symtraffic" / "config"]
FOLDERS += [SHARED / "cases" / name for name in (".", "reacting", "missed", "rigid")]
WEST, MIDDLE = "network.links.west", "network.links.middle"


@pytest.mark.parametrize(("name", "words"), [("flow-per-hour", HOURLY), ("dash-per-link", SPLIT), ("no-feeder", TURNS)])
def test_a_slip_is_named_wherever_the_verdict_is(capsys, tmp_path, name, words):
    path = WRONG / f"{name}.yaml"
    assert words in command(capsys, "check", path)[2]
    assert words in command(capsys, "run", path, "--out", tmp_path)[2]
    assert words in json.loads((tmp_path / "summary.json").read_text())["warnings"][0]
    assert words in (tmp_path / "report.html").read_text()
    result = symtraffic.synthesize(symtraffic.load(path))
    assert words in result.warnings[0] and words in result._repr_html_()


@pytest.mark.parametrize(
    ("path", "overrides", "words"),
    [
        (JUNCTION, [f"{WEST}.saturation_flow=1800"], "west. In steps of 10 s, 1800 an hour is 5 a step"),
        (JUNCTION, [f"{WEST}.saturation_flow=60"], HOURLY),  # a minute
        (JUNCTION, [f"{WEST}.saturation_flow=[1600, 1900]"], HOURLY),
        (JUNCTION, [f"{WEST}.saturation_flow=1800", f"{WEST}.capacity=2000"], HOURLY),
        (JUNCTION, [f"{WEST}.saturation_flow=600", "network.time_step=null"], HOURLY),
        (JUNCTION, [f"{WEST}.saturation_flow=1800", f"{WEST}.capacity=400", "network.time_step=null"], HOURLY),
        (JUNCTION, ["network.intersections.J.phases.main={west: 900, east: null}"], "meters' rates"),
        (JUNCTION, ["demand=[{west: 3, east: 3}, {north: 1, south: 1}]"], "links west and north never"),
        (JUNCTION, ["demand=[{west: 3, east: 3, north: 1}, {south: [0, 1]}]"], SPLIT),
        (JUNCTION, ["demand=[{west: 3}, {east: 3}, {north: 1}, {south: 1}, {west: 4}]"], SPLIT),
        (JUNCTION, ["demand=[{west: {rate: 1, burst: 2}}, {east: 3}, {north: 1}, {south: 1}]"], SPLIT),
        (JUNCTION, ["demand.0.south=null"], "entry links: south."),
        (JUNCTION, ["demand=null"], ENTRY),
        (JUNCTION, ["demand.0.south=null", "spec=min_green(J, 2)", "solver.out_sink=true"], ENTRY),
        (NO_FEEDER, [f"{WEST}.turns={{middle: 0}}"], TURNS),
        (NO_FEEDER, ["demand.0.middle=1"], TURNS),
        (ARTERIAL, [f"{WEST}.travel_time=20 s"], "no link turns into them: west."),
        (ARTERIAL, [f"{MIDDLE}.speed=[5 km/h, 50 km/h]"], "could fill these links: middle."),
        (ARTERIAL, ["spec.0=min_green(A, 4 s)"], "minimum green on these links, so that it moves no vehicle: west, n"),
        (ARTERIAL, ["spec.0=min_green(north_b, 4 s)"], "moves no vehicle: north_b."),
        (ARTERIAL, ["plan={A: {phases: [main: 20, side: 2, main: 9, side: 9]}}"], "`plan` on these links, so"),
        (NO_FEEDER, [f"{MIDDLE}.from=null"], "lack `from`"),
        (
            NO_FEEDER,
            [f"{WEST}.turns={{middle: 1}}", "demand=[{middle: 1}]", "spec=G queue(middle) <= 9"],
            "links: west.",
        ),
        (
            NO_FEEDER,
            [
                "network.links.back={from: B, to: A, capacity: 9, saturation_flow: 2, turns: {middle: 1}}",
                "network.intersections.A.phases.go=[west, back]",
                f"{MIDDLE}.turns={{back: 0.5}}",
            ],
            "middle, back. Is `turns` missing",
        ),
    ],
)
def test_variants_of_the_slips(path, overrides, words):
    (warning,) = symtraffic.load(path, overrides).warnings
    assert words in warning


@pytest.mark.parametrize(
    "overrides",
    [
        ["demand=[{west: 3, east: 3, north: 0}, {north: 1, south: 1}]"],
        ["demand.0.south=0"],
        ["demand.0.south=null", "spec.3=G queue(north) <= 12"],
        [f"{WEST}.saturation_flow=120", "network.time_step=120"],
        [f"{WEST}.capacity=1e9"],
    ],
)
def test_what_is_meant_gets_no_warning(overrides):
    assert symtraffic.load(JUNCTION, overrides).warnings == ()


@pytest.mark.parametrize(
    "override",
    [
        f"{WEST}.speed=50 km/h",
        "spec.0=min_red(west, 4 s) & max_red(west, 4 s)",
        "spec.0=min_green(A, 6 s) & min_green(west, 4 s)",
        "plan={A: {phases: [side: 2, main: 24, side: 2]}}",
    ],
)
def test_times_that_are_meant_get_no_warning(override):
    assert symtraffic.load(ARTERIAL, [override]).warnings == ()


@pytest.mark.parametrize(
    "path", sorted(path for folder in FOLDERS for path in folder.glob("*.yaml")), ids=lambda path: path.stem
)
def test_a_sound_file_has_no_slip(path):
    assert list(slip_warnings(symtraffic.load(path))) == []


def test_generated_problems_have_no_slip():
    towns = (town(kind, size, seed)[0] for kind in KINDS for size, seed in [(1, 0), (4, 1), (9, 2)])
    for data in (*towns, *(family(name, 3) for name in FAMILIES)):
        assert list(slip_warnings(symtraffic.load(data))) == []
