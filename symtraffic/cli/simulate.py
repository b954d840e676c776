"""`symtraffic simulate`: policies side by side on the same arrivals."""

import argparse
import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from symtraffic.cli.folder import output_folder
from symtraffic.cli.terminal import SUCCESS, is_override, print_warnings
from symtraffic.config.loader import load
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.files import write_atomically
from symtraffic.problem import Problem
from symtraffic.report.runs import metric_rows
from symtraffic.report.timeline import timeline
from symtraffic.simulate.arrivals import departures_from_demand, drawn_arrivals
from symtraffic.simulate.closed_loop import run_policy, starting_queues
from symtraffic.simulate.demand_file import MAX_CELLS, read_arrivals
from symtraffic.simulate.policies import Controlled, FixedTime, MaxPressure, Policy, check_same_signals
from symtraffic.simulate.review import Review, Reviewer
from symtraffic.simulate.trace_file import trace_text
from symtraffic.simulate.traffic import Floats, Traffic

TRACE, PLOT = "trace.csv", "plot.svg"

_DEFAULT_STEPS = 200
_DEFAULT_HOLD = 4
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
        help="controller, max-pressure, or fixed:N for N steps a phase; repeat it to compare several "
        f"(default: the controller if there is one, fixed:{_DEFAULT_HOLD} and max-pressure)",
    )
    add("--demand", default="random", metavar="KIND", help="random (default), maximal, or a CSV file of arrivals")
    add("--steps", type=int, metavar="N", help=f"the length of the run (default: {_DEFAULT_STEPS}, or the CSV's rows)")
    add("--seed", type=int, default=0, metavar="N", help="for the demand and a random start (default: 0)")
    add("--start", choices=["low", "random", "high"], default="low", help="where in `initial` to start (default: low)")
    add("--link", action="append", metavar="ID", help="a link to plot; repeat it for several (default: the busiest)")
    add("--out", type=Path, metavar="DIR", help="where the trace and plot go (default: out/<name of FILE>)")
    add("--json", action="store_true", help="print the results as JSON")


def execute(arguments: argparse.Namespace) -> int:
    problem, controller = _inputs(arguments)
    policies = _policies(arguments.policy, controller)
    arrivals = _arrivals(arguments, problem)
    for link in arguments.link or ():
        if link not in problem.network.links:
            raise InputError(f"--link {link}: there is no such link. `symtraffic check` describes the network.")
    folder = arguments.out or Path("out", problem.name)
    if Path(arguments.demand).resolve() == (folder / TRACE).resolve():
        raise InputError(f"{folder / TRACE}: the trace would replace the demand file. Choose another --out.")
    with output_folder(folder, (TRACE, PLOT), arguments.file):
        start = starting_queues(problem, arguments.start, arguments.seed, controller)
        traffic, reviewer = Traffic(problem.network), Reviewer(problem)
        traces = [run_policy(problem.network, traffic, policy, start, arrivals) for policy in policies]
        reviews = [reviewer.review(trace) for trace in traces]
        write_atomically(folder / TRACE, trace_text(traces))
        write_atomically(folder / PLOT, timeline(traces, reviewer.thresholds, arguments.link))
    departures = departures_from_demand(problem, arrivals)
    if departures:
        step, links = next(iter(departures.items()))
        warning = f"the arrivals leave the problem's demand on {len(departures)} of {len(arrivals)} steps"
        print_warnings([f"{warning}, first at step {step} on link {links[0]}. No guarantee holds from there on."])
    if arguments.json:
        summary = {"steps": len(arrivals), "seed": arguments.seed, "steps_outside_demand": list(departures)}
        print(json.dumps({**summary, "runs": [_run_data(reviewer, review) for review in reviews]}, indent=2))
    else:
        print(*_lines(reviewer, reviews), f"\ntrace: {folder / TRACE}\nplot:  {folder / PLOT}", sep="\n")
    return SUCCESS


def _inputs(arguments: argparse.Namespace) -> tuple[Problem, Controller | None]:
    path, overrides = arguments.controller, arguments.overrides
    if path and is_override(path):
        path, overrides = None, [path, *overrides]
    problem = load(arguments.file, overrides)
    controller = None if path is None else Controller.load(path)
    if controller:
        check_same_signals(controller.network, problem.network)
    return problem, controller


def _policies(names: Sequence[str] | None, controller: Controller | None) -> list[Policy]:
    policies: list[Policy] = []
    for name in dict.fromkeys(names or [*["controller"] * bool(controller), "fixed", "max-pressure"]):
        if name == "controller":
            if controller is None:
                raise InputError("--policy controller needs a CONTROLLER after FILE; `symtraffic run` writes one.")
            policies.append(Controlled(controller))
        elif name == "max-pressure":
            policies.append(MaxPressure())
        elif fixed := re.fullmatch(r"fixed(?:-time)?(?::([1-9][0-9]{0,8}))?", name):
            policies.append(FixedTime(int(fixed[1] or _DEFAULT_HOLD)))
        else:
            raise InputError(f"--policy {name}: choose controller, max-pressure, or fixed:N with N steps a phase.")
    return policies


def _arrivals(arguments: argparse.Namespace, problem: Problem) -> Floats:
    steps, most = arguments.steps, MAX_CELLS // max(len(problem.network.links), 100)
    if steps is not None and not 1 <= steps <= most:
        raise InputError(f"--steps {steps}: give a number from 1 to {most:,}.")
    if arguments.seed < 0:
        raise InputError(f"--seed {arguments.seed}: give a number that is 0 or more.")
    if arguments.demand in ("random", "maximal"):
        return drawn_arrivals(problem, steps or _DEFAULT_STEPS, arguments.seed, maximal=arguments.demand == "maximal")
    if not os.path.exists(arguments.demand):
        raise InputError(f"--demand {arguments.demand}: give random, maximal, or the path of a CSV file that exists.")
    arrivals = read_arrivals(Path(arguments.demand), problem.network)
    if steps and steps > len(arrivals):
        raise InputError(f"--steps {steps}: {arguments.demand} has only {len(arrivals)} steps. Leave --steps out.")
    return arrivals[:steps]


def _run_data(reviewer: Reviewer, review: Review) -> dict[str, object]:
    trace = review.trace
    return {
        "policy": trace.policy,
        **asdict(trace.metrics),
        "steps_outside_guarantee": len(trace.recovering),
        "spec": [{"formula": text, **asdict(line)} for text, line in zip(reviewer.requirements, review.lines)],
    }


def _lines(reviewer: Reviewer, reviews: Sequence[Review]) -> Iterator[str]:
    rows = metric_rows([review.trace for review in reviews])
    first, *widths = (max(map(len, column)) for column in zip(*rows))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
    for review in reviews:
        trace = review.trace
        doubts = f", {review.count('doubtful')} in doubt" if review.count("doubtful") else ""
        yield f"\n{trace.policy}: {review.count('broken')} of {len(review.lines)} spec lines broken{doubts}"
        if trace.recovering:
            yield f"  outside the guarantee on {len(trace.recovering)} steps, first at step {trace.recovering[0]}"
        numbered = enumerate(zip(reviewer.requirements, review.lines), 1)
        faults = [
            f"  {number}. {text}\n     {line.text}" for number, (text, line) in numbered if line.standing != "kept"
        ]
        yield from faults[:_MOST_LINES]
        if len(faults) > _MOST_LINES:
            yield f"  and {len(faults) - _MOST_LINES} more, which --json lists"
    yield "\nA finite run cannot prove a spec line, nor refute one about the long run, such as G F or F G."
