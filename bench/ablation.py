"""What each of the solver's mechanisms is worth: switch it off, and see which guarantees are lost.

A problem is solved again only if it reaches the mechanism. Writes bench/results/ablation.md, and exits with 1 if a
mechanism decides nothing.
"""

import sys
from contextlib import ExitStack
from pkgutil import resolve_name
from typing import NamedTuple
from unittest import mock

from bench.study.problems import ROOT, family, lane_drop, without_partition
from bench.towns import KINDS, town
from symtraffic import load
from symtraffic.files import write_atomically
from symtraffic.processes.jobs import run_jobs
from symtraffic.synthesis.pipeline import decide
from symtraffic.synthesis.progress import Observer

PAGE = ROOT / "bench" / "results" / "ablation.md"
FOLDERS = ("configs", "tests/cases/ordinary", "tests/cases/missed", "tests/cases/reacting", "tests/cases/rigid")


class Switch(NamedTuple):
    target: str  # within symtraffic
    off: object  # what stands in for it


def _nothing(*_, **__):
    return iter(())


SWITCHES = {
    "One game": Switch("synthesis.automatic.search_whole", lambda *_, **__: None),
    "One game for a district": Switch("synthesis.compose.network.one_game", _nothing),
    "Free signals": Switch("synthesis.compose.constant.constant_contracts", _nothing),
    "Plans": Switch("synthesis.compose.network.planned_contracts", _nothing),
    "Slots": Switch("synthesis.compose.planned.find_slots", lambda _: {}),
    "Workloads": Switch("plans.workloads.Sizer._can_react", lambda *_: False),
    "Bottlenecks": Switch("plans.search.Bottlenecks", lambda *_: None),
    "Cells that count steps": Switch("synthesis.search.refine.counting_partition", lambda task, _: task.partition),
    "Guided refinement": Switch("synthesis.search.refine._refined", lambda task, *_: task.partition),
}


def problems():
    """By name, what `load` takes."""
    found = {path.stem: path for folder in FOLDERS for path in sorted((ROOT / folder).glob("*.yaml"))}
    found |= {f"{kind} {signals}": town(kind, signals, 300)[0] for kind in KINDS for signals in (1, 4, 9, 30)}
    for name, size in (("corridor", 40), ("arterial", 25), ("grid", 4), ("freeway", 12)):
        found[f"{name} {size}"] = without_partition(family(name, size))
    found |= {f"small {path.stem}": path for path in sorted((ROOT / "tests" / "cases").glob("grid-*.yaml"))}
    return found | {"lane drop": lane_drop()}


def solve(job):
    """Whether the problem is guaranteed without the mechanism `off`, and the mechanisms that it reaches."""
    source, off = job
    with ExitStack() as patches:
        spies = {}
        for name, switch in SWITCHES.items():
            target = f"symtraffic.{switch.target}"
            effect = switch.off if name == off else resolve_name(target)
            spies[name] = patches.enter_context(mock.patch(target, autospec=True, side_effect=effect))
        result = decide(load(source, ["partition=null", "solver.jobs=1"]), Observer())
    return result.verdict == "guaranteed", {name for name, spy in spies.items() if spy.called}


def solved(sources, off):
    jobs, outcomes = [(source, off) for source in sources.values()], {}
    for position, outcome in run_jobs(solve, jobs, jobs=None, scheduler=None):
        if isinstance(outcome, Exception):
            raise outcome
        outcomes[position] = outcome
    return {name: outcomes[position] for position, name in enumerate(sources)}


def main():
    sources = problems()
    reached = {name: mechanisms for name, (won, mechanisms) in solved(sources, None).items() if won}
    lines = [
        "# Ablation\n",
        f"`python -m bench.ablation` writes this page. {len(reached)} of {len(sources)} problems are guaranteed.\n",
        "| Switched off | Problems that reach it | Guarantees lost | Which |\n| --- | --- | --- | --- |",
    ]
    print(*lines, sep="\n")
    idle = []
    for mechanism in SWITCHES:
        concerned = {name: sources[name] for name in reached if mechanism in reached[name]}
        lost = [name for name, (won, _) in solved(concerned, mechanism).items() if not won]
        lines.append(f"| {mechanism} | {len(concerned)} | {len(lost)} | {', '.join(lost)} |")
        print(lines[-1], flush=True)
        idle += [] if lost else [mechanism]
    write_atomically(PAGE, "\n".join(lines) + "\n")
    print(*(f"decides nothing: {name}" for name in idle), sep="\n", file=sys.stderr)
    return 1 if idle else 0


if __name__ == "__main__":
    sys.exit(main())
