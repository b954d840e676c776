"""The look-ahead is trusted, so it is held against the true dynamics, in exact arithmetic."""

import math
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from bench.attack import attack, tight_problem
from symtraffic.controller.lookahead.backup import LookAhead
from symtraffic.controller.lookahead.push import Pusher
from symtraffic.controller.measurement import read_queues
from symtraffic.model.contracts import Contracts
from symtraffic.model.dynamics import outflow, step
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.plans.envelope import envelopes
from symtraffic.plans.leeway import leeway_of
from symtraffic.plans.push import Push
from symtraffic.plans.roads import Roads
from symtraffic.problem import Problem
from symtraffic.synthesis.assembly import controller_for
from symtraffic.synthesis.compose.network import following_part
from symtraffic.testing.draws import draw_between, draw_signals
from symtraffic.testing.generate import random_demand
from tests.hostile import HostileDemand
from tests.model.roads import varied_networks


def on_any_plan(network, rng, periods=(2, 3, 4), hold=1):
    """A random plan whose limits lie at most a few vehicles above its envelope, or wherever blocking begins."""
    demand, period = random_demand(rng, network, bursty=rng.random() < 0.6), rng.choice(periods)
    load = rng.choice((Fraction(1, 3), Fraction(1, 3), 1))
    demand = replace(
        demand, boxes=tuple({at: Interval(ZERO, high * load) for at, (_, high) in box.items()} for box in demand.boxes)
    )
    queues = {name: draw_between(rng, Interval(ZERO, link.capacity / 4)) for name, link in network.links.items()}
    problem = Problem(network, demand, {name: Interval(ZERO, queue) for name, queue in queues.items()}, ())
    roads, counts = (
        Roads(network, demand, problem.initial),
        [len(each.phases) for each in network.intersections.values()],
    )
    timings = [tuple(1 << (turn + rng.randrange(2)) % count for turn in range(period)) for count in counts]
    timings = [tuple(mask for mask in timing for _ in range(hold)) for timing in timings]
    *_, envelope = envelopes(Push(roads, timings, period * hold, Contracts(), {}), roads.start)
    leeway, peaks = leeway_of(envelope, [], never_full=False), envelope.longest.max(axis=0).tolist()
    tops = [
        peak + rng.choice((0, 2, 8)) * roads.unit if peak < full else 2 * full
        for peak, full in zip(peaks, roads.capacity.tolist())
    ]
    limits = {name: [min(limit, top) for limit in leeway.limits[name]] for name, top in zip(roads.links, tops)}
    contracts = envelope.contracts(replace(leeway, limits=limits, horizon=rng.choice((2, 3, 12))))
    parts = tuple(following_part(network, name) for name in network.intersections)
    return problem, controller_for(problem, parts, contracts), queues


def carried(controller, memory, queues):
    """The bounds Z of the look-ahead, once it has read `queues`; and whether it had to start afresh."""
    (plan,), links = controller.contracts.plans, controller.network.links
    outlook = controller.look_ahead.survey(memory.backup, read_queues(links, queues), ()).outlook
    return {
        name: Fraction(bound, plan.unit) for name, bound in zip(links, outlook.backup.bounds.tolist())
    }, outlook.afresh


@settings(max_examples=120, phases=[Phase.generate])
@given(varied_networks, st.builds(Random, st.integers()))
def test_the_invariant_and_the_limits_hold_on_every_step(network, rng):
    """x + tau <= Z + theta, with the true buckets. A short horizon leaves much to the test of the way back."""
    problem, controller, queues = on_any_plan(network, rng)
    (plan,), hostile = controller.contracts.plans, HostileDemand(rng, network, problem.demand)
    bursts = {name: Fraction(plan.bursts.get(name, 0), plan.unit) for name in network.links}
    memory, position, tokens, proposal = controller.start(), 0, dict(bursts), {}
    for time in range(40):
        bounds, afresh = carried(controller, memory, queues)
        assert not (time and afresh.any())
        for name, queue in queues.items():
            passing = (each for each in network.feeders[name] if each not in controller.contracts.outflow)
            to_come = hostile.allowances.get(name, 0) + sum(
                network.links[at].turns[name] * tokens[at] for at in passing
            )
            limits = plan.leeway.limits[name]
            assert queue + to_come <= bounds[name] + tokens[name]
            assert queue * plan.unit <= limits[position % len(limits)]
        proposal = proposal if rng.random() < 0.7 and time else draw_signals(rng, network, network.intersections)
        signals, memory = controller.shield(memory, queues, proposal)
        conditions = hostile.conditions()
        for name, link in network.links.items():
            most = network.flow_limit(name, signals[link.head]) * network.is_green(name, signals[link.head])
            ready = Fraction(math.ceil(link.free_flow * bounds[name] * plan.unit), plan.unit)
            gained = min(ready, most) - outflow(network, queues, signals, name, conditions)
            tokens[name] = min(bursts[name], tokens[name] + gained)
        queues, position = step(network, queues, signals, hostile.arrivals(), conditions), plan.after(position)


@settings(max_examples=150, phases=[Phase.generate])
@given(varied_networks, st.builds(Random, st.integers()))
def test_one_push_covers_a_step_from_anywhere_within_the_limits(network, rng):
    """Runs seldom fill a link, and only there does its room bound it."""
    problem, controller, _ = on_any_plan(network, rng)
    (plan,), look_ahead = controller.contracts.plans, LookAhead(controller)
    tops = {
        name: min(Fraction(min(plan.leeway.limits[name]), plan.unit), link.capacity)
        for name, link in network.links.items()
    }
    for _ in range(10):
        queues = {name: draw_between(rng, Interval(ZERO, top)) for name, top in tops.items()}
        signals, hostile = (
            draw_signals(rng, network, network.intersections),
            HostileDemand(rng, network, problem.demand),
        )
        stages = [list(each.phases).index(signals[name]) for name, each in network.intersections.items()]
        bounds = np.array([math.ceil(queue * plan.unit) for queue in queues.values()])
        start = look_ahead.start.start._replace(bounds=bounds)
        pushed = look_ahead.pusher.rows(start, np.array([stages]))[1].bounds + look_ahead.layout.burst
        after = step(network, queues, signals, hostile.arrivals(), hostile.conditions())
        assert all(after[name] * plan.unit <= most for name, most in zip(network.links, pushed.tolist()))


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
    monkeypatch.setattr(Pusher, "overshoot", lambda _, start, *__: np.zeros((1, len(start.bounds)), dtype=int))
    assert attack(*tight_problem(1), Random(1), links=1, steps=25, width=3)[0]
