"""`symtraffic init`: a commented starter problem, with the schema that gives editors completion."""

import argparse
import os
import shlex
from importlib.resources import files
from pathlib import Path

from symtraffic.cli.terminal import SUCCESS
from symtraffic.errors import InputError
from symtraffic.files import write_atomically

SCHEMA = "symtraffic.schema.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", default=Path("problem.yaml"), metavar="FILE", help="default: problem.yaml"
    )


def execute(arguments: argparse.Namespace) -> int:
    path = arguments.file / "problem.yaml" if arguments.file.is_dir() else arguments.file
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and `init` never overwrites. Give another name: symtraffic init FILE")
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, template in ((path, "starter.yaml"), (path.with_name(SCHEMA), SCHEMA)):
        if not os.path.lexists(target):
            write_atomically(target, files("symtraffic.config").joinpath(template).read_bytes())
            print(f"wrote {target}")
    print(f"Next: symtraffic run {shlex.quote(str(path))}")
    return SUCCESS
