"""Controllers for the tests: synthesized ones, and random ones that reach every corner of the data."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import symtraffic
from bench.quality import family
from symtraffic.config.loader import load_text
from symtraffic.controller.diagram import FALSE, TRUE, Diagram
from symtraffic.controller.machine import Machine, Part, Register, Rule, Sensor
from symtraffic.controller.runtime import Controller
from symtraffic.model.contracts import Contracts
from symtraffic.model.demand import Demand
from symtraffic.model.network import Intersection, Link, Network, equal_shares
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Cut
from tests.paths import CORRIDOR

CROSSING = """
network:
  links:
    a: {to: v, capacity: 40, saturation_flow: 20}
    b: {to: v, capacity: 40, saturation_flow: 20}
  intersections:
    v: {phases: {stop: [], first: [a], second: [b]}}
demand: [{a: 5, b: 5}]
initial: {default: 10}
spec:
  - G (queue(a) <= 30 & queue(b) <= 30)
  - G F green(a) & G F green(b)
  - G (!green(a) & X green(a) -> X X green(a))
partition: {cuts: {default: [5, 10, 15, 20, 25, 30]}}
"""
BURSTY = CROSSING.replace("{a: 5, b: 5}", "{a: {rate: 5, burst: 10}, b: 5}")

# The problem of version2/planned. At `lone` a game takes over from the plan, at `u` two links share a slot, and `w`
# follows the plan.
PLANNED = """
network:
  links:
    a: {to: lone, capacity: 40, saturation_flow: 5}
    b: {to: lone, capacity: 40, saturation_flow: 5}
    m: {to: u, capacity: 40, saturation_flow: 20, turns: {n: 0.9}}
    p: {to: u, capacity: 40, saturation_flow: 10, turns: {n: 0.1}}
    q: {to: u, capacity: 40, saturation_flow: 10, turns: {n: 0.1}}
    n: {from: u, to: w, capacity: 40, saturation_flow: 10}
    s: {to: w, capacity: 40, saturation_flow: 10}
  intersections:
    lone: {phases: {first: [a], second: [b]}}
    u: {phases: {main: [m], p: [p], q: [q]}}
    w: {phases: {main: [n], side: [s]}}
demand:
  - {a: {rate: 1.7, burst: 3}, b: 2.3, m: {rate: 3, burst: 2}, p: 4.5, s: 3}
  - {a: {rate: 1.7, burst: 3}, b: 2.3, m: {rate: 3, burst: 2}, q: 4.5, s: 3}
initial: {default: 2, a: 40, b: 40}
spec:
  - F G (queue(a) <= 14 & queue(b) <= 14)
  - min_green(lone, 3)
  - G (queue(m) <= 15 & queue(p) <= 38 & queue(q) <= 38 & queue(n) <= 15 & queue(s) <= 10)
