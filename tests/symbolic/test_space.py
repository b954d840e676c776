import itertools
import subprocess
import sys
from random import Random

import pytest

from symtraffic.budget import NodeBudget, OutOfBudget
from symtraffic.symbolic.export import DiagramWriter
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


def random_set(random, space, variables):
    def box():
        return space.all_of(each.among(random.choices(range(each.size), k=each.size)) for each in variables)

    return space.any_of(box() for _ in range(random.randrange(4)))


def test_the_native_calls_agree_with_dd():
    random, space, pairs = Random(0), Space(), []
    for size in (1, 3, 2, 5):  # pairs may be declared after a swap
        pairs.append(space.variable_pair(size))
        variables = [each for pair in pairs for each in pair] + [space.variable(2)]
        renaming = {a: b for pair in pairs for one, other in (pair, pair[::-1]) for a, b in zip(one.bits, other.bits)}
        for _ in range(30):
            first, second = (random_set(random, space, variables) for _ in range(2))
            bits = bits_of(random.sample(variables, 2))
            assert space.and_exists(first, second, bits) == space.manager.exist(bits, first & second)
            assert space.implies(first, second) == (first <= second)
            assert space.swapped(first) == (space.manager.let(renaming, first) if renaming else first)


def test_a_widened_set_says_only_what_it_adds_to_the_region(monkeypatch):
    random, space = Random(1), Space()
    state, *queues = variables = [space.variable_pair(size)[0] for size in (3, 7, 7, 7, 7)]
    region = space.all_of(
        first.select([second.among(range(7 - cell)) for cell in range(7)]) for first, second in zip(queues, queues[2:])
    )
    few = queues[0].among(range(2))
    assert len(space.widened(region & few, region, queues)) <= len(few)
    monkeypatch.setattr("symtraffic.symbolic.space.FEW_NODES", 0)
    added = state.select([few, space.true, queues[1].equals(0)])
    assert space.widened(region & added, region, queues) == added
    for _ in range(100):
        target, region = (random_set(random, space, variables) for _ in range(2))
        assert space.widened(target, region, queues) & region == target & region


def test_a_written_diagram_has_the_values_of_its_functions_wherever_their_nodes_lie():
    tables = []
    for clutter in (0, 50):
        random, space = Random(2), Space()
        variables, value = [space.variable_pair(size)[0] for size in (3, 1, 5, 2)], space.variable(3)
        _kept = [random_set(Random(seed), space, variables) for seed in range(clutter)]
        sets = [random_set(random, space, variables[start:]) for start in (3, 0, 2) * 5]
        writer = DiagramWriter(space, {variable: number for number, variable in enumerate(variables)}, value)
        references = [writer.add(each) for each in sets]
        graph = writer.add(variables[2].select([value.equals(at % 3) for at in range(5)]))
        diagram = writer.diagram()
        for point in itertools.product(*(range(each.size) for each in variables)):
            expected = [space.fix(zip(variables, point), each) == space.true for each in sets]
            assert [diagram.evaluate(reference, point) for reference in references] == expected
            assert diagram.evaluate(graph, point) == point[2] % 3
        tables.append(diagram.table)
    assert tables[0] == tables[1]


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
