"""The plan search finds the plans that an engineer would write down."""

import pytest

from symtraffic import load
from symtraffic.plans.choices import Adaptation
from symtraffic.plans.finder import Finder
from symtraffic.plans.goals import goals_of
from symtraffic.plans.roads import Roads
from symtraffic.plans.rules import Split, signal_rules
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.verify.checker import verify
from tests.paths import CASES
from tests.problems import solved_here


def goals(problem):
    return list(goals_of(Subproblem.whole(problem).lines, problem.network))


def rules(*spec):
    """Of a signal whose phases a, ab, b and red are the stages 1, 2, 4 and 8."""
    links = {name: {"to": "J", "capacity": 40, "saturation_flow": 5} for name in "ab"}
    signal = {"phases": {"a": ["a"], "ab": ["a", "b"], "b": ["b"], "red": []}}
    problem = load({"network": {"links": links, "intersections": {"J": signal}}, "demand": [{"a": 1}], "spec": spec})
    return signal_rules(tuple(goal.monitor for goal in goals(problem)))


@pytest.mark.parametrize(
    ("spec", "order", "steps"),
    [
        (["min_green(a, 4)", "min_green(b, 6)"], (1, 4), (4, 6)),
        (["min_green(a, 4)", "min_green(b, 6)"], (1, 2, 4), (1, 3, 3)),
        (["G (green(a) & X !green(a) -> G[1:3] phase(J) == red)"], (1, 8, 4, 8), (1, 3, 1, 1)),
        (["G (green(b) & X !green(b) -> G[1:5] !green(b))"], (1, 4), (5, 1)),
    ],
)
def test_a_stage_lasts_as_long_as_its_place_in_the_cycle_asks(spec, order, steps):
    assert rules(*spec).least_steps(order) == steps and rules(*spec).keeps(Split(order, steps), 0)


@pytest.mark.parametrize("name", ["dual-ring", "all-red", "high-load"])
def test_a_plain_plan_is_found(name):
    problem = load(CASES / "missed" / f"{name}.yaml")
    result = solved_here(problem)
    assert (result.verdict, result.decided_by) == ("guaranteed", "a fixed-time plan")
    assert verify(problem, result.controller).passed


def test_a_cycle_that_just_fails_to_carry_the_load_is_left_at_once():
    problem = load(CASES / "missed" / "high-load.yaml")
    roads = Roads(problem.network, problem.demand, problem.initial)
    finding = Finder(roads, goals(problem), Adaptation(), effort=1, never_full=False).best(work=2e7)
    assert not finding.faults and finding.envelope.push.period % 5
