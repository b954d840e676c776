import itertools
import json
import random

import numpy as np
import pytest

from symtraffic import InputError, load, simulate_policies, synthesize
from symtraffic.config.loader import load_text
from symtraffic.simulate.baselines import LawfulFixedTime, LawfulMaxPressure, Planned
from symtraffic.simulate.closed_loop import run_policy
from symtraffic.simulate.comparison import compare
from symtraffic.simulate.inputs import drawn_inputs
from symtraffic.simulate.policies import FixedTime, MaxPressure
from symtraffic.simulate.review import Reviewer
from symtraffic.simulate.rule_game import BREACH, RuleGame
from symtraffic.simulate.timing import SpecTiming
from symtraffic.simulate.traffic import QueueModel
from tests.paths import CASES

JUNCTION = """
network:
  links:
    a: {to: v, capacity: 400, saturation_flow: 9}
    b: {to: v, capacity: 400, saturation_flow: 9}
    c: {to: v, capacity: 400, saturation_flow: 9}
  intersections:
    v: {phases: {a: [a], b: [b], c: [c]}}
demand: [{a: 9}]
initial: {default: 0}
"""
STEPS = 120


def junction(spec):
    problem = load_text(f"{JUNCTION}spec: {spec}")
    return problem, SpecTiming(problem.network, problem.spec, problem.assumptions)


def run(problem, policy):
    """Only link `a` has traffic, so max-pressure would never serve another."""
    arrivals, inputs = np.tile([9.0, 0, 0], (STEPS, 1)), drawn_inputs(problem, STEPS, 0)
    trace = run_policy(problem.network, QueueModel(problem.network), policy, arrivals[0], arrivals, inputs=inputs)
    return "".join("abc"[phase] for phase in trace.phases[:, 0]), Reviewer(problem).review(trace)


@pytest.mark.parametrize(
    "spec",
    [
        "['min_green(v, 4)', 'max_red(b, 9)', 'max_red(c, 9)']",  # both deadlines at once are a dead end
        "['G (!green(b) & X green(b) -> X X green(b)) & G (F[0:5] green(b) & queue(b) <= 9)']",
        "['G F green(b) & G F green(c)', 'min_green(v, 9)']",
        "['F G !green(a)']",
        "['min_green(v, 3)', 'G (input(x) -> G[2:4] green(c))']\ninputs: [x]",
        "['max_red(a, 6)', 'G (input(x) -> G[1:3] green(c))']\ninputs: [x]\nassume: G (input(x) -> G[1:5] !input(x))",
    ],
)
def test_lawful_baselines_keep_the_rules_that_max_pressure_breaks(spec):
    problem, timing = junction(spec)
    assert run(problem, MaxPressure())[1].count("kept") < len(problem.spec)
    for policy in (LawfulMaxPressure(timing), LawfulFixedTime(timing, 1), LawfulFixedTime(timing, 50)):
        assert run(problem, policy)[1].count("kept") == len(problem.spec), policy.name


@pytest.mark.parametrize(
    ("phases", "rule"),
    [(8, "G F green(l{0})"), (8, "max_red(l{0}, 45)"), (4, "G (input(x{0}) -> F[0:24] green(l{0}))")],
)
def test_many_timers_on_one_signal_are_kept(phases, rule):
    links = {f"l{at}": {"to": "v", "capacity": 400, "saturation_flow": 9} for at in range(phases)}
    data = {
        "network": {"links": links, "intersections": {"v": {"phases": {link: [link] for link in links}}}},
        "demand": [{"l0": 3, "l3": 2}],
        "initial": {"default": 0},
        "inputs": [f"x{at}" for at in range(phases)],
        "spec": ["min_green(v, 5)", *map(rule.format, range(phases))],
    }
    for each in simulate_policies(load_text(json.dumps(data))).runs:
        assert {line["standing"] for line in each["spec"]} == {"kept"}, each["policy"]


