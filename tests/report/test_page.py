import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import pytest

from bench.quality import family
from symtraffic.api.synthesis import Result, synthesize
from symtraffic.config.loader import load, load_text
from symtraffic.controller.runtime import Controller
from symtraffic.model.contracts import Contracts
from symtraffic.model.numbers import Interval
from symtraffic.model.plan import Plan
from symtraffic.model.run import Run, RunStep
from symtraffic.synthesis.result import Explanation
from tests.controller.examples import BURSTY, CROSSING, PLANNED, composed, solved
from tests.paths import CASES, ROOT
from tests.report.pages import HOSTILE, Page, avenue

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def failed_result():
    steps = tuple(
        RunStep({"a": Interval(Fraction(at), Fraction(at + 5)), "b": Interval(Fraction(0), Fraction(5))}, signals)
        for at, signals in [(10, {"v": "second"}), (25, {"v": "stop"}), (35, {})]
    )
    suggested = dict.fromkeys("ab", Interval(Fraction(0), Fraction(10, 3)))
    explanation = Explanation("Link a fills up.", (0,), ("a",), ("v",), Run(steps, loop_start=1), suggested)
    return Result(load_text(CROSSING), "not_found", explanation=explanation)


def planned_result():
    return synthesize(load(avenue()))


def test_the_case_study_has_every_section(tmp_path):
    result = solved()
    page = Page(result, tmp_path)
    expected = ["Guaranteed", "from all 256", "0 to 10 on links 1, 5, 6, 9, 10", "Runs may start from any queues"]
    expected += [
        "lawful fixed-time",
        "lawful max-pressure",
        "not settled",
        "delay (s a vehicle)",
        "throughput",
        "phase cross",
    ]
    assert [words for words in [*expected, *result.controller.spec] if words not in page.words] == []
    assert "SUMO" not in page.words and "broken at step" not in page.words


def test_a_line_that_a_baseline_breaks_is_shown(tmp_path):
    problem = load_text(f"{CROSSING.partition('spec:')[0]}spec: G queue(a) <= 1")
    assert "broken at step" in Page(Result(problem, "not_found"), tmp_path).words


def test_the_partition_pastes_back(tmp_path):
    (block,) = Page(solved(BURSTY), tmp_path).blocks
    assert load_text(BURSTY.partition("partition:")[0] + block).partition == solved(BURSTY).partition


def test_a_failure_shows_its_explanation_and_run(tmp_path):
    result = failed_result()
    page = Page(result, tmp_path)
    expected = [
        "No controller found",
        "Link a fills up.",
        "at fault",
        "25 to 30",
        "no move",
        "From step 1 on it repeats",
    ]
    assert [words for words in expected if words not in page.words] == []
    pasted = load_text(CROSSING.replace("initial: {default: 10}\n", page.blocks[0]))
    assert pasted.initial == result.explanation.suggested_initial


def test_a_composition_shows_its_parts_and_contracts(tmp_path):
    words = Page(synthesize(load(CASES / "reacting" / "railway-3.yaml")), tmp_path).words
    expected = ["solved as 3 parts", "outflow at most", "workload at most", "j1reacts", "j0may leave the plan"]
    assert [each for each in expected if each not in words] == []


def test_a_controller_of_format_2_is_described_as_it_runs(tmp_path):
    controller = Controller.load(ROOT / "tests" / "controller" / "version2" / "planned.json.gz")
    words = Page(Result(load_text(PLANNED), "guaranteed", controller=controller), tmp_path).words
    expected = ["lonestarts on the plan", "uchooses in a slot", "wis held to the plan", "solved as 3 parts"]
    assert [each for each in expected if each not in words] == []
    assert "look-ahead" not in words and "may leave" not in words


def test_a_signal_that_is_held_to_its_plan_is_not_called_free(tmp_path):
    result = composed()
    (plan,) = result.controller.contracts.plans
    assert "4 of 4 signals. Such a signal may leave the plan" in Page(result, tmp_path).words
    held = Contracts(plans=(replace(plan, leeway=replace(plan.leeway, rules={})),))
    words = Page(replace(result, controller=replace(result.controller, contracts=held)), tmp_path).words
    expected = ["4 of 4 signals. Such a signal is held", "no signal left the plan", "decisions with a choice0%"]
    assert [each for each in expected if each not in words] == []
    assert "may leave" not in words


