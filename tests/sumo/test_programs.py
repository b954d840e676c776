from hypothesis import given
from hypothesis import strategies as st

from symtraffic.sumo.programs import Phase, Program, change

RIGHTS = {"r": 0, "s": 0, "y": 0, "g": 1, "G": 2}


@given(st.lists(st.tuples(st.sampled_from("rsgG"), st.sampled_from("rsgG")), min_size=1, max_size=8))
def test_a_change_grants_nothing_early_and_takes_nothing_without_a_yellow(letters):
    old, new = map("".join, zip(*letters))
    between = change(old, new, 4, 2)
    assert [phase.duration for phase in between] in ([], [4, 2])
    for position, (was, becomes) in enumerate(letters):
        shown = "".join(phase.state[position] for phase in between)
        assert shown == ("yr" if RIGHTS[becomes] < RIGHTS[was] else was * len(between))


def test_clearance_times_come_from_the_program():
    phases = [("GGr", 30), ("yGr", 2), ("yyr", 3), ("rrr", 2), ("rrG", 30), ("rry", 3)]
    program = Program(tuple(Phase(*phase) for phase in phases), (), frozenset())
    assert (program.yellow, program.all_red) == (5, 2)
    assert [phase.state for phase in program.phases if phase.is_green] == ["GGr", "rrG"]
