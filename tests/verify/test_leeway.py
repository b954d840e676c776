"""Limits, timing rules and intakes. Each datum is tight, so the least damage to it must be refused."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symtraffic import InputError
from symtraffic.config.loader import load_text
from symtraffic.controller.machine import Part, Register, Sensor
from symtraffic.model.contracts import Contracts
from symtraffic.model.partition import Cut
from symtraffic.model.plan import FORBIDDEN, Intake, Leeway
from symtraffic.verify.checker import verify
from tests.verify.by_hand import EITHER, FOLLOWERS, MAIN, PLAN, ROAD, alternating, planned, road

LIMITS = {"a": [20], "b": [10], "c": [4], "d": [10]}
# By state, the next one on `main` and on `cross`.
MAIN_SOON = ((0, 1), (0, FORBIDDEN))
CROSS_SOON = ((1, 0), (FORBIDDEN, 0))


def leaving(rules=None, limits=None, intakes=None, **changes):
    limits = {link: row for link, row in {**LIMITS, **(limits or {})}.items() if row}
    return planned(leeway=Leeway(8, 4, limits, {"u": ()} if rules is None else rules, intakes or {}), **changes)


def spec(line):
    return road(f"spec=['{line}']")


def test_goals_are_judged_at_the_limits():
    assert verify(road(), leaving()).passed
    assert "`G queue(c) <= 4`" in verify(road(), leaving(limits={"c": [5]})).message
    assert verify(spec("F G queue(c) <= 4"), leaving(limits={"c": [9, 9, 4, 4]})).passed
    assert "repeats for ever" in verify(spec("F G queue(c) <= 4"), leaving(limits={"c": [9, 9, 5, 4]})).message


def test_a_limit_covers_the_envelope_on_every_step():
    assert verify(road(), leaving(limits=PLAN.envelope)).passed
    for link, row in PLAN.envelope.items():
        for step in (step for step, entry in enumerate(row) if entry):
            lower = [entry - (at == step) for at, entry in enumerate(row)]
            message = verify(road(), leaving(limits={link: lower})).message
            assert f"the limit of link {link} is {lower[step]} at step {step}" in message


def test_a_limit_covers_the_burst_from_step_1_on():
    assert verify(road(), leaving(limits={"d": [0, 4, 5, 4]}, bursts={"d": 3})).passed
    assert "link d is 3 at step 1" in verify(road(), leaving(limits={"d": [0, 3, 5, 4]}, bursts={"d": 3})).message


def test_the_envelope_must_hold_with_the_links_downstream_at_their_limits():
    problem = spec("G queue(a) <= 20")
    assert verify(problem, leaving(limits={"c": [16]})).passed
    assert "the queue of link a can be 6 at step 3" in verify(problem, leaving(limits={"c": [17]})).message


def test_out_sink_needs_limits_within_the_capacities():
    strict = road("solver.out_sink=true")
    assert verify(road(), leaving(limits={"d": [41]})).passed
    assert verify(strict, leaving(limits={"d": [40]})).passed
    assert "link d has no limit at step 1" in verify(strict, leaving(limits={"d": [40, 41, 40, 40]})).message


def test_a_link_that_promises_its_outflow_counts_as_saturated():
    problem, promising = spec("G queue(c) <= 5"), Contracts(outflow={"a": (Fraction(8),)})
    tight = {"limits": {"a": [8], "c": [5]}, "contracts": promising}
    assert verify(problem, leaving(rows={"c": [0, 5, 0, 5]}, **tight)).passed
    assert (
        "the queue of link c can be 5 at step 1" in verify(problem, leaving(rows={"c": [0, 4, 0, 4]}, **tight)).message
    )


def test_a_promise_cannot_count_on_the_phases_of_a_free_signal():
    on_green = Contracts(2, outflow={"b": (Fraction(0), Fraction(10))})
    assert verify(road(), leaving({"v": ()}, contracts=on_green)).passed
    assert "the promised outflow of link b can be 10 at step 0" in verify(road(), leaving(contracts=on_green)).message


@pytest.mark.parametrize(
    "line, needed",
    [
        ("max_red(a, 1)", MAIN_SOON),
        ("max_red(b, 1)", CROSS_SOON),
        ("G F green(a)", MAIN_SOON),
        ("G (queue(b) > 5 -> F green(b))", CROSS_SOON),
        ("G (green(c) -> F[0:1] green(b))", CROSS_SOON),
    ],
)
def test_a_goal_on_a_free_signal_needs_its_rule(line, needed):
    assert verify(spec(line), leaving({})).passed
    assert verify(spec(line), leaving({"u": (MAIN_SOON, CROSS_SOON)})).passed
    assert verify(spec(line), leaving({"u": (needed,)})).passed
    laxer = tuple(tuple(1 if target == FORBIDDEN else target for target in row) for row in needed)
    others = tuple(laxer if rule == needed else rule for rule in (MAIN_SOON, CROSS_SOON))
    assert "since no timing rule of u keeps it" in verify(spec(line), leaving({"u": others})).message


def test_a_rule_may_count_on_the_assumptions():
    line = "spec=['G (input(bus) & X input(bus) -> green(a))']"
    controller = leaving({"u": (MAIN_SOON,)})
    assert verify(road("inputs=[bus]", "assume=['G (input(bus) -> X !input(bus))']", line), controller).passed
    assert "no timing rule of u" in verify(road("inputs=[bus]", line), controller).message


def test_a_dead_end_of_a_rule_is_never_entered():
    stuck = ((0, 1), (0, 2), (FORBIDDEN, FORBIDDEN))
    assert verify(spec("max_red(a, 1)"), leaving({"u": (stuck,)})).passed
    assert not verify(spec("max_red(a, 1)"), leaving({"u": ((*stuck[:2], (0, FORBIDDEN)),)})).passed


def test_the_plan_must_keep_each_rule_for_ever():
    thrice = ((0, 1), (1, 2), (2, 3), (3, FORBIDDEN))
    message = verify(road(), leaving({"u": (MAIN_SOON, thrice)})).message
    assert message == "the plan of u breaks its timing rule 2 at step 7"


def test_a_rule_numbers_the_phases_as_the_controller_does():
    text = ROAD.replace("{main: [a], cross: [b]}", "{dark: [], cross: [b], main: [a]}")
    problem = load_text(text, ["spec=['max_red(a, 1) & G (green(a) | green(b))']"])
    assert verify(problem, leaving({"u": (MAIN_SOON,)})).passed
    assert not verify(problem, leaving({"u": (CROSS_SOON,)})).passed


def test_a_claim_cannot_count_on_the_phases_of_a_free_signal():
    parts = (FOLLOWERS[0], Part(alternating("cross"), ("c", "d"), ("v",)))
    rows = {"a": [0, 40, 40, 40], "c": [0, 20, 20, 20], "d": None}
    either, limits = {"phases": {**PLAN.phases, "v": (EITHER,)}, "rows": rows}, {"a": [41], "c": [21], "d": None}
    problem = spec("G (green(a) -> X green(c))")
    assert verify(problem, leaving({}, limits, parts=parts, **either)).passed
    assert "in the part u, v" in verify(problem, leaving({"u": ()}, limits, parts=parts, **either)).message


@pytest.mark.parametrize(
    "override",
    ["demand.0.a=3", "network.links.a.turns.c=0.4", "network.links.c.capacity=25", "spec=[G queue(c) <= 5]"],
)
def test_an_easier_problem_passes(override):
    assert verify(road(override), leaving()).passed


@pytest.mark.parametrize(
    "made_for, cause",
    [
        ("demand.0.a=3.99", "link a gets up to 4 a step instead of 3.99"),
        ("network.links.c.capacity=20.01", "link c has a smaller capacity"),
        ("network.links.a.saturation_flow=10.01", "link a has another flow in phase main"),
        ("network.links.a.saturation_flow=9.99", "link a has another flow in phase main"),
        ("network.links.a.free_flow=0.99", "link a has another free-flow share"),
        ("network.links.a.turns.c=0.49", "link a has a higher turn ratio"),
        ("network.intersections.u.phases.cross=[a, b]", "link a has another colour in phase cross"),
        ("network.intersections.u.supply={main: {a: {c: 0.99}}}", "link a has another supply ratio in phase main"),
    ],
)
def test_a_problem_that_is_harder_than_the_look_ahead_knows_is_refused(made_for, cause):
    """The envelope holds on the problem, so nothing else is wrong."""
    own = road(made_for)
    message = verify(road(), replace(leaving(), network=own.network, demand=own.demand)).message
    assert message.startswith("the look-ahead computes with")
    assert message.endswith(cause)


def test_whole_serves_only_where_the_look_ahead_decides_nothing():
    assert verify(road(), leaving({}), whole=True).passed
    assert not verify(road(), leaving({}, rows={"a": [0, 4, 7, 4]}), whole=True).passed
    for problem, controller in [(road(), leaving()), (road("initial.default=1"), leaving({}))]:
        report, by_parts = (verify(problem, controller, whole=whole, covered=True) for whole in (True, False))
        assert report.passed == by_parts.passed and report.message.endswith("so this is by parts")


INTAKE = Intake(rate=2, row=[0, 0, 2, 4], burst=0, limit=4)
CUT = ("partition={cuts: {c: [2, 4, 6]}}", "spec=[G queue(c) <= 6]")


def taking_in(intake=INTAKE, machine=None, **changes):
    """Link c is left to the machine at v."""
    parts = (FOLLOWERS[0], Part(machine or alternating("cross"), ("c", "d"), ("v",)))
    open_link = {"parts": parts, "rows": {"c": None}, "contracts": Contracts(queue={"c": (Fraction(6),)})}
    return leaving(limits={"c": None}, intakes=intake and {"c": intake}, **open_link, **changes)


@pytest.mark.parametrize(
    "intake, cause",
    [
        (None, "link c is fed from another part, and has neither an intake nor a chained workload"),
        (INTAKE._replace(rate=1), "the queue of the intake of link c can be 5 at step 3"),
        (INTAKE._replace(row=[0, 0, 1, 4]), "the queue of the intake of link c can be 2 at step 4"),
        (INTAKE._replace(row=[0, 0, 2, 3]), "the queue of the intake of link c can be 4 at step 3"),
        (INTAKE._replace(limit=3), "with its burst, the queue of the intake of link c can be 4 at step 3"),
        (INTAKE._replace(burst=1), "with its burst, the queue of the intake of link c can be 5 at step 3"),
        (INTAKE._replace(limit=5), "in the part v, "),
        (INTAKE._replace(rate=3), "in the part v, "),
    ],
)
def test_an_intake_covers_the_plan_and_its_machine_covers_the_intake(intake, cause):
    assert verify(road(*CUT), taking_in()).passed
    assert verify(road(*CUT), taking_in(intake)).message.startswith(cause)


def test_an_intake_gets_the_bursts_of_its_feeders():
    assert (
        "burst that can reach the intake of link c can be 0.5" in verify(road(*CUT), taking_in(bursts={"a": 1})).message
    )


def test_a_machine_must_take_its_first_queues_as_they_are():
    def report(first):
        plain = alternating("cross")
        machine = replace(
            plain,
            sizes=(2, 2, 1, 2, 2),
            sensors=(Sensor(1, (Cut(Fraction(2)),), 4, Fraction(2)), plain.sensors[1]),
            registers=(*plain.registers, Register(4, first, ~1, reads_queues=True)),
        )
        return verify(road(*CUT), taking_in(machine=machine))

    assert report(1).passed
    assert "does not take the first queue of link c" in report(0).message


@pytest.mark.parametrize(
    "damage",
    [
        {"limits": {"a": None}},
        {"limits": {"a": [20, 20]}},
        {"rules": {"u": (((0,),),)}},
        {"rules": {"u": (((0, 1),),)}},
        {"rules": {"u": (((0, -2),),)}},
        {"intakes": {"c": INTAKE}},
        {"lead": 0, "period": 4},
        {"relays": {"a": [0, 4, 4, 4]}},
        {"phases": {**PLAN.phases, "u": (MAIN, EITHER)}},
        {"parts": (Part(alternating("main"), ("a", "b"), ("u",)), FOLLOWERS[1])},
        {"parts": (Part(alternating("main"), ("a", "b"), ("u",), follows_plan=True), FOLLOWERS[1])},
    ],
)
def test_a_malformed_leeway_is_bad_input(damage):
    with pytest.raises(InputError, match="plan"):
        verify(road(), leaving(**damage))
