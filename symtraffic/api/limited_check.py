"""The checker in a child process, so that its limits hold even inside CUDD and Spot."""

from collections.abc import Callable
from typing import TypeVar

from symtraffic.problem import SolverSettings
from symtraffic.processes.limits import Send, supervised

T = TypeVar("T")

DEFAULT_SECONDS = 600  # many times what a city of 10,000 signals takes


def check_seconds(settings: SolverSettings, grace: float = 0) -> float:
    """The time limit of a check. If it borrows the solver's, it gets `grace` seconds more."""
    if settings.verify_time is not None:
        return settings.verify_time
    return DEFAULT_SECONDS if settings.time_limit is None else settings.time_limit + grace


def limited_check(
    work: Callable[[Send], T],
    settings: SolverSettings,
    *,
    grace: float = 0,
    show: Callable[[str], None] | None = None,
    fresh: bool = False,
) -> T:
    """Run `work(send)`, which sends the name of each step that it begins. Raises LimitReached.

    `show` gets the present step many times a second, however long one operation takes.
    """
    steps = ["starting"]
    return supervised(
        work,
        time_limit=check_seconds(settings, grace),
        time_setting="solver.verify_time",
        memory_limit=settings.memory_limit,
        receive=lambda step: steps.append(str(step)),
        waiting=show and (lambda: show(steps[-1])),
        fresh=fresh,
    )
