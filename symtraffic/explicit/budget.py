"""Refuse what cannot fit in memory, before it is allocated."""

import os
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from symtraffic.errors import LimitReached

_MB = 2**20


class Budget:
    def __init__(self, memory_limit: float | None) -> None:
        self._limit = _machine_memory() if memory_limit is None else min(int(memory_limit * _MB), _machine_memory())
        self._used = 0

    def reserve(self, size: int, purpose: str) -> None:
        """`size` is in bytes."""
        self._used += size
        if self._used > self._limit:
            raise LimitReached(
                f"The explicit engine needs about {count_text(self._used // _MB + 1)} MB for {purpose}, and the memory "
                f"limit is {self._limit // _MB} MB. Use solver.engine=symbolic, or a coarser partition."
            )


def count_text(count: int) -> str:
    return str(count) if count < 10**12 else f"{Decimal(count):.2e}"


def _machine_memory() -> int:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):  # no container, or one without a limit
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory
