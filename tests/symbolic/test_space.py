import itertools
import subprocess
import sys

import pytest

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.symbolic.space import Space, bits_of


@pytest.mark.parametrize("size", range(1, 10))
def test_every_bit_pattern_is_exactly_one_value(size):
    space = Space()
    variable = space.variable(size)
    values = [variable.equals(value) for value in range(size)]
    assert space.any_of(values) == space.true
    assert all(first & second == space.false for first, second in itertools.combinations(values, 2))
    for value, function in enumerate(values):
        assert variable.cofactors(function) == [space.true if at == value else space.false for at in range(size)]
        assert space.fix([(variable, value)], function) == space.true
        assert variable.at_least(value) == variable.among(range(value, size))


def test_counts_stay_exact_beyond_floats():
    space = Space()
    variables = [space.variable(3) for _ in range(700)]
    all_but_one = ~space.all_of(variable.equals(2) for variable in reversed(variables))
    assert space.weigh(all_but_one, {variable: [1, 1, 1] for variable in variables}) == 3**700 - 1


def test_an_operation_that_runs_away_with_the_memory_ends_the_budget(monkeypatch):
    monkeypatch.setattr("symtraffic.symbolic.space._MOST_MEMORY", 2**24)
    space = Space()
    first, second = ([space.variable(2).equals(1) for _ in range(24)] for _ in range(2))
    with pytest.raises(OutOfBudget), space.limited_to(NodeBudget(10**9)):
        space.all_of(left.equiv(right) for left, right in zip(first, second))


def test_an_operation_that_makes_no_nodes_ends_the_budget_too():
    space = Space()
    first, second = ([space.variable(2) for _ in range(15)] for _ in range(2))
    bits = [[each.equals(1) for each in half] for half in (first, second)]
    same = space.all_of(left.equiv(right) for left, right in zip(*bits))
    mirrored = space.all_of(left.equiv(right) for left, right in zip(bits[0], reversed(bits[1])))
    never = mirrored & ~space.all_of(left.equiv(right) for left, right in zip(bits[1], reversed(bits[1])))
    with pytest.raises(OutOfBudget), space.limited_to(NodeBudget(100)):
        space.and_exists(same, never, bits_of(first + second))
    assert space.and_exists(same, never, bits_of(first + second)) == space.false


def test_a_dd_without_cudd_is_reported():
    script = "import sys; sys.modules['dd.cudd'] = None; import symtraffic.symbolic.space"
    failure = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "MissingDependency: dd.cudd is missing" in failure.stderr
