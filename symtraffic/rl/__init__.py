"""Gymnasium and PettingZoo environments for training signal policies, with a controller as their shield."""

from typing import TYPE_CHECKING

from symtraffic.errors import MissingDependency

try:
    import gymnasium
except ImportError as error:
    raise MissingDependency("symtraffic.rl needs Gymnasium. Install it with: pip install 'symtraffic[rl]'") from error

from symtraffic.rl.feedback import ObservationChoice, RewardFunction, SpaceChoice
from symtraffic.rl.queue_model import TrafficEnv
from symtraffic.rl.signals import SignalEnv
from symtraffic.rl.sumo import SumoEnv
from symtraffic.rl.views import View

if TYPE_CHECKING:
    from symtraffic.rl.agents import SignalAgents

__all__ = ["SumoEnv", "TrafficEnv", "View", "parallel_env"]

gymnasium.register("symtraffic/Traffic-v0", "symtraffic.rl:TrafficEnv")
gymnasium.register("symtraffic/Sumo-v0", "symtraffic.rl:SumoEnv")


def parallel_env(
    env: SignalEnv,
    *,
    observation: ObservationChoice = None,
    observation_space: SpaceChoice = None,
    reward: RewardFunction | None = None,
    masks: bool = True,
) -> "SignalAgents":
    """`env` with an agent for each signal, in PettingZoo's parallel API.

    The functions are given each agent's own view, and default to those of `env`. Without `masks`, the infos have no
    `action_mask`, which saves most of a step's time behind a plan's shield.
    """
    from symtraffic.rl.agents import SignalAgents  # the rest works without PettingZoo

    return SignalAgents(env, observation, observation_space, reward, masks)
