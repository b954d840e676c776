"""Verifying against solving, on the study's games and compositions: `python -m bench.verify_speed [FILE ...]`.

Each is a whole process, and times are CPU seconds. Exits with 1 if verifying ever takes over twice as long.
With files, it measures those in place of the study's problems.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from bench.study import problems
from bench.study.curves import CURVES
from bench.study.targets import COMPOSED

MOST_RATIO = 2
FAMILIES = {"corridor": (64, 100), "freeway": (50,)}
GRIDS = (12, 16)


def study_problems():
    for curve in CURVES:
        yield from ((f"{curve.name} {size}", curve.problem(size)) for size in curve.sizes)
    yield from ((f"one-way-grid {signals}", problems.one_way_grid(signals)) for signals in GRIDS)
    for name, sizes in FAMILIES.items():
        yield from ((f"{name} {size}", problems.family(name, size)) for size in sizes)
    for name, sizes in COMPOSED.items():
        for size in sizes[:2]:  # the study itself times the largest
            yield f"composed {name} {size}", problems.without_partition(problems.family(name, size))
    yield "town of 30, ranges", problems.with_ranges(problems.plain_town(30, 0))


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


def main(files):
    with TemporaryDirectory() as folder:
        ratios = [measured_ratio(file, file, Path(folder, f"file{number}")) for number, file in enumerate(files)]
        for name, problem in () if files else study_problems():
            file = Path(folder, "problem.yaml")
            file.write_text(yaml.safe_dump(problem, sort_keys=False))
            ratios.append(measured_ratio(name, file, Path(folder, name)))
    median = statistics.median(ratios)
    print(f"verifying over solving, on {len(ratios)} problems: median {median:.2f}, worst {max(ratios):.2f}")
    return int(max(ratios) > MOST_RATIO)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
