"""Running the command line, in this process or as a new one."""

import subprocess
import sys

from symtraffic.cli.main import main


def command(capsys, *arguments):
    """The exit code, standard output and standard error."""
    code = main([str(argument) for argument in arguments])
    return code, *capsys.readouterr()


def process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([sys.executable, "-m", "symtraffic", *map(str, arguments)], **options)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
