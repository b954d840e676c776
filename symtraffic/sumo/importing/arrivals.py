"""Fitting a rate and a burst to the vehicles that reach a link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symtraffic.model.numbers import ZERO

Floats = NDArray[np.float64]

RATE_UNIT = Fraction(1, 100)
HEADROOMS = (0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4)  # times the mean traffic
CONFIDENCE = 0.95  # the share of the trial's steps on which a burst covers the link's surplus and lag
OTHER_DAYS = 1.1  # times the most by which its queue exceeded the model's, since other seeds bring other platoons
DEVIATIONS = 3  # standard ones, of the count of random arrivals
LEAST_BURST = 2  # vehicles


@dataclass(frozen=True)
class Window:
    """The time over which demand is fitted."""

    begin: float
    end: float
    step: float

    @property
    def steps(self) -> float:
        return (self.end - self.begin) / self.step

    def counts(self, times: Sequence[float]) -> Floats:
        return np.bincount(((np.array(times) - self.begin) // self.step).astype(int), minlength=1).astype(float)


class Seen(NamedTuple):
    """One link on each step of the trial."""

    queues: Floats  # at its start
    arrivals: Floats  # less those that the turn ratios account for
    turned: Floats  # those
    services: Floats  # what the model lets it send
    lags: Floats  # at its end


def bursts(total: float, traffic: int, seen: Seen, unseen: Floats, window: Window) -> dict[Fraction, int]:
    """The burst that goes with each rate on offer, in rising order of rate.

    Of the link's `traffic`, a `total` is demand. `unseen` has those of it that come on each step outside the trial.
    """
    total = max(total, seen.arrivals.sum() * min(1, window.steps / max(len(seen.arrivals), 1)))
    if not (traffic or total):
        return {ZERO: 0}
    lengths = np.arange(window.steps + 1)
    means = lengths * (total + math.sqrt(total)) / window.steps  # the total is a random count itself
    by_chance = means + DEVIATIONS * np.sqrt(means)  # what random arrivals at the mean rate bring in so many steps

    wanted = ((total + headroom * max(traffic, total)) / window.steps for headroom in HEADROOMS)
    offered = sorted({max(1, math.ceil(rate / RATE_UNIT)) * RATE_UNIT for rate in wanted})
    rates = np.array(offered, float)[:, None]
    needs = [surpluses(unseen, rates).max(axis=1), (by_chance - rates * lengths).max(axis=1)]
    if len(seen.lags):
        needs.append(np.quantile(surpluses(seen.arrivals, rates) + seen.lags, CONFIDENCE, axis=1))
        needs.append(OTHER_DAYS * _above_the_model(seen, rates[:, 0]))
    return {rate: max(math.ceil(need), LEAST_BURST) for rate, need in zip(offered, np.max(needs, axis=0))}


def _above_the_model(seen: Seen, rates: Floats) -> Floats:
    """The most by which the queue exceeded one with steady arrivals. That one falls to what is measured."""
    steady, most = np.zeros((2, len(rates)))
    for queue, turned, service in zip(seen.queues, seen.turned, seen.services):
        most = np.maximum(most, queue - steady)
        steady = np.maximum(np.minimum(steady, queue) - service, 0) + turned + rates
    return np.asarray(most)


def surpluses(counts: ArrayLike, rate: ArrayLike) -> Floats:
    """After each step, the most by which the last n steps have brought more than n * rate. Steps are the last axis."""
    sums = np.cumsum(np.subtract(counts, rate, dtype=float), axis=-1)
    return np.asarray(sums - np.minimum(np.minimum.accumulate(sums, axis=-1), 0))


def queues(arrivals: Floats, services: Floats, start: float = 0) -> Floats:
    """After each step of x' = max(x - service, 0) + arrivals."""
    waiting = np.concatenate([np.full((*arrivals.shape[:-1], 1), start), arrivals], axis=-1)[..., :-1]
    return surpluses(waiting, services) + arrivals
