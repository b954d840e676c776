"""How far a link's discharge in SUMO falls behind the model's."""

from symtraffic.sumo.running.driver import DrivenStep


def vehicles_that_left(link: str, now: DrivenStep, then: DrivenStep) -> int:
    return now.queues[link] + then.joined[link] - then.queues[link]


def lag_after(lag: float, queue: int, due: float, left: int) -> float:
    """By how much a queue exceeds the model's, after a step in which the model may send `due` and SUMO sent `left`."""
    return max(0.0, lag + min(max(queue - lag, 0.0), due) - left)
