"""What CUDD offers and dd does not wrap, reached through ctypes in the library that dd has loaded.

dd's own quantification and renaming go over every declared variable on each call. On a long road that takes longer
than the operation itself.
"""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_double, c_int, c_void_p
from typing import Any

import numpy as np
from dd import cudd
from numpy.typing import NDArray

_CALLBACK = ctypes.CFUNCTYPE(c_int, c_void_p)
_LIBRARY = ctypes.PyDLL(cudd.__file__)
# In dd 0.6 a manager object starts with Python's header, Cython's table of methods, and the pointer to CUDD's manager.
_MANAGER_OFFSET = object.__basicsize__ + ctypes.sizeof(c_void_p)
_NODE_OFFSET = 2  # dd numbers a node by its address plus this

Addresses = NDArray[np.int64]
"""Of nodes that are alive. The lowest bit of an address says that the node's function is negated."""

# A node of CUDD 3 is four words: its bit's number with a count, a link, and its two children.
_HIGH, _LOW = 2, 3
_MEMORY = (ctypes.c_int64 * 2**54).from_address(8)  # not a copy: every word that has an address, from word 1 on


def _declared(name: str, result: type | None, *arguments: type) -> Any:
    """CUDD's function of that name, whose first argument is the manager."""
    return ctypes.PYFUNCTYPE(result, c_void_p, *arguments)((f"Cudd_{name}", _LIBRARY))


_and_abstract = _declared("bddAndAbstract", c_void_p, c_void_p, c_void_p, c_void_p)
_leq = _declared("bddLeq", c_int, c_void_p, c_void_p)
_set_var_map = _declared("SetVarMap", c_int, c_void_p, c_void_p, c_int)
_var_map = _declared("bddVarMap", c_void_p, c_void_p)
_read_lookups = _declared("ReadCacheLookUps", c_double)
_register_callback = _declared("RegisterTerminationCallback", None, _CALLBACK, c_void_p)
_unregister_callback = _declared("UnregisterTerminationCallback", None)
_clear_error = _declared("ClearErrorCode", None)


class NativeCalls:
    """On one of dd's managers. They take and give dd's functions, and fail as dd's calls do."""

    def __init__(self, manager: Any) -> None:
        self._manager, self._pointer = manager, c_void_p.from_address(id(manager) + _MANAGER_OFFSET).value

    def and_exists(self, first: Any, second: Any, cube: Any) -> Any:
        return self._function(_and_abstract(self._pointer, address_of(first), address_of(second), address_of(cube)))

    def implies(self, first: Any, second: Any) -> bool:
        return bool(_leq(self._pointer, address_of(first), address_of(second)))

    def pair_up(self, pairs: Sequence[tuple[Any, Any]]) -> None:
        """Name the bits that `swapped` exchanges."""
        sides = ((c_void_p * len(pairs))(*(address_of(pair[side]) for pair in pairs)) for side in (0, 1))
        if not _set_var_map(self._pointer, *sides, len(pairs)):
            raise RuntimeError("CUDD is out of memory")

    def swapped(self, function: Any) -> Any:
        return self._function(_var_map(self._pointer, address_of(function)))

    @contextmanager
    def at_most_lookups(self, lookups: int) -> Iterator[None]:
        """After that many lookups in CUDD's cache, one for each recursive call, operations fail as if out of memory.

        An operation can otherwise run for minutes on a full cache, and make next to no nodes.
        """
        last = _read_lookups(self._pointer) + lookups
        is_over = _CALLBACK(lambda _: _read_lookups(self._pointer) > last)
        _register_callback(self._pointer, is_over, None)
        try:
            yield
        finally:
            _unregister_callback(self._pointer)
            _clear_error(self._pointer)

    def _function(self, address: int | None) -> Any:
        return self._manager._add_int((address or 0) + _NODE_OFFSET)


def address_of(function: Any) -> int:
    return int(function) - _NODE_OFFSET


def tested_bits(nodes: Addresses) -> NDArray[np.int64]:
    """The number of the bit that each node tests. True and false have one above all others."""
    return _word(nodes, 0) & 0xFFFFFFFF


def branches(nodes: Addresses) -> tuple[Addresses, Addresses]:
    """Each node's function if its bit is 0, and if it is 1. For true and false they mean nothing."""
    return _word(nodes, _LOW) ^ (nodes & 1), _word(nodes, _HIGH) ^ (nodes & 1)


def _word(nodes: Addresses, number: int) -> NDArray[np.int64]:
    return np.frombuffer(memoryview(_MEMORY), np.int64)[(nodes >> 3) + (number - 1)]
