"""`symtraffic export`: a saved controller as source code."""

import argparse
from pathlib import Path

from symtraffic.cli.folder import output_folder
from symtraffic.cli.terminal import SUCCESS
from symtraffic.controller.c_export import FILES, export_c
from symtraffic.controller.runtime import Controller


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("controller", type=Path, metavar="CONTROLLER", help="the file that `symtraffic run` wrote")
    parser.add_argument("--to", choices=["c"], default="c", help="the language (default: c)")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the source files go")


def execute(arguments: argparse.Namespace) -> int:
    controller = Controller.load(arguments.controller)
    with output_folder(arguments.out, FILES, arguments.controller):
        export_c(controller, arguments.out)
    print(f"Wrote {', '.join(FILES)} to {arguments.out}")
    print("Build the example there with: cc -std=c99 -O2 example.c symtraffic.c -o example")
    return SUCCESS
