"""Streets that get more traffic than they carry, and signals whose own program is better."""

import itertools
from unittest import mock

import pytest

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.errors import InputError
from symtraffic.sumo.exporting import static_programs
from symtraffic.sumo.importing import choice
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.running.driver import drive, read_site
from symtraffic.sumo.running.evidence import weigh
from symtraffic.verify.checker import verify
from tests.sumo.scenarios import CORRIDOR, flow, program, scenario, straight_flows, wreck

BLOCK = "--grid.number 2 --grid.x-length 80 --grid.y-length 80 --tls.set A0,A1,B0,B1"
GATES = [("left0", "A0"), ("left1", "A1"), ("right0", "B0"), ("right1", "B1")]
GATES += [("bottom0", "A0"), ("bottom1", "B0"), ("top0", "A1"), ("top1", "B1")]


def controlled(problem):
    loaded = load_text(commented_text(problem), ["solver.jobs=1"])
    result = symtraffic.synthesize(loaded)
    assert result.verdict == "guaranteed" and verify(loaded, result.controller).passed
    return result.controller


def test_a_block_that_max_pressure_fills_is_held_at_the_edge(network, tmp_path):
    trips = itertools.permutations(GATES, 2)
    demand = "".join(flow(f"{start}{first}", f"{last}{end}", 30, end=200) for (start, first), (end, last) in trips)
    streets = scenario(network(BLOCK), tmp_path, demand, end=450)
    problem = import_scenario(streets).problem
    links, controller = problem.network.links, controlled(problem)
    entries = {f"{outside}{signal}" for outside, signal in GATES}
    assert any("held at the edge" in warning for warning in problem.warnings)
    assert all(problem.demand.peak(name) >= links[name].capacity for name in entries)
    assert weigh(drive(streets, controller, "max-pressure", 1), controller).broken_lines
    run = weigh(drive(streets, controller, "controller", 1), controller)
    assert dict(run.bounds) == dict.fromkeys(links.keys() - entries, 8)  # 66 m at 7.5 m a car
    assert (run.drive.totals.locked, run.broken_lines, run.violations) == (None, [], ())


def test_a_corridor_can_be_held_though_its_cross_streets_are_entries(network, tmp_path):
    demand = flow("left0A0", "B0right0", 9, end=99) + flow("top1B0", "A0left0", 9, end=99)
    streets = scenario(network(CORRIDOR), tmp_path, demand, end=200)
    controller = controlled(import_scenario(streets, hold="always").problem)
    run = weigh(drive(streets, controller, "step", 1), controller)
    assert (set(run.bounds), run.broken_lines, run.violations) == ({"A0B0", "B0A0"}, [], ())
    assert run.drive.totals.arrived > 15


def test_a_held_entry_does_not_turn_on_red(network, tmp_path):
    own = program(("GGgsrrGGgsrr", 30), ("yyysrryyysrr", 3), ("srrGGgsrrGGg", 30), ("srryyysrryyy", 3))
    demand = flow("bottom0A0", "B0right0", 3, end=300) + flow("top1B0", "A0left0", 30, end=300)
    streets = scenario(network(f"{CORRIDOR} --grid.x-length 80"), tmp_path, demand, own, end=300)
    controller = controlled(import_scenario(streets, hold="always").problem)
    run = weigh(drive(streets, controller, "controller", 1), controller)
    shown = {row.state for row in run.drive.shown if row.signal == "A0"}
    assert {at for state in shown for at, letter in enumerate(state) if letter == "s"} == {3}  # from the other signal
    assert (run.broken_lines, run.violations) == ([], ())


