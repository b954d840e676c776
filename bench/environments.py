"""Time a reset and a step of the environments: `python -m bench.environments [--rival PYTHON] [A.sumocfg ...]`.

Without scenarios it times the queue model. PYTHON is an interpreter that has sumo-rl and libsumo. The two then take
turns of a few steps, so that a busy machine slows both alike. Each signal takes its phases in turn, for four steps
each. CPU time is a mean, over all of an environment's processes. Time by the clock is the best of the resets.
"""

import argparse
import json
import os
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import yaml

import symtraffic
from bench.towns import town
from symtraffic.config.loader import load_text
from symtraffic.processes.family import family
from symtraffic.processes.limits import meanwhile
from symtraffic.rl import SumoEnv, TrafficEnv
from symtraffic.sumo.importing.importer import import_scenario
from symtraffic.sumo.scenario import read_scenario

RESETS, TURN, QUEUE_MODEL_STEPS = 20, 20, 200
PAUSE = 0.05  # seconds after a reset, for the work that it leaves to other processes


def descendants_seconds():
    """The CPU time of this process's descendants, with that of the children that they have collected."""
    seconds = 0
    for pid in family(os.getpid())[1:]:
        collected = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[13:15]
        seconds += sum(map(int, collected)) / os.sysconf("SC_CLK_TCK")
        seconds += int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9
    return seconds


class Ours:
    """`take` times some steps, or a reset if there are none. It returns CPU time and time by the clock."""

    def __init__(self, env, *, masks=False):
        self._env, self._masks, self._taken = env, masks, 0

    def take(self, steps):
        env = self._env
        others, cpu, clock = descendants_seconds(), time.process_time(), time.perf_counter()
        if not steps:
            env.reset(seed=0)
        for step in range(self._taken, self._taken + steps):
            if self._masks:
                env.action_masks()
            env.step(step // 4 % env.action_space.nvec)
        cpu, clock = time.process_time() - cpu, time.perf_counter() - clock
        self._taken = self._taken + steps if steps else 0
        time.sleep(0 if steps else PAUSE)
        return cpu + descendants_seconds() - others, clock


class Rival:
    def __init__(self, process):
        self._process = process

    def take(self, steps):
        print(steps, file=self._process.stdin, flush=True)
        return tuple(map(float, self._process.stdout.readline().split()))


def start_rival(python, scenario, step):
    settings = {
        "net_file": str(scenario.network),
        "route_file": ",".join(map(str, scenario.routes)),
        "begin_time": int(scenario.begin),
        "num_seconds": int(scenario.end - scenario.begin),
        "delta_time": int(step),
        "yellow_time": 3,
    }
    command = [python, Path(__file__).with_name("rival_environment.py"), json.dumps(settings)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, text=True, **pipes)


def rows(contenders, steps):
    def times(turns, each):
        """By contender, kind of time and turn, in milliseconds."""
        found = [[one.take(each) for one in contenders.values()] for _ in range(turns)]
        return 1000 * np.transpose(found, (1, 2, 0))

    times(1, 0)  # the first reset also starts the processes
    resets, turns = times(RESETS, 0), times(steps // TURN, TURN)
    for title, (cpu, clock), (turn, _) in zip(contenders, resets, turns):
        print(f"| {title} | {turn.mean() / TURN:.2f} ms | {cpu.mean():.0f} ms | {clock.min():.0f} ms |", flush=True)


def time_queue_model():
    problem = load_text(yaml.safe_dump(town("plain", 100, 0)[0], sort_keys=False))
    result = symtraffic.synthesize(problem)
    contenders = {
        "A town of 100 signals": Ours(TrafficEnv(problem)),
        "with the shield": Ours(TrafficEnv(problem, result)),
        "with the shield and masks": Ours(TrafficEnv(problem, result), masks=True),
    }
    rows(contenders, QUEUE_MODEL_STEPS)


def time_sumo(path, rival):
    scenario = read_scenario(path)
    with meanwhile(lambda: import_scenario(scenario).problem) as imported:  # a learner would load it from a file
        problem = imported()
    step = problem.network.time_step
    with ExitStack() as stack:
        contenders = {path.stem: Ours(stack.enter_context(SumoEnv(problem, path)))}
        if rival:
            contenders["in sumo-rl"] = Rival(stack.enter_context(start_rival(rival, scenario, step)))
        rows(contenders, int((scenario.end - scenario.begin) / step) - 1)  # the last step also takes the totals


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="each with an end")
    parser.add_argument("--rival", metavar="PYTHON")
    arguments = parser.parse_args()
    print("| Environment | Step, CPU | Reset, CPU | Reset, clock |\n|---|---|---|---|")
    for path in arguments.scenarios:
        time_sumo(path, arguments.rival)
    if not arguments.scenarios:
        time_queue_model()


if __name__ == "__main__":
    main()
