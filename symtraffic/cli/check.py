"""`symtraffic check`: validate and describe a problem, without solving it."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from symtraffic.cli.check_load import load_facts, load_lines
from symtraffic.cli.terminal import NOT_GUARANTEED, SUCCESS, add_problem_arguments, print_warnings
from symtraffic.config.conversions import (
    capacity_phrases,
    coordination_phrases,
    lost_time_phrases,
    random_phrases,
    spacing_text,
    travel_phrases,
)
from symtraffic.config.loader import load
from symtraffic.errors import InputError
from symtraffic.model.numbers import number_text
from symtraffic.problem import Problem
from symtraffic.processes.limits import supervised
from symtraffic.text import listed

_NEXT_ROW = "\n" + " " * 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the description as JSON")
    parser.add_argument(
        "--sample", type=int, metavar="N", help="test monotonicity and the abstraction on N random steps of the model"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the samples (default: 0)")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.sample is not None and arguments.sample < 1:
        raise InputError(f"--sample {arguments.sample}: give a number of samples above 0, such as 1000.")
    problem = load(arguments.file, arguments.overrides)

    def examine(_send: object) -> dict[str, Any]:
        _refuse_unsatisfiable(problem, str(arguments.file))
        facts = _facts(problem)
        if arguments.sample:
            from symtraffic.testing.sampling import check_problem

            facts |= {"samples": arguments.sample, "faults": check_problem(problem, arguments.sample, arguments.seed)}
        return facts

    facts = supervised(examine, time_limit=problem.solver.time_limit, memory_limit=problem.solver.memory_limit)
    print_warnings(problem.warnings)
    print(json.dumps(facts, indent=2) if arguments.json else "\n".join(_lines(facts, problem)))
    return NOT_GUARANTEED if facts.get("faults") else SUCCESS


def _refuse_unsatisfiable(problem: Problem, file: str) -> None:
    from symtraffic.spec.analysis import unsatisfiable

    lines = [problem.spec[at] for at in unsatisfiable([line.formula for line in problem.spec], problem.network)]
    if lines:
        place = file if lines[0].line is None else f"{file}:{lines[0].line}"
        what = "this formula. Change it" if len(lines) == 1 else "these formulas together. Change or remove one"
        quoted = "".join(f"\n  line {line.line}: {line.text}" if line.line else f"\n  {line.text}" for line in lines)
        raise InputError(f"{place}: spec: the spec is unsatisfiable: no run at all meets {what}.{quoted}")


def _facts(problem: Problem) -> dict[str, Any]:
    network = problem.network
    return {
        "links": len(network.links),
        "entry_links": sum(link.tail is None for link in network.links.values()),
        "intersections": len(network.intersections),
        "phases": sum(len(intersection.phases) for intersection in network.intersections.values()),
        "demand_boxes": len(problem.demand.boxes),
        "bursty_links": list(problem.demand.bursts),
        "random_arrivals": {
            link: {
                "mean": float(mean),
                "confidence": float(confidence),
                "rate": float(problem.demand.peak(link)),
                "burst": float(problem.demand.bursts[link]),
            }
            for link, (mean, confidence) in problem.demand.heaviest_means().items()
        },
        "derived_capacities": {name: int(network.links[name].capacity) for name in problem.units.capacities},
        "rounded_times": list(problem.units.roundings),
        "lost_times": {name: float(link.lost_time) for name, link in network.links.items() if link.lost_time},
        "travel_times": {name: network.links[name].travel_time for name in network.most_moving},
        "coordinate": [{"signals": signals, "cycle": cycle} for signals, *cycle in problem.coordinate],
        **load_facts(problem),
        "spec_lines": len(problem.spec),
        "inputs": list(problem.inputs),
        "assumptions": len(problem.assume),
        "boxes": _boxes(problem),
        "short_links": [name for name in network.links if network.is_short(name)],
        "warnings": list(problem.warnings),
    }


def _boxes(problem: Problem) -> int | None:
    if problem.partition is None:
        return None
    from symtraffic.synthesis.tasks import whole_task

    return whole_task(problem, problem.partition).partition.size


def _lines(facts: dict[str, Any], problem: Problem) -> Iterator[str]:
    def count(key: str, one: str, many: str = "") -> str:
        return f"{facts[key]} {one if facts[key] == 1 else many or one + 's'}"

    yield "The problem is valid."
    yield (
        f"network:    {count('links', 'link')} ({count('entry_links', 'entry link')}),"
        f" {count('intersections', 'intersection')}, {count('phases', 'phase')}"
    )
    if problem.units.capacities:
        yield f"capacity:   {listed(capacity_phrases(problem))} (vehicles, {spacing_text(problem)})"
    if facts["lost_times"]:
        yield "lost time:  " + listed(lost_time_phrases(problem), separator=_NEXT_ROW)
    if facts["travel_times"]:
        yield "travel:     " + listed(travel_phrases(problem), separator=_NEXT_ROW)
    if facts["coordinate"]:
        yield "coordinate: " + listed(coordination_phrases(problem), separator=_NEXT_ROW)
    bursts = f", with bursts on {listed(facts['bursty_links'])}" if facts["bursty_links"] else ""
    yield f"demand:     {count('demand_boxes', 'case')}{bursts}"
    if facts["random_arrivals"]:
        yield "random:     " + listed(random_phrases(problem), separator=_NEXT_ROW)
    yield from load_lines(facts, problem)
    if facts["inputs"]:
        yield f"inputs:     {listed(facts['inputs'])}, under {count('assumptions', 'assumption')}"
    yield f"spec:       {count('spec_lines', 'line')}"
    if facts["rounded_times"] and (step := problem.network.time_step):
        yield f"rounded:    {listed(facts['rounded_times'])} (to steps of {number_text(step)} s, on the safe side)"
    if facts["boxes"] is None:
        yield "partition:  none given, so `run` finds one"
    else:
        yield f"partition:  {count('boxes', 'box', 'boxes')}, with the thresholds of the spec and the initial set"
    if facts["short_links"]:
        yield f"Assumption 2 fails on these short links: {listed(facts['short_links'], most=50)}."
        yield "Each can block a feeder and still empty within one step. The bounds stay sound there."
    else:
        yield "Assumption 2 holds on every link."
    if "faults" in facts:
        yield from (f"fault: {fault}" for fault in facts["faults"])
        yield f"{count('samples', 'sample')}: {len(facts['faults']) or 'no'} faults found"
