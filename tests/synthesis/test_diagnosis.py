from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

import symtraffic
from symtraffic.config.loader import load, load_text
from symtraffic.model.dynamics import step
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Cut, Partition
from symtraffic.spec.formula import conjunction
from symtraffic.spec.monitor import accepts_lasso, judge
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.tasks import Subproblem, whole_task
from symtraffic.testing.generate import random_problem
from tests.paths import CASES, CORRIDOR
from tests.problems import JUNCTION, RING_ROAD

RING = RING_ROAD + "spec: ['G F green(b)', 'F G queue(a) <= 10']\n"


def explained(problem):
    return symtraffic.synthesize(problem).explain()


def test_too_much_demand_is_impossible_and_names_the_link_and_the_line():
    result = explained(load(CORRIDOR, ["partition=null", "demand.0.1=21", "demand.1.1=21"]))
    explanation = result.explanation
    assert (result.verdict, explanation.lines, explanation.links) == ("impossible", (1,), ("1",))
    assert "link 1 " in explanation.text and "F G (queue(1)" in explanation.text and explanation.run.real


def test_demand_that_leaves_no_time_for_the_side_street_is_impossible():
    result = explained(load(CORRIDOR, ["partition=null", "demand.0.1=20"]))
    assert (result.verdict, result.explanation.lines, result.explanation.links) == ("impossible", (0, 1), ("1",))


@pytest.mark.parametrize(("partition", "verdict"), [("null", "impossible"), ("{cuts: {1: [10]}}", "not_found")])
def test_an_unsatisfiable_spec_is_named(partition, verdict):
    result = explained(load(CORRIDOR, [f"partition={partition}", "spec.2=F G phase(v1) == main"]))
    assert (result.verdict, result.explanation.lines) == (verdict, (0, 2))
    assert "unsatisfiable" in result.explanation.text


@pytest.mark.parametrize(("initial", "verdict"), [("{default: [30, 30]}", "impossible"), ("null", "partial")])
def test_gridlock(initial, verdict):
    result = explained(load_text(RING, [f"initial={initial}"]))
    assert (result.verdict, result.explanation.lines) == (verdict, (1,))
    assert "gridlock" in result.explanation.text and result.explanation.run.real


def test_a_proof_uses_no_demand_that_only_a_guarantee_has_to_allow():
    problem = load_text(
        JUNCTION,
        [
            "demand=[{a: {rate: 1, burst: 1}, b: 14}, {a: 14, b: 1}]",
            "partition=null",
            "initial={default: 0}",
            "spec=G (queue(a) <= 30 & queue(b) <= 30)",
        ],
    )
    assert symtraffic.synthesize(problem).verdict == "not_found"


def test_a_coarse_partition_is_blamed_and_its_run_does_not_replay():
    result = explained(load(CORRIDOR, ["partition.cuts={1: [30]}"]))
    assert (result.verdict, result.explanation.lines) == ("not_found", (0, 1))
    assert len(result.explanation.links) == 1 and not result.explanation.run.real
    assert "only in the abstraction" in result.explanation.text


@pytest.mark.parametrize("name", ["grid-1", "grid-2", "sides-3", "sides-4", "short-3", "boxes-1"])
def test_the_suggested_initial_is_guaranteed(name):
    problem = load(CASES / f"{name}.yaml")
    explanation = explained(problem).explanation
    assert "initial: {" in explanation.text
    assert symtraffic.synthesize(replace(problem, initial=explanation.suggested_initial)).verdict == "guaranteed"


def test_no_time_for_diagnosis_leaves_the_brief_explanation():
    result = symtraffic.synthesize(load(CASES / "grid-3.yaml", ["solver.diagnosis_time=0"]))
    assert result.explain().explanation == result.explanation


def test_random_failures_get_a_minimal_conflict_and_a_run_that_breaks_it():
    runs = Counter()
    for seed in range(50):
        problem = random_problem(Random(seed))
        result = explained(problem)
        if result.verdict == "guaranteed":
            continue
        explanation, whole = result.explanation, Subproblem.whole(problem)
        assert SolvedGame(whole.only(explanation.lines).task(result.partition)).coverage != "guaranteed"
        if "On this partition the game is lost" in explanation.text:
            for spared in explanation.lines:
                rest = whole.only([line for line in explanation.lines if line != spared])
                assert SolvedGame(rest.task(result.partition)).coverage == "guaranteed"
        if run := explanation.run:
            runs[run.real] += 1
        if run and run.real:
            trace = [({link: low for link, (low, _) in each.queues.items()}, each.signals) for each in run.steps]
            following = [*trace[1:], *([] if run.loop_start is None else [trace[run.loop_start]])]
            for each, now, (after, _) in zip(run.steps, trace, following):
                assert step(problem.network, *now, each.arrivals) == after
            spec = conjunction(*(problem.spec[line].formula for line in explanation.lines))
            if run.loop_start is None:
                assert judge(spec, problem.network, trace).broken_at is not None
            else:
                assert not accepts_lasso(spec, problem.network, trace, run.loop_start)
    assert runs[True] >= 5 and runs[False] >= 2


def test_what_is_proved_impossible_is_won_on_no_finer_partition():
    proofs = Counter()
    for seed in range(240):
        problem = random_problem(Random(seed), bursty=seed % 5 == 0)
        if seed % 2:
            heavy = tuple(
                {link: Interval(low, 4 * high) for link, (low, high) in box.items()} for box in problem.demand.boxes
            )
            problem = replace(problem, demand=replace(problem.demand, boxes=heavy))
        whole, links = Subproblem.whole(problem), problem.network.links
        if len(links) <= 4 and (proof := Prover(problem, whole).doubt(whole, problem.partition)):
            cuts = {name: [Cut(Fraction(5 * n, 2)) for n in range(20)] for name in links}
            for partition in (problem.partition, Partition.whole(problem.network), problem.partition.with_cuts(cuts)):
                coverage = SolvedGame(whole_task(problem, partition)).coverage
                assert coverage in (["not_found"] if proof.hopeless else ["not_found", "partial"]), seed
            proofs[proof.hopeless] += 1
    assert min(proofs[True], proofs[False]) >= 5
