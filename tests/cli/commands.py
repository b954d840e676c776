"""Running the command line, in this process or as a new one."""

import doctest
import re
import shlex
import subprocess
import sys

from symtraffic.cli.main import main


def command(capsys, *arguments):
    """The exit code, standard output and standard error."""
    code = main([str(argument) for argument in arguments])
    return code, *capsys.readouterr()


def run_transcripts(block, capsys):
    """Each `$` line must print the warnings and then the lines below it, where `...` stands for any text."""
    _, *transcripts = re.split(r"^\$ ", block, flags=re.MULTILINE)
    assert transcripts, block
    for transcript in transcripts:
        line, warnings, shown = re.fullmatch(r"(.*)\n((?:warning: .*\n)*)((?s:.*))", transcript).groups()
        program, *arguments = shlex.split(line)
        code, out, err = command(capsys, *arguments)
        assert (program, code, err) == ("symtraffic", shown.startswith(("impossible", "not_found")), warnings)
        assert doctest.OutputChecker().check_output(shown, out, doctest.ELLIPSIS), f"{line}\n{out}"


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([sys.executable, "-m", "symtraffic", *map(str, arguments)], **options)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
