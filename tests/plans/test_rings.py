"""The search ring by ring, with lost time, green waves and shared cycles."""

from dataclasses import replace

import pytest

from bench import arterials
from bench.attack import planned
from symtraffic import load
from symtraffic.plans.appraisal import appraise
from symtraffic.plans.barriers import rings_of
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.proved import fixed_cycles
from symtraffic.verify.checker import verify
from tests.config.test_rings import DUAL_RING, MOVEMENTS, junction


def rings(**signal):
    return rings_of(junction(signal).network.intersections["J"])


def test_a_list_of_pairs_is_seen_to_be_two_rings():
    pairs = junction({"rings": DUAL_RING}).network.intersections["J"].phases
    assert (
        rings(phases={name: list(green) for name, green in pairs.items()}).barriers == rings(rings=DUAL_RING).barriers
    )
    assert rings(phases={name: list(green) for name, green in pairs.items() if name != "WL_WT"}) is None
    assert rings(phases={"a": ["ET", "WT"], "b": ["ET", "EL"], "c": ["NT"]}) is None


@pytest.mark.parametrize("order", ["ring_order(J)", "true"])
def test_a_plan_shows_a_stated_movement_that_has_no_traffic(order):
    signal = {"rings": [[[{"main": MOVEMENTS}], [{"walk": []}]]]}
    cycles = fixed_cycles(planned(junction(signal, order, "min_green(J, walk, 5)", "G queue(ET) <= 9")).contracts)
    assert cycles["J"].count("walk") == 5


def crossing(main, lost_time=4, **keys):
    """Steps of 1 s."""
    links = {name: {"to": "J", "capacity": 200, "saturation_flow": 0.5, "lost_time": lost_time} for name in "ab"}
    network = {"time_step": 1, "links": links, "intersections": {"J": {"phases": {"a": ["a"], "b": ["b"]}}}}
    spec = ["min_green(J, 8)", "G (queue(a) <= 40 & queue(b) <= 40)"]
    return load(
        {"network": network, "demand": [{"a": main, "b": 0.2}], "initial": {"default": 0}, "spec": spec, **keys}
    )


def test_more_traffic_gets_a_longer_cycle_up_to_three_minutes():
    light, heavy = (len(fixed_cycles(planned(crossing(main)).contracts)["J"]) for main in (0.1, 0.274))
    assert light < 30 and 8 / (1 - 0.474 / 0.5) <= heavy <= 180


@pytest.mark.parametrize(("signals", "seed"), [(1, 0), (3, 1)])
def test_an_arterial_gets_a_better_plan_than_its_witness(signals, seed):
    data, plan = arterials.arterial(signals, seed)
    controller, problem = planned(load(data)), load(data | {"plan": plan})
    assert verify(load(data), controller).passed
    ours, witness = (
        appraise(problem.network, problem.demand, each) for each in (fixed_cycles(controller.contracts), problem.plan)
    )
    assert ours.waiting < 0.85 * witness.waiting


def one_way(signals, overrides=(), **keys):
    """A platoon that meets green at every signal leaves hardly a queue."""
    links = {}
    for at in range(signals):
        road = {"from": f"J{at - 1}", "travel_time": 5 + 4 * at} if at else {}
        turns = {f"m{at + 1}": 1} if at + 1 < signals else {}
        links[f"m{at}"] = {"to": f"J{at}", "capacity": 99, "saturation_flow": 1, "lost_time": 2, "turns": turns, **road}
        links[f"s{at}"] = {"to": f"J{at}", "capacity": 99, "saturation_flow": 1, "lost_time": 2}
    phases = {f"J{at}": {"phases": {"main": [f"m{at}"], "side": [f"s{at}"]}} for at in range(signals)}
    spec = [{"for each intersection V": "min_green(V, 12)"}, {"for each link L in s*": "G queue(L) <= 9"}]
    spec += ["G queue(m0) <= 9", *(f"G queue(m{at}) <= 1.5" for at in range(1, signals))]
    data = {"network": {"links": links, "intersections": phases}, "initial": {"default": 0}, "spec": spec}
    return load(data | {"demand": [{"m0": 0.35, **{f"s{at}": 0.3 for at in range(signals)}}], **keys}, overrides)


def test_bounds_that_only_a_green_wave_keeps_are_guaranteed():
    assert verify(one_way(5), planned(one_way(5))).passed


