"""Lost time and travel time in games, in their check, and in the proofs of impossibility."""

from dataclasses import replace

import pytest

from bench.crosscheck import case, compare
from bench.driving import real_fault
from symtraffic.config.loader import load_text
from symtraffic.errors import InputError
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.verify.checker import verify, whole_claim
from symtraffic.verify.game.closing import closed_loops
from symtraffic.verify.proof.ranking import quick_proof
from tests.problems import solved_here, with_spec

JUNCTION = """
network:
  links:
    a: {to: v, capacity: 12, saturation_flow: 8, lost_time: 1.5}
    b: {to: v, capacity: 12, saturation_flow: 8, lost_time: 1.5}
  intersections:
    v: {phases: {first: [a], second: [b]}}
demand: [{a: 1, b: 1}]
initial: {default: 0}
spec: ['G queue(a) <= 4', 'G queue(b) <= 4']
partition: {cuts: {default: [1, 2, 3, 4, 5, 6]}}
"""
ROAD = """
network:
  links:
    a: {to: u, capacity: 40, saturation_flow: 4, turns: {b: 1}}
    b: {from: u, to: v, capacity: 40, saturation_flow: 12, travel_time: [1, 2]}
    c: {to: v, capacity: 40, saturation_flow: 12}
  intersections:
    u: {phases: {go: [a], stop: []}}
    v: {phases: {main: [b], side: [c]}}
demand: [{a: 2, c: 2}]
initial: {default: 0}
spec: ['G queue(a) <= 10', 'G queue(b) <= 20', 'G queue(c) <= 10']
"""


def proof_for(problem):
    whole = Subproblem.whole(problem)
    return Prover(problem, whole).doubt(whole, whole.task(problem.partition).partition)


@pytest.mark.parametrize("engine", ["symbolic", "explicit"])
def test_lost_time_is_exact_in_a_game_and_in_its_check(engine):
    # A green of two steps sends 4, which is what a cycle of four steps brings.
    problem = load_text(JUNCTION)
    controller = solved_here(problem, engine=engine).controller
    assert verify(problem, controller).passed and real_fault(problem, controller, 3) is None
    slower = load_text(JUNCTION, ["network.links.a.lost_time=1.75"])
    assert not verify(slower, controller).passed
    assert solved_here(with_spec(problem, ["G queue(a) <= 3", "G queue(b) <= 3"]), engine=engine).controller is None


def test_the_quick_proof_reads_the_ages_from_registers_that_it_has_checked():
    problem = load_text(JUNCTION)
    (loop,) = closed_loops(whole_claim(problem, solved_here(problem).controller, covered=False))
    assert len(loop.layout.age) == 2 and loop.memory.keys().isdisjoint(loop.layout.age.values())
    assert quick_proof(loop).unproved == []


def test_the_checker_counts_the_ages_itself_for_a_controller_that_does_not():
    def junction(lost_time):
        spec = "spec=['G queue(a) <= 6', 'G queue(b) <= 6', 'max_red(a, 1)', 'max_red(b, 1)']"
        return load_text(JUNCTION.replace("1.5", lost_time), [spec])

    controller = solved_here(junction("0")).controller
    assert [verify(junction(lost), controller).passed for lost in ("0.25", "1")] == [True, False]


def test_lost_time_alone_can_make_a_bound_impossible():
    bounds = ["G queue(a) <= 2.5", "G queue(b) <= 2.5"]
    assert proof_for(with_spec(load_text(JUNCTION), bounds)).hopeless
    assert proof_for(with_spec(load_text(JUNCTION.replace("1.5", "0")), bounds)) is None


@pytest.mark.parametrize("rule", ["max_red(a, {0}) & max_red(b, {0})", "max_green(v, {0})"])
def test_greens_that_the_spec_keeps_short_can_lose_too_much_time(rule):
    def proof(steps):  # greens of 3 steps send 12 in a cycle of 6, which is just enough
        problem = load_text(JUNCTION, ["demand=[{a: 2, b: 2}]"])
        problem = with_spec(problem, ["G queue(a) <= 11", "G queue(b) <= 11", rule.format(steps)])
        return Prover(problem, Subproblem.whole(problem)).proof

    assert proof(3) is None
    assert "allows for the lost time" in proof(2).explanation.text and 2 in proof(2).explanation.lines


