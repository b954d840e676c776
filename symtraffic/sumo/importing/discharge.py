"""How fast each link discharges on green, as measured in a trial run."""

import math
from collections.abc import Sequence
from fractions import Fraction

from symtraffic.sumo.running.lag import Sample

SHORTEST_HEADWAY = 2.0  # seconds: 1,800 vehicles an hour on a lane
REACTION_TIME = 1.3  # seconds; it sets the headway of slow or long vehicles
YIELDING_SHARE = 2 / 3  # of the discharge, for a link that must wait for gaps
FIRST_GUESS_SECONDS = 30  # the first guess counts as much as a queue that is watched for this long
LEAST_SHARE = 1 / 3  # of the first guess; a slower green was blocked from downstream
FLOW_UNIT = Fraction(1, 20)


def first_guess(lanes: int, passing_time: float, *, yields: bool) -> float:
    """Vehicles a second, from the time in which one passes a point at the speed limit."""
    return lanes * (YIELDING_SHARE if yields else 1) / max(SHORTEST_HEADWAY, REACTION_TIME + passing_time)


def measured(guess: float, greens: Sequence[Sample], step: float) -> float:
    """Vehicles a second, on those `greens` that began with more vehicles than the guess lets go. None lost time."""
    counts = [each.left for each in greens if each.queue >= guess * step + 1]
    rate = (guess * FIRST_GUESS_SECONDS + sum(counts)) / (FIRST_GUESS_SECONDS + step * len(counts))
    return max(rate, LEAST_SHARE * guess)


def as_flow(vehicles: float) -> Fraction:
    return max(1, math.floor(vehicles / FLOW_UNIT)) * FLOW_UNIT
