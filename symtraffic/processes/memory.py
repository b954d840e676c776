"""Sparing a process needless work on its memory."""

import ctypes
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_OBJECTS = 100_000  # between two collections
_YOUNG_OBJECTS_A_LINK = 500  # more than a stage of a run keeps
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 64 * 2**20  # the most to which glibc would raise its thresholds by itself


def collect_rarely(links: int = 0) -> None:
    """A city is millions of small objects, and hardly any cycles. What is left uncollected stays in proportion."""
    gc.set_threshold(max(gc.get_threshold()[0], _YOUNG_OBJECTS, _YOUNG_OBJECTS_A_LINK * links))


@contextmanager
def rare_collections(links: int) -> Iterator[None]:
    """The same for a while. Children that are forked meanwhile keep it."""
    before = gc.get_threshold()
    collect_rarely(links)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def keep_freed_memory() -> None:
    """glibc hands large temporary arrays back to the kernel, which must then clear their pages for the next ones."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES // 2)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
