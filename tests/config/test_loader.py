from fractions import Fraction

import pytest

from symtraffic.config.loader import load, load_text
from symtraffic.problem import SolverSettings
from tests.config.samples import SAMPLE, edited, refusal
from tests.paths import CORRIDOR


def test_case_study():
    problem = load(CORRIDOR)
    assert (problem.name, problem.partition.size, problem.warnings) == ("corridor", 256, ())
    assert problem.network.links["7"].turns == {"3": Fraction(9, 10)}
    assert problem.network.time_step == 15
    assert problem.demand.boxes[1]["7"] == (0, 10)
    assert problem.initial["2"] == (0, 50)
    lines = CORRIDOR.read_text().splitlines()
    assert all(line.text in lines[line.line - 1] for line in problem.spec)


@pytest.mark.parametrize("name", ["no", "010", "1.10", "1e3", "null", "-32038056#3", "default", "süd"])
def test_ids_are_text_as_typed(name):
    problem = load_text(f"""
        network:
          links:
            {name}: {{from: {name}, to: end, capacity: 9, saturation_flow: 1}}
            other: {{to: {name}, capacity: 9, saturation_flow: 1, turns: {{{name}: 1}}}}
          intersections:
            {name}: {{phases: {{{name}: [other]}}}}
            end: {{phases: {{go: [{name}]}}}}
        initial: {{{name}: 2}}
        spec: G F green(other)
    """)
    assert problem.network.links[name].tail == name
    assert problem.network.intersections[name].supply == {(name, "other", name): 1}
    assert problem.initial == {name: (0, 2), "other": (0, 9)}


@pytest.mark.parametrize(
    ("typed", "value"),
    [("0.1", "1/10"), ("1/3", "1/3"), ("010", "10"), ("1e3", "1000"), ("1_000", "1000"), ("'.5'", "1/2")],
)
def test_numbers_are_exact(typed, value):
    assert load_text(edited("capacity: 50", f"capacity: {typed}")).network.links["c"].capacity == Fraction(value)


@pytest.mark.parametrize(
    ("old", "new", "start", "words"),
    [
        ("capacity: 50", "capacty: 50", "8: network.links.c.capacty", "Did you mean 'capacity'?"),
        ("      capacity: 50\n", "", "5: network.links.c", "`capacity` is missing"),
        ("capacity: 50", "capacity: 0", "8: network.links.c.capacity", "above 0"),
        ("capacity: 50", "capacity: -5", "8: network.links.c.capacity", "negative"),
        ("capacity: 50", "capacity: .nan", "8: network.links.c.capacity", "not a number"),
        ("capacity: 50", "capacity: 1/0", "8: network.links.c.capacity", "divides by zero"),
        ("capacity: 50", "capacity: 1e999999999", "8: network.links.c.capacity", "not a number"),
        ("capacity: 50", "capacity: 1e31", "8: network.links.c.capacity", "too large"),
        ("capacity: 50", "capacity: " + "9" * 5000, "8: network.links.c.capacity", "too long"),
        ("capacity: 50", "capacity: [50]", "8: network.links.c.capacity", "found a list"),
        ("to: w", "to: v", "7: network.links.c.to", "back to itself"),
        ("to: w", "to: W", "7: network.links.c.to", "Did you mean 'w'?"),
        ("{c: 0.5}", "{b: 0.5}", "3: network.links.a.turns.b", "`from: v`"),
        ("{c: 0.5}", "{c: 1.1}", "3: network.links.a.turns", "sum to 1.1"),
        ("one: [a]", "one: [c]", "11: network.intersections.v.phases.one.0", "incoming links only"),
        ("one: [a]", "one: [a, a]", "11: network.intersections.v.phases.one.1", "twice"),
        ("{go: [c], stop: []}", "{}", "12: network.intersections.w.phases", "at least one phase"),
        ("b]}}", "b]}, supply: {both: {a: {c: 0.6}, b: {c: 0.6}}}}", "11: network.intersections.v.supply", "to 1.2"),
        ("b]}}", "b]}, supply: {one: {b: {c: 1}}}}", "11: network.intersections.v.supply.one.b", "does not actuate"),
        ("b]}}", "b]}, supply: {one: {a: {b: 1}}}}", "11: network.intersections.v.supply.one.a.b", "entry link"),
        ("b: [1, 2]", "b: [2, 1]", "14: demand.0.b", "[low, high]"),
        ("b: [1, 2]", "b: {rate: 1}", "14: demand.0.b", "`burst` is missing"),
        ("a: 10", "z: 10", "14: demand.0.z", "no link 'z'"),
        ("  - {a: 10", "  {a: 10", "13: demand", "expected a list"),
        ("queue(a)", "queue(z)", "16: spec.0", "z"),
        ("\n  - G queue(a) <= 30", " []", "15: spec", "no formula"),
        ("spec:", "initial: {a: [41, 45]}\nspec:", "15: initial.a", "initial set is empty"),
        ("spec:", "initial: {a: [9, 8]}\nspec:", "15: initial.a", "initial set is empty"),
        ("spec:", "initial: {default: [35, 40]}\nspec:", "15: initial.default", "capacity of link 'b'"),
        ("spec:", "initial: {a: 41}\nspec:", "15: initial.a", "at most 40"),
        ("spec:", "solver: {engine: explict}\nspec:", "15: solver.engine", "Did you mean 'explicit'?"),
        ("spec:", "solver: {time_limit: 0}\nspec:", "15: solver.time_limit", "above 0"),
        ("spec:", "solver: {jobs: 1.5}\nspec:", "15: solver.jobs", "whole number"),
        ("spec:", "solver: {augmented: 7}\nspec:", "15: solver.augmented", "true or false"),
        ("spec:", "solver: {parts: [[v], [w, v]]}\nspec:", "15: solver.parts.1.1", "twice"),
    ],
)
def test_a_mistake_is_named_with_its_place(old, new, start, words):
    message = refusal(edited(old, new))
    assert message.startswith(f"net.yaml:{start}")
    assert words in message.partition(start)[2]


