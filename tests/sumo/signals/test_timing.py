"""The times that are read from a program, and the lights that keep them. No simulation runs here."""

import itertools
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic.sumo.running.lights import Light
from symtraffic.sumo.signals.audit import Shown, violations
from symtraffic.sumo.signals.changes import change, change_time
from symtraffic.sumo.signals.logics import followed_cycle, nema_stages
from symtraffic.sumo.signals.programs import Program
from symtraffic.sumo.signals.states import Phase, rights, settled
from symtraffic.sumo.signals.timing import timing_of


def cycle(text):
    """From words such as `30:Gr`, or `30:Gr:25` with a minDur."""
    words = (word.split(":") for word in text.split())
    return tuple(Phase(state, float(seconds), *map(float, least)) for seconds, state, *least in words)


def changes_of(states, tick=1):
    pairs = zip(["", *states], states)
    return [Shown(number * tick, "A", state) for number, (before, state) in enumerate(pairs) if state != before]


def gaps(states, ending, starting):
    """The ticks from each end of one position's green to the next start of another's."""
    found, ended = [], None
    for tick, (before, state) in enumerate(itertools.pairwise(states)):
        if before[ending] in "Gg" and state[ending] not in "Gg":
            ended = tick
        if ended is not None and state[starting] in "Gg" and before[starting] not in "Gg":
            found.append(tick - ended)
            ended = None
    return found


@st.composite
def programs(draw):
    """Stages with vehicles and a crossing each, a turn that is always green, and changes with times of their own."""
    count = draw(st.integers(2, 4))
    seconds = st.integers(0, 4)
    phases, stages = [], []

    def state(**letters):
        return "".join(letters.get(f"at{position}", "r") for position in range(2 * count)) + "g"

    for number in range(count):
        road, crossing, following = f"at{number}", f"at{count + number}", f"at{(number + 1) % count}"
        stages.append(state(**{road: "G", crossing: "G"}))
        phases += [
            Phase(stages[-1], walk := draw(st.integers(5, 20)), draw(st.integers(0, walk))),
            Phase(state(**{road: "G"}), draw(st.integers(0, 20))),
            Phase(state(**{road: "y"}), draw(st.integers(1, 5))),
            Phase(state(), draw(seconds)),
            Phase(state(**{following: "u"}), draw(seconds)),
        ]
    kept = tuple(phase for phase in phases if phase.duration)
    return Program(kept, dict(enumerate(stages)), crossings=frozenset(range(count, 2 * count)))


def driven(program, requests, *, pulses=False, blocked=(), tick=1):
    """The state of each tick. A request is a stage's number and the ticks until the next one."""
    stages, blocks = list(program.stages.values()), itertools.cycle([*blocked, False])
    cleared = ("".join("r" if at in program.crossings else x for at, x in enumerate(each)) for each in stages)
    light = Light(program, dict(zip(stages, cleared)) if pulses else {}, lambda _lanes: next(blocks))
    states = []
    for number, ticks in [*requests, (0, 250 / tick)]:
        light.ask_for(stages[number % len(stages)])
        for _ in range(int(ticks)):
            states.append(light.state_at(len(states) * tick))
    return states


REQUESTS = st.lists(st.tuples(st.integers(0, 3), st.integers(1, 50)), min_size=2, max_size=10)


@settings(max_examples=60)
@given(programs(), REQUESTS, st.booleans(), st.lists(st.booleans(), max_size=9))
def test_any_order_of_stages_keeps_the_times_of_a_random_program(program, requests, pulses, blocked):
    states = driven(program, requests, pulses=pulses, blocked=blocked)
    assert not list(violations(changes_of(states), program.timing))
    # The same again, straight from the program's own run.
    own = [phase.state for phase in program.cycle for _ in range(int(phase.duration))] * 2
    count = len(program.stages)
    for ending, starting in itertools.permutations(range(2 * count), 2):
        if (starting - ending) % count:
            least = min(gaps(own, ending, (ending + 1) % count))
            assert all(gap >= least for gap in gaps(states, ending, starting))
            assert not any(state[ending] in "Gy" and state[starting] == "G" for state in states)
    for at in program.crossings:
        stage = next(phase for phase in program.cycle if phase.state[at] == "G")
        letters = "".join(state[at] for state in states).rstrip("G")
        assert all(len(walk) >= (stage.min_duration or stage.duration) for walk in letters.split("r") if walk)
        assert "y" not in letters
    assert {program.stages[number % count] for number, _ in requests} <= set(states)