solver: {compose: always, jobs: 1}
"""

AWKWARD_NAMES = ('"', "*/", "??/", "a\nb", "\\", "Straße→", "%s%n", "</script><b>", "=1+1", "'", "x" * 5000, "\0")


@cache
def planned():
    """Two districts in format 2, with every kind of part that its plans can have.

    At `lone` a game takes over from the plan, at `u` two links share a slot, and `w` follows the plan.
    """
    return Controller.load(Path(__file__).parent / "version2" / "planned.json.gz")


@cache
def contracted():
    """A grid of four signals in format 1, each a part, with bounds on their outflows that follow a cycle."""
    return Controller.load(Path(__file__).parent / "version1" / "composed.json.gz")


@cache
def composed():
    """The result for a grid of four signals, each a part."""
    problem = family("grid", 2)
    return symtraffic.synthesize(replace(problem, solver=replace(problem.solver, compose="always", jobs=1)))


@cache
def solved(text=None):
    """The result for the text of a problem, or for the case study."""
    return symtraffic.synthesize(symtraffic.load(CORRIDOR) if text is None else load_text(text))


def random_controller(seed, names=()):
    """Three parts on a ring, of which two share a machine. It guarantees nothing."""
    rng = random.Random(seed)
    shared = _random_machine(rng, [2, 3])
    machines = [shared, _random_machine(rng, [3, 1, 2, 2]), shared]
    counts = [machine.sizes[signal] for machine in machines for signal in machine.signals]

    def name(kind, number):
        return f"{kind}{number}{names[number % len(names)] if names else ''}"

    links, intersections = {}, {}
    for index, count in enumerate(counts):
        head, onward = name("v", index), name("m", (index + 1) % len(counts))
        main, side = name("m", index), name("s", index + len(counts))
        links[main] = Link(
            head, name("v", (index - 1) % len(counts)), Fraction(40), Fraction(20), {onward: Fraction(1, 3)}
        )
        links[side] = Link(head, None, Fraction(40), Fraction(21, 2), {onward: Fraction(9, 10)})
        intersections[head] = {name("p", phase): green for phase, green in enumerate([(main,), (side,), ()][:count])}
    network = Network(
        links, {key: Intersection(each, equal_shares(links, each)) for key, each in intersections.items()}
    )
    parts, heads = [], iter(intersections)
    for machine in machines:
        own = tuple(next(heads) for _ in machine.signals)
        parts.append(Part(machine, tuple(link for head in own for link in network.incoming[head]), own))
    demand = Demand(({side: Interval(Fraction(1), Fraction(7, 3))},), {side: Fraction(4)})
    contracts = Contracts(
        2, {main: (Fraction(9), Fraction(1, 3))}, {side: (Fraction(4), Fraction(5))}, {main: Fraction(3)}
    )
    return Controller(network, demand, ("G true",), tuple(parts), contracts, {"signals": {"v": [1, 0.5, None]}})


def _random_machine(rng, phase_counts):
    cuts = (Cut(Fraction(0)), Cut(Fraction(10, 3)), Cut(Fraction(20), inclusive=False), Cut(Fraction(20)))
    roles = [*phase_counts, *[len(cuts) + 1] * (2 * len(phase_counts) + 1), 2, 3]
    variables = rng.sample(range(len(roles)), len(roles))
    sizes = tuple(size for _, size in sorted(zip(variables, roles)))
    signals, (*sensed, ceiling, first, second) = variables[: len(phase_counts)], variables[len(phase_counts) :]
    table = []

    def function(leaves, readable):
        references = list(leaves)
        for variable in sorted(readable, reverse=True):
            below = references[-6:] + rng.sample(leaves, 1)
            for _ in range(2):
                references.append(len(table))
                table.extend([variable, *rng.choices(below, k=sizes[variable])])
        return references[-1]

    def condition(readable):
        return function([TRUE, FALSE, TRUE, TRUE], readable)

    def strategy(readable):
        rules = [
            Rule(condition(readable), condition([*readable, *signals]), ((condition(variables), mode),), (mode + 1) % 3)
            for mode in range(3)
        ]
        return tuple(tuple(rng.sample(rules, 2)) for _ in range(3))

    registers = tuple(
        Register(
            variable, sizes[variable] - 1, function([~value for value in range(sizes[variable])], variables), reads
        )
        for variable, reads in [(ceiling, True), (first, True), (second, False)]
    )
    sensors = (Sensor(sensed[0], cuts, ceiling, Fraction(15, 2)), *(Sensor(variable, cuts) for variable in sensed[1:]))
    modes = strategy([*sensed, first, second]), strategy([second]) if rng.random() < 0.8 else ()
    return Machine(sizes, sensors, tuple(signals), registers, Diagram(table), *modes)


def edgy_queues(rng, network):
    """Floats that favour cuts, their near neighbours and ties, and now and then pass the capacity."""
    edges = [0, 10 / 3, 10, 20, 27.5, 30, 40]
    return {
        link: rng.uniform(0, 40.3)
        if rng.random() < 0.4
        else max(-5e-10, rng.choice(edges) + rng.choice([0, 0, 0, 5e-10, -5e-10, 1e-9, -1e-9, -2e-9]))
        for link in network.links
    }
