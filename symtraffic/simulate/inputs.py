"""Inputs for a run, by name and then by step: drawn so that they keep the assumptions, or checked against them."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from symtraffic.problem import Problem
from symtraffic.spec.assumptions import concerning

ON_CHANCE = 0.2  # that an input is on under random demand, where the assumptions leave the choice

Flags = NDArray[np.bool_]


def drawn_inputs(problem: Problem, steps: int, seed: int, *, maximal: bool = False) -> dict[str, Flags]:
    stream = InputStream(problem, np.random.default_rng([seed, 3]), maximal=maximal)
    rows = [stream.draw() for _ in range(steps if problem.inputs else 0)]
    return {name: np.array([row[name] for row in rows], bool) for name in problem.inputs}


def inputs_at(inputs: Mapping[str, Flags], step: int) -> dict[str, bool]:
    return {name: bool(column[step]) for name, column in inputs.items()}


class InputStream:
    """Each input is on at random, or if `maximal` whenever it may be, as far as the assumptions allow.

    An assumption about the long run, such as `G F !input(train)`, is left to chance, which `maximal` would defeat.
    """

    def __init__(self, problem: Problem, random: np.random.Generator, *, maximal: bool = False) -> None:
        self._random, self._maximal, self._names = random, maximal, problem.inputs
        self._assumptions = concerning(problem.assumptions, problem.inputs)
        self._states = [0] * len(self._assumptions)

    def draw(self, chance: float = ON_CHANCE) -> dict[str, bool]:
        random = self._random.random
        values = {name: self._maximal or random() < chance for name in self._names}
        for at, (inputs, table, _) in enumerate(self._assumptions):
            if table.colour_count and self._maximal:
                values.update((name, random() < 0.5) for name in inputs)
            wanted = sum(values[name] << bit for bit, name in enumerate(inputs))
            targets = {letter: move[0] for letter, move in enumerate(table.rows[self._states[at]]) if move}
            letter = min(targets, key=lambda letter: ((letter ^ wanted).bit_count(), random()))
            values.update((name, bool(letter >> bit & 1)) for bit, name in enumerate(inputs))
            self._states[at] = targets[letter]
        return values


def first_breach(problem: Problem, inputs: Mapping[str, Flags]) -> tuple[int, str] | None:
    """The first step on which `inputs` break an assumption, with its text."""
    found = []
    for names, table, text in concerning(problem.assumptions, problem.inputs):
        state = 0
        for step, values in enumerate(zip(*(inputs[name].tolist() for name in names))):
            if not (move := table.rows[state][sum(value << bit for bit, value in enumerate(values))]):
                found.append((step, text))
                break
            state = move[0]
    return min(found, default=None)
