"""Suggested lines are pasted into the file as it was typed."""

import json
import re

import pytest

from symtraffic.config.loader import load_text
from symtraffic.config.replacement import pasted_order
from symtraffic.synthesis.diagnosis.failure import advice
from tests.cli.commands import command
from tests.config.test_repetition import NETWORK
from tests.paths import CONFIGS

JUNCTION = (CONFIGS / "junction.yaml").read_text().partition("spec:")[0] + "params: {limit: 9}\nspec:\n"
ODD_IDS = ["a", "a*", "ab", "b: 'c\", \\", "except", "x#:y", "${z}", "\x85é"]


def pasted(entries, explanation):
    """`entries` with the suggested rows in the place of those that they name."""
    rows = re.findall(r"^(  - .*  # spec (\d+).*)$", explanation, re.MULTILINE)
    assert rows
    new = ["\n".join(row for row, named in rows if int(named) == number) for number in range(1, len(entries) + 1)]
    return "".join(f"{rows or entry}\n" for entry, rows in zip(entries, new))


@pytest.mark.parametrize(
    "bounds",
    [
        "  - for each link L: G queue(L) <= ${params.limit}",
        "  - 'for each link L except south: G queue(L) <= ${params.limit}'",
        "  - for each link L in *st, north:\n      - G queue(L) <= ${params.limit}\n      - G F green(L)",
    ],
)
def test_a_run_with_the_pasted_lines_is_guaranteed(capsys, tmp_path, bounds):
    entries = ["  - for each link L: max_red(L, 8)", "  - for each intersection V: min_green(V, 3)", bounds]
    path = tmp_path / "junction.yaml"

    def run(spec):
        path.write_text(JUNCTION + spec)
        options = "report=false", "solver.diagnosis_time=100", "--json", "--out", tmp_path / "out"
        return json.loads(command(capsys, "run", path, *options)[1])

    summary = run("\n".join(entries))
    assert set(re.findall(r"spec (\d+)", summary["explanation"])) <= {"1", "2", "3"}
    assert {line["entry"] for line in summary["diagnosis"]["relaxed_spec"]} == {3}
    (replacement,) = summary["diagnosis"]["replacements"]
    assert "except" in replacement["instead"][0] and "${params.limit}" in replacement["instead"][0]
    assert run(pasted(entries, summary["explanation"]))["verdict"] == "guaranteed"


@pytest.mark.parametrize("changed", [*([at] for at in range(1, 18)), [1, 2, 10], range(1, 9), range(18)], ids=str)
def test_pasting_changes_the_named_lines_and_no_other(changed):
    ids = [name.replace("${", "\\${") for name in ODD_IDS]
    links = {name: {"to": "v", "capacity": 9, "saturation_flow": 1} for name in ids}
    network = {"links": links, "intersections": {"v": {"phases": {"go": ids, "stop": []}}}}
    head = f"network: {json.dumps(network)}\nspec:\n"
    entries = ["  - min_green(v, 2)", "  - for each link L: [G queue(L) <= 5, G F green(L)]", "  - G queue(a) <= 4"]
    problem = load_text(head + "\n".join(entries))
    instead = {at: f"X ({problem.spec[at].text})" for at in changed}
    spec = load_text(head + pasted(entries, advice(problem, instead, checked=False))).spec
    expected = [instead.get(at, problem.spec[at].text) for at in pasted_order(problem.spec, instead)]
    assert [line.text for line in spec] == expected and len(spec) == 18


def test_an_entry_is_never_shown_in_part(monkeypatch):
    monkeypatch.setattr("symtraffic.synthesis.diagnosis.failure._MOST_SHOWN", 3)
    problem = load_text(f"{NETWORK}- G queue(n1) <= 1\n- for each link L: G queue(L) <= 2")
    text = advice(problem, dict.fromkeys([0, 1, 2], "G queue(n1) <= 9"), checked=False)
    assert "# spec 1" in text and "# spec 2" not in text and "diagnosis.replacements" in text


def test_warnings_and_simulations_number_the_lines_as_typed(capsys, tmp_path):
    path = tmp_path / "junction.yaml"
    path.write_text(f"{JUNCTION}  - for each link L: max_red(L, 99)\n  - G queue(west) <= 0\n  - G queue(west) <= 40")
    assert "spec formula 3 (line" in command(capsys, "check", path)[2]
    assert "  2. G queue(west) <= 0" in command(capsys, "simulate", path, "--out", tmp_path / "out")[1]
