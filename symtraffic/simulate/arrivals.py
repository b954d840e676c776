"""Arrivals for a run, as an array by step and link: drawn from a problem's demand, or checked against it."""

import numpy as np

from symtraffic.controller.measurement import TOLERANCE
from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.problem import Problem
from symtraffic.simulate.traffic import Floats

BURST_CHANCE = 0.1  # that a bursty link, under random demand, gets all that it has saved up


class _Bounds:
    """The demand as arrays, and what each bursty link has saved up so far (a token bucket, full at the start)."""

    def __init__(self, problem: Problem) -> None:
        links, demand = problem.network.links, problem.demand
        boxes = np.array([[box.get(link, NO_ARRIVALS) for link in links] for box in demand.boxes], float)
        self.low, self.high = boxes[..., 0], boxes[..., 1]
        self.named = np.array([[link in box for link in links] for box in demand.boxes])
        self._bursts = np.array([demand.bursts.get(link, 0) for link in links], float)
        self.bursty = self._bursts > 0
        self._rates = self.high.max(axis=0)
        self._saved = self._bursts

    @property
    def allowance(self) -> Floats:
        """The most that each bursty link may get on this step."""
        return np.asarray(self._saved + self._rates)

    def spend(self, arrivals: Floats) -> None:
        self._saved = np.clip(self.allowance - arrivals, 0, self._bursts)


def drawn_arrivals(problem: Problem, steps: int, seed: int, *, maximal: bool = False) -> Floats:
    stream = ArrivalStream(problem, np.random.default_rng(seed), maximal=maximal)
    return np.array([stream.draw() for _ in range(steps)])


class ArrivalStream:
    """On each step a box at random, and then a uniform point of it, or its upper corner if `maximal`.

    A link with a mean flow gets whole vehicles by Poisson's law instead, which now and then leave the demand.
    """

    def __init__(self, problem: Problem, random: np.random.Generator, *, maximal: bool = False) -> None:
        self._bounds, self._random, self._maximal = _Bounds(problem), random, maximal
        links, cases = problem.network.links, () if maximal else problem.demand.means
        self._means = np.array([[case[link].mean if link in case else 0 for link in links] for case in cases], float)

    def draw(self) -> Floats:
        bounds, random = self._bounds, self._random
        box = random.integers(len(bounds.high))
        row: Floats = bounds.high[box].copy() if self._maximal else random.uniform(bounds.low[box], bounds.high[box])
        bursting = bounds.bursty & bounds.named[box] & (self._maximal or random.random(len(row)) < BURST_CHANCE)
        row[bursting] = bounds.allowance[bursting]
        if len(self._means):
            row = np.where(self._means.any(axis=0), random.poisson(self._means[box]), row)
        bounds.spend(row)
        return row


def departures_from_demand(problem: Problem, arrivals: Floats) -> dict[int, list[str]]:
    """The steps whose arrivals the demand does not allow, each with the links that miss the nearest box."""
    bounds, links = _Bounds(problem), list(problem.network.links)
    departures = {}
    for step, row in enumerate(arrivals):
        high = np.where(bounds.bursty, bounds.allowance, bounds.high)
        misses = (row < bounds.low - TOLERANCE) | (row > high + TOLERANCE)
        nearest = misses[misses.sum(axis=1).argmin()]
        if nearest.any():
            departures[step] = [links[link] for link in np.flatnonzero(nearest)]
        bounds.spend(row)
    return departures
