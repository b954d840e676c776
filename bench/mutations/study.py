"""What comes of one fault. This process has no fault planted, so it can tell which claims are false."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from bench.mutations.faults import ROOT
from bench.mutations.roads import reacting_road
from bench.mutations.trials import LOADER, PROOFS, RUNTIME, SOLVER, Trial, with_controllers
from bench.random_problems import game_problem, reacting_problem, strained_problem, street_problem, town_problem
from bench.spellings.problems import spelling


class Pool(NamedTuple):
    case: Callable  # by number
    size: int
    trial: Trial = SOLVER


POOLS = {
    "games": Pool(game_problem, 400),
    "towns": Pool(town_problem, 150),
    "streets": Pool(street_problem, 30),
    "roads": Pool(reacting_road, 30),
    "varied games": Pool(partial(game_problem, varied=True), 400),
    "varied towns": Pool(partial(town_problem, varied=True), 600),
    "timed games": Pool(partial(game_problem, times=True), 400),
    "timed towns": Pool(partial(town_problem, times=True), 300),
    "timed streets": Pool(partial(street_problem, times=True), 30),
    "reacting games": Pool(lambda number: reacting_problem(2 * number), 400),
    "reacting towns": Pool(lambda number: reacting_problem(2 * number + 1), 300),
    "lost games": Pool(strained_problem, 600, PROOFS),
    "driven games": Pool(lambda number: with_controllers(reacting_problem(2 * number)), 150, RUNTIME),
    "driven towns": Pool(lambda number: with_controllers(town_problem(number)), 100, RUNTIME),
    "spellings": Pool(spelling, 40, LOADER),
}


class Finding(NamedTuple):
    claims: int  # controllers, proofs or loaded problems
    refused: int
    broken: int  # of the refused ones, those that are shown to be false
    survivors: list[str]  # passed, and yet false


_REFUTATIONS = {}  # on most problems a fault changes nothing, so the same claims come again and again


def _refutation(pool, number, problem, claim):
    trial = POOLS[pool].trial
    if (key := (pool, number, trial.key(claim))) not in _REFUTATIONS:
        _REFUTATIONS[key] = trial.refute(problem, claim)
    return _REFUTATIONS[key]


@cache
def _problems(pool, count):
    make, size, _ = POOLS[pool]
    return [make(seed) for seed in range(count or size)]


def tried(name, pool, count=None):
    """Solve the problems of `pool` with the fault `name`, or with none if that is not a fault's name."""
    problems = _problems(pool, count)
    with TemporaryDirectory() as folder:
        given, results = Path(folder, "problems"), Path(folder, "results")
        given.write_bytes(pickle.dumps(problems))
        subprocess.run(
            [sys.executable, "-m", "bench.mutations.planted", name, pool, given, results], cwd=ROOT, check=True
        )
        checked = pickle.loads(results.read_bytes())
    refused, broken, survivors = 0, 0, []
    for number, claim, passed in checked:
        fault = _refutation(pool, number, problems[number], claim)
        refused += not passed
        broken += bool(fault and not passed)
        if fault and passed:
            survivors.append(f"problem {number} of the {pool}: {fault}")
    return Finding(len(checked), refused, broken, survivors)
