"""The running sums behind Lindley's recurrence, for many links at once. Arrays are by (link, step)."""

import itertools

import numpy as np

from symtraffic.model.reach import Array

WORTH_A_LOOP = 200  # links; with fewer, numpy's own running sums beat a loop over the steps


def balances(arrived: Array, service: Array) -> tuple[Array, Array]:
    """What has arrived so far less the service, and the lowest that this has been. A step's entries lie together."""
    balance = _running(np.add, np.asfortranarray(arrived - service))
    return balance, _running(np.minimum, balance.copy(order="F"))


def _running(operation: np.ufunc, rows: Array) -> Array:
    """`operation.accumulate`, in place."""
    if len(rows) < WORTH_A_LOOP:
        return np.asarray(operation.accumulate(rows, axis=1, out=rows))
    for before, step in itertools.pairwise(rows.T):
        operation(before, step, out=step)
    return rows
