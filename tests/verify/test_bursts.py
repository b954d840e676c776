import itertools
from dataclasses import replace
from functools import cache
from random import Random

import pytest

from symtraffic import synthesize
from symtraffic.config.loader import load_text
from symtraffic.model.dynamics import step
from symtraffic.testing.draws import draw_between, draw_signals
from symtraffic.testing.generate import random_demand
from symtraffic.verify.checker import verify
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.game.transition import StepRelation
from tests.hostile import HostileDemand
from tests.verify.support import solved_at_random, whole_claim, with_machine

CROSSING = """
network:
  links:
    north: {{to: v, capacity: 40, saturation_flow: 8}}
    east: {{to: v, capacity: 40, saturation_flow: 8}}
  intersections:
    v: {{phases: {{north: [north], east: [east]}}}}
demand:
  - {{north: {demand}, east: 2}}
initial: {{default: 2}}
spec: [G queue(north) <= {limit}, G queue(east) <= 10]
partition: {{cuts: {{default: [2, 4, 6, 8, 10, 12, 14]}}}}
"""
BURSTY = "{rate: 2, burst: 10}"


def crossing(demand, limit=18):
    return load_text(CROSSING.format(demand=demand, limit=limit))


@cache
def controller_for(demand):
    result = synthesize(crossing(demand))
    assert result.verdict == "guaranteed"
    return result.controller


@pytest.mark.parametrize(
    "made_for, checked_under, passes",
    [
        (BURSTY, BURSTY, True),
        (BURSTY, "{rate: 1.5, burst: 7}", True),
        (BURSTY, "2", True),
        (BURSTY, "{rate: 2, burst: 10.5}", False),
        (BURSTY, "{rate: 2.1, burst: 10}", False),
        (BURSTY, "3", False),
        ("4", "{rate: 1, burst: 3}", True),
        ("4", "{rate: 1, burst: 3.5}", False),
    ],
)
def test_the_bursts_are_the_files_own(made_for, checked_under, passes):
    assert verify(crossing(checked_under), controller_for(made_for)).passed == passes


def test_the_spec_is_checked_on_the_real_queue():
    report = verify(crossing(BURSTY, limit=17.5), controller_for(BURSTY))
    assert "G queue(north) <= 17.5" in report.message
    assert report.run.steps[-1].queues["north"].high == 18


def test_a_ceiling_that_is_too_low_is_caught():
    controller = controller_for(BURSTY)
    machine = controller.parts[0].machine
    ceilings = {sensor.ceiling for sensor in machine.sensors}
    registers = tuple(replace(each, update=~0) if each.variable in ceilings else each for each in machine.registers)
    report = verify(crossing(BURSTY), with_machine(controller, registers=registers))
    assert "link north holds more than the controller's rate and burst" in report.message


@pytest.mark.parametrize("seed", range(30))
def test_every_true_run_is_a_run_of_the_checkers_traffic(seed):
    rng, solved = Random(seed), (solved_at_random(each, bursty=True) for each in itertools.count(seed))
    problem, controller = next(pair for pair in solved if pair[1])
    network = problem.network
    demand = random_demand(rng, network, bursty=True) if seed % 2 else problem.demand
    claim = whole_claim(replace(problem, demand=demand), controller)._replace(goals=(), only_covered=False)
    (loop,) = closed_loops(claim)
    layout, space, hostile = loop.layout, loop.layout.space, HostileDemand(rng, network, demand)
    transition = StepRelation(layout, ([*loop.memory.values(), *box.values()] for box in loop.queues))
    states, queues = loop.start, {link: draw_between(rng, bounds) for link, bounds in problem.initial.items()}
    for _ in range(25):
        for link, cells, queue in zip(claim.names.links, layout.cells, layout.queue):
            states &= queue.equals(cells.holding(queues[link]))
        assert states != space.false
        signals = draw_signals(rng, network, network.intersections)
        for name, phases, signal in zip(claim.names.intersections, claim.names.phases, layout.signal):
            states &= signal.equals(phases.index(signals[name]))
        states = transition.after(states)
        queues = step(network, queues, signals, hostile.arrivals())
