"""`symtraffic utdf import`, as the manual shows it."""

import doctest
import re
import shutil

import pytest

import symtraffic
from tests.cli.commands import command, run_transcripts
from tests.paths import CONFIGS, ROOT
from tests.utdf.files import GRAND_AVE


def test_the_manual_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(CONFIGS / "synchro", "configs/synchro")
    page = (ROOT / "docs" / "synchro.md").read_text()
    blocks = re.findall(r"^```console\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    assert len(blocks) >= 2
    run_transcripts("".join(blocks), capsys)
    written = (tmp_path / "corridor.yaml").read_text()
    quoted = re.search(r"^```yaml\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)[1]
    assert doctest.OutputChecker().check_output(f"...\n{quoted}...", written, doctest.ELLIPSIS)


def test_the_confidence_can_be_set(tmp_path, capsys):
    out = tmp_path / "new" / "town.yaml"
    assert (
        command(capsys, "utdf", "import", GRAND_AVE, "--out", out, "--signals", "31,", "33", "--confidence=99%")[0] == 0
    )
    problem = symtraffic.load(out)
    assert list(problem.plan) == ["31", "33"]
    assert {100 * each.confidence for each in problem.demand.heaviest_means().values()} == {99}
    with pytest.raises(SystemExit):
        command(capsys, "utdf", "import", GRAND_AVE, "--out", out, "--confidence=0.9")
    assert "give a percentage from 50" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "advice"), [("town.XLSX", "Save it as CSV"), ("town.syn", "Export it")])
def test_another_format_is_named(name, advice, tmp_path, capsys):
    code, _, err = command(capsys, "utdf", "import", tmp_path / name, "--out", tmp_path / "town.yaml")
    assert code == 2 and advice in err


def test_the_input_is_never_overwritten(tmp_path, capsys):
    copy = shutil.copy(GRAND_AVE, tmp_path)
    code, _, err = command(capsys, "utdf", "import", copy, "--out", copy)
    assert code == 2 and "is the input file" in err and (tmp_path / GRAND_AVE.name).read_text() == GRAND_AVE.read_text()
