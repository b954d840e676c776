"""Lane groups, their flows and their storage, in files as dirty as real ones."""

import csv
import math

import numpy as np
import pytest

import symtraffic
from bench.utdf import City
from symtraffic.errors import InputError
from tests.utdf.files import GRAND_AVE, Road, capacity, hourly_flows, imported, spec_lines


def proved(problem):
    return symtraffic.synthesize(problem).proved_queues


def bounds(problem):
    return [line.removeprefix("G queue") for line in spec_lines(problem) if line.startswith("G")]


def test_every_flow_is_the_one_that_synchro_computed(tmp_path):
    problem, _ = imported(tmp_path, GRAND_AVE.read_text())
    rows = list(csv.reader(GRAND_AVE.read_text().splitlines()))
    header = next(row for row in rows if "PED" in row)
    cells = ((row[1], *cell) for row in rows if row[:1] == ["Lane Group Flow"] for cell in zip(header[2:], row[2:]))
    stated = {f"{node}_{column}": int(flow) for node, column, flow in cells if flow not in ("", "0")}
    flows = {name: flow for name, flow in hourly_flows(problem).items() if not name.endswith("_road")}
    assert flows == pytest.approx(stated, abs=2)


def test_a_shared_lane_carries_its_neighbours_traffic(tmp_path):
    road = Road().lane(1, "EBR", 301, 50, Lanes=0, PHF=0.5, Growth=120).set("Lanes", 1, "EBT", Shared=3)
    problem, _ = road.set("Lanes", 1, "EBL", Traffic_in_shared_lane="*40").imported(tmp_path)
    flows = hourly_flows(problem)
    assert (flows["1_EBL"], flows["1_EBT"]) == (60, 760) and "1_EBR" not in flows
    assert sum(problem.network.links["1_EBT"].turns.values()) == pytest.approx(600 / 760, abs=1e-3)


def test_a_left_that_yields_holds_up_its_shared_lane(tmp_path):
    road = Road().set("Lanes", 1, "EBL", Lanes=0, Phase1="", PermPhase1=2)
    problem, _ = road.set("Lanes", 1, "EBT", Shared=1, SatFlowPerm=2700).imported(tmp_path)
    assert capacity(problem, "1_EBT") == 2700 * 36 / 60


@pytest.mark.parametrize("volume", [250, 600, 1100])
def test_each_approach_keeps_its_own_count(volume, tmp_path):
    problem, notes = Road().set("Lanes", 2, "EBT", Volume=volume).imported(tmp_path)
    assert hourly_flows(problem)["2_EBT"] == pytest.approx(volume, abs=0.5)
    mismatch = {"2_EB": f"{volume + 100} veh/h counted, 700 sent by 1"}
    assert notes.get("UNBALANCED") == (None if volume == 600 else mismatch)


@pytest.mark.parametrize(
    ("cells", "storage"),
    [({}, 200), ({"Storage": ""}, 1000), ({"Storage": 0}, 1000), ({"StLanes": 0}, 1000), ({"StLanes": 2}, 400)],
)
def test_a_queue_must_fit_its_bay_or_its_road(cells, storage, tmp_path):
    problem, _ = Road().set("Lanes", 2, "EBL", **cells).imported(tmp_path)
    assert bounds(problem) == ["(1_EBL) <= 200 ft", f"(2_EBL) <= {storage} ft", "(2_EBT) <= 1000 ft"]


def test_a_long_road_has_room_for_its_storage(tmp_path):
    problem, _ = Road().set("Links", 2, "EB", Distance=20_000).imported(tmp_path)
    assert problem.network.sure_capacity("2_EBT") > 2 * 20_000 / 25


def test_a_controller_may_have_a_number_of_its_own(tmp_path):
    road = Road()
    for section in ("Timeplans", "Phases"):
        road.cells[section][77] = road.cells[section].pop(2)
    assert road.imported(tmp_path)[0].plan == Road().imported(tmp_path)[0].plan


def test_a_road_is_followed_through_a_bend_and_a_driveway(tmp_path):
    road = Road().set("Lanes", 1, "EBT", Dest_Node=50).set("Lanes", 1, "NBR", Dest_Node=50)
    road.types |= {50: 2, 51: 3}
    road.set("Links", 50, "WB", Up_ID=51).set("Links", 50, "NE", Up_ID=1, Distance=300, Time=7)
    road.set("Links", 51, "NB", Up_ID=301).set("Links", 51, "EB", Up_ID=50, Distance=200, Time=5)
    road.lane(51, "EBT", 2, 525).lane(51, "EBR", 301, 175).set("Links", 2, "EB", Up_ID=51)
    problem, _ = road.imported(tmp_path)
    assert problem.network.links["2_EBT"].travel_time == (35, 35) and "(2_EBT) <= 1500 ft" in bounds(problem)
    assert sum(problem.network.links["1_EBT"].turns.values()) == pytest.approx(0.75, abs=1e-3)


def test_an_overloaded_group_spoils_no_other_proof(tmp_path):
    problem, notes = Road(3).set("Lanes", 2, "EBT", SatFlow=900).imported(tmp_path)
    assert notes["OVERLOADED"] == {"2_EBT": "600 veh/h, with a capacity of 540"}
    result = symtraffic.synthesize(problem)
    assert result.verdict == "guaranteed" and problem.network.links.keys() - result.proved_queues.keys() == {"2_EBT"}
    assert problem.network.feeders["3_EBT"] == ("2_EBT", "2_NBR")


