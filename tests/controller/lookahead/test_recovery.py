"""Outside the guarantee a signal may still leave its backup, but never to the cost of getting back."""

from dataclasses import replace
from random import Random

import pytest

from symtraffic import Controller
from symtraffic.model.dynamics import step
from tests.controller.lookahead.test_freedom import two_roads

SPEC = ["for each link L: G queue(L) <= 20"]


def held_to_its_backup(controller):
    plans = (
        replace(each, leeway=replace(each.leeway, adapts_in_recovery=False)) for each in controller.contracts.plans
    )
    return replace(controller, contracts=replace(controller.contracts, plans=tuple(plans)))


def steps_to_recover(problem, controller, propose=dict, a=0, b=90):
    """After a jam, under the highest demand. From then on the bounds must hold."""
    memory, queues, outside = controller.start(), {"a": a, "b": b, "c": 0, "d": 0}, []
    for _ in range(100):
        phases, memory = controller.shield(memory, queues, propose(), recover=True)
        outside.append(memory.recovering)
        assert memory.recovering or max(queues.values()) <= 20
        assert a or queues["a"] <= 20, "a link that was within its bound has paid for the jam"
        queues = step(problem.network, queues, phases, {"a": 2, "b": 2, "d": 2})
    assert outside == sorted(outside, reverse=True) and outside[0] and not outside[-1]
    return sum(outside)


def test_a_jam_clears_sooner_than_under_the_backup():
    problem, controller = two_roads(SPEC)
    assert steps_to_recover(problem, controller) < steps_to_recover(problem, held_to_its_backup(controller))


@pytest.mark.parametrize("phase", ["A", "B"])
def test_a_stubborn_policy_cannot_put_recovery_off(phase):
    problem, controller = two_roads(SPEC)
    by_backup = steps_to_recover(problem, held_to_its_backup(controller))
    assert steps_to_recover(problem, controller, lambda: {"u": phase, "v": "C"}) <= by_backup


def test_nor_can_a_restless_one_trade_a_higher_peak_for_a_lower_sum():
    problem, controller = two_roads([*SPEC, "min_green(u, 3)"])
    by_backup, rng = steps_to_recover(problem, held_to_its_backup(controller), a=25, b=73), Random(0)
    runs = (steps_to_recover(problem, controller, lambda: {"u": rng.choice("AB")}, a=25, b=73) for _ in range(12))
    assert max(runs) <= by_backup


@pytest.mark.parametrize("adapts", [True, False])
def test_the_file_says_whether_it_adapts(tmp_path, adapts):
    _, controller = two_roads(SPEC)
    (controller if adapts else held_to_its_backup(controller)).save(tmp_path / "controller.json.gz")
    (plan,) = Controller.load(tmp_path / "controller.json.gz").contracts.plans
    assert plan.leeway.adapts_in_recovery == adapts
