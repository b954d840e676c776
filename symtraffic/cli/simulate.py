"""`symtraffic simulate`: policies side by side on the same arrivals."""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from symtraffic.cli.folder import output_folder
from symtraffic.cli.terminal import SUCCESS, is_override, print_warnings
from symtraffic.config.loader import load
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.files import write_together
from symtraffic.problem import Problem
from symtraffic.report.runs import metric_rows
from symtraffic.report.timeline import timeline
from symtraffic.simulate.comparison import DEFAULT_STEPS, compare
from symtraffic.simulate.review import Review, Reviewer
from symtraffic.simulate.trace_file import trace_text
from symtraffic.text import table_lines

TRACE, PLOT = "trace.csv", "plot.svg"

_MOST_LINES = 10  # of the spec, for each policy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the problem file")
    add("controller", nargs="?", metavar="CONTROLLER", help="the file that `symtraffic run` wrote")
    add("overrides", nargs="*", default=[], metavar="KEY=VALUE", help="change the file, as in params.limit=25")
    add(
        "--policy",
        action="append",
        metavar="NAME",
        help="controller, its plan, max-pressure, or fixed:N for N steps a phase; lawful-max-pressure and "
        "lawful-fixed:N keep the spec's timing rules; repeat it to compare several (default: the controller if there "
        "is one, plan or else lawful-fixed, and lawful-max-pressure)",
    )
    add("--demand", default="random", metavar="KIND", help="random (default), maximal, or a CSV file of arrivals")
    add("--steps", type=int, metavar="N", help=f"the length of the run (default: {DEFAULT_STEPS}, or the CSV's rows)")
    add("--seed", type=int, default=0, metavar="N", help="for the demand and a random start (default: 0)")
    add("--start", choices=["low", "random", "high"], default="low", help="where in `initial` to start (default: low)")
    add("--link", action="append", metavar="ID", help="a link to plot; repeat it for several (default: the busiest)")
    add("--out", type=Path, metavar="DIR", help="where the trace and plot go (default: out/<name of FILE>)")
    add("--json", action="store_true", help="print the results as JSON")


def execute(arguments: argparse.Namespace) -> int:
    problem, controller = _inputs(arguments)
    for link in arguments.link or ():
        if link not in problem.network.links:
            raise InputError(f"--link {link}: there is no such link. `symtraffic check` describes the network.")
    folder = arguments.out or Path("out", problem.name)
    if Path(arguments.demand).resolve() == (folder / TRACE).resolve():
        raise InputError(f"{folder / TRACE}: the trace would replace the demand file. Choose another --out.")
    with output_folder(folder, (TRACE, PLOT), arguments.file):
        options = arguments.policy, arguments.demand, arguments.steps, arguments.seed, arguments.start
        found = compare(problem, controller, *options, dashes="--")
        plot = timeline(found.traces, found.reviewer.thresholds, arguments.link, problem.units)
        write_together(folder, {PLOT: plot, TRACE: trace_text(found.traces)})
    print_warnings(found.warnings)
    if arguments.json:
        steps = len(found.traces[0].queues)
        summary = {"steps": steps, "seed": arguments.seed, "steps_outside_demand": list(found.departures)}
        print(json.dumps({**summary, "runs": found.runs()}, indent=2))
    else:
        print(*_lines(found.reviewer, found.reviews), f"\ntrace: {folder / TRACE}\nplot:  {folder / PLOT}", sep="\n")
    return SUCCESS


def _inputs(arguments: argparse.Namespace) -> tuple[Problem, Controller | None]:
    path, overrides = arguments.controller, arguments.overrides
    if path and is_override(path):
        path, overrides = None, [path, *overrides]
    return load(arguments.file, overrides), None if path is None else Controller.load(path)


def _lines(reviewer: Reviewer, reviews: Sequence[Review]) -> Iterator[str]:
    yield from table_lines(metric_rows([review.trace for review in reviews], reviewer.problem.units), numbers=True)
    for review in reviews:
        trace = review.trace
        doubts = f", {review.count('doubtful')} in doubt" if review.count("doubtful") else ""
        yield f"\n{trace.policy}: {review.count('broken')} of {len(review.lines)} spec lines broken{doubts}"
        if trace.recovering:
            yield f"  outside the guarantee on {len(trace.recovering)} steps, first at step {trace.recovering[0]}"
        numbered = zip(reviewer.numbers, reviewer.requirements, review.lines)
        faults = [f"  {number}. {text}\n     {line.text}" for number, text, line in numbered if line.standing != "kept"]
        yield from faults[:_MOST_LINES]
        if len(faults) > _MOST_LINES:
            yield f"  and {len(faults) - _MOST_LINES} more, which --json lists"
    yield "\nA finite run cannot prove a spec line, nor refute one about the long run, such as G F or F G."
