"""Problems that several test modules share."""

from dataclasses import replace

import yaml

from bench.study.problems import family as family_data
from symtraffic.config.loader import load_text


def load_data(data, *overrides):
    return load_text(yaml.safe_dump(data, sort_keys=False), overrides)


def family(name, size, *overrides):
    return load_data(family_data(name, size), *overrides)


def unpartitioned(problem, **settings):
    return replace(problem, partition=None, solver=replace(problem.solver, **settings))
