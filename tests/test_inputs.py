"""Inputs and assumptions, from the problem file to the running controller."""

import re
from dataclasses import replace
from random import Random

import numpy as np
import pytest
import spot

import symtraffic
from bench.crosscheck import case, compare
from bench.driving import real_fault
from symtraffic import Controller, InputError, OutsideGuarantee
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text
from symtraffic.controller.diagram import Diagram
from symtraffic.controller.inputs import Inputs
from symtraffic.controller.machine import Machine, Part, Sensor
from symtraffic.explicit import engine as explicit
from symtraffic.model.contracts import Contracts
from symtraffic.model.partition import Cut, Partition
from symtraffic.model.plan import Plan
from symtraffic.plans.goals import goals_of
from symtraffic.spec.formula import SumBelow
from symtraffic.spec.rewrite import with_atoms
from symtraffic.symbolic import engine as symbolic
from symtraffic.synthesis.assembly import controller_for
from symtraffic.synthesis.tasks import Subproblem, whole_task
from symtraffic.testing.extras import INPUTS, with_inputs
from symtraffic.verify.checker import verify
from tests.reacting import JUNCTION, SPACED, junction, solved_example, street

EMPTY = {"main": 0, "side": 0}
QUIET = {"bus": False, "button": False}


@pytest.mark.parametrize(
    ("spec", "assume", "keys", "message"),
    [
        ("G F input(buss)", None, {}, "unknown input 'buss'; did you mean 'bus'"),
        ("G F input(bus)", None, {"inputs": None}, "input 'bus' is not declared; list it under `inputs`"),
        ("G F green(a)", None, {"inputs": ["bus", "bus"]}, "inputs.1: input 'bus' is declared twice"),
        ("G F green(a)", "G (input(bus) -> queue(a) <= 3)", {}, r"may read only inputs.* reads `queue\(a\) <= 3`"),
        ("G F green(a)", "false", {}, "assume: no sequence of inputs meets `false`"),
        (
            "G F green(a)",
            ["G F input(bus)", "G F input(train)", SPACED, "F G !input(bus)"],
            {},
            r"no sequence of inputs meets `G F input\(bus\)` and `F G !input\(bus\)`,",
        ),
        (
            "G F green(a)",
            f"G ({' | '.join(f'input({name})' for name in range(11))})",
            {"inputs": list(range(11))},
            "assume: the automaton of .* is too large",
        ),
    ],
)
def test_bad_input_gets_one_message(spec, assume, keys, message):
    with pytest.raises(InputError, match=message):
        junction(spec, assume, **keys)


def test_idle_inputs_get_a_warning():
    warnings = junction("G (input(bus) -> green(a))", "G !input(bus)").warnings
    assert [warning.split(",")[0] for warning in warnings] == [
        "inputs: no formula reads train",
        "assume: input bus can never be on",
    ]


def test_a_written_problem_keeps_its_inputs():
    problem = street("games").problem
    again = load_text(problem_text(problem))
    assert again.inputs == problem.inputs == ("alarm", "bus_v0", "bus_v1", "bus_v2", "bus_v3")
    assert again.assumptions == problem.assumptions


