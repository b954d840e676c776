"""Import SUMO scenarios, solve them unedited, and tabulate the delay of each policy over several seeds.

python bench/sumo_delays.py A.sumocfg B.sumocfg ...
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

import symtraffic
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.running.driver import BASELINES, Drive, drive
from symtraffic.sumo.running.evidence import weigh
from symtraffic.sumo.scenario import SumoScenario, read_scenario

HEADER = [
    *("Scenario", "Signals", "Verdict", "Controller", "Own program", "Actuated", "Max-pressure"),
    *("Inside the guarantee", "Within every assumption", "Runs that broke a line", "Bounds that fit their road"),
    *("Longest wait", "Collisions", "Collisions, own program", "Timing violations"),
]


def delays(drives: Sequence[Drive]) -> str:
    values = [each.totals.delay for each in drives]
    return f"{fmean(values):.1f} ({min(values):.1f}-{max(values):.1f})"


def cells(scenario: SumoScenario, seeds: Sequence[int]) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "problem.yaml")
        imported = import_scenario(scenario)
        file.write_text(commented_text(imported.problem), encoding="utf-8")
        result = symtraffic.synthesize(symtraffic.load(file))
    yield from (scenario.name, str(len(result.problem.network.intersections)), result.verdict)
    if (controller := result.controller) is None:
        return
    ours = [weigh(drive(scenario, controller, "controller", seed), controller) for seed in seeds]
    yield delays([run.drive for run in ours])
    baselines = {policy: [drive(scenario, controller, policy, seed) for seed in seeds] for policy in BASELINES}
    yield from map(delays, baselines.values())
    steps = sum(len(run.drive.steps) for run in ours)
    yield f"{1 - sum(len(run.steps_outside_guarantee) for run in ours) / steps:.1%}"
    yield f"{1 - sum(len(run.lapsed_steps()) for run in ours) / steps:.1%}"
    yield f"{sum(bool(run.broken_lines) for run in ours)} of {len(ours)}"
    yield f"{imported.bounds_that_fit} of {imported.bounds}"
    yield f"{max(run.drive.totals.longest_wait for run in ours):.0f}"
    for drives in ([run.drive for run in ours], baselines["own"]):
        yield f"{fmean(each.totals.collisions for each in drives):.1f}"
    yield str(sum(len(run.violations) for run in ours))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path, metavar="SCENARIO.sumocfg")
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103, 104, 105])
    arguments = parser.parse_args()
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for path in arguments.scenarios:
        print(f"| {' | '.join(cells(read_scenario(path), arguments.seeds))} |", flush=True)


if __name__ == "__main__":
    main()
