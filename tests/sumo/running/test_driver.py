import re
from dataclasses import replace

import pytest

import symtraffic
from symtraffic.errors import InputError
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.running.driver import BASELINES, drive
from symtraffic.sumo.running.evidence import weigh
from symtraffic.sumo.running.sensors import Sensors
from symtraffic.sumo.running.street import Site, open_street
from symtraffic.sumo.running.wiring import LinkWiring, SignalWiring, Wiring
from symtraffic.sumo.signals.programs import read_programs
from symtraffic.sumo.simulator import isolated, simulate
from tests.sumo.scenarios import CORRIDOR, flow, program, scenario, straight_flows, wreck

NORTH_SOUTH, EAST_WEST = "GGgrrrGGgrrr", "rrrGGgrrrGGg"


@pytest.fixture(scope="module")
def crossing(network, tmp_path_factory):
    return scenario(network(), tmp_path_factory.mktemp("crossing"), straight_flows(), end=600)


@pytest.fixture(scope="module")
def controller(crossing):
    return symtraffic.synthesize(import_scenario(crossing).problem).controller


def states_by_second(streets, choices, interval=5):
    """What SUMO shows and for how many seconds, under one choice a step."""
    programs = simulate(streets, 1, lambda sumo: read_programs(sumo, streets))
    wiring = Wiring({"A0": SignalWiring({"n": NORTH_SOUTH, "e": EAST_WEST}, {})}, {})

    def record():
        with open_street(Site(streets, programs, wiring, interval), 1) as street:
            for choice in choices:
                street.show({"A0": choice})
            return street.shown

    shown = isolated(streets, record)
    ends = [*(row.time for row in shown[1:]), len(choices) * interval]
    return [(row.state, int(end - row.time)) for row, end in zip(shown, ends)]


def test_a_change_keeps_the_programs_yellow_and_all_red_even_across_steps(network, tmp_path):
    own = program((NORTH_SOUTH, 30), ("yyyrrryyyrrr", 4), ("r" * 12, 2), (EAST_WEST, 30), ("rrryyyrrryyy", 4))
    runs = states_by_second(scenario(network(), tmp_path, "", own, end=99), "neee")
    assert runs == [(NORTH_SOUTH, 5), ("yyyrrryyyrrr", 4), ("r" * 12, 2), (EAST_WEST, 9)]


def test_a_controller_that_changes_its_mind_never_cuts_a_yellow_short(crossing):
    runs = states_by_second(crossing, "nennenenneeene" * 3, interval=1)
    letters = "".join(state[1] * seconds for state, seconds in runs)
    assert letters.count("Gy") > 2
    assert re.fullmatch(r"(G+yyyr+)*G*y*", letters)
    assert all(state[1] == "r" or state[4] == "r" for state, _ in runs)


@pytest.mark.parametrize(("speed", "red"), [(9, []), (1.5, [3]), (0.3, [7])])
def test_the_red_goes_on_for_a_while_if_a_slow_vehicle_is_inside_the_junction(network, tmp_path, speed, red):
    demand = (
        f'<vType id="slow" maxSpeed="{speed}" sigma="0"/>'
        '<trip id="t" type="slow" depart="0" departPos="-0.5" from="top0A0" to="A0bottom0"/>'
    )
    runs = states_by_second(scenario(network(), tmp_path, demand, end=99), "neee")
    assert [seconds for state, seconds in runs if state == "r" * 12] == red
    assert runs[-1] == (EAST_WEST, 12 - sum(red))


def test_the_red_waits_for_a_turner_who_has_yet_to_pass_the_place_to_wait(network, tmp_path):
    """It is not slow. But the next green would stop it there, in the way of the cross traffic."""
    demand = (
        '<vType id="late" maxSpeed="3.2" sigma="0" jmDriveAfterYellowTime="9" jmDriveAfterRedTime="9"/>'
        '<trip id="t" type="late" depart="0" departPos="-21" departSpeed="max" from="top0A0" to="A0right0"/>'
    )
    runs = states_by_second(scenario(network(), tmp_path, demand, end=99), "neee")
    assert [state for state, _ in runs[-2:]] == ["r" * 12, EAST_WEST]