def test_an_imported_scenario_says_what_is_proved(tmp_path):
    result = solved(CROSSING)
    result = replace(result, problem=replace(result.problem, sumo={"signals": {}}))
    assert "The proof is about the queue model" in Page(result, tmp_path).words


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    text = CROSSING.partition("spec:")[0] + "spec: G queue(b) <= 30\npartition: {cuts: {default: [10, 20]}}"
    for old in ("a", "v", "stop"):
        text = re.sub(rf"\b{old}\b", lambda match: json.dumps(HOSTILE + match[0]), text)
    result = solved(text)
    result = replace(result, problem=replace(result.problem, name=HOSTILE + "\ud800", warnings=(HOSTILE,)))
    page = Page(replace(result, explanation=Explanation(HOSTILE)), tmp_path)
    assert f"link {HOSTILE}a" in page.words
    assert "script" not in page.tags
    assert "src" not in page.attributes
    assert re.findall(r'href="([^"]*)"', page.path.read_text()) == ["data:,"]


def test_a_thousand_links_stay_readable(tmp_path):
    page = Page(Result(family("grid", 16), "not_found"), tmp_path)
    assert page.tags.count("circle") == 256 and "not judged" in page.words
    assert page.tags.count("polyline") < 30
    assert page.path.stat().st_size < 1_000_000


def test_a_result_shows_in_a_notebook():
    card = failed_result()._repr_html_()
    assert all(piece in card for piece in ("No controller found", "Link a fills up.", "<svg"))
    assert "<html" not in card


MEASURE = """<iframe src="report.html" width="%d" height="800" onload="
const page = this.contentDocument, inside = (inner, outer) => inner.left >= outer.left - 1
  && inner.right <= outer.right + 1 && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
document.body.textContent = JSON.stringify({
  overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  styled: getComputedStyle(page.querySelector('.verdict')).borderLeftWidth,
  figures: [...page.querySelectorAll('svg')].filter(svg => svg.getBoundingClientRect().height > 10).length,
  tiny: [...page.querySelectorAll('svg text')]
    .filter(text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a < 10).length,
  clipped: [...page.querySelectorAll('svg text, svg circle, svg polyline')]
    .filter(piece => !inside(piece.getBoundingClientRect(), piece.ownerSVGElement.getBoundingClientRect())).length,
})"></iframe>"""


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
@pytest.mark.parametrize(("make", "width"), [(solved, 1200), (failed_result, 390), (planned_result, 390)])
def test_the_page_renders_in_chromium(tmp_path, make, width):
    page = Page(make(), tmp_path)
    (tmp_path / "frame.html").write_text(MEASURE % width)
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --allow-file-access-from-files --dump-dom" + " --no-sandbox" * (
        os.geteuid() == 0
    )
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frame.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    measured = json.loads(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1])
    assert measured == {"overflow": False, "styled": "6px", "figures": page.tags.count("svg"), "tiny": 0, "clipped": 0}


def test_a_guarantee_says_what_is_covered_and_how_free_the_controller_is(tmp_path):
    heading = Page(solved(CROSSING), tmp_path).words.partition("What the verdict rests on")[0].rpartition("}")[2]
    assert "every run that starts with 0 to 10 vehicles on every link" in heading and "box" not in heading
    assert re.search(r"free to follow max-pressure\d+%", heading)


@pytest.mark.parametrize(("spec", "share"), [("G F queue(a) >= 0", "100%"), ("G phase(v) == stop", "[01]%")])
def test_freedom_follows_from_the_spec(tmp_path, spec, share):
    text = f"{CROSSING.partition('spec:')[0]}spec: {spec}\npartition: {{cuts: {{}}}}"
    assert re.search(f"free to follow max-pressure{share}", Page(solved(text), tmp_path).words)


def test_decisions_that_the_timing_rules_take_are_told_apart(tmp_path):
    spec = "[phase(v) == first, 'G (phase(v) == first <-> X phase(v) != first)']"
    words = Page(solved(f"{CROSSING.partition('spec:')[0]}spec: {spec}\npartition: {{cuts: {{}}}}"), tmp_path).words
    expected = ["decisions with a choice50%", "In 50% the spec's timing rules left none", "the guarantee in 100%"]
    assert [each for each in expected if each not in words] == []


def test_a_plan_is_shown_in_place_of_a_partition(tmp_path):
    result = solved(CROSSING)
    network = result.problem.network
    cycle = (("first",), ("first",), ("first", "second"), ("second",))
    plan = Plan({"v": cycle}, 0, 4, 1, dict.fromkeys(network.links, (30,) * 4))
    (part,) = result.controller.parts
    part = replace(part, machine=replace(part.machine, strategy=((),)), follows_plan=True)
    controller = replace(result.controller, parts=(part,), contracts=Contracts(plans=(plan,)))
    words = Page(replace(result, controller=controller, partition=None, boxes=None), tmp_path).words
    assert "first 20–2first or second 12–3second 13–4" in words
    assert "is held to the plan" in words and "partition" not in words
