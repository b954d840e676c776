from fractions import Fraction
from random import Random

from hypothesis import given
from hypothesis import strategies as st

from symtraffic.model.dynamics import outflow, step, unclamped_step
from symtraffic.model.numbers import Interval
from symtraffic.testing import networks
from symtraffic.testing.draws import draw_between, draw_signals
from tests.model.roads import DIVERGE, GREEN, SHORT_ROAD, any_queues

randoms = st.builds(Random, st.integers())


def test_one_full_link_blocks_every_turn():
    queues = {"entry": Fraction(30), "left": Fraction(39), "right": Fraction(0)}
    assert outflow(DIVERGE, queues, GREEN, "entry") == 4
    assert step(DIVERGE, queues, GREEN, {"entry": Fraction(5)}) == {"entry": 31, "left": 30, "right": 2}


def test_a_short_link_is_not_monotone_in_its_own_queue():
    after = [step(SHORT_ROAD, {"entry": Fraction(40), "short": Fraction(x)}, GREEN, {})["short"] for x in (5, 12)]
    assert SHORT_ROAD.is_short("short")
    assert after == [10, 3]


@given(networks(), randoms)
def test_the_step_has_the_signs_of_theorem_1(network, rng):
    for raised, link in network.links.items():
        queues, signals = any_queues(rng, network), draw_signals(rng, network, network.intersections)
        higher = {**queues, raised: draw_between(rng, Interval(queues[raised], link.capacity))}
        before, after = step(network, queues, signals, {}), step(network, higher, signals, {})
        for name, other in network.links.items():
            if name == raised:
                assert network.is_short(name) or after[name] >= before[name]
            elif raised in other.turns or name in link.turns:
                assert after[name] >= before[name]
            elif other.tail is not None and other.tail == link.tail:
                assert after[name] <= before[name]
            else:
                assert after[name] == before[name]


@given(networks(), randoms)
def test_vehicles_are_conserved(network, rng):
    queues, signals = any_queues(rng, network), draw_signals(rng, network, network.intersections)
    arrivals = {name: Fraction(rng.randrange(10)) for name in network.links}
    left = sum(
        outflow(network, queues, signals, name) * (1 - sum(link.turns.values())) for name, link in network.links.items()
    )
    after = unclamped_step(network, queues, signals, arrivals)
    assert sum(after.values()) == sum(queues.values()) + sum(arrivals.values()) - left


@given(networks(), randoms)
def test_only_arrivals_can_overfill_a_link(network, rng):
    queues, signals = any_queues(rng, network), draw_signals(rng, network, network.intersections)
    after = unclamped_step(network, queues, signals, {})
    assert all(0 <= after[name] <= link.capacity for name, link in network.links.items())
