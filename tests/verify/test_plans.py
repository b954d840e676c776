"""Envelopes and the goals that they prove, and what only plans without leeway have."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symtraffic import Controller, InputError
from symtraffic.config.loader import load_text
from symtraffic.controller.diagram import TRUE, Diagram
from symtraffic.controller.machine import Part, Rule
from symtraffic.model.contracts import Contracts
from symtraffic.model.partition import Cut
from symtraffic.model.plan import Plan
from symtraffic.verify.checker import check_claim, verify
from symtraffic.verify.claims.composition import part_claims
from tests.verify.by_hand import CROSS, EITHER, FOLLOWERS, MAIN, PLAN, ROAD, ROWS, alternating, planned, road


@pytest.mark.parametrize("whole", [False, True])
def test_a_tight_plan_passes_and_no_entry_can_be_lower(whole):
    assert verify(road(), planned(), whole=whole).passed
    for link, row in PLAN.envelope.items():
        for step in (step for step, entry in enumerate(row) if entry):
            lower = [entry - (at == step) for at, entry in enumerate(row)]
            report = verify(road(), planned(rows={link: lower}), whole=whole)
            assert not report.passed
            assert f"link {link} " in report.message
            assert f"at step {step}" in report.message


@pytest.mark.parametrize(
    "override, cause",
    [
        ("demand.0.a=4.001", "the queue of link a can be 4.001 at step 1, and the plan allows for only 4"),
        ("demand.0.a={rate: 4, burst: 1}", "the burst that can reach link a can be 1"),
        ("network.links.a.saturation_flow=7.9", "the queue of link a can be 4.1 at step 3"),
        ("network.links.a.turns.c=0.51", "the queue of link c can be 4.08 at step 3"),
        ("network.links.c.capacity=3.9", "the queue of link a can be 4.2 at step 3"),
        ("initial.default=1", "link a can start at 1, and the plan covers only 0"),
    ],
)
def test_the_envelope_must_hold_on_the_files_own_network(override, cause):
    assert cause in verify(road(override), planned()).message


def test_a_plan_can_cover_some_starts_only():
    assert verify(road("initial.default=9"), planned(), covered=True).passed
    assert not verify(road("initial.default=[1, 9]"), planned(), covered=True).passed


@pytest.mark.parametrize(
    "spec, fault",
    [
        ("G queue(c) < 4", "at step 3"),
        ("G (queue(a) <= 5 | queue(a) > 5)", None),
        ("G (queue(a) <= 4 | queue(c) <= 0)", None),
        ("G (queue(b) <= 2 | queue(c) <= 0)", "at step 3"),
        ("G (green(a) -> X green(c))", None),
        ("G (green(a) -> green(c))", "at step 0"),
        ("G (queue(a) > 6 -> F queue(a) <= 4)", None),
        ("G (queue(a) > 6 -> F queue(a) < 4)", "on a run that repeats for ever"),
        ("G F queue(a) > 0", "on a run that repeats for ever"),
        ("F G queue(d) <= 1", "on a run that repeats for ever"),
        ("G[0:1] queue(a) <= 4 & G flow(a) <= 8 & max_red(d, 1)", None),
    ],
)
def test_goals_are_judged_on_every_run_within_the_envelope(spec, fault):
    report = verify(road(f"spec=['{spec}']"), planned())
    assert report.passed == (fault is None)
    assert report.passed or (spec in report.message and report.message.endswith(fault))


def test_bursts_are_passed_on_by_the_turn_ratios():
    bursty = road("demand.0.a={rate: 4, burst: 6}", "spec=[G queue(c) <= 7]")
    assert verify(bursty, planned(bursts={"a": 6, "c": 3})).passed
    assert "reach link c can be 3" in verify(bursty, planned(bursts={"a": 6, "c": 2})).message
    assert "G queue(c) <= 7" in verify(bursty, planned(bursts={"a": 6, "c": 4})).message
    with pytest.raises(InputError, match="Leave out --whole"):
        verify(bursty, planned(bursts={"a": 6, "c": 3}), whole=True)


def test_a_burst_needs_a_lead_in():
    steady = {link: row[2:] for link, row in ROWS.items()}
    assert verify(road(), planned(rows=steady, lead=0)).passed
    assert "no lead-in" in verify(road(), planned(rows=steady, lead=0, bursts={"b": 1})).message


def test_promises_on_planned_links_must_follow_from_the_envelope():
    def report(**promises):
        return verify(road(), planned(contracts=Contracts(2, **promises)))

    eight, four = Fraction(8), Fraction(4)
    assert report(queue={"a": (eight, four)}, outflow={"b": (Fraction(0), four)}, settled={"a": eight}).passed
    assert "promised queue of link a" in report(queue={"a": (four, eight)}).message
    assert "promised outflow of link b" in report(outflow={"b": (four, four - 1)}).message
    assert "link a settles at 4" in report(settled={"a": four}).message


def test_out_sink_counts_what_a_full_link_refuses():
    full = planned()
    assert verify(road("solver.out_sink=true", "network.links.d.capacity=2"), full).passed
    assert verify(road("network.links.d.capacity=1.5"), full).passed
    assert "link d may refuse" in verify(road("solver.out_sink=true", "network.links.d.capacity=1.5"), full).message


def relaying(machine, bound=8, relay=(0, 4, 4, 4), burst=8):
    """Link a is left to the machine at u, and relayed to c."""
    parts = (Part(machine, ("a", "b"), ("u",)), FOLLOWERS[1])
    contracts = Contracts(2, queue={"a": (Fraction(bound),)})
    rows = {"a": None, "c": [0, 0, 2, 4]}
    return planned(parts, contracts, rows, relays={"a": relay}, bursts={"a": burst, "c": 4})


FINE = ("partition={cuts: {a: [4, 8]}}", "spec=[G queue(c) <= 8]")


def test_a_machine_within_a_plan_keeps_its_promises_and_its_phases():
    assert verify(road(*FINE), relaying(alternating("main"))).passed
    for wrong, cause in [
        (relaying(alternating("cross")), "in the part u, u shows a phase that the plan does not allow at step 0"),
        (relaying(alternating("main"), bound=7), "in the part u, the contract on the queue of link a (at most 7)"),
        (relaying(alternating("main"), burst=7), "the burst that link a can pass on can be 8"),
        (relaying(alternating("main"), relay=(0, 4, 3, 4)), "the rate that link a passes on can be 4 at step 2"),
    ]:
        assert cause in verify(road(*FINE), wrong).message


def test_a_phase_that_is_only_allowed_serves_nobody_for_sure():
    controller = relaying(alternating("main"))
    (plan,) = controller.contracts.plans
    looser = replace(plan, phases={**plan.phases, "u": (MAIN, EITHER)})
    report = verify(road(*FINE), replace(controller, contracts=replace(controller.contracts, plans=(looser,))))
    assert "the queue of link b can be 4 at step 2" in report.message


@pytest.mark.parametrize(
    "spec, cause",
    [
        ("max_red(a, 1)", "the spec `max_red(a, 1)`"),
        ("G F green(b)", "the spec `G F green(b)`"),
        ("G (green(a) -> X green(c))", "u shows a phase that the plan does not allow"),
    ],
)
def test_rules_on_signals_must_hold_in_recovery(spec, cause):
    problem = road(FINE[0], f"spec=['{spec}']")
    assert verify(problem, relaying(alternating("main"))).passed
    report = verify(problem, relaying(alternating("main", recovers=False)))
    assert report.message.startswith(f"in the part u, in recovery, where the queues can be anything, {cause}")


def test_a_goal_on_a_machine_and_a_follower_is_checked_on_both():
    controller = relaying(alternating("main"))
    assert verify(road(FINE[0], "spec=[G (queue(a) <= 4 | green(d))]"), controller).passed
    assert "in the part u, v" in verify(road(FINE[0], "spec=[G (queue(a) <= 4 | green(c))]"), controller).message


JUNCTION = """
network:
  links:
    a: {to: u, capacity: 40, saturation_flow: 10}
    b: {to: u, capacity: 40, saturation_flow: 10}
  intersections:
    u: {phases: {main: [a], cross: [b]}}
