"""`KEY=VALUE` and `${params.NAME}`."""

import subprocess
import sys
from fractions import Fraction

import pytest

from symtraffic.config.loader import load, load_text
from tests.config.samples import SAMPLE, edited, refusal
from tests.paths import CORRIDOR

WITH_PARAMS = edited("<= 30", "<= ${params.limit}") + "params: {limit: 25}\n"


def test_overrides_reach_anywhere():
    problem = load(
        CORRIDOR,
        [
            "network.links.1.capacity=45.10000000000000000001",
            "demand.0.1=21",
            "demand[1].2=[1, 4/3]",
            "demand.1.7=null",
            "partition=null",
            "solver.engine=explicit",
            "report=false",
            "spec.-1=!green(1) U green(2)",
        ],
    )
    assert problem.network.links["1"].capacity == Fraction("45.10000000000000000001")
    assert problem.demand.boxes[0]["1"] == (0, 21)
    assert problem.demand.boxes[1]["2"] == (1, Fraction(4, 3))
    assert "7" not in problem.demand.boxes[1]
    assert (problem.partition, problem.solver.engine, problem.report) == (None, "explicit", False)
    assert problem.spec[3].text == "!green(1) U green(2)"


@pytest.mark.parametrize("key", ["network.links.1.10.capacity", "network.links[1.10].capacity"])
def test_an_id_with_a_dot(key):
    text = SAMPLE.replace("b: ", "1.10: ").replace("[a, b]", "[a, 1.10]")
    assert load_text(text, [f"{key}=7"]).network.links["1.10"].capacity == 7


def test_an_override_changes_one_copy_of_an_alias():
    boxes = load_text(edited("  - {a: 10, b: [1, 2]}", "  - &box {a: 10}\n  - *box"), ["demand.0.a=3"]).demand.boxes
    assert boxes == ({"a": (0, 3)}, {"a": (0, 10)})


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("solver.time_limt=3", "Did you mean 'time_limit'?"),
        ("partiton=null", "Did you mean 'partition'?"),
        ("params.limt=3", "Did you mean 'limit'?"),
        ("network.links.z.capacity=3", "no link 'z'"),
        ("network.intersections.v.phases.onee=[b]", "Did you mean 'one'?"),
        ("demand.1.a=3", "numbered from 0"),
        ("network.links.a.capacity.x=3", "single value"),
        ("report", "KEY=VALUE"),
        ("solver..jobs=1", "not a dotted key"),
        ("demand=[{a: 1}", "not valid YAML"),
    ],
)
def test_a_typo_is_an_error(override, words):
    message = refusal(WITH_PARAMS, override)
    assert message.startswith(f"net.yaml: override {override!r}: ") and words in message


def test_params_keep_text_and_exactness():
    text = WITH_PARAMS.replace("one:", "'${params.name}':").replace("[1, 2]", "'${params.range}'")
    problem = load_text(text, ["params.limit=1/3", "params.name=010", "params.range=[0.1, '${params.limit}']"])
    assert problem.spec[0].text == "G queue(a) <= 1/3"
    assert problem.demand.boxes[0]["b"] == (Fraction(1, 10), Fraction(1, 3))
    assert list(problem.network.intersections["v"].phases) == ["010", "both"]


def test_an_unknown_param_is_named_where_it_is_used():
    assert refusal(WITH_PARAMS.replace("params.limit", "params.limt")).startswith("net.yaml:16: spec.0: there is no")


@pytest.mark.parametrize("key", ["params.limit", "sumo.note", "solver.scheduler"])
@pytest.mark.parametrize("value", ["${oc.env:SECRET}", r"\\${oc.env:SECRET}", "${params.${oc.env:SECRET}}"])
def test_a_file_cannot_read_the_environment(monkeypatch, key, value):
    monkeypatch.setenv("SECRET", "12345")
    try:
        outcome = repr(load_text(WITH_PARAMS, [f"{key}={value}"]))
    except ValueError as error:
        outcome = str(error)
    assert "oc.env" in outcome and "12345" not in outcome


def test_a_reference_cannot_be_assembled_from_pieces(monkeypatch):
    monkeypatch.setenv("SECRET", "12345")
    text = SAMPLE + "params: {a: $, b: '{oc.env:SECRET}', c: '${params.a}${params.b}', d: '${params.c}'}\n"
    assert load_text(text, ["sumo.note=${params.d}"]).sumo == {"note": "${oc.env:SECRET}"}


def test_params_in_a_circle():
    assert "circle" in refusal(WITH_PARAMS, "params.limit=${params.other}", "params.other=1${params.limit}")


def test_param_growth():
    rows = "".join(f"  p{n + 1}: {f'${{params.p{n}}}' * 9}\n" for n in range(12))
    assert "params expand" in refusal(f"{SAMPLE}params:\n  p0: x\n{rows}")
    assert "params expand" in refusal(f"{SAMPLE}params: {{p: {'x' * 10**5}}}\nsumo: {{k: '{'${params.p}' * 10**4}'}}")


def test_a_plain_file_needs_no_heavy_module():
    code = "import sys, symtraffic.cli.run as run; run.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code, CORRIDOR], capture_output=True, text=True, check=True).stdout
    assert not {"omegaconf", "numpy", "dd", "spot"} & set(modules.split())
