"""Signals leave their plan where that is safe, and of their own accord where it pays."""

import pickle
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from bench.adapting.measures import OnPlan, passed_share
from bench.attack import planned
from bench.towns import town
from symtraffic import InputError, load
from symtraffic.model.dynamics import step
from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.closed_loop import run_policy, starting_queues
from symtraffic.simulate.policies import Controlled
from symtraffic.simulate.traffic import QueueModel
from tests.paths import CASES


@cache
def solved_town(kind):
    problem = load(town(kind, 9, 101)[0], ["solver.jobs=1"])
    return problem, planned(problem)


def two_roads(spec, first=2):
    """Two junctions that share nothing but a trickle from `a` to `c`."""
    links = {name: {"to": "u" if name in "ab" else "v", "capacity": 99, "saturation_flow": 10} for name in "abcd"}
    links["a"]["turns"], links["c"]["from"] = {"c": 0.1}, "u"
    signals = {"u": {"phases": {"A": ["a"], "B": ["b"]}}, "v": {"phases": {"C": ["c"], "D": ["d"]}}}
    network, demand = {"links": links, "intersections": signals}, [{"a": first, "b": 2, "d": 2}]
    problem = load({"network": network, "demand": demand, "initial": {"default": 0}, "spec": spec})
    return problem, planned(problem)


def stubborn_run(problem, controller, proposal, steps, arrivals=None):
    memory, queues = controller.start(), {name: high for name, (_, high) in problem.initial.items()}
    for time in range(steps):
        phases, memory = controller.shield(memory, queues, proposal)
        yield queues, phases
        queues = step(problem.network, queues, phases, arrivals(time) if arrivals else {})


@pytest.mark.parametrize(("kind", "least"), [("plain", 0.7), ("bursty", 0.7), ("recover", 0.6), ("drain", 0.6)])
def test_most_of_a_random_policy_passes(kind, least):
    """A plan alone passes under a half. The last two kinds start congested."""
    assert passed_share(*solved_town(kind), 1, 200) >= least and passed_share(*solved_town(kind), 0.3, 200) >= 0.85


@pytest.mark.parametrize("name", ["arterial", "dual-ring"])
def test_every_signal_follows_the_demand_and_beats_its_plan(name):
    problem = load(CASES / "rigid" / f"{name}.yaml")
    network, controller = problem.network, planned(problem)
    highest, is_main = drawn_arrivals(problem, 120, 0, maximal=True), np.array([at[0] in "ew" for at in network.links])

    def run(policy, arrivals):
        return run_policy(network, QueueModel(network), policy, starting_queues(problem, "low", 0), arrivals)

    main, side = (run(Controlled(controller), highest * mask) for mask in (is_main, ~is_main))
    assert (main.phases != side.phases).any(axis=0).all()
    assert main.metrics.mean_queue < 0.95 * run(OnPlan(controller), highest * is_main).metrics.mean_queue


def test_an_empty_road_may_wait_for_ever_unless_a_goal_wants_it_served():
    bounds = "for each link L: G queue(L) <= 30"
    assert {each["u"] for _, each in stubborn_run(*two_roads([bounds]), {"u": "A"}, 40)} == {"A"}
    shown = [each["u"] for _, each in stubborn_run(*two_roads([bounds, "G F green(b)"]), {"u": "A"}, 80)]
    assert 2 <= shown.count("B") <= 10


def test_a_goal_on_two_signals_holds_back_those_alone():
    problem = load(town("plain", 9, 101)[0] | {"spec": ["G F (phase(v0_0) == ew & phase(v0_1) == ew)"]})
    free = {name for plan in planned(problem).contracts.plans for name in plan.leeway.rules}
    assert problem.network.intersections.keys() - free == {"v0_0", "v0_1"}


def test_a_goal_that_has_settled_stays_a_bound():
    problem, controller = two_roads(["F G queue(b) <= 20"])
    run = stubborn_run(problem, controller, {"u": "A"}, 60, lambda _: {"b": Fraction(2)})
    assert 16 <= max(queues["b"] for queues, _ in run) <= 20


def test_a_burst_that_is_spent_freezes_no_other_signal():
    problem, controller = two_roads(["G queue(a) <= 26", "G queue(d) <= 40"], {"rate": 2, "burst": 20})
    run = stubborn_run(
        problem, controller, {"u": "B", "v": "C"}, 12, lambda time: {"a": Fraction(2 + 20 * (time == 1))}
    )
    queues, phases = zip(*run)
    assert max(each["a"] for each in queues) >= 22 and {each["v"] for each in phases} == {"C"}


def test_a_memory_is_a_value_and_fits_no_other_controller():
    (problem, controller), (_, other) = solved_town("plain"), solved_town("bursty")
    queues = dict.fromkeys(problem.network.links, 1)
    _, memory = controller.step(controller.start(), queues)
    assert {pickle.loads(pickle.dumps(memory))} == {memory} == {controller.step(controller.start(), queues)[1]}
    with pytest.raises(InputError, match="not a memory of this controller"):
        controller.step(other.start(), queues)


def test_a_signal_with_a_machine_is_never_free_too():
    """Its cycle leaves out the slot, and so has one phase on every step."""
    links = {name: {"to": "v", "capacity": 30, "saturation_flow": 10} for name in "abcd"}
    network = {"links": links, "intersections": {"v": {"phases": {name.upper(): [name] for name in "abcd"}}}}
    demand, spec = (
        [{"a": 1, "c": 3, "d": 3}, {"b": 1, "c": 3, "d": 3}],
        ["G !green(a)", "G queue(c) <= 12 & G queue(d) <= 12"],
    )
    controller = planned(load({"network": network, "demand": demand, "initial": {"default": 0}, "spec": spec}))
    (plan,), (part,) = controller.contracts.plans, controller.parts
    assert set(map(len, plan.phases["v"])) == {1} and not part.follows_plan and not plan.leeway.rules


@pytest.mark.parametrize("quiet", range(28, 33))
@pytest.mark.parametrize("turn", [0, 1])
def test_floats_that_are_read_as_zero_do_not_add_up_to_an_overrun(quiet, turn):
    problem, controller = merging_cells()
    memory, queues = controller.start(), {**dict.fromkeys(problem.network.links, Fraction(1)), "r": Fraction(0)}
    for time in range(38):
        floats = {name: float(queue) for name, queue in queues.items()}
        phases, memory = controller.shield(memory, floats, {"v": ("main", "side")[(time + turn) % 2]}, recover=True)
        assert not memory.recovering
        queues = step(problem.network, queues, phases, {"r": Fraction(1 + 12 * (time == quiet))})


@cache
def merging_cells():
    """With no arrivals the cells halve on each step, and pass through the range that is read as 0."""
    cell = {"to": "u", "capacity": 60, "saturation_flow": 10, "free_flow": 0.5, "turns": {"b": 1}}
    links = dict.fromkeys("xyz", cell) | {"b": {"from": "u", "to": "v", "capacity": 120, "saturation_flow": 10}}
    links["r"] = {"to": "v", "capacity": 60, "saturation_flow": 4}
    signals = {"u": {"phases": {"go": [*"xyz"]}}, "v": {"phases": {"main": ["b"], "side": ["r"]}}}
    data = {"network": {"links": links, "intersections": signals}, "initial": {"default": 1}}
    demand = [dict.fromkeys("xyz", 1) | {"r": {"rate": 1, "burst": 12}}]
    problem = load({**data, "demand": demand, "spec": ["G queue(r) <= 16", "G queue(b) <= 20"]})
    return problem, planned(problem)
