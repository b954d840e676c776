"""Import SUMO scenarios, solve them unedited, and tabulate the delay of each policy over several seeds.

python bench/sumo_delays.py A.sumocfg B.sumocfg ...
python bench/sumo_delays.py    # an overloaded grid with short blocks
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, median
from string import ascii_uppercase

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text
from symtraffic.sumo.running.driver import BASELINES, CONTROLLED, Drive, StreetPolicy, drive
from symtraffic.sumo.running.evidence import Evidence, weigh
from symtraffic.sumo.scenario import SumoScenario, read_scenario

POLICIES = (*CONTROLLED, *BASELINES)
COUNTED_QUEUE = 5  # vehicles that a link must reach for its bound to be compared with its queue
SIDES = ("left", "right", "bottom", "top")


def delays(drives: Sequence[Drive]) -> str:
    values = [each.totals.delay for each in drives]
    return f"{fmean(values):.1f} ({min(values):.1f}-{max(values):.1f})"


def looseness(runs: Sequence[Evidence]) -> str:
    ratios = [
        run.bounds[link] / longest
        for run in runs
        for link, longest in run.longest_queues.items()
        if longest >= COUNTED_QUEUE and link in run.bounds
    ]
    return f"{float(median(ratios)):.2f}" if ratios else ""


def figures(runs: Sequence[Evidence]) -> dict[str, str]:
    totals, steps = [run.drive.totals for run in runs], sum(len(run.drive.steps) for run in runs)
    lapses = sum(len({(lapse.step, lapse.link) for lapse in run.lapses}) for run in runs)
    is_controlled = runs[0].drive.policy in CONTROLLED
    outside = sum(len(run.steps_outside_guarantee) for run in runs)
    return {
        "Policy": runs[0].drive.policy,
        "Delay": delays([run.drive for run in runs]),
        "Arrived": f"{fmean(each.arrived for each in totals):.0f}",
        "Locked": str(sum(bool(each.locked) for each in totals)),
        "Broke a line": str(sum(bool(run.broken_lines) for run in runs)),
        "Bound over queue": looseness(runs),
        "Inside the guarantee": f"{1 - outside / steps:.1%}" if is_controlled else "",
        "Within the assumptions": f"{1 - lapses / steps / len(runs[0].longest_queues):.1%}" if is_controlled else "",
        "Longest wait": f"{max(each.longest_wait for each in totals):.0f}",
        "Collisions": f"{fmean(each.collisions for each in totals):.1f}",
        "Timing violations": str(sum(len(run.violations) for run in runs)),
    }


def rows(scenario: SumoScenario, policies: Sequence[StreetPolicy], seeds: Sequence[int]) -> Iterator[dict[str, str]]:
    result = symtraffic.synthesize(load_text(commented_text(import_scenario(scenario).problem)))
    if result.verdict != "guaranteed" or not (controller := result.controller):
        raise SystemExit(f"{scenario.name}: {result.verdict}")
    for policy in policies:
        runs = [weigh(drive(scenario, controller, policy, seed), controller) for seed in seeds]
        yield {"Scenario": scenario.name, **figures(runs)}


def overloaded_grid(folder: Path) -> SumoScenario:
    """Three by three signals, 80 m apart on one lane each way."""
    return street_grid(folder, 3, 600, "--grid.length 80 --grid.attach-length 200")


def street_grid(folder: Path, size: int, flow: int, options: str) -> SumoScenario:
    """`options` are netgenerate's. For 20 minutes, each gate sends `flow` vehicles an hour to the others."""
    network, routes, columns = folder / "grid.net.xml", folder / "grid.rou.xml", ascii_uppercase[:size]
    shape = f"--grid --grid.number {size} --no-turnarounds {options}"
    signals = ",".join(f"{column}{row}" for column in columns for row in range(size))
    netgenerate = Path(sys.executable).with_name("netgenerate")
    subprocess.run([netgenerate, *shape.split(), "--tls.set", signals, "-o", network], check=True, capture_output=True)
    gates = [
        (f"{side}{at}", signal)
        for at, column in enumerate(columns)
        for side, signal in zip(SIDES, (f"A{at}", f"{columns[-1]}{at}", f"{column}0", f"{column}{size - 1}"))
    ]
    chance = flow / 3600 / (len(gates) - 1)
    flows = (
        f'<flow id="{start}-{end}" from="{start}{first}" to="{last}{end}" end="1200" probability="{chance:.5f}"/>'
        for (start, first), (end, last) in itertools.permutations(gates, 2)
    )
    routes.write_text(f"<routes>{''.join(flows)}</routes>", encoding="utf-8")
    return read_scenario(network, [routes], end=1200)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, metavar="SCENARIO.sumocfg")
    parser.add_argument("--seeds", nargs="+", type=int, default=[401, 402, 403, 404, 405])
    parser.add_argument("--policies", nargs="+", choices=POLICIES, default=POLICIES)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        scenarios = list(map(read_scenario, arguments.scenarios)) or [overloaded_grid(Path(scratch))]
        found = (row for scenario in scenarios for row in rows(scenario, arguments.policies, arguments.seeds))
        for number, row in enumerate(found):
            if not number:
                print(f"| {' | '.join(row)} |\n{'|---' * len(row)}|")
            print(f"| {' | '.join(row.values())} |", flush=True)


if __name__ == "__main__":
    main()
