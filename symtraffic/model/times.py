"""Lost time and travel time on arrays of bounds. Their last axis is by link, and their first by step."""

from collections.abc import Container, Sequence

import numpy as np

from symtraffic.model.network import Network
from symtraffic.model.reach import Array


class Times:
    """Vehicles count as taking the shortest travel time. Those that take longer are a burst.

    `most` and `least` bound what each link can send on the last step of its lost time. The links `unlit` lose none.
    """

    def __init__(
        self, network: Network, links: Sequence[str], most: Array, least: Array, unlit: Container[str] = ()
    ) -> None:
        self.partial_most, self.partial_least = most, least
        self.full_age = np.array([0 if name in unlit else network.links[name].full_age for name in links], dtype=int)
        self.delay = np.array([network.shortest_travel(name) for name in links], dtype=int)
        self.longest_loss, self.longest_delay = int(self.full_age.max(initial=0)), int(self.delay.max(initial=0))

    def ages(self, green: Array, first: Array) -> Array:
        """The green steps in a row before each step, and after the last, as far as they matter."""
        steps = np.arange(len(green) + 1).reshape(-1, *[1] * first.ndim)
        began = np.concatenate([-first[None], np.where(green, -self.longest_loss, steps[1:])])
        return np.asarray(np.minimum(steps - np.maximum.accumulate(began), self.full_age))

    def most(self, flows: Array, ages: Array) -> Array:
        """What is left of `flows` on greens of these `ages`, at the most."""
        return self._opened(flows, ages, self.partial_most)

    def least(self, flows: Array, ages: Array) -> Array:
        return self._opened(flows, ages, self.partial_least)

    def _opened(self, flows: Array, ages: Array, partial: Array) -> Array:
        return np.where(ages >= self.full_age, flows, np.minimum(flows, partial) * (ages == self.full_age - 1))


class Journeys:
    """The vehicles that are on their way, over some `steps`. `due` has those that join each queue on each step."""

    def __init__(self, times: Times, due: Array, steps: int) -> None:
        self._due, self._steps = due, steps
        if len(due):
            self._due = np.concatenate([due, np.zeros((steps, *due.shape[1:]), due.dtype)])
            self._slots = times.delay * due[0].size + np.arange(due[0].size).reshape(due[0].shape)

    def arriving(self, step: int, entering: Array) -> Array:
        """What joins the queues on `step`, given what turns into the links on it."""
        if not len(self._due):
            return entering
        self._due[step:].reshape(-1)[self._slots] = entering
        return np.asarray(self._due[step])

    @property
    def due(self) -> Array:
        """After the last step."""
        return self._due[self._steps :]
