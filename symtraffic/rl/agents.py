"""An agent for each signal, in PettingZoo's parallel API."""

import copy
import reprlib
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy.typing import NDArray

from symtraffic.errors import InputError, MissingDependency
from symtraffic.rl.feedback import Feedback, ObservationChoice, RewardFunction, SpaceChoice
from symtraffic.rl.signals import Info, Progress, SignalEnv, phase_indices
from symtraffic.rl.views import signal_scopes
from symtraffic.text import listed

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise MissingDependency("parallel_env needs PettingZoo. Install it with: pip install 'symtraffic[rl]'") from error

ByAgent = dict[str, Any]


class SignalAgents(ParallelEnv):  # type: ignore[misc]
    """An agent has its signal's id, and its action is a phase index. The shield judges all the actions together."""

    def __init__(
        self,
        env: SignalEnv,
        observation: ObservationChoice,
        space: SpaceChoice,
        reward: RewardFunction | None,
        masks: bool,
    ) -> None:
        if not isinstance(env, SignalEnv):
            advice = " Wrappers would have no effect: pass env.unwrapped." if isinstance(env, gymnasium.Wrapper) else ""
            raise InputError(f"parallel_env takes a TrafficEnv or a SumoEnv, not {type(env).__name__}.{advice}")
        if observation is None:
            observation = env.feedback.observation or "detailed"
            space = env.feedback.space if space is None else space
        self.env, self._has_masks = env, masks
        scopes = signal_scopes(env.problem, env.arrays)
        self._feedback = Feedback(scopes, observation, space, env.feedback.reward if reward is None else reward)
        self._progress: Progress | None = None
        self.metadata = {**env.metadata, "name": "symtraffic_signals_v0", "is_parallelizable": True}
        self.render_mode = env.render_mode
        self.possible_agents = list(env.arrays.phases)
        self.agents: list[str] = []
        self.action_spaces = {name: Discrete(len(phases)) for name, phases in env.arrays.phases.items()}
        self.observation_spaces = self._by_agent(copy.deepcopy(space) for space in self._feedback.spaces)
        self.state_space = Box(0, 1, env.arrays.detailed(env.arrays.empty()).shape, np.float32)

    def observation_space(self, agent: str) -> Space[Any]:
        space: Space[Any] = self.observation_spaces[agent]
        return space

    def action_space(self, agent: str) -> Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[ByAgent, ByAgent]:
        progress = self._progress = self.env.restart(seed)
        self.agents = list(self.possible_agents)
        return self._by_agent(self._feedback.observations(progress.moment, None)), self._infos(progress)

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if not self.agents:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset()")
        progress = self._progress = self.env.advance(self._proposal(actions))
        if progress.is_last:
            self.agents = []
        return (
            self._by_agent(self._feedback.observations(progress.moment, progress.before)),
            self._by_agent(self._feedback.rewards(progress.moment, progress.before)),
            dict.fromkeys(self.possible_agents, False),
            dict.fromkeys(self.possible_agents, progress.is_last),
            self._infos(progress),
        )

    def state(self) -> NDArray[np.float32]:
        """The detailed observation of the whole network, for a central critic."""
        if self._progress is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self.env.arrays.detailed(self._progress.moment)

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.agents = []
        self.env.close()

    def _proposal(self, actions: Mapping[str, Any]) -> dict[str, str]:
        phases, proposal = self.env.arrays.phases, {}
        if not isinstance(actions, Mapping):
            raise InputError(f"the actions map each agent to a phase index; {reprlib.repr(actions)} does not")
        if unknown := [repr(name) for name in actions if name not in phases]:
            raise InputError(f"there is no agent {listed(unknown)}; the agents are {listed(phases)}")
        for name, known in phases.items():
            if (indices := phase_indices(actions.get(name), [len(known)])) is None:
                given = reprlib.repr(actions[name]) if name in actions else "no action"
                raise InputError(f"agent {name} needs a phase index below {len(known)}, and got {given}")
            proposal[name] = known[indices[0]]
        return proposal

    def _infos(self, progress: Progress) -> dict[str, Info]:
        infos = {name: dict(progress.info) for name in self.possible_agents}
        if progress.before:
            for name, info in infos.items():
                info["corrected"] = name in progress.corrected
        if self._has_masks:
            masks = np.split(self.env.action_masks().astype(np.int8), np.cumsum(self.env.arrays.phase_counts)[:-1])
            for info, mask in zip(infos.values(), masks):
                info["action_mask"] = mask
        return infos

    def _by_agent(self, values: Any) -> ByAgent:
        return dict(zip(self.possible_agents, values))
