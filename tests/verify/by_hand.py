"""A road of two signals with a plan and machines that are written out, so that tests need no solver."""

from dataclasses import replace

from symtraffic import Controller
from symtraffic.config.loader import load_text
from symtraffic.controller.diagram import TRUE, Diagram
from symtraffic.controller.machine import Machine, Part, Register, Rule, Sensor
from symtraffic.model.contracts import Contracts
from symtraffic.model.plan import Plan

ROAD = """
network:
  links:
    a: {to: u, capacity: 40, saturation_flow: 10, turns: {c: 0.5}}
    b: {to: u, capacity: 40, saturation_flow: 10}
    c: {from: u, to: v, capacity: 20, saturation_flow: 10}
    d: {to: v, capacity: 40, saturation_flow: 10}
  intersections:
    u: {phases: {main: [a], cross: [b]}}
    v: {phases: {main: [c], cross: [d]}}
demand: [{a: 4, b: 2, d: 1}]
initial: {default: 0}
spec: [G queue(c) <= 4]
"""
MAIN, CROSS, EITHER = ("main",), ("cross",), ("main", "cross")
# One step a phase, with v a step behind u. Positions 0 and 1 are the lead.
ROWS = {"a": [0, 4, 8, 4], "b": [0, 2, 2, 4], "c": [0, 0, 0, 4], "d": [0, 1, 2, 1]}
PLAN = Plan({"u": (MAIN, CROSS), "v": (CROSS, MAIN)}, 2, 2, 1, ROWS)
IDLE = Machine((1, 1, 2), (Sensor(0, ()), Sensor(1, ())), (2,), (), Diagram([]), ((),), ())
FOLLOWERS = (Part(IDLE, ("a", "b"), ("u",), True), Part(IDLE, ("c", "d"), ("v",), True))


def road(*overrides):
    return load_text(ROAD, overrides)


def planned(parts=FOLLOWERS, contracts=None, rows=None, **changes):
    plan = replace(PLAN, envelope={k: row for k, row in {**PLAN.envelope, **(rows or {})}.items() if row}, **changes)
    problem = road()
    return Controller(problem.network, problem.demand, (), parts, replace(contracts or Contracts(2), plans=(plan,)))


def alternating(first, *, recovers=True, cuts=()):
    """A machine that shows the two phases in turn. Variable 0 is its clock, and 3 its signal."""
    table = [3, ~1, ~0, 3, ~0, ~1, 0, *((0, 3) if first == "main" else (3, 0)), 0, ~1, ~0]
    rules = ((Rule(TRUE, 6, (), 0),),)
    sensors = (Sensor(1, cuts), Sensor(2, ()))
    clock = Register(0, 0, 9, reads_queues=False)
    return Machine((2, len(cuts) + 1, 1, 2), sensors, (3,), (clock,), Diagram(table), rules, rules * recovers)