def test_both_engines_agree_with_spots_game_solver():
    """The junction has no traffic, so the game is that of LTL synthesis."""
    rng, verdicts = Random(0), []
    words = {"p0": "input(bus)", "p1": "input(train)", "p2": "green(a)"}

    def formula(atoms):
        body = next(spot.randltl(atoms, 1, seed=rng.randrange(2**31), tree_size=(2, 7)))
        return rng.choice(("{}", "G ({})", "G ({})", "G F ({})", "F G ({})")).format(body)

    while len(verdicts) < 150:
        assume, spec = [formula(2) for _ in range(rng.randint(1, 2))], formula(3)
        if re.search("xor|<->", " ".join([*assume, spec])):  # Spot mistranslates some formulas with these
            continue
        texts = [re.sub("p[0-2]", lambda match: words[match[0]], text) for text in (spec, *assume)]
        premise = " & ".join(f"({text})" for text in assume)
        if spot.translate(premise).is_empty():
            with pytest.raises(InputError, match="no sequence of inputs"):
                junction(texts[0], texts[1:])
            continue
        problem = junction(texts[0], texts[1:])
        task = whole_task(problem, Partition.whole(problem.network))
        verdicts.append(spot.solve_game(spot.ltl_to_game(f"({premise}) -> ({spec})", ["p2"])))
        for solution in (symbolic.solve(task), explicit.solve(task)):
            assert (solution.coverage == "guaranteed") == verdicts[-1], texts
            if solution.part:
                inputs = Inputs(problem.inputs, problem.inputs)
                controller = Controller(problem.network, problem.demand, (), (solution.part,), inputs=inputs)
                assert verify(problem, controller).passed, texts
    assert 30 < sum(verdicts) < 120


def test_engines_checker_and_hostile_runs_agree_on_random_problems():
    outcomes = set()
    for number in range(24):
        found, faults = compare(case(number, reacting=True))
        assert faults == [], number
        outcomes.update(found)
    assert {"guaranteed: both engines", "guaranteed: a plan", "not_found"} <= outcomes


@pytest.mark.parametrize("engine", ["symbolic", "explicit"])
def test_the_bus_is_served_only_thanks_to_the_assumption(engine):
    result = solved_example("bus", f"solver.engine={engine}")
    assert result.verdict == "guaranteed" and verify(result.problem, result.controller).passed
    assert real_fault(result.problem, result.controller, runs=10) is None
    careless = replace(result.problem, assume=())
    assert "the controller assumes `G (input(bus)" in verify(careless, result.controller).message
    unwatched = replace(result.controller, inputs=replace(result.controller.inputs, monitors=()))
    steps = verify(careless, unwatched).run.steps
    assert [step.inputs["bus"] for step in steps] == [True, True]


def test_a_proof_of_impossibility_heeds_the_assumption():
    spec = ["G (input(train) -> !green(a))", "G F green(a)"]
    assert symtraffic.synthesize(junction(spec, "G F !input(train)")).verdict == "guaranteed"
    result = symtraffic.synthesize(junction(spec)).explain()
    assert result.verdict == "impossible" and "input(train)" in result.explanation.text
    run = result.explanation.run
    assert all(step.inputs["train"] for step in run.steps[run.loop_start :])


def test_the_checker_finds_the_run_that_a_missing_fairness_allows():
    spec = ["G (input(train) -> !green(a))", "G F green(a)"]
    controller = symtraffic.synthesize(junction(spec, "G F !input(train)")).controller
    report = verify(junction(spec, "G F input(train)"), controller)
    assert "`G F green(a)`" in report.message and report.run.loop_start is not None
    with pytest.raises(InputError, match="lacks the controller's input train"):
        verify(junction("G F green(a)", inputs=[]), controller)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (None, "no value is given for input 'bus', 'button'"),
        ({"bus": True}, "no value is given for input 'button'"),
        (QUIET | {"tram": True}, "has no input 'tram'; its inputs are bus, button"),
        (QUIET | {"bus": "no"}, "input 'bus' is 'no'; give True or False"),
        (QUIET | {"bus": np.array([1, 0])}, "give True or False"),
        (["bus"], "must map each name"),
    ],
)
def test_a_step_needs_its_inputs(inputs, message):
    controller = solved_example("bus").controller
    with pytest.raises(InputError, match=message):
        controller.step(controller.start(), EMPTY, inputs=inputs)


