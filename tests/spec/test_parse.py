import pickle
import re
from fractions import Fraction
from random import Random

import pytest
import spot
from hypothesis import given, settings
from hypothesis import strategies as st

from symtraffic.errors import InputError
from symtraffic.model.partition import Cut
from symtraffic.spec.formula import FlowBelow, Green, Op, QueueBelow, Shows, negation
from symtraffic.spec.monitor import accepts_lasso, judge
from symtraffic.spec.parse import MAX_DEPTH, parse_formula
from symtraffic.spec.rewrite import conjuncts, without_flows
from symtraffic.spec.text import formula_text
from tests.spec.support import NETWORK, formula, make_network, run


def in_spot(parsed):
    text = re.sub(r"queue\((\w)\) <= 5", r"\1", formula_text(parsed))
    return spot.formula(re.sub(r"queue\((\w)\) > 5", r"!\1", text))


def test_precedence_and_meaning_are_those_of_spot():
    rng = Random(0)
    prefixes = [
        "",
        "",
        "",
        "! ",
        "X ",
        "G ",
        "F ",
        "GF ",
        "[] ",
        "<> ",
        "XX ",
        "F[1:2] ",
        "G[0..1] ",
        "F[2:] ",
        "X[2] ",
    ]
    infixes = ["&", "|", "&&", "||", "->", "<->", "xor", "U", "W", "R", "M", "∧", "∨", "→", "=>"]
    for _ in range(200):
        first, *others = (rng.choice(prefixes) + rng.choice([*"abcabc", "true", "0"]) for _ in range(4))
        text = first + "".join(f" {rng.choice(infixes)} {operand}" for operand in others)
        assert spot.are_equivalent(in_spot(formula(text)), spot.formula(text)), text


def test_the_text_of_a_formula_parses_back():
    for random in spot.randltl(["a", "b", "c"], 300, seed=1, tree_size=(3, 14), simplify=0):
        parsed = formula(re.sub(r"([FGX])", r"\1 ", str(random)))
        assert formula(formula_text(parsed)) == parsed


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("queue(a) <= 0.9", QueueBelow("a", Cut(Fraction(9, 10)))),
        ("queue( a )<1/3", QueueBelow("a", Cut(Fraction(1, 3), False))),
        ("queue(a) < 25e-1", QueueBelow("a", Cut(Fraction(5, 2), False))),
        ("queue(a) ≥ 1e1", negation(QueueBelow("a", Cut(Fraction(10), False)))),
        ("flow(a) > 5.", negation(FlowBelow("a", Cut(Fraction(5))))),
        ("phase(v) ≠ east", negation(Shows("v", "east"))),
        ("□◇green(a)", Op("G", (Op("F", (Green("a"),)),))),
        ("¬phase(v)==east->green(a)", Op("|", (Shows("v", "east"), Green("a")))),
        ("G[1:1000] green(a)", Op("G", (Green("a"),), (1, 1000))),
        ("X(" * 500 + "green(a)" + ")" * 500, Op("G", (Green("a"),), (500, 500))),
    ],
)
def test_atoms_and_symbols(text, expected):
    assert parse_formula(text, NETWORK) == expected


@pytest.mark.parametrize("name", ["010", "-32038056#3", "Straße", "no", "G", "a.b-c", "1e3"])
def test_ids_are_text_as_typed(name):
    network = make_network({name: {name: (name,), "other": ()}})
    parsed = parse_formula(f"green({name}) & phase({name}) == {name} & max_red({name}, 0)", network)
    assert parsed.operands[:2] == (Green(name), Shows(name, name))


def test_an_accent_matches_in_either_encoding():
    assert parse_formula("green(cafe\u0301)", make_network({"v": {"p": ("caf\u00e9",)}})) == Green("caf\u00e9")


