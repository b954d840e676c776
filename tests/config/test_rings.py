"""Real signals in a line: rings and barriers, and a fixed order of phases."""

import itertools

import pytest

from bench.attack import planned
from symtraffic import InputError, load
from symtraffic.spec.monitor import judge
from symtraffic.verify.checker import verify

MOVEMENTS = [way + lane for way in "EWNS" for lane in "TL"]
DUAL_RING = [[["WL", "ET"], ["SL", "NT"]], [["EL", "WT"], ["NL", "ST"]]]


def junction(signal, *spec):
    links = {name: {"to": "J", "capacity": 60, "saturation_flow": 2} for name in MOVEMENTS}
    demand = [{name: 0.3 if name[1] == "T" else 0.1 for name in MOVEMENTS}]
    network = {"links": links, "intersections": {"J": signal}}
    return load({"network": network, "demand": demand, "initial": {"default": 1}, "spec": list(spec) or "true"})


def phases(**signal):
    return junction(signal).network.intersections["J"].phases


def test_a_dual_ring_is_its_eight_pairs():
    pairs = ["WL_EL", "WL_WT", "ET_EL", "ET_WT", "SL_NL", "SL_ST", "NT_NL", "NT_ST"]
    assert junction({"rings": DUAL_RING}).network == junction({"phases": {at: at.split("_") for at in pairs}}).network


def test_a_movement_may_have_several_links_a_ring_may_rest_and_phases_may_be_added():
    found = phases(rings=[[[["ET", "EL"]], ["NT", "ST"]], [["WT"], []]], phases={"red": []})
    assert found == {"ET_WT": ("ET", "EL", "WT"), "NT": ("NT",), "ST": ("ST",), "red": ()}


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        ({}, "`phases` is missing"),
        ({"rings": []}, "one list of movements for each barrier"),
        ({"rings": [["WL", "ET"], ["EL", "WT"]]}, "one list of movements for each barrier"),
        ({"rings": [[["WL"], ["SL"]], [["EL"]]]}, "one list of movements for each barrier"),
        ({"rings": [[["WX"]]]}, "no link 'WX'"),
        ({"rings": [[[[]]]]}, "the id of one link"),
        ({"rings": [[[]]]}, "at least one phase"),
        ({"rings": [[["WL"]], [["WL"]]]}, "listed twice"),
        ({"rings": [[["WL"]]], "phases": {"WL": []}}, "two phases would be called 'WL'"),
        ({"rings": [[MOVEMENTS]] * 30}, "more than 64 phases"),
    ],
)
def test_bad_rings_name_their_cause(signal, cause):
    with pytest.raises(InputError, match=cause):
        junction(signal)


@pytest.mark.parametrize(
    ("line", "order"),
    [
        ("phase_order(J)", "abcd"),
        ("phase_order(J, c, a, b)", "cab"),
        ({"for each intersection V": "phase_order(V, d)"}, "d"),
    ],
)
def test_an_order_allows_just_staying_and_the_next_phase(line, order):
    problem = junction({"phases": dict(zip("abcd", ([name] for name in MOVEMENTS)))}, line)
    queues = dict.fromkeys(MOVEMENTS, 0)
    for shown in itertools.product("abcd", repeat=3):
        is_lawful = set(shown) <= set(order) and all(a == b or a + b in order * 2 for a, b in itertools.pairwise(shown))
        verdict = judge(problem.spec[0].formula, problem.network, [(queues, {"J": phase}) for phase in shown])
        assert (verdict.broken_at is None) == is_lawful


@pytest.mark.parametrize(
    ("line", "cause"), [("phase_order(J, WL_EL, WL_EL)", "one place"), ("phase_order(J, x)", "phase")]
)
def test_a_bad_order_names_its_cause(line, cause):
    with pytest.raises(InputError, match=cause):
        junction({"rings": DUAL_RING}, line)


