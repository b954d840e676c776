"""What the independent checker says of a failure's proof and of its lines to paste. It is imported late."""

from symtraffic.budget import NodeBudget
from symtraffic.problem import Problem
from symtraffic.synthesis.diagnosis.proofs import Proof
from symtraffic.synthesis.effort import CONFIRMING, nodes_for
from symtraffic.synthesis.result import Result

CONFIRMED_PROOF = "The independent checker has confirmed this proof."
CONFIRMED_LINES = "The independent checker has confirmed the suggested lines."
UNCONFIRMED_LINES = "The independent checker has not confirmed the suggested lines."


def objection_to_proof(problem: Problem, proof: Proof) -> str | None:
    """Why the proof does not count, unless the checker confirms it."""
    from symtraffic.verify.impossible.confirmation import confirm

    report = confirm(problem, proof.evidence(problem), NodeBudget(nodes_for(CONFIRMING, problem.solver)))
    return (
        None if report.passed else f"The checker did not confirm the solver's proof of impossibility: {report.message}."
    )


def objection_to_guarantee(result: Result) -> str | None:
    from symtraffic.verify.checker import verify

    assert result.controller
    report = verify(result.problem, result.controller)
    return None if report.passed else report.message
