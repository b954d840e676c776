from fractions import Fraction

import pytest

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.errors import InputError
from symtraffic.spec.bounds import tightest_bounds
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.scenario import read_scenario
from symtraffic.verify.checker import verify
from tests.paths import SHARED
from tests.sumo.scenarios import ARMS, CORRIDOR, CROSSING, flow, program, scenario, straight_flows

# Of the traffic from the west, 40% goes on to the second signal.
THROUGH = flow("left0A0", "B0right0", 30) + flow("left0A0", "A0bottom0", 20) + flow("top1B0", "B0bottom1", 30)


def imported(*arguments, **options):
    return import_scenario(*arguments, floor=False, **options).problem


def said(problem, *words):
    return any(all(word in warning for word in words) for warning in problem.warnings)


def bounds(problem):
    return tightest_bounds([line.formula for line in problem.spec], eventual=False)


def assert_guaranteed(problem):
    """As written to a file, and with every bound below its link's capacity."""
    loaded = load_text(commented_text(problem), ["solver.jobs=1", "solver.effort=1"])
    assert (loaded.network, loaded.demand, loaded.warnings) == (problem.network, problem.demand, ())
    assert all(bound < loaded.network.links[name].capacity for name, bound in bounds(loaded).items())
    result = symtraffic.synthesize(loaded)
    assert result.verdict == "guaranteed"
    return result


def test_a_crossing_gets_its_phases_flows_and_a_starter_spec(network, tmp_path):
    problem = imported(scenario(network(), tmp_path, straight_flows(period=20)))
    links, phases = problem.network.links, problem.network.intersections["A0"].phases
    assert {name: set(green) for name, green in phases.items()} == {
        "p0": {"top0A0", "bottom0A0"},
        "p2": {"left0A0", "right0A0"},
    }
    for name in ARMS:
        assert links[name].saturation_flow == Fraction(5, 2)  # one vehicle in 2 s
        assert links[name].lost_time == Fraction(4, 5)  # 3 s of yellow, and 1 s to start
        assert links[name].capacity == 25  # 193 m at 7.5 m a car
        assert problem.demand.peak(name) > Fraction(1, 4) and problem.demand.bursts[name] < bounds(problem)[name] <= 10
    assert {"min_green(A0, 2)", "max_red(left0A0, 24)"} <= {line.text for line in problem.spec}
    result = assert_guaranteed(problem)
    assert verify(result.problem, result.controller).passed


def test_the_burst_covers_a_platoon(network, tmp_path):
    platoon = '<flow id="p" from="left0A0" to="A0right0" begin="100" end="105" number="15"/>'
    problem = imported(scenario(network(), tmp_path, flow("top0A0", "A0bottom0", 20) + platoon))
    assert 15 <= problem.demand.bursts["left0A0"] <= 19


def test_turn_ratios_are_fitted_to_the_routes(network, tmp_path):
    problem = imported(scenario(network(CORRIDOR), tmp_path, THROUGH))
    links = problem.network.links
    assert (links["left0A0"].turns, links["A0B0"].tail) == ({"A0B0": Fraction(2, 5)}, "A0")
    assert links["A0B0"].travel_time == (2, 2)  # 13 s, of which a queue counts the last 5
    assert said(problem, "No route uses", "right0B0")
    assert_guaranteed(problem)


@pytest.mark.parametrize(("turns", "expected"), [("auto", {}), ("all", {"A0B0": 1})])
def test_a_link_that_could_not_keep_up_gets_demand_instead_of_turns(network, tmp_path, turns, expected):
    demand = flow("left0A0", "B0right0", 12) + flow("top1B0", "B0bottom1", 12) + flow("top0A0", "A0bottom0", 12)
    problem = imported(scenario(network(CORRIDOR), tmp_path, demand), turns=turns)
    assert problem.network.links["left0A0"].turns == expected
    assert said(problem, "A0B0 (1 of left0A0)") == (not expected)
    assert (problem.demand.peak("A0B0") >= Fraction(5, 12)) == (not expected)
    assert_guaranteed(problem)


def test_a_ratio_that_swings_becomes_a_range_around_its_mean(network, tmp_path):
    early = flow("left0A0", "B0right0", 6, end=200)
    demand = flow("left0A0", "A0bottom0", 6) + flow("top1B0", "B0bottom1", 30) + early
    streets = scenario(network(CORRIDOR), tmp_path, demand)
    fixed, ranged = (imported(streets, turns="all", ranges=each) for each in (False, True))
    low, high = ranged.network.links["left0A0"].turn_range("A0B0")
    assert low == 0 < fixed.network.links["left0A0"].turns["A0B0"] < 0.3 < 0.45 < high < 0.55
    assert load_text(commented_text(ranged)).network == ranged.network


