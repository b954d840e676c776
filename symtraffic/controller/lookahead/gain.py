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
        layout, steps, schedules = self._layout, len(self._weights), [present, *others]
        mosts = np.stack([self._pusher.flows(each[:steps], start.ages)[0] for each in schedules], axis=1)
        journeys = Journeys(layout.times, np.stack([start.due] * len(schedules), axis=1), steps)
        # By schedule and link: the queue if only the link's head takes that schedule, and if only its tail does.
        queues = np.tile(start.bounds, (2, len(schedules), 1))
        (by_head, by_tail), waiting = queues, np.zeros_like(queues)
        for step, (weight, most) in enumerate(zip(self._weights, mosts)):
            sent = self._sent(by_head, most)
            inflow = journeys.arriving(step, layout.feed.received(sent)) + usual
            by_head += inflow[0] - sent
            by_tail += inflow - self._sent(by_tail, most[0])
            waiting += weight * queues
        saved = waiting[:, :1] - waiting[:, 1:] - self._debt_weight * np.maximum(queues[:, 1:] - queues[:, :1], 0)
        gains = np.zeros((len(others), len(layout.signals)), dtype=np.int64)
        for gain, here, there in zip(gains, *saved * layout.is_measured):
            np.add.at(gain, layout.head, here)
            np.add.at(gain, layout.tail, there)
        return gains

    def _sent(self, queues: Array, most: Array) -> Array:
        return np.minimum(self._pusher.ready(np.minimum(queues, self._layout.capacity), upwards=False), most)
