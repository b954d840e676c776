"""Workloads. Each datum is tight, so the least damage to it must be refused."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symtraffic import InputError
from symtraffic.controller.diagram import Diagram
from symtraffic.controller.machine import Part
from symtraffic.model.contracts import Contracts
from symtraffic.model.partition import Cut
from symtraffic.model.plan import Intake, Leeway, Workload
from symtraffic.verify.checker import verify
from symtraffic.verify.claims.composition import part_claims
from tests.verify.by_hand import EITHER, FOLLOWERS, PLAN, ROWS, alternating, planned, road

# Link c is chained. It gets half of what a does, and three units for rounding. Its machine keeps 14 - 8 / 2.
WORKLOADS = {
    "a": Workload((4,), 0, 8),
    "b": Workload((2,), 0, 4),
    "c": Workload((5,), 0, 14),
    "d": Workload((1,), 0, 2),
}
MACHINES = (Part(alternating("main"), ("a", "b"), ("u",)), Part(alternating("cross"), ("c", "d"), ("v",)))


def problem(*overrides):
    cuts = "partition={cuts: {a: [4, 8], b: [2, 4], c: [5, 6, 10], d: [1, 2]}}"
    return road(cuts, "spec=[G queue(c) <= 14]", *overrides)


def reacting(workloads=WORKLOADS, *, ratio_unit=2, intakes=None, parts=MACHINES, contracts=None, **changes):
    """`changes` has, by link, those to its workload."""
    workloads = {link: each._replace(**changes.get(link, {})) for link, each in workloads.items()}
    leeway = Leeway(8, ratio_unit, {}, {}, intakes or {}, workloads)
    return planned(parts, contracts, dict.fromkeys(ROWS), phases=dict.fromkeys("uv", (EITHER,)), leeway=leeway)


@pytest.mark.parametrize(
    "damage, cause",
    [
        ({"a": {"rates": (3,)}}, "what a step adds to the workload of link a can be 4"),
        ({"c": {"rates": (4,)}}, "what a step adds to the workload of link c can be 5"),
        ({"a": {"rates": (5,)}}, "what a step adds to the workload of link c can be 5.5"),
        ({"ratio_unit": 3}, "what a step adds to the workload of link c can be 17/3"),
        ({"a": {"burst": 1}}, "the burst that can reach the workload of link c can be 0.5"),
        ({"a": {"bound": 7}}, "in the part u, the contract on the queue of link a (at most 7)"),
        ({"a": {"bound": 9}}, "in the part v, the contract on the queue of link c (at most 9)"),
        ({"c": {"bound": 13}}, "in the part v, the contract on the queue of link c (at most 9)"),
        ({"c": {"rates": (6,)}}, "in the part v, the contract on the queue of link c (at most 10)"),
        ({"c": {"burst": 1}}, "in the part v, the contract on the queue of link c (at most 10)"),
        ({"c": {"bound": 15}}, "within the bounds of the plan, the spec `G queue(c) <= 14`"),
        ({"c": {"bound": 4}}, "link c is not above what its feeders hand on"),
        ({"d": {"bound": 40}}, "link d is not below its capacity"),
        ({"contracts": Contracts(queue={"c": (Fraction(13),)})}, "the promised queue of link c can be 14"),
        ({"contracts": Contracts(queue={"a": (Fraction(7),)})}, "the contract on the queue of link a (at most 7)"),
        ({"contracts": Contracts(outflow={"c": (Fraction(9),)})}, "the promised outflow of link c can be 10"),
        ({"contracts": Contracts(settled={"c": Fraction(13)})}, "link c settles at 13 or less may be broken"),
    ],
)
def test_the_least_damage_is_refused(damage, cause):
    assert verify(problem(), reacting()).passed
    assert cause in verify(problem(), reacting(**damage)).message


def test_a_workload_has_the_burst_of_its_demand_and_room_for_it_at_the_start():
    bursty, roomy = "demand.0.d={rate: 1, burst: 3}", {"burst": 3, "bound": 9}
    assert verify(problem(bursty), reacting(d=roomy)).passed
    assert "reach the workload of link d can be 3" in verify(problem(bursty), reacting(d=roomy | {"burst": 2})).message
    message = verify(problem(bursty, "initial.d=6.01"), reacting(d=roomy)).message
    assert "at the start, the queue of link d with its burst can be 9.01" in message
    assert "link c with its burst can be 10.01" in verify(problem("initial.c=10.01"), reacting()).message


def test_a_workload_takes_in_its_intake():
    def report(**changes):
        intake = Intake(rate=2, row=[0, 2, 2, 2], burst=4, limit=6)
        return verify(problem(), reacting(intakes={"c": intake}, c={"rates": (2,), "burst": 4} | changes))

    assert report().passed
    assert "adds to the workload of link c can be 2" in report(rates=(1,)).message
    assert "reach the workload of link c can be 4" in report(burst=3).message


def test_each_demand_box_needs_one_case_that_covers_it_on_all_links():
    rates = {"a": (4, 0), "b": (0, 2), "c": (5, 3), "d": (1, 1)}
    controller = reacting(**{link: {"rates": each} for link, each in rates.items()})
    for demand in ("[{a: 4, d: 1}, {b: 2}]", "[{b: 2}, {a: 4}]", "[{b: 1}]"):
        assert verify(problem(f"demand={demand}"), controller).passed
    assert "workload of link b can be 0.01" in verify(problem("demand=[{a: 4, b: 0.01}]"), controller).message
    bursty = reacting(**{link: {"rates": each, "burst": int(link == "b")} for link, each in rates.items()})
    message = verify(problem("demand=[{a: 4}, {b: {rate: 2, burst: 1}}]"), bursty).message
    assert "in demand case 1, what a step adds to the workload of link b can be 2" in message


@pytest.mark.parametrize(
    "line", ["G queue(c) <= 10", "G F queue(c) <= 5", "G flow(c) <= 9", "G (queue(a) <= 4 | green(d))"]
)
def test_no_machine_is_asked_about_the_real_queue_of_a_chained_link(line):
    assert "within the bounds of the plan" in verify(problem(f"spec=['{line}']"), reacting()).message


def test_a_chained_reading_may_fall_to_anything():
    """The machine at v has no rule for a reading of 0.5 or less, and its queue never is that after step 0."""
    plain = alternating("cross", cuts=(Cut(Fraction(1, 2)),))
    rule = plain.strategy[0][0]
    diagram = Diagram([*plain.diagram.table, 1, ~0, ~1])
    strategy = ((rule._replace(next_mode=1),), (rule._replace(guard=12, next_mode=1),))
    parts = (MACHINES[0], replace(MACHINES[1], machine=replace(plain, diagram=diagram, strategy=strategy)))
    steady = problem("demand.0.c=[1, 1]", "demand.0.a=2")
    assert "no rule" in verify(steady, reacting(parts=parts, a={"rates": (2,)})).message


def test_a_chained_reading_starts_anywhere_up_to_the_queue_as_it_is_rounded():
    def first(*overrides):
        return (
            part_claims(problem("initial.c=[2, 2.5]", *overrides), reacting(), only_covered=False)[1].roads[0].initial
        )

    assert first() == (0, Fraction(5, 2))
    assert first("initial.a=8") == (0, 3)


def test_out_sink_holds_within_the_bounds():
    assert verify(problem("solver.out_sink=true"), reacting()).passed


def test_a_workload_cannot_be_read_within_a_part_that_feeds_it():
    one, other = (part.machine for part in MACHINES)
    machine = replace(one, sensors=one.sensors + other.sensors, signals=one.signals + other.signals)
    joined = reacting(parts=(Part(machine, ("a", "b", "c", "d"), ("u", "v")),))
    assert "link a has a workload, and so may not be joined" in verify(problem(), joined).message


def test_a_workload_sends_at_its_rate_on_red_too_with_its_bound_for_a_burst():
    def report(row=(0, 2, 2, 4), burst=4):
        leeway = Leeway(8, 2, {"c": [14], "d": [9]}, {"v": ()}, workloads={link: WORKLOADS[link] for link in "ab"})
        rows, parts = {"a": None, "b": None, "c": row}, (MACHINES[0], FOLLOWERS[1])
        return verify(problem(), planned(parts, None, rows, phases=PLAN.phases, bursts={"c": burst}, leeway=leeway))

    assert report().passed
    assert "the queue of link c can be 2 at step 2" in report(row=(0, 2, 1, 4)).message
    assert "the burst that can reach link c can be 4" in report(burst=3).message


def test_the_ratios_of_the_reading_must_cover_the_real_ones():
    assert verify(problem("network.links.a.turns.c=0.49"), reacting()).passed
    assert "link a has a higher turn ratio" in verify(problem("network.links.a.turns.c=0.51"), reacting()).message


def test_bad_input():
    unfed = {link: each for link, each in WORKLOADS.items() if link != "a"}
    for controller in (reacting(unfed), reacting(a={"rates": (4, 4)}), reacting(a={"burst": -1})):
        with pytest.raises(InputError, match="malformed"):
            verify(problem(), controller)
