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


def test_the_exact_search_keeps_within_what_the_quick_proof_has_shown():
    problem, result = solved_file(WRONG / "slow-check.yaml", "solver.effort=0.12")
    claim = whole_claim(problem, result.controller)
    assert quick_proof(closed_loops(claim)[0]).unproved
    assert check_claim(claim, NodeBudget(2_000_000)).passed
