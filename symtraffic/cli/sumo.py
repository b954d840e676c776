"""`symtraffic sumo`: import a SUMO scenario, drive its signals with a controller, or write a plan as their programs."""

import argparse
import csv
import io
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import get_args

from symtraffic.cli.terminal import INTERNAL_ERROR, SUCCESS, print_warnings
from symtraffic.config.loader import load
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.files import csv_cell, write_atomically
from symtraffic.problem import Problem
from symtraffic.sumo.exporting import static_programs
from symtraffic.sumo.importing.choice import Hold
from symtraffic.sumo.importing.coupling import Turns
from symtraffic.sumo.importing.importer import DEFAULT_STEP, import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.running.driver import BASELINES, CONTROLLED, Drive, StreetPolicy, drive, read_site
from symtraffic.sumo.running.evidence import (
    ASSUMPTIONS,
    CAVEAT,
    Evidence,
    comparison,
    losses,
    queue_table,
    summary,
    weigh,
)
from symtraffic.sumo.running.report import write_report
from symtraffic.sumo.scenario import LOST_OPTIONS, SumoScenario, read_scenario, seconds
from symtraffic.sumo.simulator import DEFAULT_SEED
from symtraffic.synthesis.proved import fixed_cycles
from symtraffic.text import counted, listed, table_lines

_LONGEST_STEP = 60  # seconds
_MOST_LINES = 10  # of one kind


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
        help="the links that get turn ratios; auto: those whose queue bound is as good with them",
    )
    importing.add_argument("--ranges", action="store_true", help="write each turn ratio as the range that was measured")
    importing.add_argument("--keep-order", action="store_true", help="show each signal's phases in its program's order")
    importing.add_argument(
        "--hold",
        choices=get_args(Hold),
        default="auto",
        help="hold traffic at the edge, so that the streets inside cannot fill; auto: if a trial jams them",
    )
    importing.add_argument("--drive-all", action="store_true", help="even the signals whose own program does better")
    running = actions.add_parser("run", help="drive a scenario's signals with a controller")
    _add_scenario_arguments(running)
    running.add_argument("controller", type=Path, metavar="CONTROLLER", help="made from the scenario's problem file")
    running.add_argument("--seed", type=int, default=DEFAULT_SEED, help="of SUMO (default: %(default)s)")
    running.add_argument("--baselines", nargs="*", choices=BASELINES, help="run these too; with no name, all of them")
    running.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
    running.add_argument("--states", type=Path, metavar="FILE", help="write each change of state as CSV")
    running.add_argument("--json", action="store_true", help="print the figures as JSON")
    exporting = actions.add_parser("export", help="write a fixed-time plan as signal programs for a scenario")
    _add_scenario_arguments(exporting)
    exporting.add_argument("plan", type=Path, metavar="PLAN", help="a controller, or a problem file with a `plan`")
    exporting.add_argument("--out", type=Path, required=True, metavar="FILE", help="the additional file to write")


def execute(arguments: argparse.Namespace) -> int:
    window = (None if time is None else seconds(time) for time in (arguments.begin, arguments.end))
    scenario = read_scenario(arguments.scenario, arguments.routes, arguments.additional, *window)
    return {"import": _import, "run": _run, "export": _export}[arguments.action](scenario, arguments)


def _add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", type=Path, metavar="SCENARIO", help="a .sumocfg, or a network with --routes")
    for option, kind in (("--routes", "route"), ("--additional", "additional")):
        parser.add_argument(option, type=_paths, action="extend", default=[], metavar="FILE,...", help=f"{kind} files")
    parser.add_argument("--begin", metavar="TIME", help="in seconds or as H:MM:SS (default: the scenario's)")
    parser.add_argument("--end", metavar="TIME", help="likewise")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _paths(text: str) -> list[Path]:
    return [Path(text)] if os.path.isfile(text) else list(map(Path, _names(text)))


def _check_output(path: Path, inputs: Sequence[Path]) -> None:
    if any(path.resolve() == file.resolve() for file in inputs):
        raise InputError(f"{path} is one of the input files, or another output. Give the output another name.")
    path.parent.mkdir(parents=True, exist_ok=True)


def _import(scenario: SumoScenario, arguments: argparse.Namespace) -> int:
    if not 1 <= arguments.step <= _LONGEST_STEP:
        raise InputError(f"--step {arguments.step}: give a number of seconds from 1 to {_LONGEST_STEP}.")
    _check_output(arguments.out, [arguments.scenario, *scenario.files])
    problem, notes, bounds, bounds_that_fit = import_scenario(
        scenario,
        arguments.signals,
        arguments.step,
        arguments.turns,
        keep_order=arguments.keep_order,
        ranges=arguments.ranges,
        hold=arguments.hold,
        floor=not arguments.drive_all,
    )
    write_atomically(arguments.out, commented_text(problem))
    print_warnings(note.in_short for note in notes if note.is_warning)
    network = problem.network
    print(
        f"Wrote {arguments.out}: {counted(len(network.intersections), 'signal')}, "
        f"{counted(len(network.links), 'link')} and {counted(len(problem.spec), 'spec line')}.\n"
        f"{bounds_that_fit} of {counted(bounds, 'queue bound')} fit their road. "
        f"The top of the file lists {counted(len(notes), 'simplification')}."
    )
    return SUCCESS