demand: [{a: 4, b: 2}]
initial: {a: 20, b: 0}
partition: {cuts: {a: [4, 8, 12], b: [2, 4]}}
"""


def taking_over(first, spec):
    """The plan drains link a, and the machine has a rule from 8 vehicles down."""
    problem = load_text(JUNCTION, [f"spec=['{spec}']"])
    machine = alternating(first, cuts=(Cut(Fraction(8)),))
    guarded = ((Rule(12, 6, (), 1),), (Rule(TRUE, 6, (), 1),))
    machine = replace(machine, diagram=Diagram([*machine.diagram.table, 1, ~1, ~0]), strategy=guarded)
    rows = {"a": [20, 14, 18, 12, 16, 10, 14, 8, 12, 6, 10, 4, 8, 4], "b": [0, 2, *[2, 4] * 6]}
    plan = Plan({"u": (MAIN, CROSS)}, 12, 2, 1, rows)
    part = Part(machine, ("a", "b"), ("u",), follows_plan=True)
    return problem, Controller(problem.network, problem.demand, (), (part,), Contracts(plans=(plan,)))


def test_a_machine_must_meet_the_spec_from_wherever_it_takes_over():
    assert verify(*taking_over("main", "max_red(a, 1)")).passed
    report = verify(*taking_over("cross", "max_red(a, 1) & max_red(b, 1)"))
    assert "takes over from the plan, the spec `max_red(a, 1) & max_red(b, 1)`" in report.message


@pytest.mark.parametrize("bound, passes", [(14, True), (13, False)])
def test_before_a_machine_takes_over_a_sum_holds_just_where_the_envelope_proves_it(bound, passes):
    """The envelope of a is 14 on step 1, and higher on steps 0 and 2. The plan keeps the max_red, the machine not."""
    spec = f"(X queue(a) - queue(b) <= {bound}) | (max_red(a, 1) & max_red(b, 1))"
    problem, controller = taking_over("cross", spec)
    full = replace(problem, initial={**problem.initial, "a": problem.initial["a"]._replace(low=Fraction(20))})
    report = verify(full, controller)
    assert report.passed == passes
    assert passes or "takes over from the plan" in report.message


def test_the_plan_must_meet_the_spec_in_case_the_machine_never_takes_over():
    assert "within the bounds of the plan" in verify(*taking_over("main", "F G queue(a) <= 7")).message


def test_a_start_above_the_envelope_needs_a_rule():
    problem, controller = taking_over("main", "max_red(a, 1)")
    higher = replace(problem, initial={**problem.initial, "a": problem.initial["a"]._replace(high=Fraction(21))})
    assert "no rule" in verify(higher, controller).message
    assert verify(higher, controller, covered=True).passed


def test_a_machine_cannot_leave_a_plan_that_others_count_on():
    leaving = (Part(alternating("main"), ("a", "b"), ("u",), follows_plan=True), FOLLOWERS[1])
    assert "may leave a plan that link c needs" in verify(road(), planned(leaving)).message
    apart = load_text(ROAD.replace(", turns: {c: 0.5}", ""), ["spec=[G (green(a) -> X green(c))]"])
    assert "reads several parts" in verify(apart, planned(leaving)).message


@pytest.mark.parametrize(
    "damage",
    [
        {"rows": {"a": [0, 4, 8]}},
        {"rows": {"b": [-1, 2, 2, 4]}},
        {"rows": {"a": None}},
        {"phases": {**PLAN.phases, "u": (MAIN,) * 3}},
    ],
)
def test_a_malformed_plan_is_bad_input(damage):
    with pytest.raises(InputError, match="plan"):
        verify(road(), planned(**damage))


@pytest.mark.parametrize("promise, step", [((7, 10), 2), ((10, 3), 1)])
def test_a_promise_on_an_outflow_binds_in_every_green_phase(promise, step):
    problem = load_text(
        ROAD.replace("cross: [b]", "cross: [a, b]").replace("a: 4", "a: 8"), [FINE[0], "spec=[G F green(b)]"]
    )
    parts = (Part(alternating("main"), ("a", "b"), ("u",)), Part(alternating("main"), ("c", "d"), ("v",)))
    contracts = Contracts(2, outflow={"a": tuple(map(Fraction, promise))})
    (claim, _) = part_claims(
        problem, Controller(problem.network, problem.demand, (), parts, contracts), only_covered=False
    )
    assert check_claim(claim).message == f"the contract on the outflow of link a is broken at step {step}"