def test_unlisted_feeders_share_the_rest():
    network = load_text(edited("b]}}", "b]}, supply: {both: {a: {c: 0.7}}}}")).network
    assert network.intersections["v"].supply == {
        ("one", "a", "c"): 1,
        ("both", "a", "c"): Fraction(7, 10),
        ("both", "b", "c"): Fraction(3, 10),
    }


def test_a_zero_turn_is_no_turn():
    network = load_text(edited("{c: 0.9}", "{c: 0}")).network
    assert network.links["b"].turns == {}
    assert network.share("a", "c", "both") == 1


@pytest.mark.parametrize("demand", ["", "demand:\n", "demand: []\n"])
def test_no_demand_is_one_empty_box(demand):
    assert load_text(edited("demand:\n  - {a: 10, b: [1, 2]}\n", demand)).demand.boxes == ({},)


def test_a_bursty_link_gets_its_largest_rate_and_burst():
    problem = load_text(SAMPLE, ["demand=[{a: {rate: 2, burst: 9}}, {a: {rate: 3, burst: 4}}, {a: [1, 2.5]}, {b: 1}]"])
    assert problem.demand.bursts == {"a": 9}
    assert [box.get("a") for box in problem.demand.boxes] == [(0, 2), (0, 3), (1, 2.5), None]
    assert [box["a"] for box in problem.demand.steady_boxes()] == [(0, 3)] * 4
    split, uneven = problem.warnings
    assert "Each dash" in split and "largest rate and burst" in uneven


def test_a_burst_of_zero_is_a_plain_bound():
    problem = load_text(SAMPLE, ["demand.0.a={rate: 2, burst: 0}"])
    assert (problem.demand.bursts, problem.demand.boxes[0]["a"], problem.warnings) == ({}, (0, 2), ())


def test_the_default_start_is_clipped():
    assert load_text(SAMPLE + "initial: {default: 35, c: [1, 2]}").initial == {"a": (0, 35), "b": (0, 30), "c": (1, 2)}


def test_settings():
    problem = load_text(
        SAMPLE + "solver: {engine: explicit, time_limit: 1/2, slack: 0, out_sink: yes, parts: [[v, w]]}"
    )
    assert problem.solver == SolverSettings("explicit", time_limit=0.5, slack=0, out_sink=True, parts=(("v", "w"),))


def test_sumo_data_stays_text():
    assert load_text(SAMPLE + "sumo: {a: [010, no, 1.50], b: null}").sumo == {"a": ["010", "no", "1.50"], "b": None}


def test_warnings():
    never_green, vacuous = load_text(edited("both: [a, b]", "red: []"), ["spec=G queue(a) <= 40"]).warnings
    assert "never green" in never_green and never_green.endswith(": b.")
    assert "queue(a) <= 40" in vacuous
