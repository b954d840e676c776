"""The plan is the file's timing, and never gives a lane group more than the street does."""

import itertools
import random
from fractions import Fraction

import pytest

import symtraffic
from tests.utdf.files import Road, capacity, hourly_service, spec_lines


def stages(problem, signal):
    """From the start of the phase after step 0's."""
    cycle = problem.plan[signal]
    first = next(step for step, phase in enumerate(cycle) if phase != cycle[step - 1])
    return {phase: len(list(steps)) for phase, steps in itertools.groupby(cycle[first:] + cycle[:first])}


def test_rings_and_barriers_become_the_plan(tmp_path):
    problem, notes = Road().imported(tmp_path)
    assert stages(problem, "1") == {"D2_D5": 15, "D2_D6": 25, "D4": 20}
    assert [barrier.rings for barrier in problem.network.intersections["1"].barriers] == [
        (("D2",), ("D5", "D6")),
        (("D4",), ()),
    ]
    assert {"ring_order(1)", "min_green(1, D5, 9 s)"} < set(spec_lines(problem)) and not notes
    assert symtraffic.synthesize(problem).verdict == "guaranteed"


def test_traffic_moves_when_it_does_on_the_street(tmp_path):
    road = Road().phases(2, D2=(111, 25, 5), D5=(121, 25, 40), D6=(122, 40, 5), D4=(211, 5, 25))
    problem, _ = road.set("Phases", 2, "D2", AllRed=5).imported(tmp_path)
    moving = [[step for step, flow in enumerate(hourly_service(problem, name)) if flow] for name in ("1_EBT", "2_EBT")]
    assert moving == [list(range(2, 38)), list(range(27, 59))]


def test_a_lagging_left_lags_whatever_its_position(tmp_path):
    problem, _ = (
        Road().phases(1, D2=(111, 0, 40), D5=(121, 25, 40), D6=(122, 0, 25), D4=(211, 40, 60)).imported(tmp_path)
    )
    assert problem.network.intersections["1"].barriers[0].rings[1] == ("D6", "D5")


def test_a_minimum_covers_pedestrians_but_never_exceeds_the_split(tmp_path):
    road = Road().set("Phases", 1, "D2", Walk=7, DontWalk=15.5).set("Phases", 1, "D4", Walk=7, DontWalk=20)
    problem, notes = road.set("Phases", 1, "D6", MinSplit=12).imported(tmp_path)
    assert {"min_green(1, D2, 27 s)", "min_green(1, D4, 20 s)", "min_green(1, D6, 12 s)"} < set(spec_lines(problem))
    assert notes == {"SHORT_SPLIT": {"1 D4": "20 s of 31 s"}}


def test_a_split_at_its_minimum_is_rounded_up(tmp_path):
    road = Road().phases(1, D2=(111, 0, 40), D5=(121, 0, 14.2), D6=(122, 14.2, 40), D4=(211, 40, 0))
    problem, notes = road.set("Phases", 1, "D5", MinSplit=14.2).imported(tmp_path)
    assert stages(problem, "1")["D2_D5"] == 15 and problem.network.links["1_EBL"].lost_time == Fraction("4.8")
    assert notes == {"ROUNDED": {"1": "D5 14.2 to 15, D6 25.8 to 25"}}


@pytest.mark.parametrize("seed", range(12))
def test_rounding_gives_no_group_more_green(seed, tmp_path):
    draw = random.Random(seed)
    left, through, side = (Fraction(draw.randrange(90, 400), 10) for _ in range(3))
    cycle, offset = left + through + side, Fraction(draw.randrange(270), 10)
    a, b, c = (float((offset + time) % cycle) for time in (0, left, left + through))
    road = Road(1).phases(1, D2=(111, a, c), D5=(121, a, b), D6=(122, b, c), D4=(211, c, a))
    problem, _ = road.set("Timeplans", 1, "DATA", Cycle_Length=float(cycle)).imported(tmp_path)
    for name, flow, split in (("1_EBL", 1800, left), ("1_EBT", 3600, left + through), ("1_NBR", 1800, side)):
        assert flow * (split - 5.5) / cycle < capacity(problem, name) <= flow * (split - 4) / cycle
        assert problem.network.links[name].lost_time >= 4