@pytest.mark.parametrize(("through", "queues"), [(["west"], [9, 12]), ([], [9, 3])])
def test_a_queue_goes_on_through_a_green_signal_and_not_through_a_red_one(network, tmp_path, through, queues):
    reds = program((NORTH_SOUTH, 999), (EAST_WEST, 1), signal="B0")
    own = program((EAST_WEST, 100), (NORTH_SOUTH, 999)) + reds
    demand = flow("left0A0", "B0right0", 2, end=24)
    streets = scenario(network(f"{CORRIDOR} --grid.x-length 38"), tmp_path, demand, own)
    links = {
        "west": LinkWiring(["left0A0"], [], ["A0B0"], 70, 7.5),
        "short": LinkWiring(["A0B0"], [], ["B0right0"], 70, 7.5, through=through),
    }

    def measure(sumo):
        sensors, lengths = Sensors(sumo, links), []
        for time in (90, 110):
            sumo.simulationStep(time)
            lengths.append([len(queue) for queue in sensors.read().values()])
        return lengths

    assert simulate(streets, 1, measure) == [queues, [9, 3]]


def test_a_queue_counts_those_waiting_to_be_inserted_but_not_distant_vehicles(network, tmp_path):
    demand = (
        '<flow id="jam" from="left0A0" to="A0right0" begin="0" end="1" number="40"/>'
        '<trip id="far" depart="195" from="right0A0" to="A0left0"/>'
    )
    streets = scenario(network(), tmp_path, demand, program((NORTH_SOUTH, 999), (EAST_WEST, 1)))
    links = {
        edge: LinkWiring([edge], [], [to], 70, 7.5) for edge, to in [("left0A0", "A0right0"), ("right0A0", "A0left0")]
    }

    def measure(sumo):
        sensors, lengths = Sensors(sumo, links), []
        for time in (200, 215):
            sumo.simulationStep(time)
            lengths.append([len(queue) for queue in sensors.read().values()])
        assert sumo.simulation.getPendingVehicles()
        return lengths

    assert simulate(streets, 1, measure) == [[40, 0], [40, 1]]


def test_a_vehicle_changes_queues_when_it_is_rerouted_and_leaves_them_at_a_stop(network, tmp_path):
    trip = '<trip id="car" depart="0" from="left0A0" to="A0right0"/>'
    streets = scenario(network(), tmp_path, trip, program((NORTH_SOUTH, 999), (EAST_WEST, 1)))
    links = {to: LinkWiring(["left0A0"], [], [to], 500, 7.5) for to in ("A0right0", "A0top0")}

    def measure(sumo):
        def queued_at(time):
            sumo.simulationStep(time)
            return [link for link, queue in sensors.read().items() if queue]

        sensors = Sensors(sumo, links)
        straight = queued_at(2)
        sumo.vehicle.changeTarget("car", "A0top0")
        sumo.vehicle.setStop("car", "left0A0", pos=100, duration=30)
        return straight, queued_at(3), queued_at(25), queued_at(80)

    assert simulate(streets, 1, measure) == (["A0right0"], ["A0top0"], [], ["A0top0"])


def test_a_backlog_behind_a_road_that_flows_freely_is_a_queue(network, tmp_path):
    streets = scenario(network(), tmp_path, flow("left0A0", "A0right0", 1), program((EAST_WEST, 999)))

    def measure(sumo):
        sumo.simulationStep(200)
        queue = Sensors(sumo, {"west": LinkWiring(["left0A0"], [], ["A0right0"], 70, 7.5)}).read()["west"]
        return queue, sumo.simulation.getPendingVehicles()

    queue, backlog = simulate(streets, 1, measure)
    assert len(backlog) > 50
    assert queue >= set(backlog)