@given(st.text(max_size=6) | st.text("\"'\\(), -a", max_size=5))
def test_any_id_can_be_quoted(name):
    both = Op("&", (Green(name), Shows(name, name)))
    assert parse_formula(formula_text(both), make_network({name: {name: (name,)}})) == both


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G green(zz)", r"character 9 .*unknown link 'zz'"),
        ("phase(v) == nrth", "did you mean 'north'"),
        ("phase(x) == north", "unknown intersection 'x'"),
        ("phase(v) <= north", "== or !="),
        ("F[5:1] green(a)", r"did you mean F\[1:5\]"),
        ("G[3] green(a)", "two ends"),
        ("queue(a) <= 2,5", "decimal comma"),
        ("queue(a) <= 1/0", "divides by zero"),
        ("queue(a) <= 1e999", "exponent"),
        ("queue(a) <= " + "9" * 5000, "at most 60"),
        ("queue(a) <= 3 + 1", "expected an operator"),
        ("queue(a)", "comparison"),
        ("Green(a)", r"did you mean green\("),
        ("green(a) and green(b)", "write & for"),
        ("G (green(a)", "never closed"),
        ("green(a))", "closes nothing"),
        ("", "at the end"),
        ("X[1000000] green(a)", "at most 10000 steps"),
        ("X[9000] X[9000] " * 200 + "green(a)", "nest"),
        ("G F " * 5000 + "green(a)", "nest"),
        ("(" * 200_000, "at most 100000"),
        ("green(a) <-> " * 30 + "green(a)", "doubles"),
        ("min_green(v, north, 0)", "at least 1"),
        ("min_green(v, north, 2.5)", "whole number"),
        ("max_red(a)", "max_red"),
    ],
    ids=lambda value: value[:24],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text, NETWORK)


def test_a_phase_name_with_a_space_asks_for_quotes():
    with pytest.raises(InputError, match='quotes: "all red"'):
        parse_formula("phase(v) == all red", make_network({"v": {"go": ("a",), "all red": ()}}))


def test_a_wide_conjunction_is_flat():
    assert len(parse_formula(" & ".join(f"queue(a) <= {bound}" for bound in range(5000)), NETWORK).operands) == 5000


@pytest.mark.parametrize("level", ["G (green(a) | ", "F (green(a) & ", "X (green(a) | ", "!(green(a) W "])
def test_the_deepest_formula_survives_what_follows_the_parser(level):
    levels = MAX_DEPTH // 2 - 1
    deep = parse_formula(level * levels + "flow(a) > 1" + ")" * levels, NETWORK)
    assert parse_formula(formula_text(deep), NETWORK) == pickle.loads(pickle.dumps(deep))
    assert conjuncts(without_flows(deep, NETWORK))
    assert accepts_lasso(deep, NETWORK, run("a"), 0) == (level[0] in "GX")


PIECES = [*"GFXUWRM!&|()[]:,\"' ", "->", "<->", "..", "<=", "==", "0", "1", "3", "2.5", "/", "e", "xor", "true", "□"]
PIECES += ["queue(a)", "flow(", "green(a)", "phase(v)", "north", "min_green(", "max_red(v,", "a", "v", "\\", "٣", "\0"]


@settings(max_examples=600)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_formula_or_an_input_error(text):
    try:
        parsed = parse_formula(text, NETWORK)
    except InputError as error:
        assert "of the formula" in str(error)
    else:
        assert parse_formula(formula_text(parsed), NETWORK) == parsed


@pytest.mark.parametrize(
    ("text", "steps", "broken_at"),
    [
        ("min_green(v, north, 3)", "E N N N E N N E", 7),
        ("min_green(v, north, 3)", "N E", None),
        ("min_green(v, 2)", "N E E W N", 4),
        ("min_green(e, 2)", "N E W N E N", 5),
        ("max_red(n, 2)", "E E N E W E", 5),
        ("max_red(v, 3)", "N E W N E N E", 6),
        ("max_green(v, north, 2)", "N N E N N N", 5),
        ("min_red(n, 2)", "N E W N E N", 5),
    ],
)
def test_timing_shorthands(text, steps, broken_at):
    assert judge(formula(text), NETWORK, run(steps)).broken_at == broken_at
