"""With no partition given: one game, a composition, or a proof that neither can succeed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from symtraffic.problem import Problem
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.words import paragraphs
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.search.whole import search_whole
from symtraffic.synthesis.tasks import Subproblem

_RANKS = {"not_found": 0, "partial": 1, "guaranteed": 2}

# Numbers of links. One game is tried first on a small network, and briefly on a moderate one.
_SMALL = 8
_MODERATE_WITH_CYCLES, _MODERATE_WITHOUT = 12, 30
_MOST_IN_ONE_GAME = 60

_SEARCH_EFFORT = 6_000_000
_BRIEF_EFFORT = 300_000

_Route = Callable[[Problem, Subproblem, Prover, Observer], Result | None]


def decide_automatically(problem: Problem, whole: Subproblem, observer: Observer) -> Result:
    watch, prover = Stopwatch(), Prover(problem, whole)
    too_large = Explanation("The network is too large for one game. Let it be split, or give a `partition`.")
    best = Result(problem, "not_found", explanation=too_large)
    for stage, route in _routes(problem):
        with watch.stage(stage):
            result = route(problem, whole, prover, observer)
        # Between equals, one game over the whole network says more about a failure.
        if result and (_RANKS[result.verdict], bool(result.partition)) >= (_RANKS[best.verdict], bool(best.partition)):
            best = result
        if best.verdict == "guaranteed":
            break
        # With a proof against a full guarantee, go on only for the hope of a partial one.
        if prover.proof and (prover.proof.hopeless or best.controller or stage == "composition"):
            break
        if best.controller:
            observer = Observer(observer.progress, workspace=observer.workspace)  # a new checkpoint could be worse
    return _with_proof(replace(best, seconds={**watch.seconds, **best.seconds}), prover)


def _routes(problem: Problem) -> list[tuple[str, _Route]]:
    network, settings = problem.network, problem.solver
    search = ("search", partial(search_whole, effort=_SEARCH_EFFORT))
    composition = ("composition", _compose)
    if settings.compose == "never" or len(network.intersections) == 1:
        return [search]
    if settings.compose == "always" or settings.parts or len(network.links) > _MOST_IN_ONE_GAME:
        return [composition]
    if len(network.links) <= _SMALL:
        return [search, composition]
    roads = sum(link.tail is not None for link in network.links.values())
    if len(network.links) <= (_MODERATE_WITHOUT if roads < len(network.intersections) else _MODERATE_WITH_CYCLES):
        return [("search", partial(search_whole, effort=_BRIEF_EFFORT)), composition, search]
    return [composition, search]


def _compose(problem: Problem, whole: Subproblem, prover: Prover, observer: Observer) -> Result:
    from symtraffic.synthesis.compose.network import compose

    return compose(problem, whole, prover, observer)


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
