"""What a part does with its plan."""

from symtraffic.controller.machine import Part


def takes_over(part: Part) -> bool:
    """Whether its plan is only a lead-in."""
    return part.follows_plan and any(part.machine.strategy)


def only_follows(part: Part) -> bool:
    return part.follows_plan and not any(part.machine.strategy)
