"""How fast each link discharges on green, as measured in a trial run."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.running.driver import DrivenStep
from symtraffic.sumo.running.lag import lag_after, vehicles_that_left

SHORTEST_HEADWAY = 2.0  # seconds: 1,800 vehicles an hour on a lane
REACTION_TIME = 1.3  # seconds; it sets the headway of slow or long vehicles
YIELDING_SHARE = 2 / 3  # of the discharge, for a link that must wait for gaps
FIRST_GUESS_SECONDS = 30  # the first guess counts as much as a queue that is watched for this long
LEAST_SHARE = 1 / 3  # of the first guess; a slower green was blocked from downstream


class Sample(NamedTuple):
    """One step of one link."""

    phase: str
    queue: int  # at its start
    joined: int
    left: int


def samples(link: str, signal: str, steps: Sequence[DrivenStep]) -> list[Sample]:
    return [
        Sample(now.phases[signal], now.queues[link], then.joined[link], vehicles_that_left(link, now, then))
        for now, then in itertools.pairwise(steps)
    ]


def first_guess(lanes: int, passing_time: float, *, yields: bool) -> float:
    """Vehicles a second, from the time in which one passes a point at the speed limit."""
    return lanes * (YIELDING_SHARE if yields else 1) / max(SHORTEST_HEADWAY, REACTION_TIME + passing_time)


def measured(guess: float, counts: Sequence[int], step: float) -> float:
    """Vehicles a second, from those that left in each step of a saturated green."""
    rate = (guess * FIRST_GUESS_SECONDS + sum(counts)) / (FIRST_GUESS_SECONDS + step * len(counts))
    return max(rate, LEAST_SHARE * guess)


def saturated(
    trial: Sequence[Sample], layout: StreetLayout, link: str, enough: float, lost_steps: int
) -> Iterator[Sample]:
    """The steps that began with `enough` vehicles waiting, after the change and the start-up were over."""
    for is_green, run in itertools.groupby(trial, lambda sample: link in layout.opened[sample.phase]):
        if is_green:
            yield from (sample for sample in itertools.islice(run, lost_steps, None) if sample.queue >= enough)


def longest_lag(trial: Sequence[Sample], greens: Sequence[str], flow: float) -> int:
    lag = longest = 0.0
    for phase, queue, _, left in trial:
        lag = lag_after(lag, queue, flow * (phase in greens), left)
        longest = max(longest, lag)
    return math.ceil(longest)
