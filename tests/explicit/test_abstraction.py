from random import Random

import numpy as np
import pytest

from symtraffic.explicit import abstraction
from symtraffic.explicit.budget import Budget
from symtraffic.explicit.successors import GenericSuccessors, GriddedSuccessors
from symtraffic.model.dynamics import step
from symtraffic.synthesis.tasks import whole_task
from symtraffic.testing.draws import draw_arrivals, draw_queue
from symtraffic.testing.generate import random_problem


def abstraction_with(successors, task, monkeypatch):
    monkeypatch.setattr(abstraction, "cheapest_successors", successors)
    return abstraction.abstract(task, abstraction.Boxes(task.partition), 1, Budget(None))


@pytest.mark.parametrize("seed", range(15))
def test_both_successor_functions_agree_and_hold_every_true_step(seed, monkeypatch):
    rng = Random(seed)
    problem = random_problem(rng, gridded=False)
    task = whole_task(problem, problem.partition)
    network, axes, boxes = problem.network, task.partition.axes, task.partition.boxes
    gridded = abstraction_with(lambda levels, spans, *_: GriddedSuccessors(levels, spans), task, monkeypatch)
    generic = abstraction_with(lambda *given: GenericSuccessors(*given[:3]), task, monkeypatch)
    all_but_one = ~np.eye(len(boxes), dtype=bool)
    reaches = ~gridded.sure(all_but_one)
    assert np.array_equal(reaches, ~generic.sure(all_but_one))

    phases = abstraction.phase_numbers(network)
    for _ in range(50):
        signal, box = (rng.randrange(size) for size in gridded.outcomes[:, 0].shape)
        signals = {name: list(known.phases)[phases[name][signal]] for name, known in network.intersections.items()}
        queues = {name: draw_queue(rng, axis, boxes[box][name]) for name, axis in axes.items()}
        after = step(network, queues, signals, draw_arrivals(rng, rng.choice(problem.demand.boxes), {}, axes))
        cells = {name: axis.cell_of(after[name]) for name, axis in axes.items()}
        (target,) = (at for at, other in enumerate(boxes) if all(cells[name] in other[name] for name in axes))
        assert reaches[target, gridded.outcomes[signal, 0, box]]