def test_a_broken_assumption_is_reported_and_recovery_applies(tmp_path):
    solved_example("bus").controller.save(tmp_path / "controller")
    controller, bus = Controller.load(tmp_path / "controller"), QUIET | {"bus": np.True_}
    _, memory = controller.step(controller.start(), EMPTY, inputs=bus)
    with pytest.raises(OutsideGuarantee, match=r"break the assumption `G \(input\(bus\)"):
        controller.step(memory, EMPTY, inputs=bus)
    _, memory = controller.step(memory, EMPTY, recover=True, inputs=bus)
    assert memory.outside == ("J",) and memory.broken_assumptions == (controller.inputs.monitors[0].text,)
    for inputs in [*[QUIET] * 9, bus]:  # the ten steps count from the bus that came early
        _, memory = controller.step(memory, EMPTY, inputs=inputs)
    assert not memory.recovering


@pytest.mark.parametrize("kind", ["plan", "games"])
def test_inputs_join_no_parts_and_a_broken_assumption_stays_local(kind):
    result = street(kind)
    problem, controller = result.problem, result.controller
    assert result.verdict == "guaranteed" and len(controller.parts) == 4
    assert result.statistics["planned_parts"] == (4 if kind == "plan" else 0)
    assert result.statistics["distinct_parts"] < 4
    assert verify(problem, controller).passed and verify(problem, controller, whole=True).passed
    assert real_fault(problem, controller, runs=5) is None
    queues, inputs = dict.fromkeys(problem.network.links, 0), dict.fromkeys(problem.inputs, False) | {"bus_v2": True}
    _, memory = controller.step(controller.start(), queues, inputs=inputs)
    assert controller.step(memory, queues, recover=True, inputs=inputs)[1].outside == ("v2",)


@pytest.mark.parametrize(
    ("spec", "assume", "holds"),
    [
        ("G (input(bus) -> F[0:1] green(a))", None, True),
        ("G (input(bus) -> green(a))", None, False),
        ("G (input(bus) -> green(a))", "input(bus) & G (input(bus) <-> X !input(bus))", True),
        ("G (input(bus) -> green(a))", "!input(bus) & G (input(bus) <-> X !input(bus))", False),
        ("G F (!input(train) & green(a))", "G F !input(train)", False),
        ("G F (!input(train) & green(a))", "G F (!input(train) & X !input(train))", True),
        ("G F (input(bus) & green(a))", ["F G input(train)", "G (input(train) -> input(bus))"], True),
    ],
)
def test_a_plan_counts_on_the_assumptions(spec, assume, holds):
    problem = junction(spec, assume)
    (goal,) = goals_of(Subproblem.whole(problem).lines, problem.network, problem.assumptions)
    assert goal.holds([], 1, [(0b01, 0b10)], 0, 2) == holds
    plan = Plan({"J": (("first",), ("second",))}, 0, 2, 1, {"a": [30, 30], "b": [30, 30]})
    idle = Machine((2, 1, 1), (Sensor(1, ()), Sensor(2, ())), (0,), (), Diagram(()), ((),), ())
    parts = (Part(idle, ("a", "b"), ("J",), follows_plan=True),)
    controller = Controller(problem.network, problem.demand, (), parts, Contracts(plans=(plan,)))
    assert verify(problem, controller).passed == verify(problem, controller, whole=True).passed == holds


@pytest.mark.parametrize("demand", ["random", "maximal"])
def test_a_simulation_draws_inputs_that_keep_the_assumptions(demand):
    result = solved_example("bus")
    policies = ["controller", "lawful-max-pressure", "max-pressure"]
    simulation = symtraffic.simulate_policies(result.problem, result.controller, policies=policies, demand=demand)
    controlled, lawful, pressure = simulation.runs
    assert lawful["spec"][3]["standing"] == "kept"
    assert {line["standing"] for line in controlled["spec"]} == {"kept"} and not controlled["steps_outside_guarantee"]
    assert pressure["spec"][3]["standing"] == "broken" and not simulation.warnings


def test_a_demand_table_can_give_the_inputs():
    result = solved_example("bus")
    demand = {"main": [1] * 4, "input(bus)": [True, False, True, False]}
    simulation = symtraffic.simulate_policies(result.problem, result.controller, demand=demand)
    assert simulation.runs[0]["steps_outside_guarantee"] == 1
    assert re.match("the inputs break the assumption .* at step 2", simulation.warnings[0])
    with pytest.raises(InputError, match=r"input\(bus\): '2' is neither on nor off"):
        symtraffic.simulate_policies(result.problem, demand={"input(bus)": [2]})


