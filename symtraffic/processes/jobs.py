"""Independent jobs on all cores, or on a dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import TypeVar

from symtraffic.errors import LimitReached
from symtraffic.processes.child import POLL_SECONDS, Child, ChildCrashed, has_other_threads
from symtraffic.processes.limits import meanwhile
from symtraffic.processes.outcome import Outcome

A = TypeVar("A")
R = TypeVar("R")


def run_jobs(
    function: Callable[[A], R], arguments: Sequence[A], *, jobs: int | None, scheduler: str | None
) -> Generator[tuple[int, R | Exception], None, None]:
    """Yield (position, `function(argument)` or the exception that it raised), as the jobs finish.

    They run in `jobs` local processes (None: one a core), or on the cluster of `scheduler`, for which
    `function` must be at module level. A job whose process dies is tried once more.
    Closing the iterator cancels the jobs that are left.
    """
    workers = min(_processes(jobs), len(arguments))
    if scheduler is not None and arguments:
        from symtraffic.processes.cluster import run_on_cluster

        yield from run_on_cluster(function, arguments, scheduler)
    elif workers > 1:
        yield from _run_in_children(function, arguments, workers)
    else:
        for position, argument in enumerate(arguments):
            yield position, Outcome.of(partial(function, argument)).value_or_error()


def side_by_side(function: Callable[[A], R], first: A, second: A, *, jobs: int | None) -> tuple[R, R]:
    """Both results. If there is a core for it, the second comes from a child, and what else it changes is lost."""
    with ExitStack() as children:
        other = None
        if _processes(jobs) > 1 and not has_other_threads():
            with suppress(OSError):
                other = children.enter_context(meanwhile(partial(function, second)))
        own = function(first)
        if other:
            with suppress(ChildCrashed, LimitReached):  # it is tried once more, here
                return own, other()
    return own, function(second)


def _processes(jobs: int | None) -> int:
    return jobs or len(os.sched_getaffinity(0))


def _run_in_children(
    function: Callable[[A], R], arguments: Sequence[A], workers: int
) -> Generator[tuple[int, R | Exception], None, None]:
    def serve(connection: Connection) -> None:
        while True:  # the arguments came with the fork, so only positions are sent
            Outcome.of(partial(function, arguments[connection.recv()])).send(connection)

    waiting = deque(range(len(arguments)))
    retried = set()
    running: dict[Child, int] = {}

    def assign(child: Child) -> None:
        running[child] = waiting.popleft()
        with suppress(OSError):  # if it has died, `receive` will say so
            child.connection.send(running[child])

    try:
        while waiting or running:
            while waiting and len(running) < workers:
                assign(Child(serve))
            wait([child.connection for child in running], POLL_SECONDS)
            for child in [child for child in running if child.has_news()]:
                position = running[child]
                try:
                    outcome, alive = child.receive(), True
                except (ChildCrashed, LimitReached) as death:
                    outcome, alive = Outcome(error=death), False
                if alive and waiting:
                    assign(child)
                else:
                    del running[child]
                    child.close()
                if alive or position in retried:
                    yield position, outcome.value_or_error()
                else:
                    retried.add(position)
                    waiting.appendleft(position)
    finally:
        for child in running:
            child.close()
