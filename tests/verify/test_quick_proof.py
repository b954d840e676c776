"""The quick proof's short cuts, on controllers that are large enough to take them."""

from dataclasses import replace

import pytest

from bench.study.problems import family, one_way_grid
from symtraffic.controller.diagram import FALSE
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.verify.game import transition
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.proof.outline import Outline
from symtraffic.verify.proof.ranking import quick_proof
from symtraffic.verify.proof.sure_moves import SureMoves
from tests.problems import load_data
from tests.verify.support import whole_claim


@pytest.fixture(scope="module", params=[one_way_grid(6), family("corridor", 8)], ids=["grid", "corridor"])
def claim(request):
    problem = load_data(request.param)
    return whole_claim(problem, decide(problem, Observer()).controller)


def loop_with(claim, strategy):
    return closed_loops(claim._replace(machines=(replace(claim.machines[0], strategy=tuple(strategy)),)))[0]


def test_all_goals_are_proved_without_a_search(claim):
    assert [quick_proof(loop).unproved for loop in closed_loops(claim)] == [[], []]


@pytest.mark.parametrize("cluster_nodes", [30, 500])
def test_the_moves_into_each_rule_are_those_of_the_plain_preimage(claim, monkeypatch, cluster_nodes):
    monkeypatch.setattr(transition, "CLUSTER_NODES", cluster_nodes)
    loop = closed_loops(claim)[0]
    (strategy,), step = loop.strategies, Outline(loop).transition(loop.queues)
    sure, moves = SureMoves(loop, step, strategy.modes[0][-1].covered), strategy.moves()
    for states in dict.fromkeys(rule.covered for rules in strategy.modes for rule in rules):
        assert moves & sure.into(states) == moves & ~step.before(~states)


def test_a_goal_that_never_presses_is_left_in_doubt(claim):
    modes = list(claim.machines[0].strategy)
    free, *others = modes[0]
    modes[0] = (free._replace(next_mode=0), *others)
    assert quick_proof(loop_with(claim, modes)).unproved


def test_modes_that_end_alike_share_no_wiring_if_their_first_rules_cover_other_states(claim):
    first, *rest = rules = claim.machines[0].strategy[-1]
    modes = [*claim.machines[0].strategy, rules, (first._replace(guard=FALSE), *rest)]
    *_, usual, again, without_first = loop_with(claim, modes).strategies[0].modes
    assert again[2] is usual[2]
    assert {each.moves for each in without_first[2].branches} != {each.moves for each in usual[2].branches}
