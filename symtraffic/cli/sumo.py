"""`symtraffic sumo`: import a SUMO scenario, or drive its signals with a controller."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import get_args

from symtraffic.cli.terminal import SUCCESS
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.files import write_atomically
from symtraffic.report.markup import counted
from symtraffic.sumo.driver import BASELINES, Policy, drive
from symtraffic.sumo.evidence import ASSUMPTIONS, CAVEAT, Evidence, comparison, summary, weigh
from symtraffic.sumo.importer import DEFAULT_STEP, import_scenario
from symtraffic.sumo.junction import Turns
from symtraffic.sumo.problem_file import commented_text
from symtraffic.sumo.report import write_report
from symtraffic.sumo.scenario import Scenario, read_scenario, seconds
from symtraffic.sumo.simulator import DEFAULT_SEED

_LONGEST_STEP = 60  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    importing = actions.add_parser("import", help="write a problem file for a scenario")
    _add_scenario_arguments(importing)
    importing.add_argument("--out", type=Path, required=True, metavar="FILE", help="the problem file to write")
    importing.add_argument("--signals", type=_names, default=[], metavar="ID,...", help="model only these signals")
    importing.add_argument(
        "--step", type=int, default=DEFAULT_STEP, metavar="SECONDS", help="of the model (default: %(default)s)"
    )
    importing.add_argument(
        "--turns",
        choices=get_args(Turns),
        default="auto",
        help="the links that get turn ratios; auto: those that can keep a bound whatever the signal upstream shows",
    )
    running = actions.add_parser("run", help="drive a scenario's signals with a controller")
    _add_scenario_arguments(running)
    running.add_argument("controller", type=Path, metavar="CONTROLLER", help="made from the scenario's problem file")
    running.add_argument("--seed", type=int, default=DEFAULT_SEED, help="of SUMO (default: %(default)s)")
    running.add_argument("--baselines", nargs="*", choices=BASELINES, help="run these too; with no name, all of them")
    running.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
    running.add_argument("--json", action="store_true", help="print the figures as JSON")


def execute(arguments: argparse.Namespace) -> int:
    window = (None if time is None else seconds(time) for time in (arguments.begin, arguments.end))
    scenario = read_scenario(arguments.scenario, arguments.routes, arguments.additional, *window)
    (_import if arguments.action == "import" else _run)(scenario, arguments)
    return SUCCESS


def _add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a .sumocfg, or a network with --routes")
    for option, kind in (("--routes", "route"), ("--additional", "additional")):
        parser.add_argument(option, type=_paths, action="extend", default=[], metavar="FILE,...", help=f"{kind} files")
    parser.add_argument("--begin", metavar="TIME", help="in seconds or as H:MM:SS (default: the scenario's)")
    parser.add_argument("--end", metavar="TIME", help="likewise")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _paths(text: str) -> list[Path]:
    return list(map(Path, _names(text)))


def _check_output(path: Path, inputs: Sequence[Path]) -> None:
    if any(path.resolve() == file.resolve() for file in inputs):
        raise InputError(f"{path} is one of the input files. Give the output another name.")
    path.parent.mkdir(parents=True, exist_ok=True)


def _import(scenario: Scenario, arguments: argparse.Namespace) -> None:
    if not 1 <= arguments.step <= _LONGEST_STEP:
        raise InputError(f"--step {arguments.step}: give a number of seconds from 1 to {_LONGEST_STEP}.")
    _check_output(arguments.out, [arguments.scenario, *scenario.files])
    problem = import_scenario(scenario, arguments.signals, arguments.step, arguments.turns)
    write_atomically(arguments.out, commented_text(problem))
    for warning in problem.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    network = problem.network
    print(
        f"Wrote {arguments.out}: {counted(len(network.intersections), 'signal')}, "
        f"{counted(len(network.links), 'link')} and {counted(len(problem.spec), 'spec line')}."
    )


def _run(scenario: Scenario, arguments: argparse.Namespace) -> None:
    controller = Controller.load(arguments.controller)
    if arguments.report:
        _check_output(arguments.report, [arguments.scenario, arguments.controller, *scenario.files])
    baselines = () if arguments.baselines is None else dict.fromkeys(arguments.baselines or BASELINES)
    policies: list[Policy] = ["controller", *baselines]
    runs = [weigh(drive(scenario, controller, policy, arguments.seed), controller) for policy in policies]
    if arguments.report:
        write_report(scenario.name, arguments.seed, controller, runs, arguments.report)
    if arguments.json:
        others = {run.drive.policy: summary(run) for run in runs[1:]}
        print(json.dumps({"seed": arguments.seed, **summary(runs[0]), "baselines": others}, indent=2))
    else:
        print("\n".join(_lines(runs)))


def _lines(runs: Sequence[Evidence]) -> Iterator[str]:
    rows = comparison(runs)
    widths = [max(map(len, column)) for column in zip(*rows)]
    for name, *cells in rows:
        yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
    ours, steps = runs[0], len(runs[0].drive.steps)
    yield f"\nThe controller was inside its guarantee on {steps - len(ours.steps_outside_guarantee)} of {steps} steps."
    for line in ours.broken_lines:
        yield f"Broken at step {ours.broken_at[line]}: {line}"
    for assumption, meaning in ASSUMPTIONS.items():
        if lapsed := ours.lapsed_steps(assumption):
            yield f"On {counted(len(lapsed), 'step')}, {meaning}."
    yield CAVEAT