@st.composite
def turning_programs(draw):
    """Two through movements, their left turns, a side street and a crossing, which the first left turn crosses.

    The stages come in any order, each with a head start of its own. Everything stops between them, so there is no trap.
    """
    stages = draw(st.permutations(["GGggrG", "GrGrrr", "rGrGrr", "GGgrrr", "rrrrGr"]))
    lead, phases = draw(st.integers(1, 20)), []
    for stage in stages:
        yellow = "".join("r" if letter == "r" else "y" for letter in stage[:5]) + "r"
        phases += [Phase("rrrrrG", lead)] * (stage[5] == "G") + [Phase(stage, 20)]
        phases += [Phase(yellow, draw(st.integers(0, 4))), Phase("rrrrrr", draw(st.integers(1, 3)))]
    kept, yields = tuple(phase for phase in phases if phase.duration), frozenset({(2, 1), (3, 0), (2, 5)})
    return Program(kept, dict(enumerate(stages)), crossings=frozenset({5}), yields=yields), lead


@settings(max_examples=60)
@given(turning_programs(), REQUESTS, st.booleans(), st.lists(st.booleans(), max_size=9))
def test_no_order_of_stages_makes_a_yellow_trap_or_loses_a_head_start(drawn, requests, pulses, blocked):
    program, lead = drawn
    states = driven(program, requests, pulses=pulses, blocked=blocked)
    assert not list(violations(changes_of(states), program.timing))
    # The same again, straight from the states.
    for tick, (before, state) in enumerate(itertools.pairwise(["rrrrrr", *states])):
        for turn, oncoming in ((2, 1), (3, 0)):
            assert before[turn] + state[turn] != "gy" or state[oncoming] != "G"
        if before[5] + state[5] == "rG":
            assert {each[2] for each in states[tick : tick + lead]} == {"r"}


@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.text("Ggryus", min_size=4, max_size=4), st.integers(1, 30)), min_size=2, max_size=8),
    st.frozensets(st.sampled_from([pair for pair in itertools.permutations(range(4), 2) if pair[0] != 3])),
    REQUESTS,
    st.sampled_from([1, 0.7]),
)
def test_the_lights_pass_the_audit_whatever_the_program(phases, yields, requests, tick):
    stages = {number: settled(state) for number, (state, _) in enumerate(phases)}
    program = Program(tuple(Phase(*phase) for phase in phases), stages, crossings=frozenset({3}), yields=yields)
    states = driven(program, requests, tick=tick)
    assert not list(violations(changes_of(states, tick), program.timing))
    assert all(any(rights(state) <= rights(stage) for stage in stages.values()) for state in set(states))


@pytest.mark.parametrize(
    ("program", "old", "new", "seconds"),
    [
        ("30:Gr 3:yr 40:rr 30:rG 3:ry 40:rr", "Gr", "rG", 43),  # road works
        ("29:Ggr 5:ygr 6:rGr 5:ryr 29:rrG 5:rry", "Ggr", "rrG", 5),  # a protected turn is a stage, and no clearance
        ("29:Ggr 3:ygr 6:rGr 3:ryr 2:rrr 29:rrG 3:rry 2:rrr", "Ggr", "rrG", 5),
        ("30:GGr 3:yGr 7:rGr 3:ryr 30:rrG 3:rry", "GGr", "rrG", 13),  # an inner stop line clears
        ("30:Gr 30:rG", "Gr", "rG", 3),
        ("30:Gr 2:rr 30:rG 2:rr", "Gr", "rG", 5),  # the yellow that is added leaves the all-red whole
        ("30:Gr 3:yr 2:rr 30:rG 3:ry 30:Gr 5:yr 2:rr 30:rG 3:ry", "Gr", "rG", 7),  # so does one that is lengthened
    ],
)
def test_a_change_takes_the_programs_intergreen(program, old, new, seconds):
    assert change_time(timing_of(cycle(program), ()), old, new) == seconds


