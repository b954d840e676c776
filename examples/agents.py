"""Train a linear Q-learner for each signal, behind the shield: `python examples/agents.py PROBLEM.yaml [EPISODES]`.

It needs only the extra `rl`.
"""

import sys

import numpy as np

import symtraffic
from symtraffic.rl import TrafficEnv, parallel_env

DISCOUNT, RATE, EXPLORATION = 0.5, 0.1, 0.1


def own_queues(view):
    return list(view.queues.values())


class Learner:
    """The value of each phase is linear in the observation."""

    def __init__(self, phases, size, random):
        self.phases, self.random = list(phases), random
        self.weights = np.zeros((len(phases), size + 1))

    def values(self, observation, mask):
        return np.where(mask, self.weights @ np.append(observation, 1), -np.inf)

    def act(self, observation, mask, exploration):
        values = self.values(observation, mask)
        options = np.flatnonzero(mask if self.random.random() < exploration else values == values.max())
        return options[self.random.integers(len(options))]

    def learn(self, observation, phase, reward, next_observation, next_mask):
        features, weights = np.append(observation, 1), self.weights[self.phases.index(phase)]
        error = reward + DISCOUNT * self.values(next_observation, next_mask).max() - weights @ features
        weights += RATE * error * features / (features @ features)


def learners_for(env, problem, seed):
    random = np.random.default_rng(seed)
    return {
        name: Learner(signal.phases, env.observation_space(name).shape[0], random)
        for name, signal in problem.network.intersections.items()
    }


def episode(env, learners, seed, train):
    """The mean reward of a signal in a step, and the broken lines."""
    (seen, infos), earned = env.reset(seed=seed), []
    while env.agents:
        actions = {
            name: learner.act(seen[name], infos[name]["action_mask"], EXPLORATION * train)
            for name, learner in learners.items()
        }
        before, (seen, rewards, _, _, infos) = seen, env.step(actions)
        earned += rewards.values()
        for name, learner in learners.items() if train else ():
            shown = infos[name]["phases"][name]  # the shield may have corrected the action
            learner.learn(before[name], shown, rewards[name], seen[name], infos[name]["action_mask"])
    return np.mean(earned), infos[env.possible_agents[0]]["broken_lines"]


def main(path, episodes=10):
    problem = symtraffic.load(path)
    env = parallel_env(TrafficEnv(problem, shield=symtraffic.synthesize(problem)), observation=own_queues)
    learners = learners_for(env, problem, seed=0)
    for number in range(int(episodes)):
        reward, broken = episode(env, learners, seed=number, train=True)
        print(f"episode {number}: reward {reward:.2f}, {len(broken)} broken lines")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
