"""A slot that needs no game: its links count as one queue, and the longest gets the green.

docs/proofs.md has the argument. Each of the links has the row of their sum.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from symtraffic.model.numbers import ZERO
from symtraffic.model.plan import Pool
from symtraffic.model.reach import Array
from symtraffic.plans.choices import Slot
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.roads import Roads
from symtraffic.plans.rules import phases_in


def poolable(roads: Roads, slots: Mapping[str, Sequence[Slot]], goals: Iterable[Goal]) -> frozenset[str]:
    """The signals with one slot, for one entry link a phase and no lost time, whose phases only timing rules read."""
    network = roads.network
    entangled = {name for goal in goals if goal.cuts or len(goal.signals) > 1 for name in goal.signals}
    return frozenset(
        name
        for name, (slot, *others) in slots.items()
        if not others
        and name not in entangled
        and len(slot.links) == slot.phases.bit_count() < len(network.intersections[name].phases)
        and not any(network.feeders[link] for link in slot.links)
        and not any(link.free_flow < 1 or link.lost_time for link in map(network.links.__getitem__, slot.links))
    )


class Pools:
    """The pools of one plan. Arrays are by link."""

    def __init__(self, roads: Roads, slots: Mapping[str, Slot], timings: Sequence[Timing], period: int) -> None:
        self._roads, self.masks = roads, {name: slot.phases for name, slot in slots.items()}
        self.by_signal: dict[str, Pool] = {}
        self._pool, self._phase = np.arange(len(roads.links)), np.zeros(len(roads.links), dtype=int)
        self.arrivals, self.reserve = roads.arrivals.copy(), np.zeros(len(roads.links), dtype=int)
        self._is_served = np.zeros((period, len(roads.links)), dtype=bool)
        boxes = roads.demand.steady_boxes() if slots else ()
        for name, slot in slots.items():
            timing, links = timings[roads.signal_at[name]], [roads.link_at[link] for link in slot.links]
            runs = (len(list(run)) for mask, run in itertools.groupby(timing * 2) if mask == slot.phases)
            steps, phases = max(runs, default=1), list(roads.network.intersections[name].phases)
            sums = (sum((box[link].high for link in slot.links if link in box), ZERO) for box in boxes)
            rate, short = int(roads.up([max(sums)])[0]), steps * int(roads.most[links].max())
            self.by_signal[name] = Pool(tuple(phases[at] for at in phases_in(slot.phases)), steps, rate, short)
            self._pool[links], self._phase[links] = links[0], roads.green[links].argmax(axis=1)
            self.arrivals[links] = rate
            self.reserve[links] = (
                (len(links) - 1) * short + steps * rate + roads.bursts[links].sum() - roads.bursts[links]
            )
            self._is_served[:, links] = np.resize(np.array(timing) == slot.phases, period)[:, None]

    def summed(self, queues: Array) -> Array:
        sums = np.zeros_like(queues)
        np.add.at(sums, self._pool, queues)
        return np.asarray(sums[self._pool])

    def served(self, service: Array, longest: Array, step: int) -> Array:
        """`service`, with that of each pool whose turn it is: the least of any of its links."""
        if not (is_served := self._is_served[step]).any():
            return service
        least = np.full_like(service, np.iinfo(service.dtype).max)
        np.minimum.at(least, self._pool, self._roads.service(self._phase, longest))
        return np.where(is_served, least[self._pool], service)
