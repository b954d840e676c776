"""How each kind of fault is put to the test. `solve` and `passes` run with the fault, and `refute` without it."""

import pickle
from collections.abc import Callable
from typing import NamedTuple

from bench.crosscheck import composed
from bench.driving import real_fault
from bench.spellings.problems import misread
from symtraffic.api.saved_check import check_saved
from symtraffic.controller.file.storage import data_in, file_content
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.second_opinion import objection_to_proof
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.tasks import Subproblem, whole_task
from symtraffic.verify.checker import verify

RUNS = 3


class Trial(NamedTuple):
    solve: Callable  # a case -> what the faulty package claims of it
    passes: Callable  # the case and a claim -> whether the safeguard lets it pass
    refute: Callable  # the same -> why it is false, or None
    key: Callable = pickle.dumps  # a claim -> what is equal only for equal claims


def _controllers(problem):
    found = [decide(problem, Observer())] if problem.partition else composed(problem)
    return [(result.controller, result.verdict == "partial") for result in found if result.controller]


def _is_verified(problem, claim):
    controller, covered = claim
    return verify(problem, controller, covered=covered).passed


def _hostile_runs(problem, claim):
    controller, covered = claim
    return real_fault(problem, controller, RUNS, covered=covered)


def _proofs(problem):
    whole = Subproblem.whole(problem)
    proof = Prover(problem, whole).doubt(whole, whole.task(problem.partition).partition)
    return [proof] if proof else []


def _winning_controller(problem, proof):
    coverage = SolvedGame(whole_task(problem, problem.partition)).coverage
    return (
        f"a controller is {coverage}"
        if coverage == "guaranteed" or (coverage == "partial" and proof.hopeless)
        else None
    )


def _saved(claim):
    controller, covered = claim
    return file_content(controller), covered


def with_controllers(problem):
    """A fault in the runtime changes no controller, so all such faults share one solving."""
    return problem, list(map(_saved, _controllers(problem)))


def _driven(case):
    """Only the faulty process has the faulty runtime, so the longer hostile runs happen there too."""
    problem, saved = case
    return [
        (content, covered, _hostile_runs(problem, (Controller(**vars(data_in(content))), covered)))
        for content, covered in saved
    ]


def _passes_run(case, claim):
    (problem, _), (content, covered, _) = case, claim
    return check_saved(problem, content, lambda _: None, covered=covered).passed


def _readings(spelling):
    try:
        return [misread(spelling)]
    except InputError:  # a refused file misleads nobody
        return []


SOLVER = Trial(_controllers, _is_verified, _hostile_runs, _saved)
PROOFS = Trial(_proofs, lambda problem, proof: not objection_to_proof(problem, proof), _winning_controller)
RUNTIME = Trial(_driven, _passes_run, lambda _, claim: claim[-1])
LOADER = Trial(_readings, lambda _, wrong: not wrong, lambda _, wrong: ", ".join(wrong) or None)
