"""Train examples/agents.py in a town, without and with the shield: `python -m bench.learners [SIGNALS] [SEED]`."""

import sys
import time
from statistics import fmean

import yaml

import symtraffic
from bench.towns import town
from examples.agents import episode, learners_for, own_queues
from symtraffic.config.loader import load_text
from symtraffic.rl import TrafficEnv, parallel_env

TRAINING_SEEDS, TEST_SEEDS = range(10), range(1000, 1003)


def train(problem, shield, training_seeds=TRAINING_SEEDS, test_seeds=TEST_SEEDS, steps=200):
    """The mean reward before and after training, on the same episodes, and the lines that training broke."""
    env = parallel_env(TrafficEnv(problem, shield, steps=steps), observation=own_queues)
    learners = learners_for(env, problem, seed=0)
    before = fmean(episode(env, learners, seed, train=False)[0] for seed in test_seeds)
    broken = sum(len(episode(env, learners, seed, train=True)[1]) for seed in training_seeds)
    return before, fmean(episode(env, learners, seed, train=False)[0] for seed in test_seeds), broken


def controller_alone(problem, controller):
    env, signals, rewards = TrafficEnv(problem), problem.network.intersections, []
    for seed in TEST_SEEDS:
        info, memory, truncated = env.reset(seed=seed)[1], controller.start(), False
        while not truncated:
            phases, memory = controller.step(memory, info["queues"])
            _, reward, _, truncated, info = env.step(
                [list(signals[name].phases).index(phases[name]) for name in signals]
            )
            rewards.append(reward / len(signals))
    return fmean(rewards)


def main(signals=30, seed=1):
    problem = load_text(yaml.safe_dump(town("plain", signals, seed)[0], sort_keys=False))
    result = symtraffic.synthesize(problem)
    print("| Shield | Reward before | Reward after | Lines broken in training | CPU time |\n|---|---|---|---|---|")
    for label, shield in ("no", None), ("yes", result):
        start = time.process_time()
        before, after, broken = train(problem, shield)
        print(f"| {label} | {before:.2f} | {after:.2f} | {broken} | {time.process_time() - start:.0f} s |", flush=True)
    print(f"\nThe controller alone: {controller_alone(problem, result.controller):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
