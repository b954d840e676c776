"""Verifying against solving, on the study's games and compositions: `python -m bench.verify_speed [FILE ...]`.

Each is a whole process, and times are CPU seconds. Exits with 1 if verifying ever takes over twice as long.
With files, it measures those in place of the study's problems. `--largest` takes the study's rows that need up to a
minute each.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from bench.study import problems
from bench.study.curves import CURVES
from bench.study.rows import OK
from bench.study.targets import COMPOSED
from bench.sumo_delays import street_grid
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.importing.problem_file import commented_text

MOST_RATIO = 2
FAMILIES = {"corridor": (64, 100, 200, 500), "freeway": (50,)}
GRIDS = (12, 16, 20)
TURN_LANES = "--grid.length 300 --grid.attach-length 300 --turn-lanes 1 --turn-lanes.length 60"


def study_problems():
    for curve in CURVES:
        yield from ((f"{curve.name} {size}", curve.problem(size)) for size in curve.sizes)
    yield from ((f"one-way-grid {signals}", problems.one_way_grid(signals)) for signals in GRIDS)
    for name, sizes in FAMILIES.items():
        yield from ((f"{name} {size}", problems.family(name, size)) for size in sizes)
    for name, sizes in COMPOSED.items():
        yield from (composed(name, size) for size in sizes[:2])
    yield "town of 30, ranges", problems.with_ranges(problems.plain_town(30, 0))
    for lanes in (1, 2):
        with TemporaryDirectory() as folder:
            scenario = street_grid(Path(folder), 4, 150 * lanes, f"{TURN_LANES} --default.lanenumber {lanes}")
            imported = yaml.safe_load(commented_text(import_scenario(scenario).problem))
        yield f"netgenerate 16, {lanes} and a turn lane", imported
        yield f"netgenerate 16, {lanes} and a turn lane, no plan", {**imported, "plan": None}


def largest_problems():
    yield from (composed(name, size) for name, sizes in COMPOSED.items() for size in sizes[2:])
    for row in csv.DictReader((problems.ROOT / "bench/results/largest.csv").read_text().splitlines()):
        name, size = row["problem"], int(row["size"])
        if row["status"] == OK:
            yield f"{name} {size}", problems.family(name, size) if name in FAMILIES else problems.one_way_grid(size)


def composed(name, size):
    return f"composed {name} {size}", problems.without_partition(problems.family(name, size))


def cpu_seconds(*arguments):
    before = os.times()
    subprocess.run([sys.executable, "-m", "symtraffic", *arguments], check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def measured_ratio(name, file, out):
    solving = cpu_seconds("run", file, "report=false", "solver.verify=false", "--out", out)
    verifying = cpu_seconds("verify", file, out / "controller.json.gz")
    print(f"{name}: solving {solving:.2f}, verifying {verifying:.2f}, ratio {verifying / solving:.2f}", flush=True)
    return verifying / solving


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE")
    parser.add_argument("--largest", action="store_true")
    arguments = parser.parse_args()
    files, chosen = arguments.files, largest_problems if arguments.largest else study_problems
    with TemporaryDirectory() as folder:
        ratios = [measured_ratio(file, file, Path(folder, f"file{number}")) for number, file in enumerate(files)]
        for name, problem in () if files else chosen():
            file = Path(folder, "problem.yaml")
            file.write_text(yaml.safe_dump(problem, sort_keys=False))
            ratios.append(measured_ratio(name, file, Path(folder, name)))
    median = statistics.median(ratios)
    print(f"verifying over solving, on {len(ratios)} problems: median {median:.2f}, worst {max(ratios):.2f}")
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
