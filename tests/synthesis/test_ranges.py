"""Ranges and freeways, from the problem to the verdict, the checker and the true dynamics."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symtraffic
from bench.crosscheck import case, compare
from bench.driving import real_fault
from bench.random_problems import game_problem
from bench.study.problems import family, lane_drop
from symtraffic.model.contracts import Contracts
from symtraffic.model.dynamics import step
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.plans.envelope import envelopes
from symtraffic.plans.leeway import leeway_of
from symtraffic.plans.push import Push
from symtraffic.plans.roads import Roads
from symtraffic.problem import Problem
from symtraffic.symbolic.solved import SolvedGame
from symtraffic.synthesis.assembly import controller_for
from symtraffic.synthesis.compose.network import following_part
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.testing.draws import draw_between
from symtraffic.testing.generate import random_demand
from symtraffic.verify.checker import verify
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.envelope import _envelope_faults
from tests.hostile import HostileDemand
from tests.model.roads import varied_networks
from tests.paths import CONFIGS

FREEWAY, UNCERTAIN = CONFIGS / "freeway.yaml", CONFIGS / "uncertain-turns.yaml"


def guaranteed(source, *overrides):
    problem = symtraffic.load(source, ["solver.jobs=1", *overrides])
    result = symtraffic.synthesize(problem)
    assert (result.verdict, problem.warnings) == ("guaranteed", ())
    assert verify(problem, result.controller).passed
    assert real_fault(problem, result.controller) is None
    return result.controller


@pytest.mark.parametrize(
    ("path", "harder"),
    [
        (UNCERTAIN, ["links.road.saturation_flow=[8, 20]", "links.left.saturation_flow=[6, 20]"]),
        (FREEWAY, ["links.cell2.free_flow=0.45", "intersections.merge1.phases.metered.ramp1=20"]),
        (FREEWAY, ["links.cell1.turns.cell2=[0.75, 0.9]", "intersections.merge2.phases.metered.ramp2=6"]),
    ],
)
def test_the_examples_are_guaranteed_and_refused_on_a_harder_network(path, harder, tmp_path):
    guaranteed(path).save(tmp_path / "controller")
    controller = symtraffic.Controller.load(tmp_path / "controller")
    assert controller.network == symtraffic.load(path).network
    for override in harder:
        assert not verify(symtraffic.load(path, [f"network.{override}"]), controller).passed


def test_meters_keep_a_long_freeway_flowing_where_open_ramps_congest_it():
    source = family("freeway", 50)
    problem, controller = symtraffic.load(source), guaranteed(source)
    opened, demand = dict.fromkeys(problem.network.intersections, "open"), problem.demand
    queues = {name: high for name, (_, high) in problem.initial.items()}
    for time in range(12):
        arrivals = {name: demand.peak(name) + demand.bursts.get(name, 0) * (time == 9) for name in queues}
        queues = step(problem.network, queues, opened, arrivals)
    assert max(queue for name, queue in queues.items() if name[0] == "m") > 80
    assert controller.contracts.plans


def test_a_meter_protects_a_lane_drop_several_cells_on():
    guaranteed(lane_drop(), "solver.compose=always")


def test_a_jammed_freeway_drains():
    source = family("freeway", 8)
    spec, demand = (
        [f"F G queue(m{at}) <= 80" for at in range(1, 9)],
        [{"m1": 30, **{f"r{at}": 15 for at in range(1, 8)}}],
    )
    guaranteed({**source, "demand": demand, "initial": {}, "spec": spec}, "solver.compose=always")


def plan_of(envelope):
    return envelope.contracts(leeway_of(envelope, [], never_full=False))


def terms_of(problem, contracts):
    parts = tuple(following_part(problem.network, name) for name in problem.network.intersections)
    return Terms(problem, controller_for(problem, parts, contracts))


@settings(max_examples=100)
@given(varied_networks, st.builds(Random, st.integers()))
def test_the_envelope_of_any_plan_bounds_the_true_queues_and_passes_the_checker(network, rng):
    demand, period = random_demand(rng, network, bursty=rng.random() < 0.5), rng.choice((1, 2, 4))
    queues = {name: draw_between(rng, Interval(ZERO, link.capacity)) for name, link in network.links.items()}
    initial = {name: Interval(ZERO, queue) for name, queue in queues.items()}
    roads, counts = Roads(network, demand, initial), [len(each.phases) for each in network.intersections.values()]
    timings = [tuple(1 << rng.randrange(count) | (rng.random() < 0.1) for _ in range(period)) for count in counts]
    *_, envelope = envelopes(Push(roads, timings, period, Contracts(), {}), roads.start)
    terms = terms_of(Problem(network, demand, initial, ()), plan_of(envelope))
    assert [
        fault for link in network.links for fault in _envelope_faults(terms, link, terms.envelope(link), False)
    ] == []
    (plan,), hostile, position = terms.contracts.plans, HostileDemand(rng, network, demand), 0
    for _ in range(20):
        assert all(queue <= plan.longest(name, position) for name, queue in queues.items())
        signals = {name: rng.choice(plan.allowed(name, position)) for name in network.intersections}
        queues = step(network, queues, signals, hostile.arrivals(), hostile.conditions())
        position = plan.after(position)


@pytest.mark.parametrize(
    ("line", "holds"),
    [
        ("G (queue(a) >= 20 -> flow(a) >= 16)", True),
        ("G (queue(a) >= 20 -> flow(a) >= 17)", False),
        ("!(true U flow(a) > 20)", True),
        ("!(true U flow(a) > 17)", False),
    ],
)
def test_an_open_flow_counts_against_the_controller(line, holds):
    links = {"a": {"to": "v", "capacity": 40, "saturation_flow": [16, 20]}}
    source = {"network": {"links": links, "intersections": {"v": {"phases": {"go": ["a"]}}}}, "partition": {"cuts": {}}}
    source["demand"] = [{"a": 0}]
    problem = symtraffic.load({**source, "spec": line})
    assert (symtraffic.synthesize(problem).verdict == "guaranteed") == holds
    assert verify(problem, guaranteed({**source, "spec": "F G queue(a) <= 30"})).passed == holds


def test_a_plan_cannot_count_on_the_room_of_an_oversubscribed_link():
    """Two feeders may each fill all of the room, so a link that sends 10 can still end a step full."""
    feeder = {"to": "v", "capacity": 90, "saturation_flow": 20, "turns": {"c": 1}}
    links = {"a": feeder, "b": feeder, "c": {"from": "v", "to": "w", "capacity": 50, "saturation_flow": 10}}
    merge = {"phases": {"go": {"a": 20, "b": 20}}, "supply": {"go": {"a": {"c": 1}, "b": {"c": 1}}}}
    network = {"links": links, "intersections": {"v": merge, "w": {"phases": {"go": ["c"]}}}}
    problem = symtraffic.load({"network": network, "initial": {"c": 30}, "spec": "G queue(c) <= 40"})
    roads = Roads(problem.network, problem.demand, problem.initial)
    envelope = next(envelopes(Push(roads, [(1,), (1,)], 1, Contracts(), {}), roads.start))
    assert envelope.longest[:, roads.link_at["c"]].max() == 50 * roads.unit
    plan = plan_of(envelope).plans[0]
    lower = replace(plan, envelope={**plan.envelope, "c": [40 * roads.unit] * len(plan.envelope["c"])})
    terms = terms_of(problem, Contracts(plans=(lower,)))
    assert "can be 50" in next(_envelope_faults(terms, "c", terms.envelope("c"), False))


def test_random_problems_get_the_same_answer_from_both_engines_and_survive_hostile_runs():
    results = {number: compare(case(number, varied=True)) for number in range(50)}
    assert {number: faults for number, (_, faults) in results.items() if faults} == {}
    outcomes = {outcome for found, _ in results.values() for outcome in found}
    assert {"guaranteed: both engines", "guaranteed: a plan", "not_found"} <= outcomes


def test_no_proof_of_impossibility_contradicts_a_controller():
    seen = Counter()
    for seed in range(60):
        problem = game_problem(seed, varied=True)
        whole = Subproblem.whole(problem)
        task = whole.task(problem.partition)
        coverage = SolvedGame(task).coverage
        if proof := Prover(problem, whole).doubt(whole, task.partition):
            assert coverage == "not_found" or (coverage == "partial" and not proof.hopeless)
        seen[bool(proof)] += 1
    assert min(seen[True], seen[False]) >= 10


def fork(left, right, flow, spec="G (queue(a) <= 80 & queue(b) <= 80 & queue(c) <= 80)"):
    links = {name: {"from": "v", "to": "w", "capacity": 90, "saturation_flow": 10} for name in "bc"}
    links["a"] = {"to": "v", "capacity": 90, "saturation_flow": flow, "turns": {"b": left, "c": right}}
    signals = {"v": {"phases": {"go": ["a"], "slow": {"a": 3}}}, "w": {"phases": {"b": ["b"], "c": ["c"]}}}
    network = {"links": links, "intersections": signals}
    return symtraffic.load({"network": network, "demand": [{"a": 9}], "initial": {"default": 0}, "spec": spec})


def proof_of(problem):
    return Prover(problem, Subproblem.whole(problem)).proof


def test_a_proof_counts_only_on_ratios_that_can_occur_together():
    assert proof_of(fork([0.1, 0.9], [0.1, 0.9], 20)) is None
    assert "saturation flow of 8," in proof_of(fork(0.5, 0.5, [8, 20])).explanation.text


def test_a_proof_may_favour_any_turn():
    problem = fork([0.1, 0.9], [0.1, 0.9], 20)
    links = {**problem.network.links, "c": replace(problem.network.links["c"], saturation_flow=Fraction(8))}
    assert proof_of(replace(problem, network=replace(problem.network, links=links))).explanation.links == ("c",)


def test_an_open_flow_is_no_ground_for_a_proof_unless_the_traffic_can_really_break_the_line():
    assert proof_of(fork(0.5, 0.5, [4, 20], "F G (flow(a) > 5 | flow(a) <= 5) & G queue(b) <= 80")) is None
    assert "unsatisfiable" in proof_of(fork(0.5, 0.5, [4, 20], "G F flow(a) > 5")).explanation.text


def test_the_controller_opens_a_ramp_where_the_guarantee_allows():
    phases = "network.intersections.merge1.phases={metered: {cell1: null, ramp1: 10}, open: [cell1, ramp1]}"
    controller = guaranteed(
        FREEWAY, phases, "demand=[{cell1: 2, ramp1: 2, ramp2: 0}]", "initial.cell1=5", "initial.cell2=5"
    )
    assert controller.step(controller.start(), dict.fromkeys(controller.network.links, 5))[0]["merge1"] == "open"
