import os
import pty
from importlib.metadata import version

import pytest

from symtraffic.cli.main import COMMANDS, main
from tests.cli.commands import command, files_in, process
from tests.paths import CORRIDOR


def test_version():
    with process("--version") as run:
        assert run.communicate()[0].decode() == f"symtraffic {version('symtraffic')}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(capsys, name):
    with pytest.raises(SystemExit) as caught:
        main([name, "--help"])
    assert caught.value.code == 0 and f"usage: symtraffic {name}" in capsys.readouterr().out


def test_no_command_lists_them(capsys):
    code, _, err = command(capsys)
    assert code == 2 and all(name in err for name in COMMANDS)


def test_a_closed_pipe_loses_neither_results_nor_exit_code(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with process("run", CORRIDOR, "report=false", "--out", tmp_path, stdout=writer) as run:
        os.close(writer)
        assert (run.communicate()[1], run.returncode) == (b"", 0)
    assert set(files_in(tmp_path)) == {"summary.json", "controller.json.gz"}


def test_progress_and_symbols_on_an_ascii_terminal(tmp_path):
    screen, terminal = pty.openpty()
    environment = {**os.environ, "PYTHONIOENCODING": "ascii:strict"}
    with process("run", CORRIDOR, "report=false", "--out", tmp_path / "süd", stderr=terminal, env=environment) as run:
        assert rb"s\xfcd" in run.communicate()[0] and run.returncode == 0
    assert b"solving the game" in os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)


def test_init_never_overwrites(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert command(capsys, "init")[0] == 0
    assert set(files_in(tmp_path)) == {"problem.yaml", "symtraffic.schema.json"}
    for path in tmp_path.iterdir():
        path.write_text("mine")
    code, _, err = command(capsys, "init")
    assert code == 2 and "never overwrites" in err
    assert command(capsys, "init", "second.yaml")[0] == 0
    assert (tmp_path / "problem.yaml").read_text() == (tmp_path / "symtraffic.schema.json").read_text() == "mine"
