import math
from fractions import Fraction

import pytest

from bench.arterials import arterial
from symtraffic import load
from symtraffic.model.dynamics import outflow
from symtraffic.model.street import Street
from symtraffic.plans.appraisal import appraise, mean_arrivals


def road(plan, demand="720 veh/h", go=("a",), **b):
    links = {
        "a": {"to": "u", "capacity": 500, "saturation_flow": 1, "lost_time": 2.5, "turns": {"b": 1}},
        "b": {"from": "u", "to": "v", "capacity": 500, "saturation_flow": 1, **b},
    }
    signals = {"u": {"phases": {"go": go, "stop": []}}, "v": {"phases": {"go": ["b"], "stop": []}}}
    cycles = {name: {"phases": [{"go": on}, {"stop": off}], "offset": at} for name, (on, off, at) in plan.items()}
    network = {"time_step": 1, "links": links, "intersections": signals}
    return load({"network": network, "demand": [{"a": {"mean": demand}}], "spec": "true", "plan": cycles})


def appraised(problem):
    return appraise(problem.network, problem.demand, problem.plan)


def waiting_on_the_street(problem, period, periods):
    """The mean over the last period of a run on the true dynamics."""
    arrivals = {link: Fraction(mean).limit_denominator(10**4) for link, mean in mean_arrivals(problem.demand).items()}
    street, total = Street(problem.network, dict.fromkeys(problem.network.links, Fraction(0))), {}
    for step in range(period * periods):
        signals = {name: cycle[step % len(cycle)] for name, cycle in problem.plan.items()}
        if step >= period * (periods - 1):
            now = street.conditions()
            for link, queue in street.queues.items():
                total[link] = total.get(link, 0) + queue - outflow(problem.network, street.queues, signals, link, now)
        street = street.after(signals, arrivals)
    return {link: float(each / period) for link, each in total.items()}


def unblocked_arterial():
    data, plan = arterial(2, 0)
    for link in data["network"]["links"].values():
        link["capacity"] = 1000
    return load(data | {"plan": plan, "spec": "true"})


@pytest.mark.parametrize(
    "make",
    [
        lambda: road({"u": (10, 10, 0), "v": (8, 12, 3)}, travel_time=27, lost_time=1),
        lambda: road({"u": (10, 10, 15), "v": (3, 3, 1)}, go={"a": 0.75}),
        lambda: road({"u": (10, 10, 0), "v": (12, 8, 5)}, free_flow=0.5),
        unblocked_arterial,
    ],
)
def test_the_delay_is_that_of_the_true_dynamics(make):
    problem = make()
    expected = waiting_on_the_street(problem, math.lcm(*map(len, problem.plan.values())), 6)
    found = {name: link.waiting for name, link in appraised(problem).links.items()}
    assert found == pytest.approx(expected, abs=1e-3)


def test_capacity_counts_lost_time_and_meters_and_a_green_that_never_ends_loses_nothing():
    assert appraised(road({"u": (10, 10, 15)})).links["a"][:2] == pytest.approx((0.2, 7.5 / 20))
    assert appraised(road({"u": (10, 10, 0)}, go={"a": 0.25})).links["a"].capacity == pytest.approx(8 * 0.25 / 20)
    problem = road({})
    assert appraise(problem.network, problem.demand, {"u": ("go",)}).links == {"a": pytest.approx((0.2, 1, 0))}


def test_an_overloaded_link_passes_on_its_capacity_and_waits_for_a_quarter_of_an_hour():
    plan = {"u": (10, 10, 0), "v": (10, 10, 1)}
    full, over = (appraised(road(plan, demand)) for demand in ("1350 veh/h", "1800 veh/h"))
    assert (full.overloaded, over.overloaded) == ([], ["a"])
    assert (over.links["a"].load, over.links["b"].flow) == pytest.approx((4 / 3, 0.375))
    assert over.waiting - full.waiting == pytest.approx((0.5 - 0.375) * 900 / 2)


def test_a_link_that_is_never_green_has_a_finite_delay():
    problem = road({})
    link = appraise(problem.network, problem.demand, {"u": ("stop",)}).links["a"]
    assert (link.load, link.delay) == (math.inf, pytest.approx(450))


def test_traffic_arrives_evenly_from_a_signal_with_no_cycle_or_an_unrelated_one():
    alone, unrelated = road({"v": (20, 21, 0)}), {"u": ("go",) * 30 + ("stop",) * 17}
    assert list(appraised(alone).links) == ["b"]
    beside = appraise(alone.network, alone.demand, {**alone.plan, **unrelated})
    assert beside.links["b"] == pytest.approx(appraised(alone).links["b"])
    assert beside.links["b"].delay == pytest.approx(21**2 / (2 * 41 * (1 - 0.2)), rel=0.02)  # Webster's first term
