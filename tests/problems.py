"""Problems that several test modules share."""

from dataclasses import replace

import yaml

from bench.study.problems import family as family_data
from symtraffic.config.loader import load_text
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.parse import parse_formula
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer

RING_ROAD = """
network:
  links:
    a: {from: u, to: v, capacity: 30, saturation_flow: 10, turns: {b: 0.5}}
    b: {from: v, to: u, capacity: 30, saturation_flow: 10, turns: {a: 0.5}}
  intersections:
    u: {phases: {go: [b], stop: []}}
    v: {phases: {go: [a], stop: []}}
"""
JUNCTION = """
network:
  links:
    a: {to: v, capacity: 40, saturation_flow: 20}
    b: {to: v, capacity: 40, saturation_flow: 20}
  intersections:
    v: {phases: {first: [a], second: [b]}}
demand: [{a: 5, b: 5}]
partition: {cuts: {default: [5, 10, 15, 20, 25, 30, 35]}}
"""


def load_data(data, *overrides):
    return load_text(yaml.safe_dump(data, sort_keys=False), overrides)


def family(name, size, *overrides):
    return load_data(family_data(name, size), *overrides)


def unpartitioned(problem, **settings):
    return replace(problem, partition=None, solver=replace(problem.solver, **settings))


def solved_here(problem, **settings):
    """In this process alone, which is the quickest for small problems."""
    return decide(replace(problem, solver=replace(problem.solver, **{"jobs": 1, **settings})), Observer())


def with_spec(problem, texts):
    return replace(problem, spec=tuple(SpecLine(text, parse_formula(text, problem.network)) for text in texts))
