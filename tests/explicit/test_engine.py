from dataclasses import replace

import pytest

from symtraffic.config.loader import load
from symtraffic.errors import LimitReached
from symtraffic.explicit.engine import solve
from symtraffic.spec.formula import TRUE
from symtraffic.synthesis.tasks import whole_task
from tests.paths import CORRIDOR


def task_of(*overrides):
    problem = load(CORRIDOR, overrides)
    return whole_task(problem, problem.partition)


def test_what_cannot_fit_is_refused_with_its_size():
    fine = task_of(f"partition.cuts.default={list(range(1, 40))}")
    with pytest.raises(LimitReached, match=r"1\.05e\+12 boxes, 16 signals and 5 automaton states"):
        solve(fine)


def test_the_memory_limit_is_in_megabytes():
    task = task_of("partition.cuts.5=[10,20,30]", "partition.cuts.6=[10,20,30]")
    with pytest.raises(LimitReached, match="limit is 2 MB"):
        solve(task, memory_limit=2)
    assert solve(task, memory_limit=50).winning_boxes == 4096


def test_a_part_under_contracts_fails_loudly():
    with pytest.raises(NotImplementedError):
        solve(replace(task_of(), promises=(TRUE,)))
