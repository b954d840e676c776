"""The full explanation of a verdict other than `guaranteed`, within a time budget of its own."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from symtraffic.config.replacement import pasted_order
from symtraffic.errors import LimitReached
from symtraffic.model.partition import Partition
from symtraffic.model.run import Run
from symtraffic.problem import Problem
from symtraffic.processes.limits import supervised
from symtraffic.spec.formula import conjunction
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.rewrite import open_flows
from symtraffic.symbolic.counterstrategy import losing_play
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.diagnosis.failure import advice
from symtraffic.synthesis.diagnosis.plan_run import with_plan_run
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.diagnosis.replay import abstract_run, real_run
from symtraffic.synthesis.diagnosis.second_opinion import (
    CONFIRMED_LINES,
    CONFIRMED_PROOF,
    UNCONFIRMED_LINES,
    objection_to_guarantee,
    objection_to_proof,
)
from symtraffic.synthesis.diagnosis.starts import describe_starts, suggested_initial
from symtraffic.synthesis.diagnosis.subsets import conflicts
from symtraffic.synthesis.diagnosis.words import describe_run, paragraphs, places, quoted_lines, where
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.tasks import Subproblem

_MOST_RELAXATIONS = 4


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
    if breach := with_plan_run(result, draft):
        send(draft := breach)
    if result.controller and (box := suggested_initial(result.controller, problem.initial)):
        text = describe_starts(result.controller, problem.initial, box, problem.units)
        send(draft := replace(draft, text=paragraphs(draft.text, text), suggested_initial=box))
    relaxed, pasted = _guaranteed_lines(problem, brief.relaxed_spec)
    if pasted:
        unchecked = advice(problem, brief.relaxed_spec, checked=False)
        text = draft.text.replace(unchecked, advice(problem, relaxed, checked=True))
        send(draft := replace(draft, text=text, relaxed_spec=relaxed))
    for fuller in _causes(problem, *result.lost, draft) if result.lost and not breach else ():
        send(draft := fuller)
    if pasted and problem.solver.verify:  # last, since it may take all the time that is left
        send(_with_second_opinion(problem, draft, pasted))


def _causes(
    problem: Problem, lost: Subproblem, partition: Partition | None, draft: Explanation
) -> Iterator[Explanation]:
    grid = lost.task(partition).partition
    # The verdict speaks of the user's partition alone, but the user should know if no other would do.
    proof = Prover(problem, lost).doubt(lost, grid) if problem.partition is not None else None
    if proof and not objection_to_proof(problem, proof):
        text = paragraphs(
            draft.text, "No partition can give a full guarantee. " + proof.explanation.text, CONFIRMED_PROOF
        )
        yield (draft := replace(proof.explanation, text=text, suggested_initial=draft.suggested_initial))
        if proof.witness is None:
            return
        lost = proof.witness
    elif not draft.lines:
        for conflict in conflicts(lost, lambda fewer: SolvedGame(fewer.task(grid)).coverage != "guaranteed"):
            yield _with_conflict(problem, draft, conflict, minimal=False)
        yield (draft := _with_conflict(problem, draft, lost := conflict, minimal=True))
    if run := _run(problem, lost, grid):
        text = paragraphs(draft.text, describe_run(run, draft.links, draft.intersections, problem.units))
        yield replace(draft, text=text, run=run)


def _with_second_opinion(problem: Problem, draft: Explanation, pasted: Result) -> Explanation:
    if objection := objection_to_guarantee(pasted):
        words = f"No lines are suggested, since the checker refused the controller for them: {objection}."
        text = draft.text.replace(advice(problem, draft.relaxed_spec, checked=True), words)
        return replace(draft, text=text, relaxed_spec={})
    return replace(draft, text=draft.text.replace(UNCONFIRMED_LINES, CONFIRMED_LINES))


def _guaranteed_lines(problem: Problem, relaxed: Mapping[int, str]) -> tuple[Mapping[int, str], Result | None]:
    """Lines, with the new run that guarantees them. It may not find the same plan again, so they can need loosening."""
    for _ in range(_MOST_RELAXATIONS if relaxed else 0):
        spec = list(problem.spec)
        for position, text in relaxed.items():
            formula = parse_formula(text, problem.network, units=problem.units)
            spec[position] = replace(spec[position], text=text, formula=formula)
        order = pasted_order(problem.spec, relaxed)
        again = decide(replace(problem, spec=tuple(spec[at] for at in order)), Observer())
        if again.explanation is None:
            return relaxed, again
        if not again.explanation.relaxed_spec:
            break
        relaxed = {**relaxed, **{order[at]: text for at, text in again.explanation.relaxed_spec.items()}}
    return {}, None


def _with_conflict(problem: Problem, draft: Explanation, conflict: Subproblem, *, minimal: bool) -> Explanation:
    lines = tuple(conflict.lines)
    links, intersections = places(problem.network, conflict.formulas)
    if not lines:
        cause = "even with no spec: the promises to other parts, or `solver.out_sink`, cannot be kept."
    elif len(lines) == 1:
        cause = f"for this line alone:{quoted_lines(problem, lines)}"
    else:
        spare = ", though it is won without any one of them" if minimal else ""
        cause = f"for these lines together{spare}:{quoted_lines(problem, lines)}"
    return replace(
        draft,
        text=paragraphs(draft.text, f"On this partition the game is lost {cause}", where(links, intersections)),
        lines=lines,
        links=links or draft.links,
        intersections=intersections or draft.intersections,
    )


def _run(problem: Problem, lost: Subproblem, grid: Partition) -> Run | None:
    game = SolvedGame(lost.task(grid))
    grid = game.task.partition
    if game.coverage == "guaranteed" or (play := losing_play(game)) is None:
        return None
    is_whole = len(lost.plant.network.intersections) == len(problem.network.intersections)
    # Where ranges leave a flow open, a run can break the game's formula and still meet the line.
    is_exact = not any(open_flows(problem.spec[line].formula, problem.network) for line in lost.lines)
    real = real_run(play, grid, problem, conjunction(*lost.formulas)) if is_whole and is_exact else None
    return real or abstract_run(play, grid, problem)