def test_coordinated_signals_share_a_cycle_in_their_range_and_keep_to_it():
    problem = one_way(3, coordinate=[{"signals": ["J0", "J1", "J2"], "cycle": [33, 36]}])
    controller = decide(problem, Observer()).controller
    (length,) = set(map(len, fixed_cycles(controller.contracts).values()))
    assert 33 <= length <= 36 and not controller.contracts.plans[0].leeway.rules
    assert verify(problem, controller).passed
    other = replace(problem, coordinate=(problem.coordinate[0]._replace(shortest=40, longest=50),))
    assert "asks one cycle" in verify(other, controller).message
    assert "may leave" in verify(problem, planned(replace(problem, solver=replace(problem.solver, adapt=True)))).message


def test_a_group_that_no_road_joins_still_shares_its_cycle():
    problem = one_way(2, ["network.links.m0.turns=null"], coordinate=[{"signals": ["J0", "J1"]}])
    assert len(set(map(len, fixed_cycles(decide(problem, Observer()).controller.contracts).values()))) == 1


def test_a_cycle_that_the_minimum_greens_do_not_fit_in_is_not_found():
    result = decide(crossing(0.1, coordinate=[{"signals": ["J"], "cycle": 12}]), Observer())
    assert result.verdict == "not_found" and "no lawful cycles" in result.explanation.text


@pytest.mark.parametrize("offset", [0, 9])
def test_retiming_is_never_worse_and_keeps_the_former_result(offset):
    plan = {f"J{at}": {"phases": [{"main": 16}, {"side": 14}], "offset": offset * at} for at in range(2)}
    result = decide(problem := one_way(2, ["plan=null"], plan=plan), Observer())
    assert result.verdict == "guaranteed" and result.former.problem.plan == problem.former_plan
    assert (result.former.verdict == "guaranteed") == bool(offset)
    new, old = (
        appraise(problem.network, problem.demand, each)
        for each in (fixed_cycles(result.controller.contracts), problem.former_plan)
    )
    assert new.waiting <= old.waiting


def pair(*spec, link=None, overrides=(), **keys):
    links = {name: {"to": name[0].upper(), "capacity": 99, "saturation_flow": 2} for name in ("a1", "a2", "b1", "b2")}
    links["a1"] |= {"turns": {"b1": 0.5}}
    links["b1"] |= {"from": "A", **(link or {})}
    signals = {name.upper(): {"phases": {"one": [f"{name}1"], "two": [f"{name}2"]}} for name in "ab"}
    data = {"network": {"links": links, "intersections": signals}, "demand": [dict.fromkeys(("a1", "a2", "b2"), 0.2)]}
    bounds = {"for each link L": "G queue(L) <= 98"}
    return load(data | {"initial": {"default": 0}, "spec": [bounds, *spec], **keys}, overrides)


def lengths(problem):
    controller = decide(problem, Observer()).controller
    assert verify(problem, controller).passed
    return list(map(len, fixed_cycles(controller.contracts).values()))


def test_a_signal_runs_half_of_the_shared_cycle_where_its_rules_ask_for_that():
    group = [{"signals": ["A", "B"], "cycle": [30, 40]}]
    whole, half = lengths(pair("min_green(A, 15)", "max_green(B, 10)", coordinate=group))
    assert whole == 2 * half


def test_a_given_cycle_may_be_half_of_its_group_s_and_one_that_fits_none_gets_a_warning():
    given = {"A": {"phases": [{"one": 10}, {"two": 10}]}}
    problem = pair(plan=given, coordinate=[{"signals": ["A", "B"], "cycle": [30, 50]}])
    assert lengths(problem) == [20, 40] and not problem.warnings
    other = pair(plan=given, coordinate=[{"signals": ["A", "B"], "cycle": 30}])
    assert "not coordinated" in other.warnings[0]
    assert "asks one cycle" in verify(problem, decide(other, Observer()).controller).message


def test_two_groups_may_repeat_together_only_after_several_cycles():
    groups = [{"signals": ["A"], "cycle": [83, 100]}, {"signals": ["B"], "cycle": [110, 130]}]
    first, second = lengths(pair(coordinate=groups))
    assert 83 <= first <= 100 and 110 <= second <= 130


def test_a_long_lost_time_gets_a_cycle_to_match():
    assert lengths(crossing(0.05, lost_time=50, coordinate=[{"signals": ["J"]}]))[0] >= 200


def test_a_link_may_start_above_the_room_that_moving_vehicles_leave():
    """No arrival is refused on step 0."""
    plan = {"A": {"phases": [{"one": 2}, {"two": 2}]}, "B": {"phases": [{"one": 2}, {"two": 2}]}}
    problem = pair(link={"travel_time": 6}, overrides=["initial.b1=94", "solver.out_sink=true"], plan=plan)
    assert lengths(problem) == [4, 4]
