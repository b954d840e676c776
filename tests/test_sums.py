"""Sums of queues in atoms."""

import itertools
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest

import symtraffic
from bench.driving import real_fault
from symtraffic import InputError
from symtraffic.model.plant import Plant
from symtraffic.spec.analysis import unsatisfiable
from symtraffic.spec.evaluate import holds
from symtraffic.spec.formula import SumBelow
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.rewrite import for_engines
from symtraffic.spec.text import formula_text
from symtraffic.symbolic.encoding import Encoding
from symtraffic.testing.extras import random_sum
from symtraffic.testing.generate import random_demand, random_network, random_partition
from symtraffic.verify.checker import verify
from tests.reacting import junction, solved_example, street_problem

NETWORK = junction("G F green(a)").network
TRAFFIC = {"demand": [{"a": 4, "b": 4}], "initial": {"default": 0}, "inputs": None}


@pytest.mark.parametrize(
    ("text", "canonical"),
    [
        ("queue(b)+queue(a)<=40", "queue(a) + queue(b) <= 40"),
        ("2*queue(a) + queue(b) > 9", "2*queue(a) + queue(b) > 9"),
        ("1*queue(a) + 1/2 * queue(b) + queue(a) >= 9", "2*queue(a) + 0.5*queue(b) >= 9"),
        ("queue(b) - queue(a) < 5", "queue(a) - queue(b) > -5"),
        ("2*queue(a) <= 9", "queue(a) <= 4.5"),
        ("-queue(a) < -3", "queue(a) > 3"),
        ("queue(a) + 0*queue(b) < 3", "queue(a) < 3"),
        ("queue(a) - queue(a) < 0", "false"),
        ("G 0.5*queue(a) + queue(b) <= 3->green(a)", "!G 0.5*queue(a) + queue(b) <= 3 | green(a)"),
    ],
)
def test_a_sum_is_read_and_written(text, canonical):
    assert formula_text(parse_formula(text, NETWORK)) == formula_text(parse_formula(canonical, NETWORK)) == canonical


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("queue(a) + flow(b) <= 4", "only queues can be added up"),
        ("queue(a) + 3 <= 4", "only queues can be added up"),
        ("(queue(a) + queue(b)) <= 4", "without parentheses"),
        ("queue(a) + queue(b)*2 <= 4", "each weight first"),
        ("queue(a) + queue(c) <= 4", "unknown link 'c'"),
        ("queue(a) + queue(b)", "expected a comparison"),
    ],
)
def test_a_bad_sum_is_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text, NETWORK)


def test_the_checks_on_a_spec_know_sums():
    assert "between 0 and 60" in junction("G queue(a) + queue(b) <= 60", **TRAFFIC).warnings[0]
    texts = ["G queue(a) + queue(b) <= 20", "G F green(a)", "F -queue(a) - queue(b) < -20"]
    assert unsatisfiable([parse_formula(text, NETWORK) for text in texts], NETWORK) == (0, 2)


@pytest.mark.parametrize("seed", range(40))
def test_a_box_counts_only_if_all_of_its_points_do(seed):
    """And in the optimistic game if one does. The points lie at the ends of the cells, or just inside an open end."""
    rng = Random(seed)
    while len((network := random_network(rng, max_intersections=2)).links) < 2:
        pass
    partition, plant = random_partition(rng, network), Plant.whole(network, random_demand(rng, network))
    amount, full = random_sum(rng, network)
    formula = parse_formula(f"{amount} {rng.choice(('<', '<=', '>', '>='))} {rng.randrange(0, int(full), 5)}", network)
    atom = for_engines(formula, network)
    assert isinstance(atom, SumBelow)
    axes, hair = {link: partition.axes[link] for link, _ in atom.terms}, Fraction(1, 10**6)
    points = [{edge + shift for edge in axis.edges for shift in (-hair, 0, hair)} for axis in axes.values()]
    truths = {}
    for point in itertools.product(*points):
        if all(0 <= queue <= axis.capacity for queue, axis in zip(point, axes.values())):
            cells = tuple(axis.cell_of(queue) for queue, axis in zip(point, axes.values()))
            truths.setdefault(cells, []).append(holds(formula, network, dict(zip(axes, point)), {}))
    for optimistic, judge in ((False, all), (True, any)):
        encoding = Encoding(plant, partition, optimistic=optimistic)
        for cells, values in truths.items():
            value = encoding.space.fix(zip(map(encoding.queue.get, axes), cells), encoding.predicate(atom))
            assert (value == encoding.space.true) == judge(values)


@pytest.mark.parametrize("engine", ["symbolic", "explicit"])
def test_the_example_is_guaranteed_and_a_tighter_sum_is_refused(engine):
    result = solved_example("sums", f"solver.engine={engine}")
    assert result.verdict == "guaranteed" and verify(result.problem, result.controller).passed
    assert real_fault(result.problem, result.controller, runs=10) is None
    for text in ("G queue(street) + 2*queue(ramp) <= 15", "!(true U queue(street) + 2*queue(ramp) > 15)"):
        line = replace(result.problem.spec[2], text=text, formula=parse_formula(text, result.problem.network))
        assert text in verify(replace(result.problem, spec=(line,)), result.controller).message


def test_the_search_refines_where_a_sum_is_undecided():
    """Taking turns keeps the sum at 12, and nothing keeps it lower."""
    exact = junction("G queue(a) + queue(b) <= 12", solver={"jobs": 1, "compose": "never"}, **TRAFFIC)
    result = symtraffic.synthesize(exact)
    assert result.verdict == "guaranteed" and result.partition and verify(exact, result.controller).passed
    assert symtraffic.synthesize(junction("G queue(a) + queue(b) < 12", **TRAFFIC)).verdict == "impossible"


def test_an_undecided_box_loses_the_game_but_proves_nothing():
    result = symtraffic.synthesize(junction("G queue(a) + queue(b) <= 40", partition={"cuts": {}}, **TRAFFIC))
    assert result.verdict == "not_found" and "No partition can" not in result.explanation.text


def test_a_plan_proves_a_sum_over_a_whole_street():
    total = " + ".join(f"queue(m{at}) + queue(v{at}_side)" for at in range(20))
    rules = {"for each link L": ["min_green(L, 2)", "max_red(L, 4)"]}
    result = symtraffic.synthesize(street_problem(20, [rules, f"G {total} <= 170"], None))
    assert result.verdict == "guaranteed" and len(result.controller.parts) == 20
    assert verify(result.problem, result.controller).passed and real_fault(result.problem, result.controller) is None
    assert not verify(street_problem(20, [rules, f"G {total} <= 81"], None), result.controller).passed
