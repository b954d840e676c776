"""Tuples as array indices. In every mixed-radix index of this package the first digit changes fastest."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from symtraffic.model.reach import Array


def digits(sizes: Sequence[int]) -> list[Array]:
    """For each position, the digit of every index."""
    indices = np.arange(math.prod(sizes))
    return [indices // math.prod(sizes[:position]) % size for position, size in enumerate(sizes)]


def numbered(columns: Iterable[Array]) -> tuple[Array, Array]:
    """Number the distinct tuples in equally long, flat `columns` of natural numbers.

    Returns the number of each tuple, and one position at which each number occurs.
    """
    first, *others = columns
    keys, bound = first.astype(np.int64), int(first.max()) + 1
    for column in others:
        size = int(column.max()) + 1
        if bound * size >= 2**62:
            keys, examples = _dense(keys, bound)
            bound = len(examples)
        keys *= size
        keys += column
        bound *= size
    return _dense(keys, bound)


def _dense(keys: Array, bound: int) -> tuple[Array, Array]:
    if bound > len(keys):
        _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
        return numbers, examples
    positions = np.full(bound, -1)  # with so few keys a table beats sorting
    positions[keys] = np.arange(len(keys))
    used = positions >= 0
    return (np.cumsum(used) - 1)[keys], positions[used]


def packed(truths: Array) -> Array:
    """Eight values of the last axis to a byte."""
    return np.packbits(truths, axis=-1)


def unpacked(bits: Array, count: int) -> Array:
    return np.unpackbits(bits, axis=-1, count=count).view(bool)