def test_vehicles_move_on_while_a_crossing_clears_and_a_lost_priority_gets_a_yellow():
    timing = timing_of(cycle("7:GrG 16:Grr 3:yrr 30:rGr 3:ryr"), {2})
    assert change(timing, "GrG", "rGr") == [*cycle("16:Grr 3:yrr 0:rrr")]
    assert change(timing_of(cycle("9:rG 3:ry 30:Gg 3:yg"), ()), "rG", "Gg") == [*cycle("3:ry 0:rr")]


@pytest.mark.parametrize(
    ("shown", "fault"),
    [
        ("25:GrG 9:Grr 3:yrr 1:rrr 1:rur 9:rGr", None),
        ("25:GrG 8:Grr 3:yrr 1:rrr 1:rur 9:rGr", "13 s from position 2 to 1, not 14 s"),
        ("25:GrG 10:Grr 3:yrr 1:rur 9:rGr", "4 s from position 0 to 1, not 5 s"),
        ("25:GrG 9:Grr 2:yrr 2:rrr 1:rur 9:rGr", "position 0 was yellow for 2 s, not 3 s"),
        ("25:GrG 9:Grr 4:rrr 1:rur 9:rGr", "position 0 went from green to red"),
        ("25:GrG 9:Gry 3:yrr 1:rrr 1:rur 9:rGr", "position 2 went from green to yellow"),
        ("25:GrG 9:Grr 3:yrr 2:rrr 9:rGr", "position 1 had no red-amber"),
        ("24:GrG 9:Grr", "position 2 was green for 24 s, not 25 s"),
        ("9:rGr 3:ryr", "position 1 was green for 9 s, not 20 s"),
        ("9:GGr", "positions 0 and 1 conflict, and were both green"),
    ],
)
def test_the_audit_finds_each_kind_of_fault(shown, fault):
    timing = timing_of(cycle("25:GrG 9:Grr 3:yrr 1:rrr 1:rur 30:rGr:20 3:ryr"), {2})
    states = [phase.state for phase in cycle(shown) for _ in range(int(phase.duration))]
    found = [each.what for each in violations(changes_of(states), timing)]
    assert fault in found if fault else not found


LEADING_LEFT = "10:GGrr 3:Gyrr 2:Grrr 30:GgGg 3:yyyy 2:rrrr"  # through and left, then the oncoming through and left
LAGGING_LEFT = "30:GgGg 3:Ggyy 2:Ggrr 10:GGrr 3:yyrr 2:rrrr"
LEFTS = frozenset({(1, 2), (3, 0)})
WALK_FIRST = "6:rrrG 6:gGrG 9:gGrr 3:yyrr 2:rrrr 20:rrGr 3:rryr 2:rrrr 20:gGrr 3:yyrr 2:rrrr"  # a turn crosses the walk


@pytest.mark.parametrize(
    ("program", "is_shown", "states"),
    [
        (LEADING_LEFT, True, "3:ygyy 2:rgrr 0:rgrr"),
        (LAGGING_LEFT, True, "3:Ggyy 2:Ggrr 0:Ggrr"),  # the trap is the program's own
        (LAGGING_LEFT, False, "3:ygyy 2:rgrr 0:rgrr"),
    ],
)
def test_oncoming_traffic_stops_with_a_turn_that_yields_to_it(program, is_shown, states):
    assert change(timing_of(cycle(program), (), LEFTS, is_shown=is_shown), "GgGg", "GGrr") == [*cycle(states)]


