import itertools
import random

import pytest

from symtraffic.controller.choices import Choices
from symtraffic.controller.diagram import FALSE, TRUE, Diagram
from symtraffic.controller.machine import Machine
from tests.controller.examples import random_controller


@pytest.mark.parametrize("seed", range(25))
def test_choices_agree_with_enumeration(seed):
    rng, machine = random.Random(seed), random_controller(seed).parts[1].machine
    for rule in machine.strategy[0]:
        values = [rng.randrange(size) for size in machine.sizes]
        choices = Choices(machine, rule.moves, machine.signals, list(values))
        expected = []
        for move in itertools.product(*(range(machine.sizes[signal]) for signal in machine.signals)):
            for signal, phase in zip(machine.signals, move):
                values[signal] = phase
            expected += [move] * machine.diagram.evaluate(rule.moves, values)
            assert (move in choices) == (move in expected)
        assert sorted(choices) == expected
        assert (choices.count(), bool(choices)) == (len(expected), bool(expected))
        if expected:
            assert choices.possible() == [sorted(set(phases)) for phases in zip(*expected)]
            costs = [rng.sample(range(size), size) for size in map(machine.sizes.__getitem__, machine.signals)]
            totals = {move: sum(row[phase] for row, phase in zip(costs, move)) for move in expected}
            assert totals[tuple(choices.cheapest(costs))] == min(totals.values())


def test_thousands_of_signals_need_neither_recursion_nor_enumeration():
    count = 3000
    # At least one signal shows phase 1.
    table = [entry for at in range(count) for entry in (at, 3 * at + 3 if at + 1 < count else FALSE, TRUE)]
    machine = Machine((2,) * count, (), tuple(range(count)), (), Diagram(table), (), ())
    choices = Choices(machine, 0, machine.signals, [])
    assert choices.count() == 2**count - 1
    assert choices.cheapest([[0, 1 + abs(at - 1234)] for at in range(count)]) == [at == 1234 for at in range(count)]
    assert sum(next(iter(choices))) == 1
