"""The `symtraffic` command: finds the subcommand, and turns exceptions into exit codes."""

import argparse
import gc
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from symtraffic.cli.terminal import (
    BAD_INPUT,
    INTERNAL_ERROR,
    LIMIT_REACHED,
    PLEASE_REPORT,
    forgiving_streams,
    place_files,
)
from symtraffic.errors import InputError, LimitReached, MissingDependency
from symtraffic.processes.child import ChildCrashed
from symtraffic.processes.memory import collect_rarely

# Each is a module of this package with `add_arguments` and `execute`, imported only when it runs.
COMMANDS = {
    "init": "write a commented starter problem",
    "check": "validate and describe a problem",
    "run": "find a controller that is guaranteed to meet the spec, or say why not",
    "sweep": "run a problem over a grid of overrides, or bisect one",
    "verify": "check a saved controller against a problem",
    "simulate": "run a controller or a baseline policy in closed loop",
    "export": "write a controller as C",
    "sumo": "import a SUMO scenario, run a controller in one, or export a plan to one",
    "utdf": "import a Synchro network with its timing",
}

_MAX_DIGITS = 100_000  # box counts are exact, and Python refuses to print more than 4,300 digits


def main(argv: Sequence[str] | None = None) -> int:
    # Nothing here multiplies matrices, and idle BLAS threads slow down both start-up and forking.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if argv is None:  # the process is ours alone
        sys.modules.setdefault("networkx", None)  # type: ignore[arg-type]  # optional in dd, and slow to import
        collect_rarely()
    sys.set_int_max_str_digits(_MAX_DIGITS)
    previous_handler = signal.signal(signal.SIGTERM, _terminate)
    try:
        with forgiving_streams():
            return _exit_code(sys.argv[1:] if argv is None else argv)
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
        if argv is None:
            gc.freeze()  # or Python would search all objects for garbage as it ends


def _terminate(number: int, _frame: object) -> NoReturn:
    """Unwind, so that children are ended and drafts removed."""
    raise SystemExit(128 + number)


def _exit_code(argv: Sequence[str]) -> int:
    try:
        return _dispatch(argv)
    except (InputError, MissingDependency) as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}. Check the path, its rights and the disk.", file=sys.stderr)
        return BAD_INPUT
    except (LimitReached, MemoryError) as error:
        print(f"stopped: {str(error) or 'The machine ran out of memory.'}", file=sys.stderr)
        return LIMIT_REACHED
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except Exception as error:  # Python's own exit code would be 1, which is a verdict
        print(f"error: {error}" if isinstance(error, ChildCrashed) else traceback.format_exc(), file=sys.stderr)
        print(PLEASE_REPORT, file=sys.stderr)
        return INTERNAL_ERROR


def _dispatch(argv: Sequence[str]) -> int:
    top = _top_parser()
    chosen = top.parse_args(argv[:1])
    if chosen.version:
        from importlib.metadata import version

        print(f"symtraffic {version('symtraffic')}")
        return 0
    if chosen.command is None:
        top.print_help(sys.stderr)
        return BAD_INPUT
    command = import_module(f"symtraffic.cli.{chosen.command}")
    parser = argparse.ArgumentParser(prog=f"symtraffic {chosen.command}", description=COMMANDS[chosen.command])
    command.add_arguments(parser)
    try:
        arguments = parser.parse_intermixed_args(argv[1:])  # so that KEY=VALUE may follow a flag
    except TypeError:  # argparse cannot intermix the arguments of a command that has subcommands
        arguments = parser.parse_args(argv[1:])
    if "overrides" in arguments:
        place_files(arguments)
    code: int = command.execute(arguments)
    return code


def _top_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symtraffic",
        description="Traffic signal controllers that provably meet temporal logic goals.",
        epilog="Exit codes: 0 guaranteed, 1 not guaranteed, 2 bad input, 3 a limit was reached, 4 an internal fault.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose)
    return parser
