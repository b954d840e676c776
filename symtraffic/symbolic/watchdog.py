"""Stops a CUDD operation from the inside.

An operation can run for minutes on a full cache, and make next to no nodes. CUDD can ask a callback whether to give
up, but dd does not wrap that, so it is reached through ctypes in the library that dd has loaded.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dd import cudd

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
_LIBRARY = ctypes.PyDLL(cudd.__file__)
_LIBRARY.Cudd_ReadCacheLookUps.restype = ctypes.c_double
# In dd 0.6 a manager object starts with Python's header, Cython's table of methods, and the pointer to CUDD's manager.
_MANAGER_OFFSET = object.__basicsize__ + ctypes.sizeof(ctypes.c_void_p)


@contextmanager
def at_most_lookups(manager: Any, lookups: int) -> Iterator[None]:
    """After that many lookups in CUDD's cache, one for each recursive call, operations fail as if out of memory."""
    pointer = ctypes.c_void_p.from_address(id(manager) + _MANAGER_OFFSET)
    last = _LIBRARY.Cudd_ReadCacheLookUps(pointer) + lookups
    is_over = _CALLBACK(lambda _: _LIBRARY.Cudd_ReadCacheLookUps(pointer) > last)
    _LIBRARY.Cudd_RegisterTerminationCallback(pointer, is_over, None)
    try:
        yield
    finally:
        _LIBRARY.Cudd_UnregisterTerminationCallback(pointer)
        _LIBRARY.Cudd_ClearErrorCode(pointer)
