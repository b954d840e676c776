import json

import pytest

from tests.cli.commands import command
from tests.paths import CASES, CORRIDOR
from tests.verify.support import solved_file

PARTIAL = CASES / "grid-1.yaml"


@pytest.fixture
def saved(tmp_path):
    def save(path):
        solved_file(path)[1].controller.save(tmp_path / path.stem)
        return tmp_path / path.stem

    return save


def test_a_correct_controller_is_verified(capsys, saved):
    code, out, _ = command(capsys, "verify", CORRIDOR, saved(CORRIDOR))
    assert (code, out.split(":")[0]) == (0, "verified")


def test_a_refusal_prints_its_run(capsys, saved):
    code, out, _ = command(capsys, "verify", CORRIDOR, saved(CORRIDOR), "demand.0.1=12")
    lines = out.splitlines()
    assert code == 1
    assert lines[0].startswith("refused: the spec `")
    assert "run of the abstraction" in lines[1]
    assert lines[3].split()[0] == "0"
    assert "v4=" in lines[3]
    assert lines[-1].startswith("Then back to step")


def test_a_long_run_is_shortened_except_in_json(capsys, saved):
    arguments = ["verify", CORRIDOR, saved(CORRIDOR), "spec=['X[60] queue(1) <= 10']"]
    _, out, _ = command(capsys, *arguments)
    assert "... up to step 40" in out
    code, out, _ = command(capsys, *arguments, "--json")
    report = json.loads(out)
    assert (code, report["passed"], len(report["run"]["steps"])) == (1, False, 61)
    assert report["run"]["steps"][-1]["queues"]["1"][0] >= 10


def test_a_partial_controller_passes_only_where_it_covers(capsys, saved):
    code, out, _ = command(capsys, "verify", PARTIAL, saved(PARTIAL))
    assert code == 1
    assert "--covered" in out
    assert command(capsys, "verify", PARTIAL, saved(PARTIAL), "--covered")[0] == 0


def test_files_that_do_not_belong_together_are_bad_input(capsys, saved, tmp_path):
    for controller, cause in ((saved(PARTIAL), "does not fit"), (CORRIDOR, "controller"), (tmp_path / "none", "none")):
        code, out, err = command(capsys, "verify", CORRIDOR, controller)
        assert (code, out) == (2, "")
        assert cause in err


@pytest.mark.parametrize("position", range(3))
def test_an_override_may_stand_anywhere_among_the_files(capsys, saved, tmp_path, position):
    words = [CORRIDOR, saved(CORRIDOR).rename(tmp_path / "limit=30")]
    words.insert(position, "demand.0.1=12")
    code, out, _ = command(capsys, "verify", *words)
    assert (code, out.split(":")[0]) == (1, "refused")


def test_swapped_files_are_named_as_such(capsys, saved):
    code, _, err = command(capsys, "verify", saved(CORRIDOR), CORRIDOR)
    assert code == 2 and "order of the arguments" in err
