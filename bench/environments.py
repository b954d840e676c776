"""Time a reset and a step of the environments: `python -m bench.environments [A.sumocfg B.sumocfg ...]`.

Each signal takes its phases in turn, for four steps each. A reset is timed by the clock, and a step by the CPU time of
all processes. Each figure is the best of several.
"""

import os
import sys
import timeit
from pathlib import Path

import yaml

import symtraffic
from bench.towns import town
from symtraffic.config.loader import load_text
from symtraffic.processes.family import family
from symtraffic.rl import SumoEnv, TrafficEnv
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.scenario import read_scenario

RESETS, EPISODES, STEPS = 10, 3, 200


def cpu_seconds():
    return sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in family(os.getpid())) / 1e9


def step_seconds(env, masks):
    env.reset(seed=0)
    start, steps, truncated = cpu_seconds(), 0, False
    while steps < STEPS and not truncated:
        if masks:
            env.action_masks()
        truncated = env.step(steps // 4 % env.action_space.nvec)[3]
        steps += 1
    return (cpu_seconds() - start) / steps


def row(title, env, *, masks=False):
    with env:
        reset = min(timeit.repeat(env.reset, number=1, repeat=RESETS))
        step = min(step_seconds(env, masks) for _ in range(EPISODES))
    print(f"| {title} | {1000 * reset:.0f} ms | {1000 * step:.1f} ms |", flush=True)


def main(*scenarios):
    print("| Environment | Reset | Step |\n|---|---|---|")
    problem = load_text(yaml.safe_dump(town("plain", 100, 0)[0], sort_keys=False))
    result = symtraffic.synthesize(problem)
    row("A town of 100 signals", TrafficEnv(problem))
    row("with the shield", TrafficEnv(problem, result))
    row("with the shield and masks", TrafficEnv(problem, result), masks=True)
    for path in map(Path, scenarios):
        row(path.stem, SumoEnv(import_scenario(read_scenario(path)).problem, path))


if __name__ == "__main__":
    main(*sys.argv[1:])
