"""The state between two steps, as arrays in the problem's order of links, intersections and inputs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symtraffic.problem import Problem
from symtraffic.simulate.traffic import Floats, Ints

Flags = NDArray[np.bool_]

_HALF_AGE = 8  # steps: a phase this old is observed as 0.5, so that the usual minimum greens are easy to tell apart


class Counts(NamedTuple):
    """Vehicles by link."""

    queues: Floats
    approaching: Floats
    waiting: Floats  # in the step just taken
    turned_away: Floats


class Lights(NamedTuple):
    phases: Ints  # -1 before the first step
    ages: Ints  # the steps in a row for which each has been shown
    green_ages: Ints  # by link; 0 if it is red
    busy: Flags  # whether another phase would have to wait


class Moment(NamedTuple):
    counts: Counts
    lights: Lights
    inputs: Mapping[str, bool]


class NetworkArrays:
    """What it takes to move from one moment to the next, and to turn one into numbers from 0 to 1."""

    def __init__(self, problem: Problem) -> None:
        network = self.network = problem.network
        self.inputs = tuple(problem.inputs)
        self.phases = {name: tuple(each.phases) for name, each in network.intersections.items()}
        self.link_at = {name: at for at, name in enumerate(network.links)}
        self.signal_at = {name: at for at, name in enumerate(network.intersections)}
        self.phase_counts = np.array([len(phases) for phases in self.phases.values()])
        self.phase_signals = np.repeat(np.arange(len(self.phases)), self.phase_counts)  # by phase of each in turn
        self._phase_numbers = np.concatenate([np.arange(count) for count in self.phase_counts])
        links = network.links.values()
        self.capacities = np.array([float(link.capacity) for link in links])
        self._lost_times = np.array([float(link.lost_time) for link in links])
        self._heads = np.array([self.signal_at[link.head] for link in links], np.intp)
        self._is_green = np.zeros((len(links), self.phase_counts.max()), bool)
        for intersection in network.intersections.values():
            for number, green in enumerate(intersection.phases.values()):
                self._is_green[[self.link_at[name] for name in green], number] = True
        self._sources = np.array([at for at, link in enumerate(links) for _ in link.turns], np.intp)
        self._targets = np.array([self.link_at[target] for link in links for target in link.turns], np.intp)
        self._ratios = np.array([float(ratio) for link in links for ratio in link.turns.values()])
        self._room_ahead = self.ahead(self.capacities)

    def empty(self) -> Moment:
        """No vehicles, and every link red."""
        links, signals = len(self.link_at), len(self.signal_at)
        dark = Lights(
            np.full(signals, -1), np.zeros(signals, np.intp), np.zeros(links, np.intp), np.zeros(signals, bool)
        )
        return Moment(Counts(*np.zeros((4, links))), dark, dict.fromkeys(self.inputs, False))

    def numbers(self, phases: Mapping[str, str]) -> Ints:
        return np.array([known.index(phases[name]) for name, known in self.phases.items()])

    def lights_after(self, before: Lights, phases: Ints, busy: Flags) -> Lights:
        is_green = self._is_green[np.arange(len(self._heads)), phases[self._heads]]
        ages = np.where(phases == before.phases, before.ages + 1, 1)
        return Lights(phases, ages, (before.green_ages + 1) * is_green, busy)

    def one_hot(self, phases: Ints) -> Flags:
        flags: Flags = phases[self.phase_signals] == self._phase_numbers
        return flags

    def ahead(self, amounts: Floats) -> Floats:
        """By link, the amounts of the links that it feeds, each times its turn ratio."""
        return np.bincount(self._sources, self._ratios * amounts[self._targets], len(amounts)).astype(float)

    def time_to_lose(self, lights: Lights) -> Floats:
        """By link, the steps that it would still lose if it were green from now on."""
        left: Floats = self._lost_times - lights.green_ages
        return left.clip(0)

    def plain(self, moment: Moment) -> NDArray[np.float32]:
        counts, lights, inputs = moment
        loads, ages = (counts.queues / self.capacities).clip(0, 1), lights.ages / (lights.ages + _HALF_AGE)
        return np.concatenate([loads, self.one_hot(lights.phases), ages, list(inputs.values())], dtype=np.float32)

    def detailed(self, moment: Moment) -> NDArray[np.float32]:
        counts, lights, _ = moment
        amounts = np.concatenate([counts.approaching, self.ahead(counts.queues), self.time_to_lose(lights)])
        most = np.concatenate([self.capacities, self._room_ahead, self._lost_times])
        shares = np.divide(amounts, most, out=np.zeros(len(most)), where=most > 0).clip(0, 1)
        return np.concatenate([self.plain(moment), shares, lights.busy], dtype=np.float32)

    def detailed_columns(self, links: Ints, signals: Ints, inputs: Ints) -> Ints:
        """The positions in `detailed` of the numbers about these."""
        by_link, by_signal = (links, len(self.link_at)), (signals, len(self.signal_at))
        by_phase = np.flatnonzero(np.isin(self.phase_signals, signals)), len(self.phase_signals)
        blocks = by_link, by_phase, by_signal, (inputs, len(self.inputs)), by_link, by_link, by_link, by_signal
        starts = np.cumsum([0, *(size for _, size in blocks)])
        return np.concatenate([start + chosen for start, (chosen, _) in zip(starts, blocks)])
