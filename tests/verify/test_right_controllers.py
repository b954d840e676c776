"""Right controllers that are hard to check. Each must pass, and with little work."""

import pytest

from bench.towns import KINDS, town
from symtraffic import load, synthesize
from symtraffic.budget import NodeBudget
from symtraffic.verify.checker import check_claim, verify
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.plan.roles import takes_over
from symtraffic.verify.proof.ranking import quick_proof
from tests.paths import CASES
from tests.verify.support import saved, solved_file, whole_claim

WRONG = CASES / "wrong"
MIDDLING = "(queue(a) > 8 -> (queue(a) <= 8 W queue(a) > 12))"


@pytest.mark.parametrize(
    "name, overrides",
    [
        ("sum", ()),
        ("sum-more-demand", ("demand.0.b=2",)),
        ("sum-before", (f"spec.0=G (queue(a) + 2*queue(b) > 100 -> !{MIDDLING})",)),
        ("sum-after", (f"spec.0=G ({MIDDLING} -> queue(b) - queue(a) <= 35)",)),
    ],
)
def test_a_sum_that_the_plan_keeps_leaves_no_debt_to_the_machine(name, overrides):
    """The line needs no memory, but one of the goals that the checker splits it into does."""
    controller = saved(name)
    assert takes_over(controller.parts[0])
    assert verify(load(WRONG / "refused.yaml", overrides), controller).passed


LEAVING = [*sorted(CASES.glob("rigid/*")), *sorted(CASES.glob("reacting/*")), CASES / "missed" / "main-or-side.yaml"]


@pytest.mark.parametrize("path", LEAVING, ids=lambda path: path.stem)
def test_signals_that_leave_their_plan_or_react_pass(path):
    problem, result = solved_file(path, "solver.jobs=1")
    assert verify(problem, result.controller).passed


@pytest.mark.parametrize("kind", KINDS)
def test_a_town_with_free_signals_passes(kind):
    problem = load(town(kind, 6, 0)[0], ["solver.jobs=1"])
    controller = synthesize(problem).controller
    assert any(plan.leeway.rules for plan in controller.contracts.plans)
    assert verify(problem, controller).passed


BURSTY = ("demand=[{a: {rate: 1, burst: 2}, b: {rate: 1, burst: 2}, c: {rate: 1, burst: 2}}]", "initial.default=2")
NESTED_SUM = (
    "spec=['G ((queue(a) + 2*queue(c) > 5) U X (queue(a) <= 36 R queue(a) <= 20))',"
    " 'min_green(J, 2)', 'for each link L: G queue(L) <= 38']"
)


@pytest.mark.parametrize("name, overrides", [("slow-check", ()), ("refused", (*BURSTY, NESTED_SUM))])
def test_liveness_that_the_quick_proof_leaves_open_is_settled_with_little_work(name, overrides):
    claim = whole_claim(load(WRONG / f"{name}.yaml", overrides), saved(name))
    assert quick_proof(closed_loops(claim)[0]).unproved
    assert check_claim(claim, NodeBudget(1_000_000)).passed
