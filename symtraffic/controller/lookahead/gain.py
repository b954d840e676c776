"""When leaving the plan pays. It guides `step`, and has no part in the guarantee.

Each signal compares its present schedule with others, under the arrivals that it has lately seen.
"""

from collections.abc import Sequence

import numpy as np

from symtraffic.controller.lookahead.layout import Layout
from symtraffic.controller.lookahead.push import Pusher, Start
from symtraffic.model.reach import Array
from symtraffic.model.times import Journeys

MEMORY_STEPS = 16  # of the moving average of the arrivals


class Forecast:
    def __init__(self, layout: Layout, pusher: Pusher) -> None:
        self._layout, self._pusher = layout, pusher
        near = (layout.horizon + 1) // 2
        self._weights, self._debt_weight = list(range(near, 0, -1)), 0
        if layout.times.longest_loss:
            # Changes use up green, so what a schedule leaves behind at the horizon can stay for many cycles.
            self._weights, self._debt_weight = self._weights + [0] * (layout.horizon - near), near * near // 4

    def without_arrivals(self, queues: Array, most: Array, due: Array) -> Array:
        """The next queues, if nothing comes from outside or from open links."""
        layout, sent = self._layout, self._sent(queues, most)
        return np.asarray(queues - sent + Journeys(layout.times, due, 1).arriving(0, layout.feed.received(sent)))

    def learnt(self, usual: Array, arrived: Array) -> Array:
        return np.asarray(np.maximum(usual + (arrived - usual) // MEMORY_STEPS, 0) * self._layout.is_measured)

    def wishes(self, queues: Array, stages: Array, lawful: Array) -> Array:
        """By signal, the `lawful` phase besides its present stage that would send most; -1 if there is none."""
        layout = self._layout
        sent = np.zeros(lawful.shape, dtype=np.int64)
        np.add.at(sent, layout.head, np.minimum(queues[:, None], layout.most))
        sent[~lawful] = sent[np.arange(len(stages)), stages] = -1
        return np.where(sent.max(axis=1) >= 0, sent.argmax(axis=1), -1)

    def gains(self, start: Start, usual: Array, present: Array, others: Sequence[Array]) -> Array:
        """By schedule of `others` and signal: the waiting saved on its links and those that they feed, if it alone
        takes that schedule. Later steps count less, since it will have chosen again by then.
        """
        layout, received, weights = self._layout, self._layout.feed.received, self._weights
        steps = len(weights)
        queues, most = start.bounds, self._pusher.flows(present[:steps], start.ages)[0]
        rows, inflows = np.empty((steps + 1, len(queues)), dtype=np.int64), np.empty_like(most)
        rows[0], journeys = queues, Journeys(layout.times, start.due, steps)
        for step in range(steps):
            sent = self._sent(rows[step], most[step])
            inflows[step] = journeys.arriving(step, received(sent)) + usual
            rows[step + 1] = rows[step] - sent + inflows[step]
        gains = np.zeros((len(others), len(layout.signals)), dtype=np.int64)
        for gain, other in zip(gains, others):
            # The queues if each link's head changes, and if its tail does.
            by_head, by_tail, (here, there) = queues, queues, np.zeros((2, len(queues)), dtype=np.int64)
            journeys = Journeys(layout.times, start.due, steps)
            for step, other_most in enumerate(self._pusher.flows(other[:steps], start.ages)[0]):
                sent = self._sent(by_head, other_most)
                by_head = by_head - sent + inflows[step]
                by_tail = by_tail - self._sent(by_tail, most[step]) + journeys.arriving(step, received(sent)) + usual
                here += weights[step] * (rows[step + 1] - by_head)
                there += weights[step] * (rows[step + 1] - by_tail)
            here -= self._debt_weight * np.maximum(by_head - rows[-1], 0)
            there -= self._debt_weight * np.maximum(by_tail - rows[-1], 0)
            np.add.at(gain, layout.head, here * layout.is_measured)
            np.add.at(gain, layout.tail, there * layout.is_measured)
        return gains

    def _sent(self, queues: Array, most: Array) -> Array:
        return np.minimum(self._pusher.ready(np.minimum(queues, self._layout.capacity), upwards=False), most)
