"""Controllers with a look-ahead, which between them use all of its tables."""

from array import array
from dataclasses import replace
from functools import cache

import yaml

from bench.towns import KINDS, town
from symtraffic.config.loader import load_text
from symtraffic.model.plan import Intake, Workload
from tests.paths import CASES, CONFIGS
from tests.problems import solved_here

# The two districts differ in their cycles, units and numbers of phases.
DISTRICTS = """
network:
  links:
    a: {to: u, capacity: 40, saturation_flow: 20, turns: {b: 0.5}}
    c: {to: u, capacity: 40, saturation_flow: 10, turns: {b: 1/3}}
    b: {from: u, to: v, capacity: 40, saturation_flow: 10}
    d: {to: v, capacity: 40, saturation_flow: 10}
    m: {to: x, capacity: 60, saturation_flow: 7, turns: {n: 0.9}}
    p: {to: x, capacity: 60, saturation_flow: 5, turns: {n: 0.15}}
    q: {to: x, capacity: 60, saturation_flow: 5}
    n: {from: x, to: y, capacity: 60, saturation_flow: 6}
    s: {to: y, capacity: 60, saturation_flow: 6}
  intersections:
    u: {phases: {main: [a], side: [c]}}
    x: {phases: {main: [m], p: [p], q: [q]}}
    v: {phases: {main: [b], side: [d]}}
    y: {phases: {main: [n], side: [s]}}
demand: [{a: {rate: 4, burst: 6}, c: 2, d: 2, m: 1.7, p: 0.7, q: 0.6, s: 1.3}]
initial: {default: 2}
spec:
  - {for each link L: G queue(L) <= 28}
  - min_green(x, 3)
  - max_red(s, 12)
  - G F green(c)
"""
GIVEN_CYCLES = """
plan:
  u: {phases: [main: 2, side: 1]}
  v: {phases: [main: 3, side: 3]}
  x: {phases: [main: 7, p: 3, q: 4]}
  y: {phases: [main: 4, side: 3]}
solver: {adapt: true}
"""
# Link b has no bound, and is so short that it fills and holds up a.
FILLING = """
network:
  links:
    a: {to: u, capacity: 60, saturation_flow: 10, turns: {b: 0.8}}
    c: {to: u, capacity: 60, saturation_flow: 10, turns: {b: 0.2}}
    b: {from: u, to: v, capacity: 9, saturation_flow: 6}
    d: {to: v, capacity: 60, saturation_flow: 10}
  intersections:
    u: {phases: {main: [a], side: [c]}}
    v: {phases: {main: [b], side: [d]}}
demand: [{a: 2, c: 1, d: 2}]
initial: {default: 2, b: 9}
spec:
  - G (queue(a) <= 30 & queue(c) <= 30 & queue(d) <= 30)
  - min_green(v, 3)
"""
BLOCKING = FILLING.replace("capacity: 9,", "capacity: 12,") + "  - G queue(b) <= 11\n"
# Only `v` must react, so its neighbours keep a plan, and what they send to it goes through an intake.
CROSSING_IN_A_PLAN = """
network:
  links:
    a: {to: u, capacity: 60, saturation_flow: 6, turns: {b: 0.8}}
    c: {to: u, capacity: 60, saturation_flow: 4, turns: {b: 0.2}}
    b: {from: u, to: v, capacity: 60, saturation_flow: 6, turns: {e: 0.8}}
    d: {to: v, capacity: 30, saturation_flow: 4}
    e: {from: v, to: w, capacity: 90, saturation_flow: 6}
    f: {to: w, capacity: 60, saturation_flow: 4}
  intersections:
    u: {phases: {main: [a], side: [c]}}
    v: {phases: {main: [b], side: [d]}}
    w: {phases: {main: [e], side: [f]}}
demand: [{a: 1.5, c: 0.5, d: 0.5, f: 0.5}]
initial: {default: 1}
inputs: [train]
assume: ['G (input(train) -> G[1:19] !input(train))']
spec:
  - G (input(train) -> G[1:3] !green(b))
  - G (queue(a) <= 20 & queue(c) <= 20 & queue(b) <= 45 & queue(d) <= 20 & queue(e) <= 70 & queue(f) <= 20)
"""


def with_times(text, **times):
    """Each named link gets a lost time, and maybe a travel time."""
    problem = yaml.safe_load(text)
    for name, values in times.items():
        problem["network"]["links"][name] |= dict(zip(("lost_time", "travel_time"), values))
    return yaml.safe_dump(problem, sort_keys=False)


_PROBLEMS = {
    **{kind: lambda kind=kind: yaml.safe_dump(town(kind, 4, 0)[0], sort_keys=False) for kind in KINDS},
    "districts": lambda: DISTRICTS,
    "filling": lambda: FILLING,
    "blocking": lambda: BLOCKING,
    "intake": lambda: CROSSING_IN_A_PLAN,
    "times": lambda: with_times(DISTRICTS + GIVEN_CYCLES, a=[0.25], b=[0.5, 1], m=[1.5], q=[1], n=[0.5, [3, 4]], s=[1]),
    "timed intake": lambda: with_times(CROSSING_IN_A_PLAN, a=[0.5], b=[0, 2], e=[0.5, 3], f=[1]),
    "ranges": (CONFIGS / "uncertain-turns.yaml").read_text,
    "freeway": lambda: (
        (CONFIGS / "freeway.yaml").read_text().replace("<= 80", "<= 140").replace("cell1: 38", "cell1: 25")
    ),
    "railway": (CASES / "reacting" / "railway-3.yaml").read_text,
    "tidal": (CASES / "reacting" / "tidal-grid-9.yaml").read_text,
}


@cache
def looking_ahead(name):
    controller = solved_here(load_text(_PROBLEMS[name]()), compose="always", verify=False).controller
    assert controller.look_ahead
    return controller


def with_plans(controller, change):
    plans = tuple(map(change, controller.contracts.plans))
    return replace(controller, contracts=replace(controller.contracts, plans=plans))


def in_finer_units(controller, factor):
    """The same plans, with every amount `factor` times as large."""

    def scaled(row):
        return array("q", [entry * factor for entry in row])

    def refined(plan):
        leeway = replace(
            plan.leeway,
            limits={
                link: scaled(row) if len(row) > 1 else [row[0] * factor] for link, row in plan.leeway.limits.items()
            },
            intakes={
                link: Intake(rate * factor, scaled(row), burst * factor, limit * factor)
                for link, (rate, row, burst, limit) in plan.leeway.intakes.items()
            },
            workloads={
                link: Workload(tuple(scaled(rates)), burst * factor, bound * factor)
                for link, (rates, burst, bound) in plan.leeway.workloads.items()
            },
        )
        envelope = {link: scaled(row) for link, row in plan.envelope.items()}
        bursts = {link: burst * factor for link, burst in plan.bursts.items()}
        return replace(plan, unit=plan.unit * factor, envelope=envelope, bursts=bursts, leeway=leeway)

    return with_plans(controller, refined)