def test_a_plan_is_found_for_rings_in_a_fixed_order():
    order = ["NT_ST", "SL_NL", "ET_WT", "WL_WT", "WL_EL"]
    spec = [
        {"for each link L": ["min_green(L, 5)", "max_red(L, 40)", "G queue(L) <= 15"]},
        f"phase_order(J, {', '.join(order)})",
    ]
    problem = junction({"rings": DUAL_RING}, *spec)
    controller = planned(problem)
    assert verify(problem, controller).passed
    assert {phase for (phase,) in controller.contracts.plan_at["J"].phases["J"]} == set(order)


def test_a_named_movement_may_have_meters_or_no_link_and_a_link_gets_its_most_open_one():
    rings = [[[{"D1": ["WL"]}, {"walk": []}]], [[{"D6": {"WT": None, "WL": 0.5}}]]]
    signal = junction({"rings": rings}).network.intersections["J"]
    assert signal.phases == {"D1_D6": ("WL", "WT"), "walk_D6": ("WT", "WL")}
    assert signal.meters == {("walk_D6", "WL"): 0.5}


def breaks(problem, shown, queues=None):
    trace = [(dict.fromkeys(MOVEMENTS, 0) | (queues or {}), {"J": phase}) for phase in shown]
    return judge(problem.spec[0].formula, problem.network, trace).broken_at is not None


def test_a_timing_rule_may_name_a_movement_and_is_saved_by_its_phases():
    problem = junction({"rings": DUAL_RING}, "min_green(J, ET, 2)")
    assert not breaks(problem, ["WL_EL", "ET_EL", "ET_WT", "SL_NL"])
    assert breaks(problem, ["WL_EL", "WL_WT", "ET_WT", "SL_NL"])
    assert "ET_EL" in problem.spec[0].portable_text


def test_rings_keep_their_order_and_cross_a_barrier_together():
    problem = junction({"rings": DUAL_RING}, "ring_order(J)")
    following = {"WL_EL": "WL_WT ET_EL ET_WT", "WL_WT": "ET_WT", "ET_EL": "ET_WT", "ET_WT": "SL_NL"}
    following |= {"SL_NL": "SL_ST NT_NL NT_ST", "SL_ST": "NT_ST", "NT_NL": "NT_ST", "NT_ST": "WL_EL"}
    for now, then in itertools.product(following, repeat=2):
        assert breaks(problem, [now, then]) == (then not in [now, *following[now].split()])
    with pytest.raises(InputError, match="has no `rings`"):
        junction({"phases": {"a": ["ET"]}}, "ring_order(J)")


def test_a_phase_rests_in_green_until_someone_else_waits():
    problem = junction({"phases": {"main": ["ET", "WT"], "side": MOVEMENTS[4:]}}, "rest_in_green(J, main)")
    assert breaks(problem, ["main", "side"], {"ET": 3})
    assert not breaks(problem, ["main", "side"], {"NT": 0.1})
    assert not breaks(problem, ["side", "main"])


def test_rings_with_one_barrier_begin_again_together():
    problem = junction({"rings": [[["WL", "ET"]], [["EL", "WT"]]]}, "ring_order(J)")
    assert not breaks(problem, ["WL_EL", "ET_EL", "ET_WT", "WL_EL"])
    assert breaks(problem, ["ET_EL", "WL_EL"]) and breaks(problem, ["ET_WT", "WL_WT"])


def test_a_movement_that_is_also_a_phase_counts_all_of_its_green():
    rings = [[["WL", "ET"], ["WL"]], [["EL", "WT"], []]]
    assert breaks(junction({"rings": rings}, "max_green(J, WL, 2)"), ["WL", "WL_EL", "WL_EL"])
    with pytest.raises(InputError, match="both a phase and a movement"):
        junction({"rings": DUAL_RING, "phases": {"WL": ["NT"]}}, "max_green(J, WL, 2)")
