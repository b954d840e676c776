"""The pressures that the baselines follow along one run."""

from collections.abc import Sequence

from symtraffic.controller.pressure import PressureGauge
from symtraffic.model.network import Network


class RunPressures:
    """A link's pressure is spread over the time that it has still to lose, and the first step on which it sends.

    So a change must pay for its lost time. Plain max-pressure would change again before anything has moved.
    """

    def __init__(self, network: Network) -> None:
        self._gauge, self._loses_time = PressureGauge(network), network.has_lost_time
        self._lost_times = self._to_lose = [float(link.lost_time) for link in network.links.values()]

    def at(self, queues: Sequence[float]) -> list[list[float]]:
        """By intersection and phase."""
        return self._gauge.pressures(queues, self._to_lose if self._loses_time else ())

    def show(self, phases: Sequence[int]) -> None:
        if self._loses_time:
            before, self._to_lose = self._to_lose, list(self._lost_times)
            for greens, phase in zip(self._gauge.greens, phases):
                for link, _ in greens[phase]:
                    self._to_lose[link] = max(before[link] - 1, 0)
