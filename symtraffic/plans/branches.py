"""Sets of signals that the search shifts in time together, so that a green wave among them stays as it is."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.roads import Roads


class Branch(NamedTuple):
    signals: Sequence[int]
    heads: Array  # by link: whether it leads to one of them
    tails: Array  # whether it leaves one of them, or enters the network there


def branches(roads: Roads, order: Sequence[int]) -> Iterator[Branch]:
    """All that lies beyond each road of a spanning tree, if that is several signals. `order` follows the roads."""
    place, parents = {signal: at for at, signal in enumerate(order)}, dict[int, int]()
    tail = np.array([roads.signal_at[link.tail or link.head] for link in roads.network.links.values()])
    for ends in zip(tail.tolist(), roads.head.tolist()):
        first, second = sorted(ends, key=place.__getitem__)
        if first != second:
            parents.setdefault(second, first)
    beyond = {signal: [signal] for signal in order}
    for signal in filter(parents.__contains__, reversed(order)):
        beyond[parents[signal]] += beyond[signal]
        if len(beyond[signal]) > 1:
            yield Branch(beyond[signal], np.isin(roads.head, beyond[signal]), np.isin(tail, beyond[signal]))
