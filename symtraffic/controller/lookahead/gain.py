"""When leaving the plan pays. It guides `step`, and has no part in the guarantee.

Each signal compares two futures under the arrivals that it has lately seen: its present schedule, and another.
"""

import numpy as np

from symtraffic.controller.lookahead.layout import Layout
from symtraffic.controller.lookahead.push import Pusher
from symtraffic.model.reach import Array

MEMORY_STEPS = 16  # of the moving average of the arrivals
LEAST_GAIN = 32  # a departure must save one part in this many of the waiting at its signal


class Forecast:
    def __init__(self, layout: Layout, pusher: Pusher) -> None:
        self._layout, self._pusher = layout, pusher

    def without_arrivals(self, queues: Array, stages: Array) -> Array:
        """The next queues, if nothing comes from outside or from open links."""
        sent = self._sent(queues, self._pusher.by_step(self._layout.most, stages, self._layout.head))
        return np.asarray(queues - sent + self._layout.feed.received(sent))

    def learnt(self, usual: Array, arrived: Array) -> Array:
        return np.asarray(np.maximum(usual + (arrived - usual) // MEMORY_STEPS, 0) * self._layout.is_measured)

    def wishes(self, queues: Array, stages: Array, lawful: Array) -> Array:
        """By signal, the `lawful` phase besides its present stage that would send most; -1 if there is none."""
        layout = self._layout
        sent = np.zeros(lawful.shape, dtype=np.int64)
        np.add.at(sent, layout.head, np.minimum(queues[:, None], layout.most))
        sent[~lawful] = sent[np.arange(len(stages)), stages] = -1
        return np.where(sent.max(axis=1) >= 0, sent.argmax(axis=1), -1)

    def pays(self, queues: Array, usual: Array, present: Array, other: Array) -> Array:
        """By signal: whether its own links and those that they feed wait less, if it alone takes `other`."""
        layout, received = self._layout, self._layout.feed.received
        mosts = (self._pusher.by_step(layout.most, each, layout.head) for each in (present, other))
        # The queues if no signal changes, if each link's head does, and if its tail does.
        same = by_head = by_tail = queues
        totals = np.zeros((3, len(queues)), dtype=np.int64)
        for most, other_most in zip(*mosts):
            sent, other_sent = self._sent(same, most), self._sent(by_head, other_most)
            inflow = received(sent) + usual
            same, by_head = same - sent + inflow, by_head - other_sent + inflow
            by_tail = by_tail - self._sent(by_tail, most) + received(other_sent) + usual
            for total, now in zip(totals, (same, by_head, by_tail)):
                total += now
        waiting, here, there = totals * layout.is_measured
        cost = np.zeros(len(layout.signals), dtype=np.int64)
        np.add.at(cost, layout.head, here - waiting + waiting // LEAST_GAIN)
        np.add.at(cost, layout.tail, there - waiting)
        return cost < 0

    def _sent(self, queues: Array, most: Array) -> Array:
        return np.minimum(self._pusher.ready(np.minimum(queues, self._layout.capacity), upwards=False), most)
