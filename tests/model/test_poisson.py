import math
from fractions import Fraction

import numpy as np
import pytest

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text
from symtraffic.model.poisson import burst_for, default_rate
from symtraffic.simulate.arrivals import departures_from_demand, drawn_arrivals
from tests.config.samples import SAMPLE, refusal
from tests.paths import CONFIGS


def chance_of_excess(mean, rate, burst, steps=600):
    """Exactly: that some stretch of up to `steps`, counted back from one step, brings more than it may."""
    law = np.array([math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) for count in range(120)])
    within = np.ones(1)
    for length in range(1, steps + 1):
        within = np.convolve(within, law)[: math.floor(burst + length * rate) + 1]
    return 1 - within.sum()


@pytest.mark.parametrize("confidence", ["0.5", "0.95", "0.999"])
@pytest.mark.parametrize(("hourly", "step"), [(30, 2), (600, 1), (1800, 2), (900, 15)])
def test_the_confidence_holds_and_wastes_little(hourly, step, confidence):
    mean, confidence = Fraction(hourly * step, 3600), Fraction(confidence)
    rate = default_rate(mean, confidence, Fraction(step))
    assert (rate * 3600 / step).denominator == 1
    for each in (rate, (rate + mean) / 2):
        assert (1 - confidence) / 10 < chance_of_excess(mean, each, burst_for(mean, each, confidence)) <= 1 - confidence


@pytest.mark.parametrize(
    "arrivals",
    ["{mean: 1e-50}", "{mean: 1e6}", "{mean: 1, rate: 1e30}", "{mean: 1, rate: 1.0000000000000000001}"],
)
def test_extreme_numbers_give_a_rate_and_a_burst(arrivals):
    demand = load_text(SAMPLE, [f"demand.0.a={arrivals}"]).demand
    assert demand.peak("a") > demand.means[0]["a"].mean and demand.bursts["a"] > 0


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ("[{a: {mean: 2, rate: 2}}]", "above their mean"),
        ("[{a: {mean: 2, burst: 2}}]", "the burst is derived"),
        ("[{a: {mean: 2, confidence: 95}}]", "like 95% or 0.95"),
        ("[{a: {mean: 2, confidence: 100%}}]", "below 100%"),
        ("[{a: {confidence: 0.9}}]", "`mean` is missing"),
        ("[{a: {maen: 2}}]", "Did you mean 'mean'?"),
        ("[{a: {mean: 2}}, {a: 3}]", "another case gives this link a `mean`"),
    ],
)
def test_a_mean_that_says_too_much_or_too_little_is_refused(demand, words):
    assert words in refusal(SAMPLE, f"demand={demand}")


def test_a_mean_is_its_rate_and_burst_and_is_written_back():
    problem = load_text(SAMPLE, ["demand=[{a: {mean: 2, confidence: 99%}, b: 1}, {a: 0, b: 2}]"])
    bursty = f"{{rate: {problem.demand.peak('a')}, burst: {problem.demand.bursts['a']}}}"
    assert problem.demand == load_text(SAMPLE, [f"demand=[{{a: {bursty}, b: 1}}, {{a: 0, b: 2}}]"]).demand
    again = load_text(problem_text(problem)).demand
    assert (again, again.means) == (problem.demand, problem.demand.means)


def test_runs_draw_whole_vehicles_by_poissons_law():
    problem = symtraffic.load(CONFIGS / "street-units.yaml", ["demand.0.south=250 veh/h"])
    arrivals = drawn_arrivals(problem, 10_000, seed=0)
    west, south = arrivals[:, 0], arrivals[:, 3]
    assert (west % 1 == 0).all() and (west.mean(), west.var()) == pytest.approx((2 / 3, 2 / 3), rel=0.05)
    assert 0 < south.max() <= 250 / 1800
    leaving = [link for links in departures_from_demand(problem, arrivals).values() for link in links]
    assert 0 < leaving.count("west") < 0.05 * len(west) and "south" not in leaving
    assert not departures_from_demand(problem, drawn_arrivals(problem, 100, seed=0, maximal=True))
