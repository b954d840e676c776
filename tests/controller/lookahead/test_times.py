"""Plans, the look-ahead and their checker with lost time and travel time, held against the true dynamics."""

from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from bench import arterials
from bench.attack import planned
from symtraffic import load
from symtraffic.model.network import TravelTime
from symtraffic.model.street import Street
from symtraffic.testing.draws import draw_signals
from symtraffic.verify.checker import verify
from tests.controller.lookahead.test_against_dynamics import carried, on_any_plan
from tests.hostile import HostileDemand
from tests.model.roads import varied_networks


def with_times(network, rng):
    def timed(link):
        shortest, lost_time = rng.choice((0, 1, 2, 7)), rng.choice((0, Fraction(1, 2), 1, Fraction(5, 3)))
        travel_time = TravelTime(shortest, shortest + rng.choice((0, 0, 1, 2)))
        capacity = link.capacity * rng.choice((1, 4, 4))
        return replace(link, lost_time=Fraction(lost_time), travel_time=travel_time, capacity=capacity)

    return replace(network, links={name: timed(link) for name, link in network.links.items()})


def hostile_steps(problem, controller, queues, rng, steps, shaken_until=0):
    """Each step's street and memory. Before `shaken_until`, vehicles also come from nowhere."""
    network, street, memory = problem.network, Street(problem.network, queues), controller.start()
    hostile, proposal, haste = HostileDemand(rng, network, problem.demand), {}, {}
    for time in range(steps):
        yield street, memory
        proposal = proposal if rng.random() < 0.8 and time else draw_signals(rng, network, network.intersections)
        haste = haste if rng.random() < 0.5 else {name: Fraction(rng.randrange(2)) for name in network.links}
        signals, memory = controller.shield(memory, street.queues, proposal, recover=bool(shaken_until))
        arrivals = hostile.arrivals()
        if time < shaken_until:
            arrivals = {name: arrivals.get(name, 0) + rng.choice((0, 0, 9)) for name in network.links}
        street = street.after(signals, arrivals, hostile.conditions(), haste)


def is_within_limits(plan, queues, time):
    position = time if time < plan.lead else plan.lead + (time - plan.lead) % plan.period
    return all(queues[name] * plan.unit <= row[position % len(row)] for name, row in plan.leeway.limits.items())


@settings(max_examples=60, phases=[Phase.generate])
@given(varied_networks, st.builds(Random, st.integers()))
def test_the_checker_passes_any_plan_and_its_limits_hold_on_every_step(network, rng):
    problem, controller, queues = on_any_plan(with_times(network, rng), rng, hold=3)
    (plan,) = controller.contracts.plans
    assert verify(problem, controller).passed
    for time, (street, memory) in enumerate(hostile_steps(problem, controller, queues, rng, 40)):
        assert not (time and carried(controller, memory, street.queues)[1].any())
        assert is_within_limits(plan, street.queues, time)


@settings(max_examples=25, phases=[Phase.generate])
@given(varied_networks, st.builds(Random, st.integers()))
def test_a_district_that_is_back_inside_the_guarantee_stays_there(network, rng):
    """It must not forget the vehicles that are still on their way."""
    problem, controller, queues = on_any_plan(with_times(network, rng), rng, hold=3)
    (plan,), was_outside, is_back = controller.contracts.plans, False, False
    for time, (street, memory) in enumerate(hostile_steps(problem, controller, queues, rng, 40, shaken_until=4)):
        assert not is_back or (not memory.outside and is_within_limits(plan, street.queues, time))
        is_back |= time > 4 and was_outside and not memory.outside
        was_outside = bool(memory.outside)


@pytest.mark.parametrize(("signals", "seed"), [(1, 0), (4, 1)])
def test_a_given_plan_is_proved_as_tightly_as_the_reference_runs(signals, seed):
    data, plan = arterials.arterial(signals, seed)
    problem = load({**data, "plan": plan})
    controller = planned(problem)
    (proved,) = controller.contracts.plans
    longest = arterials.longest_queues(data, arterials.following(plan), lambda _: data["demand"][0], 900)
    for link, queue in longest.items():
        assert queue - 1e-9 <= max(proved.envelope[link]) / proved.unit <= 1.01 * queue
    assert verify(problem, controller).passed


@pytest.mark.parametrize(
    "change",
    ["ET0.lost_time=5", "ET0.lost_time=1", "ET1.travel_time=2", "ET1.travel_time=[2, 22]", "WT0.travel_time=40"],
)
def test_the_checker_refuses_a_plan_that_was_proved_for_other_times(change):
    data, plan = arterials.arterial(2, 0)
    controller = planned(load({**data, "plan": plan}))
    assert not verify(load({**data, "plan": plan}, [f"network.links.{change}"]), controller).passed


def test_the_checker_refuses_inflows_that_the_feeders_can_pass():
    data, plan = arterials.arterial(2, 0)
    controller = planned(problem := load({**data, "plan": plan}))
    (proved,) = controller.contracts.plans
    inflows = {**proved.leeway.inflows, "ET1": [max(each - 9, 0) for each in proved.leeway.inflows["ET1"]]}
    lying = replace(proved, leeway=replace(proved.leeway, inflows=inflows))
    report = verify(problem, replace(controller, contracts=replace(controller.contracts, plans=(lying,))))
    assert "what reaches the queue of link ET1" in report.message


def test_a_road_whose_signals_need_never_change_gets_a_plan():
    links = {
        "a": {"to": "u", "capacity": 50, "saturation_flow": 4, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 50, "saturation_flow": 4, "travel_time": 2},
    }
    network = {"links": links, "intersections": {"u": {"phases": {"go": ["a"]}}, "v": {"phases": {"go": ["b"]}}}}
    assert planned(
        load({"network": network, "demand": [{"a": 2}], "initial": {"default": 0}, "spec": "G queue(b) <= 9"})
    )
