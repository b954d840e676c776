"""`symtraffic utdf`: import a Synchro network."""

import argparse
from pathlib import Path

from symtraffic.cli.terminal import SUCCESS, print_warnings
from symtraffic.errors import InputError
from symtraffic.files import write_atomically
from symtraffic.text import counted
from symtraffic.utdf.importer import DEFAULT_CONFIDENCE, import_town
from symtraffic.utdf.problem_file import problem_text

_CONFIDENCES = 50, 99.99


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    importing = actions.add_parser("import", help="write a problem file, with the file's own timing as its plan")
    importing.add_argument("file", type=Path, metavar="FILE", help="a combined UTDF file of version 8")
    importing.add_argument("--out", type=Path, required=True, metavar="FILE", help="the problem file to write")
    importing.add_argument(
        "--signals", nargs="+", action="extend", default=[], metavar="ID,...", help="import only these nodes' signals"
    )
    importing.add_argument(
        "--confidence",
        type=_percent,
        default=DEFAULT_CONFIDENCE,
        metavar="PERCENT",
        help="of the random arrivals (default: %(default)s)",
    )


def execute(arguments: argparse.Namespace) -> int:
    if arguments.out.resolve() == arguments.file.resolve():
        raise InputError(f"{arguments.out} is the input file. Give the output another name.")
    chosen = [name for names in arguments.signals for name in names.replace(",", " ").split()]
    town = import_town(arguments.file, chosen, arguments.confidence)
    text = problem_text(town)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(arguments.out, text)
    print_warnings((*town.sheet.warnings, *town.notes.warnings()))
    links = [link for signal in town.signals for link in signal.links]
    bounds = sum(link.has_bound for link in links)
    print(
        f"Wrote {arguments.out}: {counted(len(town.signals), 'signal')}, {counted(len(links), 'lane group')} and "
        f"{counted(bounds, 'queue bound')}.\nThe top of the file lists all that was assumed."
    )
    return SUCCESS


def _percent(text: str) -> float:
    low, high = _CONFIDENCES
    try:
        if low <= (percent := float(text.removesuffix("%"))) <= high:
            return percent
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a percentage from {low} to {high}")