def test_an_absurd_count_does_not_starve_the_next_signal(tmp_path):
    problem, _ = Road().set("Lanes", 1, "EBT", Volume=9000).imported(tmp_path)
    assert not problem.network.links["1_EBT"].turns and hourly_flows(problem)["2_EBT"] == pytest.approx(600, abs=0.5)


def test_what_cannot_be_modelled_is_named(tmp_path):
    road = Road(5).set("Lanes", 1, "NBR", Phase1=7).set("Phases", 3, "D2", End="")
    for column in ("EBL", "EBT", "NBR"):
        road.set("Lanes", 2, column, Volume=0)
    del road.cells["Timeplans"][4]
    problem, notes = road.imported(tmp_path)
    assert list(problem.plan) == ["1", "5"] and "(5_EBT) <= 1000 ft" in bounds(problem)
    assert (notes["NO_GREEN"], notes["NO_VOLUMES"]) == ({"1_NBR": "100 veh/h"}, {"2": ""})
    assert notes["NO_TIMING"] == {"3": "phase D2 has a Start and no End", "4": "no controller runs it"}


def test_a_file_without_volumes_keeps_its_timing_and_bounds_no_queue(tmp_path):
    road = Road()
    for records in road.cells["Lanes"].values():
        del records["Volume"]
    problem, notes = road.imported(tmp_path)
    assert list(notes["NO_VOLUMES_AT_ALL"]) == list(problem.plan) == ["1", "2"] and not bounds(problem)


def test_blank_saturation_flows_are_estimated(tmp_path):
    road = Road(1).lane(1, "WBT", 100, 500, Phase1=6).set("Lanes", 1, "EBL", Phase1="", PermPhase1=2)
    for record in ("SatFlow", "SatFlowPerm", "Growth"):
        del road.cells["Lanes"][1][record]
    problem, notes = road.imported(tmp_path)
    flows = {name: 3600 * link.saturation_flow for name, link in problem.network.links.items()}
    assert (
        flows == {"1_EBL": 572, "1_EBT": 3610, "1_NBR": 1615, "1_WBT": 1900}
        and notes["ESTIMATED"].keys() == flows.keys()
    )


def test_a_corridor_is_picked_by_any_node_of_its_controllers(tmp_path):
    problem, notes = imported(tmp_path, GRAND_AVE.read_text(), "36", "43")
    assert list(problem.plan) == ["36", "39", "39_inner"] and notes["UNLINKED"]["36_NWT"] == "signal 34 is not imported"
    with pytest.raises(InputError, match=r"has no signal 35 or x\. Its signals are 31, 33, 34, 36, 39, 43"):
        imported(tmp_path, GRAND_AVE.read_text(), "35", "x", "36")


def test_one_controller_for_two_nodes_keeps_the_platoons_between_them(tmp_path):
    apart, _ = Road().imported(tmp_path)
    road = Road().set("Timeplans", 1, "DATA", Node_1=2)
    del road.cells["Timeplans"][2], road.cells["Phases"][2]
    together, notes = road.imported(tmp_path)
    assert notes == {"SHARED": {"1": "nodes 1 and 2"}} and together.network.links["2_EBT"].head == "1"
    queues = proved(together)
    assert {name: queues[name] for name in apart.network.links} == pytest.approx(proved(apart), abs=0.02)


def test_a_bay_gets_the_allowance_of_its_own_random_arrivals(tmp_path):
    problem, _ = Road().imported(tmp_path)
    expected = 100 / 3600 * (60 - 11)
    textbook = expected + 1.645 * math.sqrt(expected)
    queues = proved(problem)
    assert textbook < queues["1_EBL"] < 1.2 * textbook and 0.8 * textbook < queues["2_EBL"] < 1.3 * textbook


def test_rates_leave_room_for_a_busy_road_downstream(tmp_path):
    problem, notes = Road().set("Lanes", 2, "EBT", SatFlow=1150).imported(tmp_path)
    assert not notes and proved(problem)["2_EBT"] < 40


@pytest.mark.parametrize("cycles", [(60, 60, 60), (110, 82.4, 77), (140, 60, 90)])
def test_no_proved_queue_is_exceeded_in_a_separate_simulation(cycles, tmp_path):
    road = Road(3)
    for node, cycle in enumerate(cycles, start=1):
        road.set("Timeplans", node, "DATA", Cycle_Length=cycle)
        road.phases(node, D2=(111, 0, cycle - 30), D5=(121, 0, 18), D6=(122, 18, cycle - 30), D4=(211, cycle - 30, 0))
    queues, city = proved(road.imported(tmp_path)[0]), City.read(tmp_path / "town.csv")
    shares = city.queues(3000, None).max(axis=0) / np.array([float(queues[name]) for name in city.names])
    assert 0.5 < shares.max() <= 1


def test_a_permitted_turn_sends_on_only_its_own_traffic(tmp_path):
    road = Road().set("Lanes", 1, "NBR", PermPhase1=2, SatFlowPerm=900).set("Lanes", 2, "EBT", SatFlow=1500)
    assert proved(road.imported(tmp_path)[0])["2_EBT"] < 20
