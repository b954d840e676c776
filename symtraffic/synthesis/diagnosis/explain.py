"""The full explanation of a verdict other than `guaranteed`, within a time budget of its own."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from symtraffic.errors import LimitReached
from symtraffic.model.partition import Partition
from symtraffic.model.run import Run
from symtraffic.problem import Problem
from symtraffic.spec.formula import Formula, conjunction
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.symbolic.spoiler import losing_play
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.replay import abstract_run, real_run
from symtraffic.synthesis.diagnosis.starts import describe_starts, suggested_initial
from symtraffic.synthesis.diagnosis.subsets import shrinking
from symtraffic.synthesis.diagnosis.words import describe_run, paragraphs, places, quoted_lines, where
from symtraffic.synthesis.limits import supervised
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.tasks import Subproblem


def explain(result: Result) -> Result:
    """`result` with as much more explanation as the time allows. The verdict stays."""
    settings = result.problem.solver
    if result.explanation is None or not settings.diagnosis_time:
        return result
    brief, drafts = result.explanation, list[object]()
    with suppress(LimitReached):
        supervised(
            lambda send: _investigate(result, brief, send),
            time_limit=settings.diagnosis_time,
            memory_limit=settings.memory_limit,
            receive=drafts.append,
        )
    return replace(
        result, explanation=next((draft for draft in reversed(drafts) if isinstance(draft, Explanation)), brief)
    )


def _investigate(result: Result, brief: Explanation, send: Callable[[Explanation], None]) -> None:
    """Send ever fuller drafts, since time may run out at any point."""
    problem, draft = result.problem, brief
    if result.controller and (box := suggested_initial(result.controller, problem.initial)):
        text = describe_starts(result.controller, problem.initial, box)
        send(draft := replace(draft, text=paragraphs(draft.text, text), suggested_initial=box))
    if result.lost is None:
        return
    lost, partition = result.lost
    grid = lost.task(partition).partition
    # The verdict speaks of the user's partition alone, but the user should know if no other would do.
    if problem.partition is not None and (proof := Prover(problem, lost).doubt(lost, grid)):
        text = paragraphs(draft.text, "No partition can give a full guarantee. " + proof.explanation.text)
        send(draft := replace(proof.explanation, text=text, suggested_initial=draft.suggested_initial))
    if draft.lines:
        lost = lost.only([line for line in draft.lines if line in lost.lines])
    else:
        draft, lost = _minimal_conflict(problem, lost, grid, draft, send)
    if run := _run(problem, lost, grid):
        send(replace(draft, text=paragraphs(draft.text, describe_run(run, draft.links, draft.intersections)), run=run))


def _minimal_conflict(
    problem: Problem, lost: Subproblem, grid: Partition, brief: Explanation, send: Callable[[Explanation], None]
) -> tuple[Explanation, Subproblem]:
    """Shrink first the lines, and then the conjuncts within them, which tell the links concerned."""

    def fails(candidate: Subproblem) -> bool:
        return SolvedGame(candidate.task(grid)).coverage != "guaranteed"

    def keeping(pieces: Collection[tuple[int, Formula]]) -> Subproblem:
        lines = {line: tuple(formula for at, formula in pieces if at == line) for line, _ in pieces}
        return replace(lost, lines=lines)

    def draft(conflict: Subproblem, minimal: bool) -> Explanation:
        lines = sorted(conflict.lines)
        links, intersections = places(problem.network, conflict.formulas)
        if not lines:
            cause = "even with no spec: the promises to other parts, or `solver.out_sink`, cannot be kept."
        elif len(lines) == 1:
            cause = f"for this line alone:{quoted_lines(problem, lines)}"
        else:
            spare = ", though any one of them can be dropped to win it" if minimal else ""
            cause = f"for these lines together{spare}:{quoted_lines(problem, lines)}"
        text = paragraphs(brief.text, f"On this partition the game is lost {cause}", where(links, intersections))
        return replace(
            brief,
            text=text,
            lines=tuple(lines),
            links=links or brief.links,
            intersections=intersections or brief.intersections,
        )

    for lines in shrinking(list(lost.lines), lambda fewer: fails(lost.only(fewer))):
        send(draft(lost.only(lines), minimal=False))
    pieces = [(line, formula) for line in lines for formula in lost.lines[line]]
    for fewest in shrinking(pieces, lambda fewer: fails(keeping(fewer))):
        send(found := draft(keeping(fewest), minimal=True))
    return found, keeping(fewest)


def _run(problem: Problem, lost: Subproblem, grid: Partition) -> Run | None:
    game = SolvedGame(lost.task(grid))
    if game.coverage == "guaranteed" or (play := losing_play(game)) is None:
        return None
    is_whole = len(lost.plant.network.intersections) == len(problem.network.intersections)
    real = real_run(play, grid, problem, conjunction(*lost.formulas)) if is_whole else None
    return real or abstract_run(play, grid, problem)
