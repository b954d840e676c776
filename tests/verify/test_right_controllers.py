"""Right controllers that are hard to check. Each must pass, and with little work."""

import pytest

from symtraffic.budget import NodeBudget
from symtraffic.verify.checker import check_claim, verify
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.plan.roles import takes_over
from symtraffic.verify.proof.ranking import quick_proof
from tests.paths import CASES
from tests.verify.support import solved_file, whole_claim

WRONG = CASES / "wrong"
MIDDLING = "(queue(a) > 8 -> (queue(a) <= 8 W queue(a) > 12))"


@pytest.mark.parametrize(
    "overrides",
    [
        (),
        ("demand.0.b=2",),
        (f"spec.0=G (queue(a) + 2*queue(b) > 100 -> !{MIDDLING})",),
        (f"spec.0=G ({MIDDLING} -> queue(b) - queue(a) <= 35)",),
    ],
)
def test_a_sum_that_the_plan_keeps_leaves_no_debt_to_the_machine(overrides):
    """The line needs no memory, but one of the goals that the checker splits it into does."""
    problem, result = solved_file(WRONG / "refused.yaml", *overrides)
    assert result.verdict == "guaranteed" and takes_over(result.controller.parts[0])
    assert verify(problem, result.controller).passed


BURSTY = ("demand=[{a: {rate: 1, burst: 2}, b: {rate: 1, burst: 2}, c: {rate: 1, burst: 2}}]", "initial.default=2")
NESTED_SUM = (
    "spec=['G ((queue(a) + 2*queue(c) > 5) U X (queue(a) <= 36 R queue(a) <= 20))',"
    " 'min_green(J, 2)', 'for each link L: G queue(L) <= 38']"
)


@pytest.mark.parametrize("name, overrides", [("slow-check", ()), ("refused", (*BURSTY, NESTED_SUM))])
def test_liveness_that_the_quick_proof_leaves_open_is_settled_with_little_work(name, overrides):
    problem, result = solved_file(WRONG / f"{name}.yaml", "solver.effort=0.12", *overrides)
    claim = whole_claim(problem, result.controller)
    assert quick_proof(closed_loops(claim)[0]).unproved
    assert check_claim(claim, NodeBudget(1_000_000)).passed
