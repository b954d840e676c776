"""The checker confirms the solver's proofs of impossibility, and no false one."""

from collections import Counter
from fractions import Fraction

import pytest

from bench.random_problems import strained_problem
from symtraffic.budget import NodeBudget
from symtraffic.config.loader import load, load_text
from symtraffic.model.evidence import Contradiction, Evidence, ExcessDemand, LostGame, Pinning
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.verify.impossible.confirmation import confirm
from tests.paths import ORDINARY
from tests.problems import JUNCTION, RING_ROAD, solved_here

RING = RING_ROAD + "spec: F G queue(a) <= 10\n"
BOUNDS = "spec=[G queue(a) <= 30, F G queue(b) <= 30]"
RIVALS, AT_V = ExcessDemand(0, ("a", "b")), Contradiction(("v",))


def checked(text, overrides, argument, effort=None, **pinned):
    problem = load_text(text, overrides)
    return confirm(problem, Evidence(argument, tuple(range(len(problem.spec))), pinned), effort)


def test_random_proofs_are_confirmed_and_none_against_a_controller():
    seen = Counter()
    for seed in range(120):
        problem = strained_problem(seed)
        whole = Subproblem.whole(problem)
        task = whole.task(problem.partition)
        if proof := Prover(problem, whole).doubt(whole, task.partition):
            assert confirm(problem, proof.evidence(problem)).passed, seed
            seen[type(proof.argument)] += 1
        elif (coverage := SolvedGame(task).coverage) != "not_found":
            network, lines = problem.network.hardest(), tuple(range(len(problem.spec)))
            pinned = {name: Pinning(link.saturation_flow, link.turns) for name, link in network.links.items()}
            cuts = {name: axis.cuts for name, axis in task.partition.axes.items()}
            arguments = [LostGame(cuts, coverage == "partial"), Contradiction(tuple(network.intersections))]
            arguments += (ExcessDemand(0, links) for links in network.incoming.values())
            assert not any(confirm(problem, Evidence(each, lines, pinned)).passed for each in arguments), seed
            seen["false"] += 1
    assert len(seen) == 4 and min(seen.values()) >= 5


@pytest.mark.parametrize(
    ("overrides", "is_proved"),
    [
        ([], False),
        (["demand.0.a=10.001"], True),
        (["demand.0.a=11", "spec.0=G queue(a) <= 40"], False),  # a full link refuses the rest
        (["demand.0.a=11", "spec.0=G F queue(a) <= 30"], False),
        (["demand.0.a=11", "spec=G green(a)", "solver.out_sink=true"], True),
        (["demand.0.a=11", "spec=G queue(a) + queue(b) < 40"], True),
        (["demand.0.a=11", "spec.0=G queue(a) - queue(b) <= 0"], False),
        (["demand.0.a=11", "network.intersections.v.phases.first=[a, b]"], False),
        (["network.links.a.lost_time=1"], False),
        (["network.links.a.lost_time=1", "spec.0=G queue(a) <= 30 & max_green(a, 50)"], True),
        (["network.links.a.lost_time=1", "spec.0=G queue(a) <= 30 & max_red(a, 50)"], False),
    ],
)
def test_an_overload_at_its_edge(overrides, is_proved):
    assert checked(JUNCTION, [BOUNDS, "demand=[{a: 10, b: 10}]", *overrides], RIVALS).passed == is_proved


@pytest.mark.parametrize(("flow", "words"), [(8, "no controller"), (20, "enough green"), (7, "outside the ranges")])
def test_a_proof_may_choose_any_point_of_a_range_and_no_other(flow, words):
    overrides = [BOUNDS, "network.links.a.saturation_flow=[8, 20]", "demand.0.a=7"]
    assert words in checked(JUNCTION, overrides, RIVALS, a=Pinning(Fraction(flow), {})).message
    assert "open" in checked(JUNCTION, overrides, RIVALS).message


@pytest.mark.parametrize(
    ("overrides", "full", "is_proved"),
    [([], "ab", True), ([], "a", False), ([], "", False), (["initial={b: 29}"], "ab", False)],
)
def test_a_gridlock_needs_a_cycle_of_links_that_may_start_full(overrides, full, is_proved):
    assert checked(RING, overrides, Contradiction(("v",), tuple(full))).passed == is_proved


@pytest.mark.parametrize(
    ("spec", "is_proved"),
    [
        ("false", True),
        ("G queue(a) + queue(b) <= 20 & F queue(a) + queue(b) > 20", True),
        ("G queue(a) + queue(b) <= 20 & F queue(a) + queue(b) >= 20", False),
        ("(G F green(a) -> F G green(b)) & G F green(a)", True),
        ("(G F green(a) -> G F green(b)) & G F green(a)", False),
        ("min_green(v, 20) & max_red(a, 19) & G F green(b)", True),
        ("min_green(v, 20) & max_red(a, 20) & G F green(b)", False),
    ],
)
def test_a_contradiction_at_its_edge(spec, is_proved):
    assert checked(JUNCTION, [f"spec={spec}", "initial={default: 0}"], AT_V).passed == is_proved


@pytest.mark.parametrize(("assume", "is_proved"), [("true", True), ("G F !input(bus)", False)])
def test_the_inputs_keep_their_assumptions(assume, is_proved):
    overrides = ["inputs=[bus]", f"assume={assume}", "spec=G (input(bus) -> green(a)) & G F green(b)"]
    assert checked(JUNCTION, overrides, AT_V).passed == is_proved


def test_a_game_that_is_lost_from_some_starts_is_not_lost_from_all():
    overrides, cuts = ["spec=G queue(a) <= 30"], {"a": (), "b": ()}
    assert checked(JUNCTION, overrides, LostGame(cuts, everywhere=False)).passed
    assert not checked(JUNCTION, overrides, LostGame(cuts, everywhere=True)).passed
    assert "effort" in checked(JUNCTION, overrides, LostGame(cuts, everywhere=False), NodeBudget(1)).message


def test_a_game_with_a_timer_for_each_of_eight_links_is_confirmed():
    bounds = [f"spec.{at}=G queue({link}) <= 7.5" for at, link in enumerate(["NT", "ST", "ET", "WT"], 9)]
    bounds += [f"spec.{at}=G queue({link}) <= 3" for at, link in enumerate(["NL", "SL", "EL", "WL"], 13)]
    problem = load(ORDINARY / "junction-8-phases.yaml", [*bounds, "initial={default: 0}"])
    assert solved_here(problem, effort=0.5).verdict == "impossible"
