"""Train MaskablePPO on the queue model, without and with the shield: `python examples/learn.py [STEPS] [SEED]`.

It needs the extra `rl`, and `pip install sb3-contrib`.
"""

import sys
from collections import Counter
from pathlib import Path

import gymnasium
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv

import symtraffic
from symtraffic.rl import TrafficEnv

COPIES = 10  # of the environment, stepped side by side
TEST_EPISODES = 20


class Tally(gymnasium.Wrapper):
    """Adds what `info` says to `sums`."""

    def __init__(self, env, sums):
        super().__init__(env)
        self.sums = sums

    def step(self, action):
        observation, reward, terminated, truncated, info = super().step(action)
        self.sums.update({key: info[key] for key in ("waiting", "arrivals", "corrected")}, steps=1)
        if truncated:
            self.sums.update(episodes=1, bad=bool(info["broken_lines"]), lines=len(info["broken_lines"]))
        return observation, reward / 100, terminated, truncated, info  # PPO learns best from small rewards


def describe(sums, problem):
    delay = float(problem.network.time_step) * sums["waiting"] / sums["arrivals"]
    return (
        f"delay {delay:.1f} s a vehicle; {sums['lines']} lines broken, in {sums['bad']} of {sums['episodes']} episodes;"
        f" {sums['corrected']} of {sums['steps']} actions corrected"
    )


def train(problem, shield, steps, seed):
    sums = Counter()
    envs = DummyVecEnv([lambda: Tally(TrafficEnv(problem, shield), sums)] * COPIES)
    settings = {"n_steps": 200, "batch_size": 500, "gamma": 0.9, "learning_rate": 1e-3}
    model = MaskablePPO("MlpPolicy", envs, **settings, seed=seed, device="cpu")
    model.learn(steps)
    return model, sums


def evaluate(problem, shield, model):
    env = Tally(TrafficEnv(problem, shield), Counter())
    for episode in range(TEST_EPISODES):
        (observation, _), truncated = env.reset(seed=10_000 + episode), False
        while not truncated:
            action, _ = model.predict(observation, action_masks=env.unwrapped.action_masks(), deterministic=True)
            observation, _, _, truncated, _ = env.step(action)
    return env.sums


def main(steps=100_000, seed=0):
    torch.set_num_threads(1)
    problem = symtraffic.load(Path(__file__).with_name("shielded.yaml"))
    result = symtraffic.synthesize(problem)
    for title, shield in (("Without the shield", None), ("With the shield", result)):
        model, sums = train(problem, shield, steps, seed)
        print(f"{title}\n  in training: {describe(sums, problem)}")
        print(f"  afterwards:  {describe(evaluate(problem, shield, model), problem)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
