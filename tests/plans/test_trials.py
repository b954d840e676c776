"""Trying many signals at once, and only some timings in full, is a short cut to the same plan."""

import numpy as np
import pytest

from bench.arterials import arterial
from bench.towns import town
from symtraffic import load
from symtraffic.plans import balances, search, splits
from symtraffic.plans import traffic as traffic_module
from symtraffic.plans.choices import Adaptation
from symtraffic.plans.fluid import Greens, Scenario
from symtraffic.plans.goals import goals_of
from symtraffic.plans.neighbourhood import Neighbourhood
from symtraffic.plans.roads import Roads
from symtraffic.plans.traffic import Traffic
from symtraffic.synthesis.tasks import Subproblem


def traffic_of(data):
    problem = load(data)
    goals = list(goals_of(Subproblem.whole(problem).lines, problem.network))
    return Traffic(Roads(problem.network, problem.demand, problem.initial), goals, Adaptation(), never_full=False)


def cost_after_a_sweep(traffic, period):
    local = search.LocalSearch(traffic, period, None, {})
    local.sweep(traffic.order)
    assert any(offset for _, offset in local.candidates)
    return local.cost


@pytest.mark.parametrize(("data", "period"), [(lambda: town("bursty", 25, 1), 24), (lambda: arterial(3, 1), 45)])
def test_the_short_cuts_cost_nothing(monkeypatch, data, period):
    traffic = traffic_of(data()[0])
    monkeypatch.setattr(search, "_WORTH_SIFTING", 0)
    quick = cost_after_a_sweep(traffic, period)
    monkeypatch.setattr(search, "_WORTH_SIFTING", np.inf)
    monkeypatch.setattr(Neighbourhood, "fronts", lambda _, signals: [[at] for at in signals])
    assert quick == pytest.approx(cost_after_a_sweep(traffic, period), rel=1e-3)


def test_a_signal_comes_after_its_earlier_neighbours_and_no_later():
    traffic = traffic_of(town("plain", 25, 2)[0])
    fronts = Neighbourhood(traffic, 24, {}).fronts(range(25))
    front_of, at = {each: number for number, front in enumerate(fronts) for each in front}, traffic.roads.signal_at
    ends = [sorted((at[link.head], at[link.tail])) for link in traffic.roads.network.links.values() if link.tail]
    for signal in range(25):
        assert front_of[signal] == max((front_of[first] + 1 for first, last in ends if last == signal), default=0)


@pytest.mark.parametrize("links", [3, balances.WORTH_A_LOOP])
def test_the_balances_are_running_sums_and_their_minima(links):
    arrived, service = np.random.default_rng(0).integers(0, 9, (2, links, 7)).astype(float)
    balance, lowest = balances.balances(arrived, service)
    assert (balance == np.cumsum(arrived - service, axis=1)).all()
    assert (lowest == np.minimum.accumulate(balance, axis=1)).all()


def test_a_run_from_the_start_is_the_same_by_steps_as_by_sweeps(monkeypatch):
    traffic = traffic_of(town("recover", 9, 3)[0])
    green = traffic.flow[:, None] * np.random.default_rng(0).integers(0, 2, (len(traffic.flow), 6))
    lengths = []
    for links in (0, np.inf):
        monkeypatch.setattr("symtraffic.plans.fluid.WORTH_A_LOOP", links)
        scenario = Scenario(traffic.roads, traffic.peak, Greens(green, green, 0 * green), 18, traffic.start)
        lengths.append(scenario.settle().lengths)
    assert lengths[0] == pytest.approx(lengths[1], abs=0.01)


def test_a_second_process_does_not_change_the_plan(monkeypatch):
    monkeypatch.setattr(search, "WORTH_SHARING", 0)
    traffic = traffic_of(town("bursty", 25, 1)[0])
    alone, shared = (search.LocalSearch(traffic, 24, None, {}, jobs) for jobs in (1, 2))
    first = alone.cost
    assert alone.sweep(traffic.order) == shared.sweep(traffic.order)
    assert (alone.candidates, alone.work, alone.cost) == (shared.candidates, shared.work, shared.cost)
    assert shared.cost < first
    assert not shared.unplaced()


def test_splits_that_are_listed_in_another_process_are_the_same(monkeypatch):
    def costs(worth_sharing):
        monkeypatch.setattr(splits, "WORTH_SHARING", worth_sharing)
        traffic_module._splits_for.cache_clear()
        kinds = [signal.splits for signal in traffic_of(town("plain", 9, 1)[0]).signals]
        splits.Splits.list_in_halves(kinds, jobs=2)
        return [(each.costs, each.of_length(max(each.costs) + 1)) for each in kinds]

    assert costs(0) == costs(np.inf)


def test_no_road_joins_the_halves_of_a_town():
    traffic = traffic_of(town("plain", 49, 2)[0])
    near, far, seam = Neighbourhood(traffic, 24, {}).halves(range(49))
    assert sorted(near + far + seam) == list(range(49))
    assert len(seam) < len(far) <= len(near)
    at, links = traffic.roads.signal_at, traffic.roads.network.links.values()
    for ends in ({at[link.head], at[link.tail]} for link in links if link.tail):
        assert ends.isdisjoint(near) or ends.isdisjoint(far)
