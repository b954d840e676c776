from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

from symtraffic import InputError, synthesize
from symtraffic.controller.diagram import TRUE
from symtraffic.model.contracts import Contracts
from symtraffic.verify.checker import verify
from tests import problems
from tests.verify.support import saved, with_rules


def family(name, size, *overrides):
    return problems.family(name, size, "partition=null", "solver.compose=always", "solver.jobs=1", *overrides)


@cache
def composed(name, size):
    problem = family(name, size)
    controller = synthesize(problem).controller
    assert len(controller.parts) == len(problem.network.intersections)
    return problem, controller


def grid_of_games():
    return family("grid", 2), saved("grid")


def with_contracts(controller, **changes):
    return replace(controller, contracts=replace(controller.contracts, **changes))


@pytest.mark.parametrize("name, size", [("arterial", 5), ("corridor", 7), ("grid", 2)])
def test_composed_controllers_pass_part_by_part(name, size):
    report = verify(*composed(name, size))
    assert report.passed
    assert "contracts that fit together" in report.message


def test_the_parts_can_be_checked_in_parallel():
    _, controller = composed("arterial", 5)
    assert verify(family("arterial", 5, "solver.jobs=2"), controller).passed


def test_a_damaged_part_is_named():
    problem, controller = composed("arterial", 5)
    report = verify(problem, with_rules(controller, lambda rule, _: rule._replace(moves=TRUE), part=2))
    assert report.message.startswith(f"in the part {controller.parts[2].intersections[0]}, ")
    assert set(report.run.steps[0].queues) == set(controller.parts[2].links)


@pytest.mark.parametrize("kind", ["queue", "outflow"])
def test_a_promise_that_is_not_kept_is_named(kind):
    problem, controller = grid_of_games()
    contracts = controller.contracts
    boastful = {**getattr(contracts, kind), "e0_0": (Fraction(1),) * contracts.period}
    report = verify(problem, with_contracts(controller, **{kind: boastful}))
    assert report.message.startswith(f"in the part v0_0, the contract on the {kind} of link e0_0")


def test_a_part_cannot_count_on_what_nobody_promises():
    problem, controller = grid_of_games()
    assert not verify(problem, with_contracts(controller, outflow={})).passed
    problem, controller = composed("corridor", 7)
    assert not verify(problem, with_contracts(controller, settled={})).passed


def test_a_queue_that_does_not_settle_is_named():
    problem, controller = composed("corridor", 7)
    report = verify(problem, with_contracts(controller, settled={**controller.contracts.settled, "m4": Fraction(1)}))
    assert "the contract that the queue of link m4 settles at 1 or less is broken" in report.message
    assert report.run.loop_start is not None


def test_circular_liveness_is_refused():
    problem, controller = grid_of_games()
    settled = {"e0_1": Fraction(45), "s1_1": Fraction(45)}
    assert verify(problem, with_contracts(controller, settled=settled)).passed
    report = verify(problem, with_contracts(controller, settled=dict.fromkeys(problem.network.links, Fraction(45))))
    assert "rely on each other in a circle" in report.message


@pytest.mark.parametrize(
    "spec, passes",
    [("G F (queue(m2) <= 5 | phase(v3) == north)", True), ("G (phase(v2) == north -> phase(v3) != south)", False)],
)
def test_a_line_that_spans_parts_is_checked_on_them_jointly(spec, passes):
    report = verify(family("arterial", 5, f"spec=['{spec}']"), composed("arterial", 5)[1])
    assert report.passed == passes
    assert passes or set(report.run.steps[0].signals) == {"v2", "v3"}


def test_a_small_network_does_without_contracts():
    problem, controller = composed("corridor", 2)
    bare = replace(controller, contracts=Contracts())
    assert verify(problem, bare, whole=True).passed
    report = verify(problem, bare)
    assert report.passed
    assert "contracts" not in report.message
    report = verify(family("corridor", 2, "demand.0.m1=25"), controller)
    assert report.message.startswith("in the part v1, ")
    assert "on the whole network" in report.message


def test_parts_must_have_every_intersection_once():
    problem, controller = composed("arterial", 5)
    for parts in (controller.parts[1:], controller.parts + controller.parts[:1]):
        with pytest.raises(InputError, match="every intersection once"):
            verify(problem, replace(controller, parts=parts))