def test_edges_are_merged_through_a_junction_that_was_not_chosen(network, tmp_path):
    problem = imported(scenario(network(CORRIDOR), tmp_path, THROUGH), signals=["B0"])
    assert list(problem.network.intersections) == ["B0"]
    assert problem.sumo["links"]["A0B0"]["edges"] == ["left0A0", "A0B0"]
    assert problem.network.links["A0B0"].capacity == 35  # 186 m, and 40% of 193 m
    assert said(problem, "keep their own programs", "A0")
    assert said(problem, "merged", "A0B0")


def test_a_turn_lane_is_a_link_and_a_sidewalk_is_none(network, tmp_path):
    streets = network(f"{CROSSING} -L 2 --turn-lanes 1 --sidewalks.guess --crossings.guess")
    problem = imported(scenario(streets, tmp_path, flow("left0A0", "A0right0", 9) + flow("left0A0", "A0top0", 30)))
    roads = problem.network
    west = {name.split(":")[1]: name for name in roads.links if name.startswith("left0")}
    assert set(west) == {"rs", "l"}
    shared = roads.green_phases(west["rs"])[0]
    assert roads.flow_limit(west["rs"], shared) > 2 * roads.flow_limit(west["l"], shared)
    assert said(problem, "yields", ":l")


@pytest.mark.parametrize("keep_order", [False, True])
def test_a_signal_keeps_its_order_only_if_the_user_asks(network, tmp_path, keep_order):
    streets = scenario(network(f"{CROSSING} --tls.layout incoming"), tmp_path, straight_flows(40))
    problem = imported(streets, keep_order=keep_order)
    order = "G (phase(A0) == p6 -> X (phase(A0) == p6 | phase(A0) == p0))"
    assert (order in [line.text for line in problem.spec]) == keep_order
    controller = assert_guaranteed(problem).controller
    assert verify(load_text(commented_text(problem), [f"spec={order}"]), controller).passed == keep_order


def test_the_discharge_is_measured(network, tmp_path):
    def flows(tau):
        demand = f'<vType id="DEFAULT_VEHTYPE" tau="{tau}"/>' + straight_flows(6)
        problem = imported(scenario(network(), tmp_path, demand))
        return problem.network.links["top0A0"].saturation_flow / 5

    assert flows(3) < 0.3 < 0.4 < flows(1)


def test_a_turn_sends_less_where_it_yields_than_where_it_is_protected(network, tmp_path):
    streets = scenario(
        network(f"{CROSSING} --turn-lanes 1"), tmp_path, flow("left0A0", "A0top0", 12) + straight_flows()
    )
    problem = imported(streets)
    roads, turn = problem.network, "left0A0.180.00:l"
    yielding, protected = (roads.flow_limit(turn, phase) for phase in roads.green_phases(turn))
    assert yielding < protected == roads.links[turn].saturation_flow
    assert_guaranteed(problem)


@pytest.mark.parametrize(("turns", "through"), [("none", ["left0A0"]), ("all", None)])
def test_a_queue_goes_on_along_its_feeders_unless_they_hand_their_vehicles_over(network, tmp_path, turns, through):
    problem = imported(scenario(network(CORRIDOR), tmp_path, THROUGH), turns=turns)
    assert problem.sumo["links"]["A0B0"].get("through") == through


def test_a_signal_has_its_place(network, tmp_path):
    intersections = imported(scenario(network(CORRIDOR), tmp_path, THROUGH)).network.intersections
    assert [each.position for each in intersections.values()] == [(200, 200), (400, 200)]


def test_the_program_of_an_additional_file_is_used_and_idle_phases_are_reported(network, tmp_path):
    phases = [("GGgrrrGGgrrr", 20), ("yygrrryygrrr", 5), ("rrGrrrrrGrrr", 6), ("rrrGGgrrrGGg", 20)]
    problem = imported(scenario(network(), tmp_path, straight_flows(), program(*phases)))
    assert problem.sumo["signals"]["A0"]["states"] == {"p0": phases[0][0], "p3": phases[3][0]}
    assert problem.network.links["top0A0"].lost_time == Fraction(4, 5)
    assert problem.network.links["left0A0"].lost_time == Fraction(6, 5)  # the yellow before it is longer
    assert said(problem, "stages are left out", "A0 (p1 p2)")


