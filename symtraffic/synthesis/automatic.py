"""With no partition given: one game, a composition, or a proof that neither can succeed."""

from dataclasses import replace

from symtraffic.problem import Problem
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.words import paragraphs
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.search.whole import search_whole
from symtraffic.synthesis.tasks import Subproblem

_RANKS = {"not_found": 0, "partial": 1, "guaranteed": 2}

# One game is tried first up to these numbers of links, and at all up to the last.
_SMALL_WITH_CYCLES = 12
_SMALL_WITHOUT = 30
_MOST_IN_ONE_GAME = 60


def decide_automatically(problem: Problem, whole: Subproblem, observer: Observer) -> Result:
    watch = Stopwatch()
    with watch.stage("proofs"):
        prover = Prover(problem, whole)
    results: list[Result] = []
    for route in _routes(problem):
        if prover.proof and (prover.proof.hopeless or results):
            break
        if any(result.controller for result in results):
            observer = Observer(observer.progress, workspace=observer.workspace)  # the checkpoint could get worse
        with watch.stage(route):
            if route == "search":
                result = search_whole(problem, whole, prover, observer)
            else:
                from symtraffic.synthesis.compose.network import compose

                result = compose(problem, whole, prover, observer)
        if result:
            results.append(result)
            if result.verdict == "guaranteed":
                break
    too_large = Explanation("The network is too large for one game. Let it be split, or give a `partition`.")
    best = max(
        results,
        key=lambda result: _RANKS[result.verdict],
        default=Result(problem, "not_found", None, explanation=too_large),
    )
    return _with_proof(replace(best, seconds={**watch.seconds, **best.seconds}), prover)


def _routes(problem: Problem) -> list[str]:
    network, settings = problem.network, problem.solver
    if settings.compose == "never" or len(network.intersections) == 1:
        return ["search"]
    if settings.compose == "always" or settings.parts or len(network.links) > _MOST_IN_ONE_GAME:
        return ["composition"]
    roads = sum(link.tail is not None for link in network.links.values())
    small = _SMALL_WITHOUT if roads < len(network.intersections) else _SMALL_WITH_CYCLES
    return ["search", "composition"] if len(network.links) <= small else ["composition", "search"]


def _with_proof(result: Result, prover: Prover) -> Result:
    if result.explanation is None:
        return result
    if prover.proof is None:
        text = paragraphs(result.explanation.text, "It is not proved that no better controller exists.")
        return replace(result, explanation=replace(result.explanation, text=text))
    proved, witness = prover.proof.explanation, prover.proof.witness
    # A grid helps to show the proof only if it is one of the same links.
    grid = result.lost[1] if witness and result.lost and result.lost[0].plant == witness.plant else None
    lost = (witness, grid) if witness else None
    if result.controller is None:
        return replace(result, verdict="impossible", explanation=proved, lost=lost)
    text = paragraphs(result.explanation.text, "No controller can cover them all. " + proved.text)
    return replace(result, explanation=replace(proved, text=text), lost=lost)
