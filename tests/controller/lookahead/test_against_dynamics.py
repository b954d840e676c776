"""The look-ahead is trusted, so it is held against the true dynamics, in exact arithmetic."""

from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.attack import attack, tight_problem
from symtraffic.controller.lookahead.push import Pusher
from symtraffic.controller.measurement import read_queues
from symtraffic.model.contracts import Contracts
from symtraffic.model.dynamics import step
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.plans.envelope import Push
from symtraffic.plans.leeway import leeway_of
from symtraffic.plans.roads import Roads
from symtraffic.problem import Problem
from symtraffic.synthesis.assembly import controller_for
from symtraffic.synthesis.compose.network import following_part
from symtraffic.testing.draws import draw_between, draw_signals
from symtraffic.testing.generate import random_demand
from tests.hostile import HostileDemand
from tests.model.roads import varied_networks


def on_any_plan(network, rng):
    """A random plan whose limits lie at most a few vehicles above its envelope, or wherever blocking begins."""
    demand, period = random_demand(rng, network, bursty=rng.random() < 0.6), rng.choice((2, 3, 4))
    demand = replace(
        demand, boxes=tuple({at: Interval(ZERO, high / 3) for at, (_, high) in box.items()} for box in demand.boxes)
    )
    queues = {name: draw_between(rng, Interval(ZERO, link.capacity / 4)) for name, link in network.links.items()}
    problem = Problem(network, demand, {name: Interval(ZERO, queue) for name, queue in queues.items()}, ())
    roads, counts = (
        Roads(network, demand, problem.initial),
        [len(each.phases) for each in network.intersections.values()],
    )
    timings = [tuple(1 << (turn + rng.randrange(2)) % count for turn in range(period)) for count in counts]
    *_, envelope = Push(roads, timings, period, Contracts(), {}).envelopes(roads.start)
    leeway, peaks = leeway_of(envelope, [], never_full=False), envelope.longest.max(axis=0).tolist()
    tops = [
        peak + rng.choice((0, 2, 8)) * roads.unit if peak < full else 2 * full
        for peak, full in zip(peaks, roads.capacity.tolist())
    ]
    limits = {name: [min(limit, top) for limit in leeway.limits[name]] for name, top in zip(roads.links, tops)}
    contracts = envelope.contracts(replace(leeway, limits=limits, horizon=rng.choice((period + 1, 12))))
    parts = tuple(following_part(network, name) for name in network.intersections)
    return problem, controller_for(problem, parts, contracts), queues


@settings(max_examples=80)
@given(varied_networks, st.builds(Random, st.integers()))
def test_queues_keep_within_the_carried_bounds_and_the_limits(network, rng):
    problem, controller, queues = on_any_plan(network, rng)
    (plan,), hostile = controller.contracts.plans, HostileDemand(rng, network, problem.demand)
    memory, position, look_ahead = controller.start(), 0, controller.look_ahead
    for time in range(40):
        bounds = look_ahead.survey(memory.backup, read_queues(network.links, queues), ()).outlook.backup.bounds
        for (name, queue), bound in zip(queues.items(), bounds.tolist()):
            limits = plan.leeway.limits[name]
            assert queue * plan.unit <= min(bound + plan.bursts.get(name, 0), limits[position % len(limits)])
        signals, memory = controller.shield(memory, queues, draw_signals(rng, network, network.intersections))
        # The carried bounds must hold by themselves, and not by starting afresh from the measured queues.
        queues, position = (
            step(network, queues, signals, hostile.arrivals(), hostile.conditions()),
            plan.after(position),
        )
        assert not look_ahead.survey(memory.backup, read_queues(network.links, queues), ()).outlook.afresh.any(), time


@settings(max_examples=25)
@given(varied_networks, st.builds(Random, st.integers()))
def test_the_shield_leaves_every_allowed_move_as_it_is(network, rng):
    problem, controller, queues = on_any_plan(network, rng)
    memory, hostile = controller.start(), HostileDemand(rng, network, problem.demand)
    for _ in range(6):
        allowed = controller.allowed(memory, queues)
        assert controller.step(memory, queues)[0] in allowed and allowed.count() == len(list(allowed))
        assert all(controller.shield(memory, queues, move)[0] == move for move in allowed)
        signals, memory = controller.shield(memory, queues, draw_signals(rng, network, network.intersections))
        queues = step(network, queues, signals, hostile.arrivals(), hostile.conditions())


@pytest.mark.parametrize("number", [1, 2, 3, 7])
def test_a_search_reaches_tight_bounds_and_cannot_pass_them(number):
    fault, closest = attack(*tight_problem(number), Random(number), links=1, steps=25, width=3)
    assert fault is None and closest > Fraction(3, 4)


def test_that_search_catches_a_look_ahead_that_forgets_the_limits(monkeypatch):
    monkeypatch.setattr(Pusher, "broken", lambda _, bounds, *__: np.zeros(len(bounds), dtype=bool))
    assert attack(*tight_problem(1), Random(1), links=1, steps=25, width=3)[0]