@pytest.mark.parametrize("compose", ["never", "always"])
def test_moving_vehicles_fit_within_the_bound(compose):
    problem = load_text(ROAD)
    result = solved_here(problem, compose=compose)
    assert result.verdict == "guaranteed" and not result.controller.contracts.plans
    assert verify(problem, result.controller).passed and real_fault(problem, result.controller, 3) is None
    assert not verify(load_text(ROAD, ["network.links.b.travel_time=[1, 9]"]), result.controller).passed


def test_moving_vehicles_can_keep_a_queue_from_filling_its_link():
    def road(travel_time):  # from 30, the link's own demand brings it to 39, unless 8 places are taken
        text = (
            ROAD.replace("[1, 2]", travel_time)
            .replace("c: 2}", "b: [9, 9]}")
            .replace("main: [b], side: [c]", "only: [c]")
        )
        return with_spec(load_text(text), ["G (queue(b) >= 30 -> X queue(b) >= 35)"])

    controller = solved_here(road("0"), compose="always").controller
    assert verify(road("0"), controller).passed and not verify(road("2"), controller).passed
    assert solved_here(road("2"), compose="always", effort=0.05).verdict == "not_found"


def test_the_whole_closed_loop_is_refused_where_vehicles_travel_between_parts():
    problem = load_text(ROAD)
    with pytest.raises(InputError, match="on their way along link b"):
        verify(problem, solved_here(problem, compose="always").controller, whole=True)


def test_a_bound_below_the_moving_vehicles_is_not_called_impossible():
    # With `b` always green its queue never passes 8, though no estimate can show that.
    problem = with_spec(load_text(ROAD), ["G queue(a) <= 10", "G queue(b) <= 8"])
    assert proof_for(problem) is None


def test_a_queue_that_is_short_because_moving_vehicles_fill_its_link_is_no_overload():
    # Two steps of 4 vehicles take 8 of the 10 places on `b`, which then refuses most of its own demand.
    full = ["network.links.b.capacity=10", "demand.0.b=9", "demand.0.c=4", "network.links.b.travel_time=2"]
    problem = with_spec(load_text(ROAD, full), ["G queue(b) <= 9.5", "G queue(c) <= 30"])
    assert Prover(problem, Subproblem.whole(problem)).proof is None
    problem = with_spec(problem, ["G queue(b) <= 1", "G queue(c) <= 30"])
    assert "cannot serve" in Prover(problem, Subproblem.whole(problem)).proof.explanation.text


def test_greens_that_end_within_their_lost_time_are_named_as_the_cause():
    problem = with_spec(load_text(JUNCTION), ["G queue(a) <= 4", "max_green(a, 1)"])
    text = Prover(problem, Subproblem.whole(problem)).proof.explanation.text
    assert "no green may last longer than its lost time" in text and "no phase" not in text


def test_a_flow_that_lost_time_leaves_open_is_neither_proved_nor_impossible():
    text = JUNCTION.replace("'G queue(a) <= 4', 'G queue(b) <= 4'", "'G F flow(a) >= 3'").replace("a: 1,", "a: [2, 2],")
    problem = load_text(text)
    (warning,) = problem.warnings
    assert "no proof counts on `flow(a) >= 3`" in warning
    assert solved_here(replace(problem, partition=None), effort=0.02).verdict == "not_found"
    brief = load_text(text.replace("1.5", "0.5"))  # even the first step of a green can send 4
    assert not brief.warnings and verify(brief, solved_here(brief).controller).passed


def test_random_problems_get_the_same_answer_and_pass_the_checker():
    results = {seed: compare(case(seed, times=True)) for seed in range(10)}
    assert {seed: faults for seed, (_, faults) in results.items() if faults} == {}
    assert {"guaranteed: both engines", "guaranteed: a plan"} <= {
        outcome for found, _ in results.values() for outcome in found
    }