def test_stages_that_differ_only_in_their_entries_share_one_held_phase(network, tmp_path):
    """Going from one copy to another would count as a new walk, and show none."""
    shape = f"{CORRIDOR} --sidewalks.guess --crossings.guess -L 2 --turn-lanes 1"
    own = program(
        *(("gGGgrrrrgGGgrrrrrGrG", 10), ("gGGgrrrrgGGgrrrrrrrr", 5), ("yyyyrrrryyyyrrrrrrrr", 3)),
        *(("rrrrgGGgrrrrgGGrGrGr", 10), ("rrrrgGGgrrrrgGGrrrrr", 5), ("rrrrgGGgrrrryyyrrrrr", 3)),
        *(("rrrrgGGgrrrrrrrgGrGr", 10), ("rrrrgGGgrrrrrrrgrrrr", 5), ("rrrryyyyrrrrrrryrrrr", 3)),
    )
    demand = flow("left0A0", "B0right0", 9, end=99) + flow("right0B0", "A0left0", 9, end=99)
    streets = scenario(network(shape), tmp_path, demand + flow("top1B0", "A0left0", 9, end=99), own, end=200)
    problem = import_scenario(streets, hold="always").problem
    states = read_site(streets, problem.network, problem.sumo).wiring.signals["A0"].states
    assert len(set(states.values())) == len(states) and any(phase.endswith("_held") for phase in states)
    assert any("people on foot may wait" in warning for warning in problem.warnings)
    controlled(problem)


def test_a_lock_that_holding_does_not_prevent_is_no_reason_to_hold(network, tmp_path):
    stuck = wreck("A0top0", 100) + flow("bottom0A0", "A0top0", 99, end=9)
    demand = stuck + flow("left0A0", "B0right0", 40, end=400) + flow("top1B0", "A0left0", 40, end=400)
    problem = import_scenario(scenario(network(CORRIDOR), tmp_path, demand, end=450)).problem
    assert not any("held at the edge" in warning for warning in problem.warnings)


def test_a_trial_lasts_until_the_backlog_has_cleared(network, tmp_path):
    """The first signal holds the traffic until long after the last vehicle was due, and then the second gets it."""
    own = program(("GGgrrrGGgrrr", 390), ("yyyrrryyyrrr", 3), ("rrrGGgrrrGGg", 60), ("rrryyyrrryyy", 3))
    streets = scenario(network(CORRIDOR), tmp_path, flow("left0A0", "B0right0", 2, end=40), own)
    with mock.patch.object(choice, "learnt", wraps=choice.learnt) as learnt:
        import_scenario(streets, ["B0"])
    assert {run.totals.arrived for (_, run), _ in learnt.call_args_list} == {20}


def test_a_lone_signal_has_nothing_to_hold(network, tmp_path):
    with pytest.raises(InputError, match="no link between two signals"):
        import_scenario(scenario(network(), tmp_path, straight_flows(), end=60), hold="always")


def test_a_signal_keeps_a_program_that_does_better(network, tmp_path):
    """The model must serve the empty cross street every three minutes, which this program never does in time."""
    own = program(("rrrGGgrrrGGg", 900), ("rrryyyrrryyy", 3), ("GGgrrrGGgrrr", 9), ("yyyrrryyyrrr", 3))
    streets = scenario(network(), tmp_path, flow("left0A0", "A0right0", 5, end=300), own, end=300)
    problem = import_scenario(streets).problem
    assert any("keep their own programs, which the trial did not" in warning for warning in problem.warnings)
    controller = controlled(problem)
    ours, theirs = (weigh(drive(streets, controller, policy, 1), controller) for policy in ("controller", "own"))
    assert ours.drive.totals == theirs.drive.totals and ours.longest_queues["left0A0"] <= ours.bounds["left0A0"]
    assert ([row.state for row in ours.drive.shown], ours.drive.driven_states) == (["rrrGGgrrrGGg"], [])
    assert list(import_scenario(streets, floor=False).problem.network.intersections["A0"].phases) == ["p0", "p2"]
    with pytest.raises(InputError, match="the plan is for no traffic signal"):
        static_programs(read_site(streets, problem.network, problem.sumo), {"A0": ["own"]})