def test_the_controller_beats_the_own_program_inside_its_guarantee(crossing, controller):
    runs = {policy: weigh(drive(crossing, controller, policy, 1), controller) for policy in ("controller", *BASELINES)}
    delays = {policy: run.drive.totals.delay for policy, run in runs.items()}
    assert max(delays["controller"], delays["actuated"], delays["max-pressure"]) < 0.8 * delays["own"]
    assert {(run.drive.totals.vehicles, run.drive.totals.collisions) for run in runs.values()} == {(200, 0)}
    ours = runs["controller"]
    assert 180 < ours.drive.totals.arrived < 200
    assert (len(ours.drive.steps), ours.steps_outside_guarantee, ours.broken_lines) == (120, [], [])
    assert not ours.lapsed_steps("arrivals")
    assert drive(crossing, controller, "controller", 1) == ours.drive != drive(crossing, controller, "controller", 2)


def test_the_policy_step_is_what_the_saved_controller_does_alone(crossing, controller):
    memory, steps = controller.start(), drive(crossing, controller, "step", 1).steps
    for step in steps:
        phases, memory = controller.step(memory, step.queues, recover=True)
        assert phases == step.phases
    assert len({step.phases["A0"] for step in steps}) == 2


def test_heavier_traffic_than_was_fitted_is_reported_and_every_vehicle_counts(network, tmp_path, controller):
    flood = scenario(network(), tmp_path, flow("left0A0", "A0right0", 1, end=300), end=300)
    run = weigh(drive(flood, controller, "controller", 1), controller)
    assert run.drive.totals.vehicles == 300 > 2 * run.drive.totals.arrived
    assert run.drive.totals.depart_delay > 30
    assert len(run.steps_outside_guarantee) > 40
    assert [line.split(" <=")[0] for line in run.broken_lines] == ["G queue(left0A0)"]
    assert run.lapsed_steps("arrivals") and run.lapsed_steps("capacity")


def test_a_blocked_exit_is_a_lapse_of_discharge_and_an_endless_run_stops(network, tmp_path, controller):
    streets = scenario(network(), tmp_path, wreck("A0right0", 9) + flow("left0A0", "A0right0", 12, end=100))
    run = weigh(drive(streets, controller, "controller", 1), controller)
    assert run.drive.totals.arrived == 0
    assert {lapse.link for lapse in run.lapses if lapse.assumption == "discharge"} == {"left0A0"}


def test_a_collision_is_counted(network, tmp_path, controller):
    rash = (
        '<trip id="r" depart="9" departPos="25" departSpeed="13" insertionChecks="none" from="left0A0" to="left0A0"/>'
    )
    streets = scenario(network(), tmp_path, wreck("left0A0", 35) + rash, end=20)
    assert drive(streets, controller, "controller", 1).totals.collisions == 1


def test_a_controller_for_other_streets_is_refused(network, tmp_path, crossing, controller):
    def refusal(streets, driven=controller):
        with pytest.raises(InputError) as caught:
            drive(streets, driven, "controller", 1)
        return str(caught.value)

    assert "no `sumo` mapping" in refusal(crossing, replace(controller, sumo={}))
    assert "sumo.links.top0A0 is missing" in refusal(
        crossing, replace(controller, sumo={**controller.sumo, "links": 3})
    )
    assert "signal A0, which" in refusal(scenario(network("--grid.number 1"), tmp_path, ""))
    assert "no green phase of its program" in refusal(scenario(network(), tmp_path, "", program(("G" * 12, 9))))
    signal = controller.sumo["signals"]["A0"]
    on_red = {**signal, "states": {phase: state.replace("r", "s") for phase, state in signal["states"].items()}}
    assert "no green phase" in refusal(
        crossing, replace(controller, sumo={**controller.sumo, "signals": {"A0": on_red}})
    )
    assert "has a movement" in refusal(scenario(network(CORRIDOR), tmp_path, ""))


def test_a_switch_of_programs_is_reported_and_does_not_take_a_signal_back(network, tmp_path):
    switch = (
        '<WAUT id="w" refTime="0" startProg="0"><wautSwitch time="20" to="other"/><wautSwitch time="30" to="0"/></WAUT>'
        '<wautJunction wautID="w" junctionID="A0"/>'
    )
    streets = scenario(network(), tmp_path, straight_flows(), program((NORTH_SOUTH, 9)) + switch, end=60)
    assert any("program switches" in warning for warning in import_scenario(streets).problem.warnings)
    assert states_by_second(streets, "e" * 8) == [(EAST_WEST, 40)]
