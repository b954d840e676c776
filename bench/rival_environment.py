"""sumo-rl's side of `bench.environments`, for an interpreter that has it: `python rival_environment.py SETTINGS`.

Each line of input is a number of steps to take, or 0 for a reset. The answer is the CPU time and the time by the clock.
"""

import json
import os
import sys
import time

import sumo

os.environ |= {"SUMO_HOME": sumo.SUMO_HOME, "LIBSUMO_AS_TRACI": "1"}  # TraCI is slower, and would open a port


def main(settings):
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # SUMO prints
    import traci

    if not traci.isLibsumo():
        sys.exit("sumo-rl's interpreter needs libsumo too.")
    import sumo_rl

    env = sumo_rl.SumoEnvironment(**json.loads(settings), sumo_warnings=False, additional_sumo_cmd="--no-step-log")
    taken = 0
    for steps in map(int, sys.stdin):
        cpu, clock = time.process_time(), time.perf_counter()
        if not steps:
            env.reset(seed=0)
        for step in range(taken, taken + steps):
            env.step({signal: step // 4 % env.action_spaces(signal).n for signal in env.ts_ids})
        taken = taken + steps if steps else 0
        print(time.process_time() - cpu, time.perf_counter() - clock, file=answers, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
