"""Networks that no fixed-time plan serves."""

import pytest

from bench.adapting.problems import with_crossing
from bench.towns import town
from symtraffic.config.loader import load
from tests.paths import CASES
from tests.problems import load_data
from tests.synthesis.test_ordinary import assert_guaranteed

FILES = [
    *sorted((CASES / "reacting").glob("*.yaml")),
    *(CASES / "missed" / f"{name}.yaml" for name in ("main-or-side", "short-steps")),
]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_reacting_cases(path):
    (plan,) = assert_guaranteed(load(path), steps=45).controller.contracts.plans
    assert plan.leeway.workloads


def test_a_level_crossing_costs_only_its_own_signal_a_game():
    problem = load_data(with_crossing(town("plain", 16, 101)[0], "v1_1"))
    controller = assert_guaranteed(problem, steps=50).controller
    assert [part.intersections for part in controller.parts if not part.follows_plan] == [("v1_1",)]
    assert sum(len(plan.leeway.rules) for plan in controller.contracts.plans) == 15
