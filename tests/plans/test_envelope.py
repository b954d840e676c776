from fractions import Fraction
from itertools import islice
from random import Random

from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic.model.contracts import Contracts
from symtraffic.model.dynamics import step
from symtraffic.plans.envelope import envelopes
from symtraffic.plans.leeway import leeway_of
from symtraffic.plans.push import Push
from symtraffic.plans.roads import Roads
from symtraffic.testing.generate import random_problem
from tests.hostile import HostileDemand
from tests.problems import load_data


def random_timings(rng, network, period):
    """Mostly single phases, and now and then a choice."""

    def mask(count):
        return rng.randrange(1, 2**count) if rng.random() < 0.2 else 1 << rng.randrange(count)

    return [tuple(mask(len(each.phases)) for _ in range(period)) for each in network.intersections.values()]


def envelopes_of(problem, timings):
    roads = Roads(problem.network, problem.demand, problem.initial)
    return envelopes(Push(roads, timings, len(timings[0]), Contracts(), {}), roads.start)


@settings(max_examples=120)
@given(st.builds(Random, st.integers()), st.booleans(), st.integers(1, 5))
def test_no_run_leaves_the_envelope(rng, bursty, period):
    problem = random_problem(rng, max_intersections=4, bursty=bursty)
    network = problem.network
    envelope = rng.choice(list(islice(envelopes_of(problem, random_timings(rng, network, period)), 2)))
    (plan,) = envelope.contracts(leeway_of(envelope, [], never_full=False)).plans
    demand, position = HostileDemand(rng, network, problem.demand), 0
    queues = {link: rng.choice([high, high, high / 3]) for link, (_, high) in problem.initial.items()}
    for _ in range(50):
        assert all(queue <= plan.longest(link, position) for link, queue in queues.items())
        signals = {name: rng.choice(plan.allowed(name, position)) for name in network.intersections}
        queues, position = step(network, queues, signals, demand.arrivals()), plan.after(position)


def two_signals(arrivals, initial):
    links = {
        "a": {"to": "u", "capacity": 60, "saturation_flow": 20, "turns": {"b": "1/3"}},
        "b": {"from": "u", "to": "v", "capacity": 60, "saturation_flow": 10},
    }
    signals = {"u": {"phases": {"go": ["a"], "stop": []}}, "v": {"phases": {"go": ["b"], "stop": []}}}
    network = {"links": links, "intersections": signals}
    return load_data({"network": network, "demand": [{"a": arrivals}], "initial": initial, "spec": ["G F green(a)"]})


def settled_peaks(problem):
    *_, envelope = envelopes_of(problem, [(1, 2), (1, 2)])
    return [Fraction(int(peak), envelope.push.roads.unit) for peak in envelope.longest[-2:].max(axis=0)]


def test_the_bounds_are_exact_where_thirds_land_on_a_threshold():
    assert settled_peaks(two_signals(5, {"default": 0})) == [10, Fraction(10, 3)]


def test_a_burst_reaches_the_next_link_as_its_share_and_not_as_a_saturated_feeder():
    assert settled_peaks(two_signals({"rate": 5, "burst": 6}, {"default": 0})) == [16, Fraction(10, 3) + 2]


def test_congestion_clears_from_full_links():
    assert settled_peaks(two_signals(5, None)) == [10, Fraction(10, 3)]
