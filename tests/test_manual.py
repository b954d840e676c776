"""The README and the tutorial show what really happens, and every link in the manual leads somewhere."""

import doctest
import html
import inspect
import re
import shutil
from pathlib import Path

import pytest
import yaml

import symtraffic
import symtraffic.rl
import symtraffic.testing
from tests.cli.commands import run_transcripts
from tests.paths import CONFIGS, ROOT

README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"
DOCS = sorted((ROOT / "docs").glob("*.md"))
BENCH_PAGES = sorted((ROOT / "bench").rglob("*.md"))
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def prose(page):
    return FENCE.sub("", page.read_text())


def links(text):
    return re.findall(r"\]\(([^)\s]+)\)", text)


def anchors(page):
    """As GitHub derives them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_python(block, names):
    example, complaints = doctest.DocTestParser().get_doctest(block, names, "manual", None, 0), []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=complaints.append, clear_globs=False)
    assert outcome.attempted and not outcome.failed, "".join(complaints)
    names.update(example.globs)


def follow(page, capsys):
    """Do as the page says, in the current folder."""
    crossing, names = yaml.safe_load((CONFIGS / "crossing.yaml").read_text()), {}
    for language, block in FENCE.findall(page.read_text()):
        if language == "console":
            run_transcripts(block, capsys)
        elif language == "pycon":
            run_python(block, names)
        elif language == "yaml":
            assert yaml.safe_load(block).items() <= crossing.items()
            if name := re.match(r"# (\S+\.yaml)\n", block):
                Path(name[1]).write_text(block)
        else:
            assert all(line.startswith(("pip ", "make ")) for line in block.splitlines()), f"not tested:\n{block}"


def test_the_readme_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CONFIGS, "configs")
    follow(README, capsys)
    assert Path("out/crossing/report.html").exists()


def test_the_page_on_the_report_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CONFIGS, "configs")
    follow(ROOT / "docs" / "report.md", capsys)


def test_the_tutorial_runs_and_quotes_its_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    follow(TUTORIAL, capsys)
    report = html.unescape(re.sub("<[^>]*>", "", Path("out/crossing/report.html").read_text())).lower()
    _, _, *rows = (
        re.search(r"^\| In the report .*?\n\n", prose(TUTORIAL), re.MULTILINE | re.DOTALL)[0].strip().split("\n")
    )
    quotes = [quote for row in rows for quote in (row.split("|")[1].strip(), *re.findall('"(.*?)"', row))]
    assert quotes and [quote for quote in quotes if quote.lower() not in report] == []


@pytest.mark.parametrize("page", [README, *DOCS, *BENCH_PAGES], ids=lambda page: str(page.relative_to(ROOT)))
def test_links_and_anchors_resolve(page):
    broken = []
    for link in links(prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not link.startswith("https://") and not (target.exists() and (not anchor or anchor in anchors(target))):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    table = prose(README).split("## Manual")[1]
    assert sorted(ROOT / link for link in links(table)) == DOCS


def public_calls():
    methods = dict(inspect.getmembers(symtraffic.Controller, inspect.isfunction))
    modules = symtraffic, symtraffic.testing, symtraffic.rl
    calls = {name: getattr(module, name) for module in modules for name in module.__all__}
    return {**methods, "Controller.load": methods["load"], **calls}


def bare_signature(call):
    """Without `self` and the annotations."""
    parameters = inspect.signature(call).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters if each.name != "self"])


def test_the_manual_shows_the_real_signature_of_every_public_call():
    calls, shown = public_calls(), set()
    for page in ("python.md", "rl.md", "testing.md"):
        text = prose(ROOT / "docs" / page)
        for name, parameters in re.findall(r"(?:^|^\| |(?<=\)`), )`([\w.]+)\((.*?)\)`", text, re.MULTILINE):
            if name in calls:
                assert inspect.signature(eval(f"lambda {parameters}: None")) == bare_signature(calls[name]), name
                shown.add(name)
    unshown = {name for name in calls.keys() - shown if not name.startswith("_")}
    assert unshown == {"Controller", "InputError", "LimitReached", "OutsideGuarantee", "View"}


def test_no_example_takes_a_shield_from_a_result_that_may_have_none():
    pages = [README, *DOCS, *(ROOT / "examples").glob("*.py")]
    assert [
        page.name for page in pages if re.search(r"(shield=.*|synthesize\(.*\))\.controller", page.read_text())
    ] == []


def test_the_manual_names_every_file_of_the_model_that_trusted_code_imports():
    sources = (
        path for folder in ("verify", "config", "controller") for path in (ROOT / "symtraffic" / folder).rglob("*.py")
    )
    imported = {name for path in sources for name in re.findall(r"from symtraffic\.model\.(\w+)", path.read_text())}
    page = (ROOT / "docs" / "verify.md").read_text()
    assert "network" in imported and [name for name in imported if f"`model/{name}.py`" not in page] == []
