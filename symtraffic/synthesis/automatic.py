"""With no partition given: the ways to a verdict, the cheapest first, until one wins or a proof says that none can."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from symtraffic.budget import NodeBudget
from symtraffic.problem import Problem
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.assembly import ONE_GAME
from symtraffic.synthesis.diagnosis.failure import explained_failure
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.words import paragraphs
from symtraffic.synthesis.effort import (
    FIRST_GAME,
    FREE_SIGNAL,
    LINKS_IN_A_BRIEF_GAME,
    LINKS_IN_ONE_GAME,
    district_budget,
    nodes_for,
)
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.search.whole import search_whole
from symtraffic.synthesis.tasks import Subproblem

if TYPE_CHECKING:
    from symtraffic.synthesis.compose.network import NetworkComposer

_RANKS = {"not_found": 0, "partial": 1, "guaranteed": 2}


def decide_automatically(problem: Problem, whole: Subproblem, observer: Observer) -> Result:
    return _Routes(problem, whole, observer).decide()


class _Routes:
    def __init__(self, problem: Problem, whole: Subproblem, observer: Observer) -> None:
        self._problem, self._whole, self._prover = problem, whole, Prover(problem, whole)
        self._observer = replace(observer, checkpoint=self._checkpoint)
        self._send, self._best = observer.checkpoint, Result(problem, "not_found")
        self._tried: list[str] = []
        self._skipped: list[str] = []  # each with its reason
        self._budgets: list[NodeBudget] = []  # of the games over the whole network

    def decide(self) -> Result:
        watch, planned = Stopwatch(), False
        for stage, route in self._routes():
            with watch.stage(stage):
                result = route()
            if result and _rank(result) >= _rank(self._best):
                self._best = result
            planned |= stage == "plan"
            if self._best.verdict == "guaranteed":
                return replace(self._best, seconds={**watch.seconds, **self._best.seconds})
            # A plan is worth having even against a proof, for the bounds that it can keep instead.
            if (planned or self._best.controller) and self._prover.is_final(self._best.controller is not None):
                break
        composer = self._composer
        seconds = {**watch.seconds, **self._best.seconds}
        best = replace(self._best, seconds=seconds, shortfalls=composer.shortfalls(), nearest=composer.nearest())
        gave_up = composer.gave_up() or any(budget.exhausted for budget in self._budgets[-1:])
        skipped = [*self._skipped, *(note for district in composer.districts for note in district.skipped)]
        failure = explained_failure(best, self._prover.proof, self._tried, gave_up=gave_up)
        if failure.verdict == "impossible":
            return replace(failure, decided_by="a proof of impossibility", engine=None)
        if not (skipped and failure.explanation):
            return failure
        text = paragraphs(failure.explanation.text, f"Not tried: {'; '.join(dict.fromkeys(skipped))}.")
        return replace(failure, explanation=replace(failure.explanation, text=text))

    def _routes(self) -> Iterator[tuple[str, Callable[[], Result | None]]]:
        settings, links = self._problem.solver, len(self._problem.network.links)
        must_split, may_split = settings.compose == "always" or bool(settings.parts), settings.compose != "never"
        alone = len(self._problem.network.intersections) == 1 and not must_split
        timed = {*self._problem.plan, *(name for group in self._problem.coordinate for name in group.signals)}
        retimes = bool(self._problem.former_plan)  # then a plan is what the user asks for
        if timed or retimes:
            if 0 < len(timed) < len(self._problem.network.intersections):
                self._skipped.append("games without a plan, in a district where `plan` or `coordinate` names a signal")
        elif not may_split:
            yield "search", partial(self._one_game, district_budget(links, settings))
        elif not must_split and links <= LINKS_IN_A_BRIEF_GAME:
            first = NodeBudget(nodes_for(FREE_SIGNAL if alone else FIRST_GAME, settings))
            yield "search", partial(self._one_game, first, doubting=False)
        if may_split and not (alone or retimes):
            yield "composition", partial(self._composer.try_free_signals, self._tried)
        yield "plan", partial(self._composer.try_plans, self._tried)
        if not may_split or must_split:
            return
        if len(self._composer.districts) > 1:
            yield "composition", partial(self._composer.try_whole_districts, self._tried)
        elif timed:
            return
        elif links <= LINKS_IN_ONE_GAME:
            yield "search", partial(self._one_game, self._composer.districts[0].budget)
        else:
            self._skipped.append(f"one game over more than {LINKS_IN_ONE_GAME} links, unless `solver.compose=never`")

    @cached_property
    def _composer(self) -> "NetworkComposer":
        from symtraffic.synthesis.compose.network import NetworkComposer

        return NetworkComposer(self._problem, self._whole, self._prover, self._observer)

    def _one_game(self, budget: NodeBudget, *, doubting: bool = True) -> Result | None:
        self._tried.append(ONE_GAME)
        self._observer.trying(self._tried[-1])
        self._budgets.append(budget)
        return search_whole(self._problem, self._whole, self._prover, self._observer, budget, doubting=doubting)

    def _checkpoint(self, result: Result) -> None:
        """A later route starts afresh, so its first results can be worse than those that were handed over."""
        if _RANKS[result.verdict] > _RANKS[self._best.verdict]:
            self._send(result)


def _rank(result: Result) -> tuple[int, bool]:
    """Between equals, one game over the whole network says more about a failure."""
    return _RANKS[result.verdict], result.partition is not None
