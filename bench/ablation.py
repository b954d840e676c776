"""What each of the solver's mechanisms is worth: without it, which problems are lost, or far slower or larger.

A problem is solved again only if it reaches the mechanism. Writes bench/results/ablation.md, and exits with 1 if a
mechanism decides nothing.
"""

import sys
import time
from contextlib import ExitStack
from pkgutil import resolve_name
from random import Random
from typing import NamedTuple
from unittest import mock

import yaml

from bench.study.problems import ROOT, family, lane_drop, on_demand, without_partition
from bench.towns import KINDS, town
from symtraffic import load
from symtraffic.config.writer import problem_text
from symtraffic.files import write_atomically
from symtraffic.processes.jobs import run_jobs
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer
from symtraffic.testing.generate import random_problem
from symtraffic.text import listed

PAGE = ROOT / "bench" / "results" / "ablation.md"
FAR_SLOWER, START_UP = 3, 0.3  # times as long, with that many seconds added to both
FAR_LARGER = 10
FOLDERS = ("configs", "tests/cases/ordinary", "tests/cases/missed", "tests/cases/reacting", "tests/cases/rigid")


class Switch(NamedTuple):
    target: str  # within symtraffic
    off: object  # what stands in for it


class Solved(NamedTuple):
    is_guaranteed: bool
    seconds: float  # of CPU time
    boxes: int
    reached: set  # the mechanisms


def _nothing(*_, **__):
    return iter(())


SWITCHES = {
    "One game": Switch("synthesis.automatic.search_whole", lambda *_, **__: None),
    "One game for a district": Switch("synthesis.compose.network.one_game", _nothing),
    "Free signals": Switch("synthesis.compose.constant.constant_contracts", _nothing),
    "Plans": Switch("synthesis.compose.network.planned_contracts", _nothing),
    "Slots": Switch("synthesis.compose.planned.find_slots", lambda _: {}),
    "Workloads": Switch("plans.workloads.Sizer._can_react", lambda *_: False),
    "A cycle that can wait": Switch("synthesis.compose.narrowing.Narrowing.narrows", lambda *_: False),
    "Bottlenecks": Switch("plans.search.Bottlenecks", lambda *_: None),
    "Cells that count steps": Switch("synthesis.search.refine.counting_partition", lambda task, _: task.partition),
    "Guided refinement": Switch("synthesis.search.refine._refined", lambda task, *_: task.partition),
}


def problems():
    """By name, what `load` takes."""
    found = {path.stem: path for folder in FOLDERS for path in sorted((ROOT / folder).glob("*.yaml"))}
    found |= {f"{kind} {signals}": town(kind, signals, 300)[0] for kind in KINDS for signals in (1, 4, 30)}
    for name, size in (("corridor", 40), ("arterial", 25), ("grid", 4), ("freeway", 12)):
        found[f"{name} {size}"] = without_partition(family(name, size))
    # Counted cells win nearly all that guided refinement does. On this one they need 2,000 times the boxes.
    found["random liveness"] = yaml.safe_load(problem_text(random_problem(Random(76), max_intersections=3)))
    return found | {"lane drop": lane_drop(70), "on demand": on_demand(1), "on demand, 16 roads": on_demand(16)}


def solve(job):
    """A problem without the mechanism `off`."""
    source, off = job
    with ExitStack() as patches:
        spies = {}
        for name, switch in SWITCHES.items():
            target = f"symtraffic.{switch.target}"
            effect = switch.off if name == off else resolve_name(target)
            spies[name] = patches.enter_context(mock.patch(target, autospec=True, side_effect=effect))
        problem, start = load(source, ["partition=null", "solver.jobs=1"]), time.process_time()
        result = decide(problem, Observer())
    reached = {name for name, spy in spies.items() if spy.called}
    return Solved(result.verdict == "guaranteed", time.process_time() - start, result.boxes or 0, reached)


def solved(sources, off):
    jobs, outcomes = [(source, off) for source in sources.values()], {}
    for position, outcome in run_jobs(solve, jobs, jobs=None, scheduler=None):
        if isinstance(outcome, Exception):
            raise outcome
        outcomes[position] = outcome
    return {name: outcomes[position] for position, name in enumerate(sources)}


def _counted(names):
    return f"{len(names)}: {listed(names, most=6)}" if names else "0"


def main():
    sources = problems()
    won = {name: each for name, each in solved(sources, None).items() if each.is_guaranteed}
    lines = [
        "# Ablation\n",
        f"`python -m bench.ablation` writes this page. {len(won)} of {len(sources)} problems are guaranteed.\n",
        f"| Switched off | Problems that reach it | Guarantees lost "
        f"| At least {FAR_SLOWER} times slower | {FAR_LARGER} times the boxes |",
        "| --- | --- | --- | --- | --- |",
    ]
    print(*lines, sep="\n")
    idle = []
    for mechanism in SWITCHES:
        without = solved({name: sources[name] for name in won if mechanism in won[name].reached}, mechanism)
        lost = [name for name, each in without.items() if not each.is_guaranteed]
        slow = [
            name
            for name, each in without.items()
            if each.is_guaranteed and each.seconds + START_UP >= FAR_SLOWER * (won[name].seconds + START_UP)
        ]
        large = [name for name, each in without.items() if each.boxes >= FAR_LARGER * won[name].boxes > 0]
        lines.append(f"| {mechanism} | {len(without)} | {' | '.join(map(_counted, (lost, slow, large)))} |")
        print(lines[-1], flush=True)
        idle += [] if lost or slow or large else [mechanism]
    write_atomically(PAGE, "\n".join(lines) + "\n")
    print(*(f"decides nothing: {name}" for name in idle), sep="\n", file=sys.stderr)
    return 1 if idle else 0


if __name__ == "__main__":
    sys.exit(main())
