"""Time and memory limits that hold even inside CUDD and Spot."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from symtraffic.errors import LimitReached
from symtraffic.processes.child import POLL_SECONDS, Child
from symtraffic.processes.family import family, proportional_bytes, resident_bytes
from symtraffic.processes.outcome import Outcome

T = TypeVar("T")
Send = Callable[[object], None]

_MEGABYTE = 2**20


def supervised(
    work: Callable[[Send], T],
    *,
    time_limit: float | None,
    memory_limit: float | None,
    time_setting: str = "solver.time_limit",
    receive: Callable[[object], None] | None = None,
    waiting: Callable[[], None] | None = None,
    fresh: bool = False,
) -> T:
    """Run `work(send)` in a child process, and return its result or raise its exception.

    Each message that it sends is passed to `receive`, here. Raises LimitReached after `time_limit` seconds,
    or once the child and its descendants hold more than `memory_limit` MB, and ChildCrashed if it dies.
    However this call ends, no process is left. `waiting` is called on each poll, and `time_setting` is the key
    that the user is told to raise.

    A caller that may be one of many threads passes `fresh=has_other_threads()`, and a `work` that can be pickled.
    """
    watch = _Watch(time_limit, time_setting, memory_limit, is_fork=not fresh)
    with closing(Child(partial(_answer, work), fresh=fresh)) as child:
        result: T = _awaited(child, watch, receive, waiting)
    return result


@contextmanager
def meanwhile(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Begin `work` in a child process, with no limits. It gives a function that waits for the result."""
    with closing(Child(partial(_answer, lambda _: work()))) as child:
        yield partial(_awaited, child, _Watch(None, "", None, is_fork=True), None, None)


def _awaited(
    child: Child, watch: "_Watch", receive: Callable[[object], None] | None, waiting: Callable[[], None] | None
) -> Any:
    while True:
        if child.has_news(POLL_SECONDS):
            message = child.receive()
            if isinstance(message, Outcome):
                break
            if receive is not None:
                receive(message)
        watch.check(child.pid)
        if waiting is not None:
            waiting()
    if message.error is not None:
        raise message.value_or_error()
    return message.value


def _answer(work: Callable[[Send], object], connection: Connection) -> None:
    Outcome.of(lambda: work(connection.send)).send(connection)


class _Watch:
    """Made just before the child."""

    def __init__(
        self, time_limit: float | None, time_setting: str, memory_limit: float | None, *, is_fork: bool
    ) -> None:
        self._time_limit, self._time_setting = time_limit, time_setting
        self._memory_limit = memory_limit
        self._start = self._next_weighing = time.monotonic()
        self._own_share = proportional_bytes(os.getpid()) if is_fork and memory_limit else 0

    def check(self, pid: int) -> None:
        now = time.monotonic()
        if self._time_limit is not None and now - self._start >= self._time_limit:
            raise LimitReached(f"The time limit of {self._time_limit:g} s was reached. Raise {self._time_setting}.")
        if self._memory_limit is not None and now >= self._next_weighing:
            # Shares shift when a process starts or ends in the middle of a weighing, so one alone can mislead.
            if all(self._holds_more(pid, self._memory_limit * _MEGABYTE) for _ in range(3)):
                raise LimitReached(
                    f"The memory limit of {self._memory_limit:g} MB was reached. Raise solver.memory_limit."
                )
            self._next_weighing = time.monotonic() + POLL_SECONDS

    def _holds_more(self, pid: int, allowed: float) -> bool:
        """Forks take a share of this process's pages, which the work did not ask for: as much as our own share fell."""
        pids = family(pid)
        if sum(map(resident_bytes, pids)) <= allowed:
            return False
        held = sum(map(proportional_bytes, pids))
        lent = max(0, self._own_share - proportional_bytes(os.getpid())) if self._own_share else 0
        return held - lent > allowed