def test_movements_that_share_a_lane_but_no_green_are_split(network, tmp_path):
    phases = program(("GGrrrrGGrrrr", 20), ("rrGrrrrrGrrr", 20), ("rrrGGgrrrGGg", 20))
    demand = flow("top0A0", "A0bottom0", 30) + flow("top0A0", "A0right0", 30)
    problem = imported(scenario(network(), tmp_path, demand, phases))
    assert problem.network.green_phases("top0A0:l") == ("p1",)
    assert said(problem, "top0A0", "share lanes")


def test_an_overloaded_signal_loses_only_the_bounds_that_cannot_hold(network, tmp_path):
    demand = flow("left0A0", "A0right0", 1.5, end=200) + flow("top0A0", "A0bottom0", 15, end=200)
    problem = imported(scenario(network(), tmp_path, demand))
    assert said(problem, "overloaded", "left0A0 at A0", "vehicles an hour")
    assert set(ARMS) - set(bounds(problem)) == {"left0A0"}
    rules = problem.sumo["signals"]["A0"]
    (longest_red,) = (wait["steps"] for wait in rules["max_red"] if wait["phases"] == ["p2"])
    assert f"max_red(left0A0, {longest_red})" in [line.text for line in problem.spec]
    assert rules["min_green"]["p2"] > longest_red  # it gets most of the time, though no bound asks for that
    assert_guaranteed(problem)


def test_a_meter_and_a_blinking_program_are_left_alone(network, tmp_path):
    meter = program(("G" * 12, 9), ("r" * 12, 9), signal="B0")
    for other, reason in ((meter, "B0 (a meter"), (program(("o" * 12, 9), signal="B0"), "B0 (blinking")):
        problem = imported(scenario(network(CORRIDOR), tmp_path, THROUGH, other, end=200))
        assert list(problem.network.intersections) == ["A0"]
        assert said(problem, "left alone", reason)


def test_persons_and_stops_are_reported(network, tmp_path):
    demand = (
        '<person id="p" depart="0"><walk edges="left0A0"/></person>'
        '<trip id="t" depart="1" from="left0A0" to="A0right0"><stop lane="A0right0_0" duration="9"/></trip>'
    )
    assert said(imported(scenario(network(), tmp_path, demand)), "leaves out", "persons, stops")


@pytest.mark.parametrize(
    ("options", "demand", "additional", "signals", "message"),
    [
        (CROSSING, straight_flows(), None, ["Z9"], "no signal Z9.*A0"),
        ("--grid.number 1", straight_flows(), None, [], "no traffic signal"),
        (CROSSING, "", None, [], "no vehicle meets a signal"),
        (CROSSING, straight_flows(), program(("GGgrrrGGgrrr", 9)), [], "A0 .no green .* right0A0 to edge A0left0"),
        (CROSSING, straight_flows(), program(("o" * 12, 9)), ["A0"], "A0 .blinking, off"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(network, tmp_path, options, demand, additional, signals, message):
    with pytest.raises(InputError, match=message):
        imported(scenario(network(options), tmp_path, demand, additional), signals)


@pytest.mark.skipif(not (SHARED / "sumo").is_dir(), reason="needs the real scenarios")
@pytest.mark.parametrize(("name", "links"), [("cologne1", 4), ("cologne3", 11), ("ingolstadt1", 5)])
def test_real_streets_are_guaranteed_unedited(name, links):
    problem = imported(read_scenario(SHARED / "sumo" / name / f"{name}.sumocfg"))
    assert len(problem.network.links) == links
    assert_guaranteed(problem)


def test_an_edge_may_share_its_id_with_a_signal(network, tmp_path):
    renamed = tmp_path / "renamed.net.xml"
    renamed.write_text(
        network()
        .read_text()
        .replace("left0A0", "J")
        .replace('tlLogic id="A0"', 'tlLogic id="J"')
        .replace('tl="A0"', 'tl="J"')
    )
    problem = imported(scenario(renamed, tmp_path, straight_flows(period=20).replace("left0A0", "J")))
    assert {'min_green(intersection "J", 2)', 'max_red(link "J", 24)'} <= {line.text for line in problem.spec}
    assert_guaranteed(problem)