@pytest.mark.parametrize(
    ("old", "states"),
    [("rrGr", "3:rryr 2:rrrr 0:rrrr 6:rrrG"), ("gGrr", "3:yGrr 2:rGrr 0:rGrr 6:rGrG"), ("rrrr", "6:rrrG")],
)
def test_people_get_their_head_start_even_if_the_turn_was_green(old, states):
    assert change(timing_of(cycle(WALK_FIRST), {3}, frozenset({(0, 3)})), old, "gGrG") == [*cycle(states)]


@pytest.mark.parametrize(
    ("program", "head_starts"),
    [
        ("4:Grrr 20:GGrr 3:yyrr 20:rrGG 3:rryy", {(0, 1): 4}),  # for cyclists, or a bus
        ("25:Grrr 20:GGrr 3:yyrr 20:rrGG 3:rryy", {}),  # a stage of its own
        ("4:Grrr 20:GGrr 3:yyrr 20:GGrr 3:yyrr 20:rrGG 3:rryy", {}),  # they also start together
        (LEADING_LEFT, {}),
    ],
)
def test_what_counts_as_a_head_start(program, head_starts):
    assert timing_of(cycle(program), (), LEFTS).head_starts == head_starts


@pytest.mark.parametrize(
    ("program", "crossings", "yields", "shown", "fault"),
    [
        (LEADING_LEFT, (), LEFTS, "9:GgGg 3:Ggyy", "a yellow trap: position 3 was yellow while 0, to which it yields"),
        (LEADING_LEFT, (), LEFTS, "9:GgGg 1:GgGy 2:ygyy", "a yellow trap: position 3"),
        (WALK_FIRST, {3}, {(0, 3)}, "5:rrrG 9:gGrG", "position 3 had a head start of 5 s on 0, not 6 s"),
        (WALK_FIRST, {3}, {(0, 3)}, "9:gGrG", "position 3 had a head start of 0 s on 0"),
        (WALK_FIRST, {3}, {(0, 3)}, "9:gGrr 9:gGrG", "position 3 had no head start on 0"),
    ],
)
def test_the_audit_finds_traps_and_lost_head_starts(program, crossings, yields, shown, fault):
    def faults(text):
        states = [phase.state for phase in cycle(text) for _ in range(int(phase.duration))]
        return [
            each.what
            for each in violations(changes_of(states), timing_of(cycle(program), crossings, frozenset(yields)))
        ]

    assert any(each.startswith(fault) for each in faults(shown))
    assert not faults(f"{program} {program}")


def test_phases_follow_each_other_as_next_says():
    phases = [("Grr", "3"), ("rGr", "4"), ("rrG", "5"), ("yrr", "6 7"), ("ryr", "0"), ("rry", "0")]
    phases += [("rrr", "1"), ("rrr", "2")]
    text = "".join(f'<phase state="{x}" next="{to}" duration="{3 + at}"/>' for at, (x, to) in enumerate(phases))
    timing = timing_of(followed_cycle(ElementTree.fromstring(f'<tlLogic type="actuated">{text}</tlLogic>')), ())
    assert [change_time(timing, "Grr", new) for new in ("rGr", "rrG")] == [6 + 9, 6 + 10]


def test_a_ring_may_skip_phases_or_share_them():
    settings = {"ring1": "1,2,0,4", "ring2": "0,6,0,4", "barrierPhases": "4,4", "coordinatePhases": "2,6"}
    text = "".join(f'<param key="{key}" value="{value}"/>' for key, value in settings.items())
    text += "".join(f'<phase name="{name}"/>' for name in "1246")
    assert set(nema_stages(ElementTree.fromstring(f"<tlLogic>{text}</tlLogic>"))) == {"p1_6", "p2_6", "p4"}
