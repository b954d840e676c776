"""What learners are told: an observation and a reward for each scope, by our functions or the user's."""

import math
import reprlib
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from symtraffic.errors import InputError
from symtraffic.rl.moments import Moment
from symtraffic.rl.views import Scope, View

ObservationChoice = Literal["detailed"] | Callable[[View], Any] | None
SpaceChoice = Space[Any] | Callable[[View], Space[Any]] | None
RewardFunction = Callable[[View], float]

_LARGEST = float(np.finfo(np.float32).max)  # Gymnasium's checks warn of an infinite bound


class Feedback:
    """The plain observation, which is chosen by None, is always of the whole network."""

    def __init__(
        self, scopes: Sequence[Scope], observation: ObservationChoice, space: SpaceChoice, reward: RewardFunction | None
    ) -> None:
        if not (observation is None or callable(observation) or str(observation) == "detailed"):
            raise InputError(f"observation {reprlib.repr(observation)}: give 'detailed', or a function of a view.")
        if not (reward is None or callable(reward)):
            raise InputError(f"reward {reprlib.repr(reward)}: give a function of a view.")
        if space is not None and not callable(observation):
            raise InputError("observation_space describes your own observation function; give that too.")
        self.observation, self.space, self.reward = observation, space, reward
        self._scopes, self._arrays = scopes, scopes[0].arrays
        self.spaces = self._spaces(self._arrays.empty())

    def observations(self, moment: Moment, before: Moment | None) -> list[Any]:
        if self.observation is None:
            return [self._arrays.plain(moment)]
        if not callable(self.observation):
            numbers = self._arrays.detailed(moment)
            return [numbers[scope.columns] for scope in self._scopes]
        found = [self.observation(View(scope, moment, before)) for scope in self._scopes]
        return [self._fitted(each, space) for each, space in zip(found, self.spaces)]

    def rewards(self, moment: Moment, before: Moment | None) -> list[float]:
        if self.reward is None:
            return [-_cost(moment, scope) for scope in self._scopes]
        return [_finite(self.reward(View(scope, moment, before))) for scope in self._scopes]

    def _spaces(self, empty: Moment) -> list[Space[Any]]:
        if not callable(self.observation):
            return [Box(0, 1, each.shape, np.float32) for each in self.observations(empty, None)]
        views = [View(scope, empty) for scope in self._scopes]
        if self.space is None:
            return [Box(-_LARGEST, _LARGEST, _array(self.observation(view)).shape, np.float32) for view in views]
        spaces = [self.space(view) if callable(self.space) else self.space for view in views]
        for space in spaces:
            if not isinstance(space, Space):
                raise InputError(f"observation_space {reprlib.repr(space)}: give a space from gymnasium.spaces.")
        return spaces

    def _fitted(self, observation: Any, space: Space[Any]) -> Any:
        if not isinstance(space, Box):
            return observation
        if (array := _array(observation, space.dtype)).shape != space.shape:
            raise InputError(f"the observation function returned the shape {array.shape}; its space has {space.shape}.")
        return array


def _cost(moment: Moment, scope: Scope) -> float:
    counts, links = moment.counts, scope.link_positions
    return float(counts.waiting[links].sum() + counts.turned_away[links].sum())


def _array(observation: Any, dtype: Any = np.float32) -> NDArray[Any]:
    try:
        if observation is not None:  # numpy would read it as NaN
            return np.array(observation, dtype)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"the observation function returned {reprlib.repr(observation)}."
        " Return a list or an array of numbers, or give an observation_space that describes it."
    )


def _finite(reward: object) -> float:
    if not (isinstance(reward, Real) and math.isfinite(reward)):
        raise InputError(f"the reward function returned {reprlib.repr(reward)}; return a finite number.")
    return float(reward)
