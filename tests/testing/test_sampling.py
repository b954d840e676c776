from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given

from symtraffic import load
from symtraffic.model import reach
from symtraffic.model.demand import Demand
from symtraffic.model.network import Network, TravelTime
from symtraffic.model.numbers import Interval
from symtraffic.testing import check_abstraction, check_monotonicity, problems, sampling
from symtraffic.testing.generate import random_problem
from tests.model.roads import DIVERGE, SHORT_ROAD, link, network_of
from tests.paths import CORRIDOR

NO_DEMAND = Demand(({},))


@given(problems(max_intersections=3, bursty=True))
def test_random_problems_have_no_faults(problem):
    assert sampling.check_problem(problem, 10, 0) == []


def test_random_problems_with_lost_time_and_travel_time_have_no_faults():
    for seed in range(30):
        kinds = {"bursty": seed % 2, "ranges": seed % 3 == 0, "freeway": seed % 5 == 0}
        assert sampling.check_problem(random_problem(Random(seed), times=True, **kinds), 20, 0) == []


@pytest.mark.parametrize("forgotten", ["ages", "moving"])
def test_the_abstraction_check_catches_bounds_that_forget_a_time(monkeypatch, forgotten):
    entry = replace(link(None, "a", 40, 10, road=1), lost_time=Fraction(3, 2))
    network = network_of({"entry": entry, "road": replace(link("a", "b", 40, 10), travel_time=TravelTime(1, 2))})
    assert check_abstraction(network, NO_DEMAND) == []

    def forgetful(plant, axes, name, signals, surroundings, ages, *, upper):
        plant, ages = (plant, dict.fromkeys(ages, 2)) if forgotten == "ages" else (replace(plant, moving={}), ages)
        return reach.ReachBound(plant, axes, name, signals, surroundings, ages, upper=upper)

    monkeypatch.setattr(sampling, "ReachBound", forgetful)
    assert check_abstraction(network, NO_DEMAND) != []


def test_a_problem_needs_no_partition():
    assert sampling.check_problem(replace(load(CORRIDOR), partition=None), 50, 1) == []


def test_a_short_link_passes_both_checks():
    assert check_monotonicity(SHORT_ROAD) == check_abstraction(SHORT_ROAD, NO_DEMAND) == []


def test_both_checks_catch_a_short_link_that_is_taken_for_a_long_one(monkeypatch):
    monkeypatch.setattr(Network, "is_short", lambda network, link: False)  # which gives the paper's two-corner bound
    (wrong_sign,), (escape,) = check_monotonicity(SHORT_ROAD), check_abstraction(SHORT_ROAD, NO_DEMAND)
    assert wrong_sign.startswith("link short: raising the queue of short")
    assert escape.startswith("link short:")
    assert "outside the bounds" in escape


def test_the_abstraction_check_catches_bounds_that_forget_a_burst(monkeypatch):
    demand = Demand(({"entry": Interval(Fraction(0), Fraction(1))},), {"entry": Fraction(8)})
    assert check_abstraction(DIVERGE, demand, samples=400) == []
    monkeypatch.setattr(
        sampling,
        "ReachBound",
        lambda plant, *rest, upper: reach.ReachBound(replace(plant, bursts={}), *rest, upper=upper),
    )
    assert [fault.split(":")[0] for fault in check_abstraction(DIVERGE, demand, samples=400)] == [
        "link left",
        "link right",
    ]


def test_the_monotonicity_check_catches_supply_ratios_above_one_that_the_bounds_overlook(monkeypatch):
    network = network_of({"entry": link(None, "a", 40, 10, road=1), "road": link("a", "b", 40, 10)})
    greedy = replace(network.intersections["a"], supply={("go", "entry", "road"): Fraction(2)})
    faulty = replace(network, intersections={**network.intersections, "a": greedy})
    assert check_monotonicity(network, samples=2000) == []
    assert check_monotonicity(faulty, samples=2000) == []
    monkeypatch.setattr(Network, "is_short", lambda network, link: False)
    assert check_monotonicity(faulty, samples=2000) != []


@pytest.mark.parametrize("links, each", [(10, 100), (64, 50), (4096, 1)])
def test_a_large_network_shares_out_its_samples(monkeypatch, links, each):
    sampled = []
    monkeypatch.setattr(sampling, "step", lambda *situation: sampled.extend(situation[-1]) or {sampled[-1]: 0})
    check_monotonicity(network_of({f"l{index}": link(None, "a", 40, 10) for index in range(links)}), samples=100)
    assert (len(set(sampled)), len(sampled)) == (links, 2 * links * each)


def test_a_seed_decides_the_problem():
    assert random_problem(Random(1)) == random_problem(Random(1)) != random_problem(Random(2))