def _run(scenario: SumoScenario, arguments: argparse.Namespace) -> int:
    controller = Controller.load(arguments.controller)
    outputs = [path for path in (arguments.report, arguments.states) if path]
    for number, path in enumerate(outputs):
        _check_output(path, [arguments.scenario, arguments.controller, *scenario.files, *outputs[:number]])
    if scenario.lost_options:
        print_warnings([f"{LOST_OPTIONS}: {listed(scenario.lost_options)}."])
    baselines = () if arguments.baselines is None else dict.fromkeys(arguments.baselines or BASELINES)
    policies: list[StreetPolicy] = [*CONTROLLED, *baselines]
    runs = [weigh(drive(scenario, controller, policy, arguments.seed), controller) for policy in policies]
    programs = runs[0].drive.site.programs
    print_warnings(
        f"{name} is {programs[name].left_alone_as}, so it keeps its own program whatever the controller says."
        for name in controller.network.intersections
        if programs[name].left_alone_as
    )
    if kept := [name for name, signal in runs[0].drive.site.wiring.signals.items() if not signal.states]:
        print_warnings([f"these signals keep their own programs, as the import chose: {listed(kept)}."])
    if arguments.states:
        write_atomically(arguments.states, _states_csv(runs[0].drive))
    if arguments.report:
        write_report(scenario.name, arguments.seed, controller, runs, arguments.report)
    if arguments.json:
        ours, step, *others = map(summary, runs)
        facts = {"seed": arguments.seed, **ours, "step": step, "baselines": dict(zip(baselines, others))}
        print(json.dumps(facts, indent=2))
        print_warnings(losses(runs))
    else:
        print("\n".join(_lines(runs)))
    return INTERNAL_ERROR if any(run.violations for run in runs) else SUCCESS


def _export(scenario: SumoScenario, arguments: argparse.Namespace) -> int:
    _check_output(arguments.out, [arguments.scenario, arguments.plan, *scenario.files])
    source, cycles = _plan(arguments.plan)
    if not cycles:
        raise InputError(
            f"{arguments.plan} has no fixed-time plan. Give the problem file a `plan`, "
            "or name its signals under `coordinate` and run it again to have one found."
        )
    text, signals, warnings = static_programs(read_site(scenario, source.network, source.sumo), cycles)
    write_atomically(arguments.out, text)
    print_warnings(warnings)
    print(
        f"Wrote {arguments.out}: {counted(len(signals), 'signal')}. Load it as the last of SUMO's --additional-files."
    )
    return SUCCESS


def _plan(path: Path) -> tuple[Controller | Problem, Mapping[str, Sequence[str]]]:
    if path.suffix.lower() in (".yaml", ".yml"):
        problem = load(path)
        return problem, problem.plan
    controller = Controller.load(path)
    return controller, fixed_cycles(controller.contracts)


def _states_csv(run: Drive) -> str:
    text = io.StringIO()
    rows = ((f"{time:.12g}", csv_cell(signal), state) for time, signal, state in run.shown)
    csv.writer(text, lineterminator="\n").writerows([("time", "signal", "state"), *rows])
    return text.getvalue()


def _inside(run: Evidence) -> str:
    steps = len(run.drive.steps)
    return f"{steps - len(run.steps_outside_guarantee)} of {steps} steps"


def _lines(runs: Sequence[Evidence]) -> Iterator[str]:
    yield from table_lines(queue_table(runs), numbers=True)
    yield ""
    yield from table_lines(comparison(runs), numbers=True)
    yield ""
    yield from losses(runs)
    ours = runs[0]
    yield f"The controller was inside its guarantee on {_inside(ours)}, and under its own `step` on {_inside(runs[1])}."
    for run in runs:
        for time, signal, what in run.violations[:_MOST_LINES]:
            yield f"UNSAFE under {run.drive.policy}, at {time:g} s and signal {signal}: {what}."
    if (driven := len(ours.drive.driven_states)) and not ours.violations:
        yield f"All {driven:,} states that SUMO showed kept the programs' intergreens and least greens."
    for line in ours.broken_lines:
        yield f"Broken at step {ours.broken_at[line]}: {line}"
    for assumption, meaning in ASSUMPTIONS.items():
        if lapsed := ours.lapsed_steps(assumption):
            yield f"On {counted(len(lapsed), 'step')}, {meaning}."
    yield CAVEAT
