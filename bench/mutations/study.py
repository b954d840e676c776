"""What comes of one fault. This process has no fault planted, so it judges the controllers by the true dynamics."""

import pickle
import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from bench.driving import real_fault
from bench.mutations.faults import ROOT
from bench.mutations.roads import reacting_road
from bench.random_problems import game_problem, street_problem, town_problem

POOLS = {
    "games": (game_problem, 400),
    "towns": (town_problem, 150),
    "streets": (street_problem, 30),
    "roads": (reacting_road, 30),
    "varied games": (partial(game_problem, varied=True), 400),
    "varied towns": (partial(town_problem, varied=True), 600),
    "timed games": (partial(game_problem, times=True), 400),
    "timed towns": (partial(town_problem, times=True), 300),
    "timed streets": (partial(street_problem, times=True), 30),
}
RUNS = 3


class Finding(NamedTuple):
    controllers: int
    refused: int  # by the checker
    broken: int  # of the refused ones, by a run on the true dynamics
    survivors: list[str]  # passed by the checker, and yet broken


@cache
def _problems(pool, count):
    make, size = POOLS[pool]
    return [make(seed) for seed in range(count or size)]


def tried(name, pool, count=None):
    """Solve the problems of `pool` with the fault `name`, or with none if that is not a fault's name."""
    problems = _problems(pool, count)
    with TemporaryDirectory() as folder:
        given, results = Path(folder, "problems"), Path(folder, "results")
        given.write_bytes(pickle.dumps(problems))
        subprocess.run([sys.executable, "-m", "bench.mutations.planted", name, given, results], cwd=ROOT, check=True)
        checked = pickle.loads(results.read_bytes())
    refused, broken, survivors = 0, 0, []
    for number, controller, covered, report in checked:
        fault = real_fault(problems[number], controller, RUNS, covered=covered)
        refused += not report.passed
        broken += bool(fault and not report.passed)
        if fault and report.passed:
            survivors.append(f"problem {number} of the {pool}: {fault}")
    return Finding(len(checked), refused, broken, survivors)
