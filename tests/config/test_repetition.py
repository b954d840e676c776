import pytest

from symtraffic.config.loader import load, load_text
from symtraffic.config.writer import problem_text
from symtraffic.errors import InputError
from tests.paths import CONFIGS

NETWORK = """
network:
  links:
    n1: {to: v, capacity: 30, saturation_flow: 10}
    n2: {to: v, capacity: 40, saturation_flow: 10}
    "s (1), a:b": {to: v, capacity: 50, saturation_flow: 10}
    w_in: {to: w, capacity: 50, saturation_flow: 10}
  intersections:
    v: {phases: {L: [n1, n2], side: ["s (1), a:b"]}}
    w: {phases: {go: [w_in], stop: []}}
spec:
"""


@pytest.mark.parametrize(
    ("entry", "lines"),
    [
        ("for each link L in n*: max_red(L, 3)", ["max_red(n1, 3)", "max_red(n2, 3)"]),
        ("'for each link L in n[2-9], w_in: G F[0:3] green( L )'", ["G F[0:3] green(n2)", "G F[0:3] green(w_in)"]),
        ("for each link L except n*, 's (1), a:b': G F green(L)", ["G F green(w_in)"]),
        ("for each link L in n* except n1: G F green(L)", ["G F green(n2)"]),
        ("for each link L in n?, n1: G F green(L)", ["G F green(n1)", "G F green(n2)"]),
        ('for each link L in "*a:b": max_wait(L, 3)', ['max_wait("s (1), a:b", 3)']),
        ("for each link L in n1: G (green(L) -> X phase(v) == L)", ["G (green(n1) -> X phase(v) == L)"]),
        ("for each intersection V in w: G F queue({V}_in) <= 3", ["G F queue(w_in) <= 3"]),
        (
            "for each intersection G:\n    - min_green(G, 2)\n    - G max_green(G, 9)",
            ["min_green(v, 2)", "min_green(w, 2)", "G max_green(v, 9)", "G max_green(w, 9)"],
        ),
    ],
)
def test_an_entry_stands_for_its_instances(entry, lines):
    problem = load_text(f"{NETWORK}- {entry}")
    assert [line.text for line in problem.spec] == lines
    assert [line.formula for line in load_text(problem_text(problem)).spec] == [line.formula for line in problem.spec]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("for each link L in x*: max_red(L, 3)", r"no link matches 'x\*'. The ids are: n1, n2"),
        ("for each link L except x: max_red(L, 3)", "no link matches 'x'"),
        ("for each link L except *: max_red(L, 3)", "leaves no link"),
        ("for each links L: max_red(L, 3)", "Did you mean 'link'"),
        ("for each link: max_red(L, 3)", "cannot read 'for each link'"),
        ("for each link L max_red(L, 3)", "cannot read"),
        ("for each link L: max_red(n1, 3)", "does not use L"),
        ("for each link L: []", "expected a formula"),
        ("'for each link L: for each link K: G green(L)'", "cannot hold another"),
        ("for each intersection V: G F phase(V) == side", r":12: .*in `G F phase\(w\) == side`, .*unknown phase"),
        ("G queue(n1) <= 2 * 3", r"expected capacity\(LINK\)"),
        ("max_wait(v, 3)", "unknown link 'v'"),
    ],
)
def test_a_bad_entry_is_named(entry, message):
    with pytest.raises(InputError, match=message):
        load_text(f"{NETWORK}- {entry}")


def test_a_threshold_can_follow_the_capacity():
    spec = load_text(f"{NETWORK}- for each link L in n*: G queue(L) <= 0.8 * capacity(L)").spec
    assert [line.formula.operands[0].cut.value for line in spec] == [24, 32]


def test_instances_keep_their_line_of_the_file():
    spec = load(CONFIGS / "grid.yaml").spec
    assert len(spec) == 20
    assert len({line.line for line in spec}) == 4
