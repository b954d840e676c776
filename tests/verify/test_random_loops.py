"""The checker against a slow one, the quick proof against the exact search, and all against the true dynamics."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from symtraffic import OutsideGuarantee
from symtraffic.spec.formula import Op
from symtraffic.spec.monitor import accepts_lasso, judge
from symtraffic.testing.generate import random_demand, random_spec
from symtraffic.verify.checker import check_claim
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.proof import search
from symtraffic.verify.proof.ranking import quick_proof
from tests.hostile import covered_start, hostile_run, steady_lasso
from tests.verify.support import (
    SlowChecker,
    damaged_at_random,
    grid_of,
    middle,
    solved_at_random,
    whole_claim,
    without_recovery,
)


def controlled(seeds, **options):
    for seed in seeds:
        problem, controller = solved_at_random(seed, **options)
        if controller:
            yield Random(seed), problem, controller


def disturbed(rng, problem, controller, bursty=False):
    """Damage the controller, or give it another problem."""
    match rng.randrange(4):
        case 0:
            return replace(problem, demand=random_demand(rng, problem.network, bursty=bursty)), controller
        case 1:
            return replace(problem, spec=random_spec(rng, problem.network)[:1]), controller
    return problem, damaged_at_random(rng, controller)


def assert_true_runs_keep_the_spec(rng, problem, controller):
    """Returns whether a run came back to an earlier state, so that liveness could be judged too."""
    if not (start := covered_start(rng, problem, controller)):
        return False
    trace, lasso = hostile_run(rng, problem, controller, start, 25), steady_lasso(problem, controller, start, 30)
    for line in problem.spec:
        assert judge(line.formula, problem.network, trace).broken_at is None
        assert lasso is None or accepts_lasso(line.formula, problem.network, *lasso)
    return lasso is not None


@pytest.mark.parametrize("bursty", [False, True])
def test_the_solvers_controllers_are_proved_quickly_and_keep_the_spec_on_the_true_dynamics(bursty):
    lassos = 0
    for rng, problem, controller in controlled(range(50), bursty=bursty):
        assert {len(quick_proof(loop).unproved) for loop in closed_loops(whole_claim(problem, controller))} == {0}
        lassos += assert_true_runs_keep_the_spec(rng, problem, controller)
    assert lassos >= 15


@pytest.mark.parametrize("bursty", [False, True])
def test_what_passes_after_a_disturbance_passes_exactly_and_on_the_true_dynamics(bursty):
    verdicts = Counter()
    for rng, *original in controlled(range(50), bursty=bursty):
        problem, controller = disturbed(rng, *original, bursty=rng.random() < 0.7)
        claim = whole_claim(problem, controller)
        passed = check_claim(claim).passed
        assert check_claim(claim, quick=False).passed == passed
        if passed:
            assert_true_runs_keep_the_spec(rng, problem, controller)
        verdicts[passed] += 1
    assert min(verdicts[True], verdicts[False]) >= 8


def test_the_search_on_the_outline_agrees_with_the_exact_one():
    """Goals that no finite run breaks, and that the controller was not made for, leave the quick proof in doubt."""
    verdicts = Counter()
    for rng, problem, controller in controlled(range(20), bursty=True):
        for outer, inner in ["GF", "FG"] * 4:
            line = random_spec(rng, problem.network)[0]
            line = replace(line, formula=Op(outer, (Op(inner, (line.formula,)),)))
            claim = whole_claim(replace(problem, spec=(line,)), controller)
            loop = closed_loops(claim)[0]
            if loop.usual and (known := quick_proof(loop)) and known.unproved:
                passed = check_claim(claim).passed
                assert check_claim(claim, quick=False).passed == passed
                verdicts[passed] += 1
    assert min(verdicts[True], verdicts[False]) >= 8


def assert_shows_a_fault(problem, controller, slow, grid, run):
    """The run is one of the controller on the abstraction, and it ends badly."""
    trace = [(middle(step.queues), step.signals) for step in run.steps]
    cells = [tuple(axis.cell_of(queues[link]) for link, axis in grid.axes.items()) for queues, _ in trace]
    following = cells[1:] + ([] if run.loop_start is None else [cells[run.loop_start]])
    memories = [controller.start()]
    for (queues, signals), before, after in zip(trace, cells, following):
        assert after in slow.successors(before, tuple(signals.items()))
        shown, memory = controller.shield(memories[-1], queues, signals)
        assert shown == signals
        memories.append(memory)
    if run.loop_start is not None:
        assert memories[-1] == memories[run.loop_start]
        assert not all(accepts_lasso(line.formula, problem.network, trace, run.loop_start) for line in problem.spec)
    elif trace[-1][1]:
        overflows = slow.successors(cells[-1], tuple(trace[-1][1].items())) is None
        assert overflows or any(
            judge(line.formula, problem.network, trace).broken_at is not None for line in problem.spec
        )
    else:
        with pytest.raises(OutsideGuarantee):
            controller.step(memories[-1], trace[-1][0])


def test_the_checker_agrees_with_one_that_lists_every_state(monkeypatch):
    outcomes = Counter()
    for rng, *original in controlled(range(100)):
        problem, controller = disturbed(rng, *original)
        claim = without_recovery(whole_claim(problem, controller))
        grid = grid_of(problem, claim)
        if grid.size <= 60:
            monkeypatch.setattr(search, "FORWARD_RING_NODES", rng.choice([0, 10**9]))
            report, slow = check_claim(claim), SlowChecker(problem, controller, grid)
            assert report.passed == slow.passes()
            if report.run:
                assert_shows_a_fault(problem, controller, slow, grid, report.run)
            outcomes["passed" if report.passed else "lasso" if report.run and report.run.loop_start else "finite"] += 1
    assert min(outcomes[kind] for kind in ("passed", "lasso", "finite")) >= 3
