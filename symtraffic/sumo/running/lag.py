"""By how much a queue in SUMO can exceed that of a model with steady arrivals: its surplus of arrivals, and its lag.

A link's burst must cover the sum of the two on every step. The import fits it so, and a run checks it.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from symtraffic.model.network import Link
from symtraffic.sumo.running.driver import DrivenStep


class Sample(NamedTuple):
    """One step of one link."""

    phase: str
    queue: int  # at its start
    joined: int
    left: int


def samples(link: str, signal: str, steps: Sequence[DrivenStep]) -> list[Sample]:
    return [
        Sample(now.phases[signal], now.queues[link], then.joined[link], _left(link, now, then))
        for now, then in itertools.pairwise(steps)
    ]


def services(link: Link, limits: Iterable[float]) -> list[float]:
    """What the model lets a link send on each step, if nothing blocks it. A limit is its phase's: 0 at red."""
    by_age = [float(link.saturation_range.low * link.opening(age)) for age in range(link.full_age + 1)]
    found, age = [], 0
    for limit in limits:
        found.append(min(by_age[age], limit))
        age = min(age + 1, link.full_age) if limit else 0
    return found


def unturned(own: Sequence[Sample], feeders: Iterable[tuple[float, Sequence[Sample]]], travel: int) -> list[float]:
    """The vehicles that joined on each step, less each feeder's ratio of those that left it `travel` steps before."""
    found = [float(sample.joined) for sample in own]
    for ratio, sent in feeders:
        for step, sample in zip(range(travel, len(found)), sent):
            found[step] -= ratio * sample.left
    return found


def lag_after(lag: float, sample: Sample, due: float) -> float:
    """By how much a queue exceeds the model's, after a step in which the model may send `due`."""
    return max(0.0, lag + min(max(sample.queue - lag, 0.0), due) - sample.left)


def _left(link: str, now: DrivenStep, then: DrivenStep) -> int:
    return now.queues[link] + then.joined[link] - then.queues[link]