def test_the_shield_of_an_environment_sees_the_inputs():
    from symtraffic.rl import TrafficEnv

    result = solved_example("bus")
    for shield in (result.controller, None):
        env = TrafficEnv(result.problem, shield)
        env.reset(seed=0)
        for _ in range(100):
            observation, *_, info = env.step([1])
            assert list(observation[-2:]) == list(info["inputs"].values()) and env.action_masks().any()
        assert (result.problem.spec[2].text in info["broken_lines"]) == (shield is None)


def test_max_wait_lets_an_empty_link_stay_red():
    keys = {"demand": [{"a": 3, "b": 1}], "initial": {"default": 0}, "inputs": None}
    controller = symtraffic.synthesize(junction("max_wait(b, 3)", **keys)).controller
    for waiting, longest_red in ((0, 12), (1, 3)):
        memory, shown = controller.start(), ""
        for _ in range(12):
            phases, memory = controller.shield(memory, {"a": 0, "b": waiting}, {"J": "first"})
            shown += phases["J"][0]
        assert max(map(len, shown.split("s"))) == longest_red


def test_a_signal_with_one_phase_can_have_a_rule_that_no_cycle_keeps():
    network = {"links": {"a": JUNCTION["links"]["a"]}, "intersections": {"J": {"phases": {"only": ["a"]}}}}
    problem = junction("G F (input(bus) & green(a))", network=network, solver={"jobs": 1, "compose": "always"})
    assert symtraffic.synthesize(problem).verdict in ("not_found", "impossible")


def test_what_the_checker_passes_for_another_problem_holds_there():
    """Each controller is checked against other assumptions and thresholds than it was made for."""
    passes = []
    for number in range(25):
        rng, problem = Random(number), case(2 * number, reacting=True)
        solution = symbolic.solve(whole_task(problem, problem.partition))
        for _ in range(3 if solution.part else 0):
            controller = controller_for(problem, (solution.part,), Contracts())
            controller = replace(controller, inputs=Inputs(INPUTS, INPUTS))
            spec = tuple(replace(line, formula=with_atoms(line.formula, _tightening(rng))) for line in problem.spec)
            other = replace(with_inputs(rng, problem), spec=spec)
            passes.append(verify(other, controller, covered=True).passed)
            assert not passes[-1] or real_fault(other, controller, runs=4, covered=True) is None, number
    assert 0.2 < np.mean(passes) < 0.9


def _tightening(rng):
    def changed(atom, positive):
        if not isinstance(atom, SumBelow):
            return atom
        return replace(atom, cut=Cut(atom.cut.value + rng.choice((0, 5, 10)) * (-1 if positive else 1), atom.cut[1]))

    return changed


@pytest.mark.parametrize("engine", ["symbolic", "explicit"])
def test_a_train_keeps_its_red_in_recovery_too(engine):
    spec = ["G (input(train) -> G[1:2] !green(a))", "G F green(a)", "G queue(b) <= 20"]
    keys = {"initial": {"default": 0}, "demand": [{"b": 2}], "solver": {"engine": engine, "jobs": 1}}
    problem = junction(spec, "G F G[0:3] !input(train)", **keys)
    controller = symtraffic.synthesize(problem).controller
    memory, shown = controller.start(), []
    for train in (True, False, False, False):
        phases, memory = controller.step(memory, {"a": 99, "b": 0}, recover=True, inputs={"train": train})
        assert memory.recovering
        shown.append(phases["J"])
    assert shown == ["first", "second", "second", "first"] and verify(problem, controller).passed
    (part,) = controller.parts
    heedless = replace(controller, parts=(replace(part, machine=replace(part.machine, response=())),))
    assert re.match(r"in recovery.*`G \(input\(train\)", verify(problem, heedless).message)
