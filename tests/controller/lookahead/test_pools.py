"""Two car parks that never surge together share a slot, and their signal is free all the same."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from random import Random

import pytest

from bench.attack import attack, planned
from symtraffic import load
from symtraffic.controller.starts import within_plans
from symtraffic.model.dynamics import step
from symtraffic.model.numbers import Interval
from symtraffic.model.plan import FORBIDDEN
from symtraffic.verify.checker import verify


def car_parks(*lines, surge=4):
    links = {name: {"to": "J", "capacity": 90, "saturation_flow": 10} for name in "mpq"}
    network = {"links": links, "intersections": {"J": {"phases": {"M": ["m"], "P": ["p"], "Q": ["q"]}}}}
    spec = ["min_green(J, 2)", "G queue(m) <= 30", "G (queue(p) <= 70 & queue(q) <= 70)", *lines]
    demand = [{"m": 4, "p": surge}, {"m": 4, "q": 4}]
    return load({"network": network, "demand": demand, "initial": {"default": 1}, "spec": spec}, ["solver.jobs=1"])


@cache
def pooled():
    return planned(car_parks())


def with_plan(change):
    (plan,) = pooled().contracts.plans
    return replace(pooled(), contracts=replace(pooled().contracts, plans=(change(plan),)))


def with_pool(**changes):
    def change(plan):
        pool = plan.leeway.pools["J"]
        lower = pool._replace(**{key: getattr(pool, key) + by for key, by in changes.items()})
        return replace(plan, leeway=replace(plan.leeway, pools={"J": lower}))

    return with_plan(change)


def run(proposal, arrivals, steps=40):
    problem, memory, queues = car_parks(), pooled().start(), dict.fromkeys("mpq", Fraction(0))
    for _ in range(steps):
        phases, memory = pooled().shield(memory, queues, proposal)
        yield queues, phases["J"]
        queues = step(problem.network, queues, phases, arrivals)


def test_a_pool_needs_no_game_and_is_verified():
    assert pooled().parts[0].follows_plan and verify(car_parks(), pooled()).passed


def test_an_empty_slot_is_skipped():
    assert {phase for _, phase in list(run({}, {"m": 4}))[20:]} == {"M"}


def test_the_shorter_park_gets_the_turn_only_while_the_other_is_short():
    queues, phases = zip(*run({"J": "Q"}, {"m": 4, "p": 4}))
    assert phases[0] == "Q" and "P" in phases and max(each["p"] for each in queues) <= 70


def test_a_search_cannot_break_a_pool():
    fault, closest = attack(car_parks(), pooled(), Random(0), links=3, steps=25, width=3)
    assert fault is None and closest > Fraction(3, 4)


def test_a_rule_on_one_park_takes_a_game():
    problem = car_parks("max_red(p, 40)")
    controller = planned(problem)
    assert not controller.parts[0].follows_plan and verify(problem, controller).passed


def without_turn_rule(plan):
    open_ended = tuple((*row[:-1], 0 if row[-1] == FORBIDDEN else row[-1]) for row in plan.leeway.rules["J"][0])
    rules = {"J": (open_ended, *plan.leeway.rules["J"][1:])}
    return replace(plan, leeway=replace(plan.leeway, rules=rules))


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (lambda: with_pool(rate=-1), "the demand of the pool"),
        (lambda: with_pool(short=-1), "sends in a turn"),
        (lambda: with_pool(short=1), "the reserve of link"),
        (lambda: with_pool(longest_turn=-1), "turns of at most"),
        (lambda: with_plan(without_turn_rule), "turns of at most"),
        (lambda: with_plan(lambda plan: replace(plan, bursts={**plan.bursts, "q": plan.bursts["q"] - 1})), "reserve"),
        (
            lambda: with_plan(
                lambda plan: replace(plan, envelope={**plan.envelope, "q": [at - 1 for at in plan.envelope["q"]]})
            ),
            "the pool at J",
        ),
    ],
)
def test_the_checker_refuses_the_least_damage(damaged, cause):
    assert cause in verify(car_parks(), damaged()).message


def test_the_checker_knows_that_either_park_may_get_every_turn():
    assert "max_red(p, 40)" in verify(car_parks("max_red(p, 40)"), pooled()).message
    assert "the pool at J" in verify(car_parks(surge=4.1), pooled()).message


def test_a_cycle_that_is_all_slot_takes_a_game():
    """The turn of a pool would never end."""
    links = {name: {"to": "J", "capacity": 200, "saturation_flow": 10} for name in "pq"}
    network = {"links": links, "intersections": {"J": {"phases": {"red": [], "P": ["p"], "Q": ["q"]}}}}
    spec, demand = "G (queue(p) <= 150 & queue(q) <= 150)", [{"p": 6}, {"q": 6}]
    problem = load({"network": network, "demand": demand, "initial": {"default": 0}, "spec": spec})
    assert verify(problem, planned(problem)).passed


def test_a_pool_that_a_reacting_neighbour_would_fill_is_not_kept():
    links = {
        "m": {"to": "J", "capacity": 200, "saturation_flow": 10},
        "p": {"to": "J", "capacity": 100, "saturation_flow": 10, "turns": {"d": 1}},
        "q": {"to": "J", "capacity": 60, "saturation_flow": 10, "turns": {"d": 1}},
        "d": {"from": "J", "to": "K", "capacity": 14, "saturation_flow": 20},
        **{name: {"to": "K", "capacity": 40, "saturation_flow": 10} for name in "se"},
    }
    signals = {
        "J": {"phases": {"M": ["m"], "P": ["p"], "Q": ["q"]}},
        "K": {"phases": {"D": ["d", "e"], "S": ["d", "s"]}},
    }
    problem = load(
        {
            "network": {"links": links, "intersections": signals},
            "inputs": ["bus"],
            "assume": ["G (input(bus) -> G[1:5] !input(bus))"],
            "demand": [{park: [0, 1], "e": [0, 1], "m": [0, 5], "s": [0, 1]} for park in "pq"],
            "initial": {"default": 0},
            "spec": ["G (input(bus) -> green(s))", "G queue(m) <= 50", "G queue(s) <= 30", "G queue(e) <= 30"],
        },
        ["solver.jobs=1"],
    )
    assert verify(problem, planned(problem)).passed


def test_the_starts_within_a_pool_share_its_row():
    box = within_plans(pooled(), dict.fromkeys("mpq", Interval(Fraction(0), Fraction(90))))
    assert 0 < box["p"].high + box["q"].high <= pooled().contracts.plans[0].longest("p", 0)
