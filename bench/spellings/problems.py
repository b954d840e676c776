"""Problem N in spelling M, and how what the loader reads differs from it."""

import itertools
import json
from dataclasses import fields, replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

import yaml

from bench.spellings import lines
from bench.spellings.networks import network
from bench.spellings.pen import Pen
from symtraffic.config.loader import load_text
from symtraffic.model.demand import Demand
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.model.partition import Axis, Cut, Partition
from symtraffic.model.plan import Coordination
from symtraffic.model.poisson import burst_for, default_rate
from symtraffic.problem import Problem, SolverSettings


class Spelling(NamedTuple):
    meant: Problem  # its lines are bare formulas
    text: str
    overrides: list[str]


def meaning(problem):
    spec, assume = (tuple(line.formula for line in each) for each in (problem.spec, problem.assume))
    return replace(problem, name="problem", warnings=(), spec=spec, assume=assume)


def misread(spelling):
    """The fields in which the loaded problem is not the one that was meant."""
    read = meaning(load_text(spelling.text, spelling.overrides))
    compared = (field.name for field in fields(Problem) if field.compare)
    return [name for name in compared if getattr(read, name) != getattr(spelling.meant, name)]


def spelling(number, style=0):
    rng = Random(number)
    step = rng.choice((None, Fraction(2), Fraction(5), Fraction(3, 2)))
    pen = Pen(Random(f"{number} {style}"), step, Fraction(rng.choice(("7.5", "7.62"))))
    data, meant = {}, {}

    def add(key, value, written):
        meant[key], data[key] = value, written

    add("network", *network(rng, pen))
    roads = meant["network"]
    add("demand", *_demand(rng, pen, roads))
    add("initial", *_initial(rng, pen, roads))
    if rng.random() < 0.4:
        inputs = [f"bus_{name}" for name in roads.intersections]
        add("inputs", tuple(inputs), pen.either(inputs, [{"for each intersection V": "bus_{V}"}]))
        formula, text = lines.assumption(rng, pen, inputs[0])
        add("assume", (formula,), pen.either(text, [text]))
    formulas, entries = lines.spec(rng, pen, roads, meant.get("inputs"))
    add("spec", tuple(formulas), entries)
    for key in rng.choice((["plan"], ["coordinate"], ["plan", "coordinate"], ["partition"])):
        add(key, *{"plan": _plan, "coordinate": _coordinate, "partition": _partition}[key](rng, pen, roads))
    slack, out_sink = rng.randint(0, 9), rng.random() < 0.5
    add("solver", SolverSettings(slack=slack, out_sink=out_sink), {"slack": pen.time(slack), "out_sink": out_sink})

    overrides = []
    if pen.either(True, False, False):
        key = pen.either(*sorted(data.keys() - {"network", "spec", "assume"}))
        overrides.append(f"{key}={json.dumps(data.pop(key))}")
    data |= {"params": pen.params} if pen.params else {}
    flow = pen.either("json", True, False)
    text = json.dumps(data) if flow == "json" else yaml.safe_dump(data, sort_keys=False, default_flow_style=flow)
    return Spelling(Problem(**meant), text, overrides)


def _demand(rng, pen, roads):
    count = rng.randint(1, 2)
    boxes, bursts, cases = [{} for _ in range(count)], {}, [{} for _ in range(count)]
    for name in roads.links:
        kind = rng.choice((_bounded, _bounded, _bursty, _poisson))
        for box, case in zip(boxes, cases):
            if rng.random() < 0.8:
                box[name], burst, case[name] = kind(rng, pen, name)
                bursts |= {name: max(burst, bursts.get(name, ZERO))} if burst else {}
    return Demand(tuple(boxes), bursts), cases


def _bounded(rng, pen, name):
    low, high = Fraction(rng.choice((0, 0, "0.1"))), Fraction(rng.randint(1, 9), 6)
    written = pen.up_to(low, high, lambda end: pen.flow(end, name))
    return (
        Interval(low, high),
        ZERO,
        written if low else pen.either(written, {"rate": pen.flow(high, name), "burst": 0}),
    )


def _bursty(rng, pen, name):
    rate, burst = Fraction(rng.randint(1, 9), 10), Fraction(rng.randint(2, 12), 2)
    return Interval(ZERO, rate), burst, {"rate": pen.flow(rate, name), "burst": pen.count(burst)}


def _poisson(rng, pen, name):
    mean, percent = Fraction(rng.randint(1, 9), 10), rng.choice((95, 95, 80, 99))
    confidence, written = Fraction(percent, 100), {"mean": pen.flow(mean, name)}
    rate = default_rate(mean, confidence, pen.time_step)
    if rng.random() < 0.3:
        written["rate"] = pen.flow(rate := mean * Fraction(3, 2), name)
    if percent != 95 or pen.either(True, False):
        written["confidence"] = pen.either(f"{percent}%", pen.number(confidence))
    return Interval(ZERO, rate), burst_for(mean, rate, confidence), written


def _initial(rng, pen, roads):
    usual = rng.choice((None, 0, 3, 20))
    initial = {
        name: Interval(ZERO, link.capacity if usual is None else min(link.capacity, usual))
        for name, link in roads.links.items()
    }
    own = {name: Interval(Fraction(rng.choice((0, 2))), Fraction(15, 2)) for name in initial if rng.random() < 0.3}
    named = own if usual is not None and pen.either(True, False) else initial | own
    written = {name: pen.up_to(*ends, lambda end, name=name: pen.queue(end, name)) for name, ends in named.items()}
    return initial | own, written | ({"default": pen.count(usual)} if named is own else {})


def _plan(rng, pen, roads):
    cycles, written = {}, {}
    for name, signal in roads.intersections.items():
        cycle = cycles[name] = tuple(phase for phase in signal.phases for _ in range(rng.randint(2, 5)))
        cycle = cycles[name] = cycle[(turn := rng.randrange(len(cycle))) :] + cycle[:turn]
        first = pen.either(0, pen.rng.randrange(len(cycle)))  # the step on which the list begins
        stages = [
            {phase: pen.time(len(list(steps)))} for phase, steps in itertools.groupby(cycle[first:] + cycle[:first])
        ]
        offset = first + pen.either(0, 0, len(cycle))
        written[name] = {"phases": stages} | ({"offset": pen.time(offset)} if offset else {})
    return cycles, written


def _coordinate(rng, pen, roads):
    signals = rng.sample(list(roads.intersections), rng.randint(1, len(roads.intersections)))
    shortest, longest = rng.choice(((1, 960), (20, 20), (12, 40)))
    spare = Fraction(pen.either(0, 1), 2)  # only whole steps count
    cycle = {"cycle": pen.span(shortest - spare, longest + spare, pen.time)} if shortest > 1 else {}
    return (Coordination(tuple(signals), shortest, longest),), [{"signals": signals, **cycle}]


def _partition(rng, pen, roads):
    axes, written = {}, {}
    for name, link in roads.links.items():
        cuts = [Cut(Fraction(half, 2), rng.random() < 0.7) for half in sorted(rng.sample(range(1, 15), 2))]
        axes[name] = Axis(link.capacity, tuple(cuts))
        written[name] = [f"{'<' * (not inclusive)}{pen.queue(value, name)}" for value, inclusive in cuts]
    return Partition(axes), {"cuts": written}