def test_rules_cost_no_more_than_they_must():
    problem, timing = junction("['max_red(b, 5)']")
    assert run(problem, LawfulMaxPressure(timing))[0] == "aaaaab" * (STEPS // 6)
    problem, timing = junction("['min_green(v, b, 4)']")
    assert run(problem, LawfulFixedTime(timing, 2))[0] == "aabbbbcc" * (STEPS // 8)


def test_with_no_timing_rule_the_baselines_are_the_plain_ones():
    problem, timing = junction("['G (queue(a) > 5 -> green(b))']")
    assert run(problem, LawfulMaxPressure(timing))[0] == run(problem, MaxPressure())[0]
    assert run(problem, LawfulFixedTime(timing, 3))[0] == run(problem, FixedTime(3))[0]


def test_rules_that_nothing_keeps_do_not_stop_a_run():
    problem, timing = junction("['G (input(x) -> green(b))', 'G (input(x) -> green(c))', 'max_red(c, 3)']\ninputs: [x]")
    shown, review = run(problem, LawfulMaxPressure(timing))
    assert review.count("broken") and "a" in shown and review.lines[2].standing == "kept"


def test_a_slot_of_a_plan_goes_to_its_phases_in_turn():
    problem, timing = junction("['min_green(v, 2)']")
    cycle = (("a",), ("a",), ("b", "c"), ("b", "c"))
    assert run(problem, Planned(timing, {"v": cycle}))[0] == "aabbaacc" * (STEPS // 8)


@pytest.mark.parametrize("seed", range(40))
def test_the_game_agrees_with_a_fixpoint_over_all_states(seed):
    rng, size, phases, cases = random.Random(seed), 5, 3, 2
    targets = [BREACH, *range(size)]
    rules = [tuple(tuple(rng.choices(targets, k=phases * cases)) for _ in range(size)) for _ in range(3)]
    states = list(itertools.product(range(size), repeat=len(rules)))

    def moves(state, case):
        return {tuple(rule[at][case * phases + phase] for rule, at in zip(rules, state)) for phase in range(phases)}

    safe = set(states)
    while lost := {state for state in safe if not all(moves(state, case) & safe for case in range(cases))}:
        safe -= lost
    game = RuleGame(rules, (), phases, cases, cases)
    assert set(filter(game.is_safe, rng.sample(states, len(states)))) == safe


def test_the_default_baselines_are_lawful_and_show_the_controllers_own_plan():
    result = synthesize(load(CASES / "rigid" / "arterial.yaml"))
    simulation = simulate_policies(result.problem, result, steps=60)
    assert [each["policy"] for each in simulation.runs] == ["controller", "fixed-time plan", "lawful max-pressure"]
    assert {line["standing"] for line in simulation.runs[1]["spec"]} == {"kept"}
    cycle = result.controller.contracts.plan_at["S2"].phases["S2"]
    shown = simulation.to_frame().query("policy == 'fixed-time plan'")["phase(S2)"]
    assert list(shown) == [cycle[step % len(cycle)][0] for step in range(60)]
    alone = simulate_policies(result.problem, steps=5).runs
    assert [each["policy"] for each in alone] == ["lawful fixed-time 4", "lawful max-pressure"]
    with pytest.raises(InputError, match="needs a CONTROLLER"):
        simulate_policies(result.problem, policies="plan")


def test_baselines_hold_their_greens_past_the_lost_time():
    lost = [f"network.links.{link}.lost_time=3" for link in "abc"]
    problem = load_text(f"{JUNCTION}spec: 'true'", [*lost, "demand=[{a: 1.5, b: 1.5, c: 1.5}]"])
    names = ["max-pressure", "lawful-max-pressure", "lawful-fixed", "fixed:3"]
    *fair, swallowed = (each.metrics for each in compare(problem, None, names, "maximal", 300, 0, "low").traces)
    assert all(each.throughput > 4 for each in fair) and swallowed.throughput == 0
