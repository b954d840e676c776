"""Fitting a rate and a burst to the vehicles that reach a link."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.numbers import ZERO
from symtraffic.sumo.importing.discharge import Sample
from symtraffic.sumo.importing.traffic import LinkTraffic

RATE_UNIT = Fraction(1, 20)  # round rates keep the partition small
FINE_RATE_UNIT = Fraction(1, 100)  # of the least rate, which decides whether a link is overloaded
MOST_HEADROOM = 2  # the highest rate on offer, as a multiple of the link's mean traffic
OTHER_DAYS = 1.25  # by this factor a burst exceeds the worst that was seen, since other seeds bring other platoons
DEVIATIONS = 3  # standard ones, of the count of random arrivals
PLATOON_SECONDS = 30  # a signal upstream holds back this much traffic, and then releases it together


@dataclass(frozen=True)
class ArrivalFit:
    """The vehicles that a link gets, apart from those that its turn ratios account for."""

    bursts: Mapping[Fraction, int]  # the burst that goes with each rate, in rising order of rate

    @property
    def least_rate(self) -> Fraction:
        return next(iter(self.bursts))


@dataclass(frozen=True)
class Window:
    """The time over which demand is fitted."""

    begin: float
    end: float
    step: float

    def counts(self, times: Sequence[float], steps: int) -> NDArray[np.float64]:
        indices = ((np.array(times) - self.begin) // self.step).astype(int)
        return np.bincount(indices, minlength=steps).astype(float)


def arrivals(
    link: str, traffic: Mapping[str, LinkTraffic], window: Window, trials: Mapping[str, Sequence[Sample]], *, fed: bool
) -> ArrivalFit:
    """Cover both the routes on empty roads and the trial run.

    If the link is `fed` through turn ratios, what remains is the joining traffic and the ratios' own swings.
    """
    own = traffic[link]
    feeders = own.feeders if fed else {}
    seen = np.array([sample.joined for sample in trials[link]], float)
    for feeder, ratio in feeders.items():
        seen -= float(ratio) * np.array([sample.left for sample in trials[feeder]])
    if not own.passages and not seen.any():
        return ArrivalFit({ZERO: 0})
    times = [each.feeder_time if each.feeder in feeders else each.time for each in own.passages]
    expected = [(ratio, [each.time for each in traffic[feeder].passages]) for feeder, ratio in feeders.items()]
    latest = max([window.end, *times, *(time for _, sent in expected for time in sent)])
    steps = int((latest - window.begin) // window.step) + 1
    counts = window.counts(times, steps) - sum(float(ratio) * window.counts(sent, steps) for ratio, sent in expected)
    duration = window.end - window.begin
    held_back = sum(each.feeder is not None for each in own.passages) / duration * PLATOON_SECONDS
    total = max(counts.sum(), seen.mean() * duration / window.step if len(seen) else 0, 0)
    least = max(1, math.ceil(total * window.step / duration / FINE_RATE_UNIT)) * FINE_RATE_UNIT
    most = math.ceil(MOST_HEADROOM * max(len(own.passages), total) * window.step / duration / RATE_UNIT)
    lengths = np.arange(steps + 1)
    means = lengths * (total + math.sqrt(total)) * window.step / duration  # the total is a random count itself
    by_chance = means + DEVIATIONS * np.sqrt(means)  # what random arrivals at the mean rate bring in so many steps

    def burst(rate: Fraction) -> int:
        worst = max(least_burst(counts, rate) + held_back, least_burst(seen, rate))
        return math.ceil(max(OTHER_DAYS * worst, np.max(by_chance - float(rate) * lengths)))

    higher = (units * RATE_UNIT for units in range(least // RATE_UNIT + 1, most + 1))
    return ArrivalFit({rate: burst(rate) for rate in (least, *higher)})


def least_burst(counts: NDArray[np.float64], rate: Fraction) -> float:
    """The least b such that no n consecutive steps bring more than b + n * rate."""
    surplus = np.concatenate([[0.0], np.cumsum(counts - float(rate))])
    return float(np.max(surplus - np.minimum.accumulate(surplus)))
