"""A signal whose game is too large plays on a fixed cycle that can wait."""

import pytest

from bench.driving import real_fault
from symtraffic.config.loader import load_text
from symtraffic.spec.formula import Shows
from symtraffic.spec.rota import Rota
from symtraffic.synthesis.compose.narrowing import Narrowing
from symtraffic.verify.checker import verify
from tests.problems import solved_here

RESTING = """
network:
  links:
    w: {to: J, capacity: 80, saturation_flow: 2, lost_time: 1.5}
    e: {to: J, capacity: 80, saturation_flow: 2, lost_time: 1.5}
    l: {to: J, capacity: 80, saturation_flow: 1, lost_time: 1.5}
    n: {to: J, capacity: 80, saturation_flow: 1, lost_time: 1.5}
    s: {to: J, capacity: 80, saturation_flow: 1, lost_time: 1.5}
  intersections:
    J: {phases: {main: [w, e], left: [l], side: [n, s]}}
demand: [{w: 0.5, e: 0.4, l: 0.06, n: 0.14, s: 0.11}]
initial: {default: 0}
spec:
  - G (queue(w) <= 30 & queue(e) <= 30 & queue(l) <= 6 & queue(n) <= 12 & queue(s) <= 12)
  - min_green(J, 4)
  - rest_in_green(J, main)
  - max_wait(l, 40) & max_wait(n, 40) & max_wait(s, 40)
"""


def accepts(rota, phases):
    edges, state = rota.automaton("J").edges, 0
    for phase in phases:
        if not (targets := [edge.target for edge in edges[state] if edge.guard == Shows("J", phase)]):
            return False
        (state,) = targets
    return True


@pytest.mark.parametrize(
    "phases, expected",
    [("aabbcaabbc", True), ("aabcaabbbbbc", True), ("abbc", False), ("aaab", False), ("aabaa", False), ("bc", False)],
)
def test_only_a_held_phase_may_last_any_time(phases, expected):
    assert accepts(Rota.of("abbca", held={"b"}), phases) == expected


def test_a_rest_in_green_that_is_too_large_for_a_free_game_is_guaranteed(monkeypatch):
    problem = load_text(RESTING)
    controller = solved_here(problem, effort=0.15).controller
    assert verify(problem, controller).passed and real_fault(problem, controller) is None
    memory, quiet = controller.start(), dict.fromkeys(problem.network.links, 0)
    for step in range(60):
        phases, memory = controller.step(memory, quiet)
        assert step < 30 or phases == {"J": "main"}
    monkeypatch.setattr(Narrowing, "narrows", lambda *_: False)
    assert solved_here(problem, effort=0.15).verdict == "not_found"