def test_a_left_is_protected_and_then_permitted(tmp_path):
    problem, notes = Road().set("Lanes", 1, "EBL", PermPhase1=2, SatFlowPerm=450).imported(tmp_path)
    assert hourly_service(problem, "1_EBL")[:40] == [0] * 2 + [1800] * 11 + [450] * 25 + [0] * 2
    assert notes == {"PERMITTED": {"1_EBL": ""}}


def test_a_protected_green_after_a_permitted_one_still_loses_its_time(tmp_path):
    road = Road().phases(1, D2=(111, 0, 40), D6=(121, 0, 25), D5=(122, 25, 40), D4=(211, 40, 0))
    problem, _ = road.set("Lanes", 1, "EBL", PermPhase1=2, SatFlowPerm=450).imported(tmp_path)
    assert capacity(problem, "1_EBL") == (25 * 450 + 11 * 1800) / 60


def test_an_overlap_loses_the_time_of_the_phase_that_ends_it(tmp_path):
    problem, _ = Road().set("Lanes", 1, "NBR", Phase2=5).set("Phases", 1, "D5", AllRed=3).imported(tmp_path)
    assert capacity(problem, "1_NBR") == 1800 * (35 - 6) / 60


def test_a_free_turn_never_stops(tmp_path):
    problem, _ = Road().set("Lanes", 1, "NBR", Phase1="", PermPhase1=-1).imported(tmp_path)
    assert set(hourly_service(problem, "1_NBR")) == {1800}


def many_phases():
    """Four rings of four phases, on either side of a barrier."""
    places = itertools.product((1, 2), (1, 2, 3, 4), (1, 2, 3, 4))
    starts = {f"D{number}": place for number, place in enumerate(places, start=1)}
    ends = {0: 0, 1: 8, 2: 15, 3: 22, 4: 30}
    return {
        name: (f"{b}{r}{p}", 30 * (b - 1) + ends[p - 1], 30 * (b - 1) + ends[p]) for name, (b, r, p) in starts.items()
    }


@pytest.mark.parametrize(
    ("phases", "greens"),
    [
        (many_phases(), (7, 8, 8)),
        ({"D2": (111, 0, 40), "D4": (112, 40, 0), "D5": (121, 50, 10), "D6": (122, 10, 50)}, (40, 20, 20)),
        ({"D2": (111, 0, 30), "D5": (121, 0, 15), "D4": (211, 35, 55)}, (30, 15, 20)),
    ],
    ids=["32 phases", "offset rings", "gaps"],
)
def test_other_diagrams_become_stages(phases, greens, tmp_path):
    road = Road(1).phases(1, **phases).set("Lanes", 1, "EBT", Volume=100)
    problem, notes = road.set("Lanes", 1, "EBL", Volume=20).set("Lanes", 1, "NBR", Volume=20).imported(tmp_path)
    shown = [
        sum(problem.network.is_green(name, phase) for phase in problem.plan["1"])
        for name in ("1_EBT", "1_EBL", "1_NBR")
    ]
    assert tuple(shown) == greens and "1" in notes["STAGES"]
    assert symtraffic.synthesize(problem).verdict == "guaranteed"


def test_signals_are_coordinated_on_one_cycle_or_half_of_it(tmp_path):
    road = Road(5).set("Timeplans", 4, "DATA", Control_Type=2).set("Timeplans", 5, "DATA", Control_Type=3)
    road.set("Timeplans", 2, "DATA", Cycle_Length=120).phases(2, D2=(111, 0, 80), D5=(121, 0, 80), D4=(211, 80, 0))
    problem, notes = road.imported(tmp_path)
    assert problem.coordinate == ((("2", "1", "3", "5"), 60, 180), (("4",), 60, 180))
    assert list(notes["ACTUATED"]) == ["4", "5"]
    assert [problem.network.links[f"{node}_EBT"].tail for node in range(1, 6)] == [None, "1", "2", None, None]
    assert notes["UNLINKED"]["5_EBT"] == "not coordinated with signal 4"
