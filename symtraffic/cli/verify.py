"""`symtraffic verify`: model-check a saved controller against a problem."""

import argparse
import json
from collections.abc import Iterator

from symtraffic.api.limited_check import check_seconds, limited_check
from symtraffic.cli.terminal import NOT_GUARANTEED, SUCCESS, Progress, print_warnings
from symtraffic.cli.verify_progress import VerifyProgress
from symtraffic.config.loader import load
from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval, number_text
from symtraffic.model.run import Run, RunStep
from symtraffic.processes.limits import Send
from symtraffic.verify.answer import Report
from symtraffic.verify.checker import verify

_MOST_STEPS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem file")
    parser.add_argument("controller", metavar="CONTROLLER", help="a controller that `run` saved")
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE", help="change the problem file")
    parser.add_argument("--covered", action="store_true", help="start only from states that the controller covers")
    parser.add_argument("--whole", action="store_true", help="check a composed controller as one, without contracts")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def execute(arguments: argparse.Namespace) -> int:
    problem = load(arguments.file, arguments.overrides)
    print_warnings(problem.warnings)

    def check(send: Send) -> Report:
        controller = Controller.load(arguments.controller)
        return verify(problem, controller, whole=arguments.whole, covered=arguments.covered, progress=send)

    report = limited_check(check, problem.solver, show=VerifyProgress(Progress(), check_seconds(problem.solver)))
    if arguments.json:
        run = report.run and _run_data(report.run)
        print(json.dumps({"passed": report.passed, "message": report.message, "run": run}, indent=2))
    else:
        print(f"{'verified' if report.passed else 'refused'}: {report.message}.")
        if report.run:
            print("\n".join(_run_lines(report.run, problem.network)))
    return SUCCESS if report.passed else NOT_GUARANTEED


def _run_data(run: Run) -> dict[str, object]:
    steps = [
        {"queues": {link: list(map(float, cell)) for link, cell in step.queues.items()}, "phases": step.signals}
        | ({"inputs": step.inputs} if step.inputs else {})
        for step in run.steps
    ]
    return {"steps": steps, "loop_start": run.loop_start, "real": run.real}


def _run_lines(run: Run, network: Network) -> Iterator[str]:
    yield "This is a run of the abstraction, which the real network may not be able to follow."
    yield "Each step gives the phases, then the range of each queue that the check tells apart."
    count = len(run.steps)
    hidden = range(_MOST_STEPS // 2, count - _MOST_STEPS // 2)
    for number, step in enumerate(run.steps):
        if number not in hidden:
            yield f"{number:>5}  {_step_text(step, network)}"
        elif number == hidden.start:
            yield f"       ... up to step {hidden[-1]}, which --json lists"
    if run.loop_start is not None:
        yield f"Then back to step {run.loop_start}, for ever."
    elif count == 1 and not run.steps[0].signals:
        yield "If the controller is a partial one, --covered checks it from the states that it covers."


def _step_text(step: RunStep, network: Network) -> str:
    phases = " ".join(f"{name}={phase}" for name, phase in step.signals.items()) or "(no move)"
    phases += "".join(f" input({name})" for name, on in step.inputs.items() if on)
    known = {link: cell for link, cell in step.queues.items() if cell.high - cell.low < network.links[link].capacity}
    return f"{phases}  |  " + ", ".join(f"{link}: {_cell_text(cell)}" for link, cell in known.items())


def _cell_text(cell: Interval) -> str:
    return "..".join(dict.fromkeys(map(number_text, cell)))
