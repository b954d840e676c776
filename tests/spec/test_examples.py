import pytest

import symtraffic
from symtraffic.verify.checker import verify
from tests.paths import CONFIGS


@pytest.mark.parametrize("engine", ["symbolic", "explicit"])
@pytest.mark.parametrize("name", ["persistence", "recurrence", "green-wave", "response", "throughput"])
def test_each_example_formula_is_guaranteed(name, engine):
    problem = symtraffic.load(CONFIGS / f"{name}.yaml", [f"solver.engine={engine}"])
    result = symtraffic.synthesize(problem)
    assert (result.verdict, problem.warnings) == ("guaranteed", ())
    assert verify(problem, result.controller).passed
