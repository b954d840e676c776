"""Once `recovering` is false again, the lines hold."""

from fractions import Fraction
from functools import cache
from itertools import product

import pytest

from symtraffic.config.loader import load
from symtraffic.model.dynamics import step
from tests.paths import CASES
from tests.problems import solved_here

BOUNDS = {"a": 10, "s": 10, "b": 14, "e": 6}


@cache
def solved(*overrides):
    problem = load(CASES / "wrong" / "early-recovery.yaml", overrides)
    return problem, solved_here(problem).controller


@pytest.mark.parametrize(
    "overrides", [(), ("demand.0.a={rate: 2, burst: 3}", "spec.0=G F green(s)")], ids=["a game", "a plan"]
)
def test_no_bound_breaks_after_recovery_has_ended(overrides):
    problem, controller = solved(*overrides)
    steady, recoveries = {link: high for link, (_, high) in problem.demand.boxes[0].items()}, 0
    for jump, queue in product(range(1, 6), range(11, 30, 2)):
        memory, queues = controller.start(), dict.fromkeys(BOUNDS, Fraction(2))
        is_back, bursts = False, dict(problem.demand.bursts)
        for time in range(40):
            queues["a"] = Fraction(queue) if time == jump else queues["a"]
            phases, memory = controller.step(memory, queues, recover=True, inputs={"bus": time == 0})
            assert not (is_back and memory.recovering), (jump, queue, time)
            is_back = time > jump and not memory.recovering
            assert not is_back or all(queues[link] <= bound for link, bound in BOUNDS.items()), (jump, queue, time)
            arrivals = {link: rate + (bursts.pop(link, 0) if is_back else 0) for link, rate in steady.items()}
            queues = step(problem.network, queues, phases, arrivals)
        recoveries += is_back
    assert recoveries == 50
