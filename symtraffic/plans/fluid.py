"""Queues under a plan when nothing blocks, in floats. This guides the search, and proves nothing.

Arrays have the link first and the step last. `arrived` is what joined a queue just before each step.
"""

import math
from typing import NamedTuple

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.roads import Roads
from symtraffic.plans.splits import OVERLOAD_STEPS

_MOST_SWEEPS = 100
_SETTLED = 1e-3  # vehicles
_FORGETTING = 10  # after this many times the steps that a vehicle takes to cross a link, a first guess has died away
_MOST_WARMING = 64  # steps
_ENTRIES_A_STEP = 300  # a step of a loop in Python takes as long as this many entries of a large array


class Greens(NamedTuple):
    """What signals do to links."""

    service: Array  # the least that their own links can send
    discharge: Array  # the most that those do send
    forced: Array  # what the links downstream get besides, from links that count as saturated


def after_lost_time(greens: Greens, saturation: Array, lost: Array) -> Greens:
    """`greens` are by (link, cycle, step)."""
    steps = np.arange(2 * (period := greens.service.shape[-1]))
    last_red = np.maximum.accumulate(np.where(np.tile(greens.service > 0, 2), -math.inf, steps), axis=-1)
    opened = saturation[:, None, None] * np.clip((steps - last_red)[..., period:] - lost[:, None, None], 0, 1)
    return Greens(np.minimum(greens.service, opened), np.minimum(greens.discharge, opened), greens.forced)


class FluidQueues(NamedTuple):
    lengths: Array
    spare: Array  # the service that goes unused on an average step; negative if the queue grows for ever

    @property
    def growth(self) -> Array:
        return np.asarray(OVERLOAD_STEPS * np.maximum(-self.spare, 0))


class Scenario:
    """Steady `arrivals`: from `start` for `steps` steps, or if there is no start, the cycle that they settle into."""

    def __init__(self, roads: Roads, arrivals: Array, greens: Greens, steps: int, start: Array | None = None) -> None:
        self._roads, self._arrivals, self.greens, self.steps, self._start = roads, arrivals, greens, steps, start
        self._has_free_flow, self._looped = bool((roads.free_flow < 1).any()), 0
        self.arrived = self._shifted(np.repeat(arrivals[:, None], steps, axis=1), slice(None))

    def settle(self) -> FluidQueues:
        """Bring every link up to date with the plan."""
        roads = self._roads
        service, discharge, forced = map(self._tiled, self.greens)
        for _ in range(_MOST_SWEEPS):
            queues = self._queues(self.arrived, service, roads.free_flow)
            inflow = forced + self._arrivals[:, None]
            if self._has_free_flow:
                inflow = self._followed(queues.lengths[:, 0], service, discharge, inflow)
            else:
                inflow += np.einsum("lft,lf->lt", np.minimum(queues.lengths, discharge)[roads.feeder], roads.ratio)
            before, self.arrived = self.arrived, self._shifted(inflow, slice(None))
            if np.abs(self.arrived - before).max() < _SETTLED:
                break
        return self._queues(self.arrived, service, roads.free_flow)

    def trial(self, own: Array, down: Array, ratios: Array, greens: Greens) -> tuple[FluidQueues, Array]:
        """One signal tries several timings: the queues of `own` and then `down`, and what arrives on `down`."""
        service, discharge, forced = map(self._tiled, greens)
        free_flow = self._roads.free_flow[:, None]
        here = self._queues(self.arrived[own, None], service, free_flow[own])
        inflow = np.einsum("do,okt->dkt", ratios, np.minimum(free_flow[own, None] * here.lengths, discharge))
        arrived = self._shifted(inflow + forced + self._arrivals[down, None, None], (down, None))
        there = self._queues(arrived, self._tiled(self.greens.service[down, None]), free_flow[down])
        return FluidQueues(*map(np.concatenate, zip(here, there))), arrived

    def shifted(self, links: Array, earlier: Array) -> FluidQueues:
        """The cycles of `links`, if by (link, candidate) their vehicles came so many steps `earlier`."""
        arrived = self.arrived[links[:, None, None], (earlier[..., None] + np.arange(self.steps)) % self.steps]
        return self._queues(arrived, self.greens.service[links, None], self._roads.free_flow[links, None])

    def shift(self, heads: Array, tails: Array, earlier: int) -> None:
        """Some signals change so many steps `earlier`: those at the heads of some links, and the tails of others."""
        for rows, links in zip((*self.greens, self.arrived), (heads, heads, tails, tails)):
            rows[links] = np.roll(rows[links], -earlier, axis=1)

    def adopt(self, down: Array, arrived: Array) -> None:
        self.arrived[down] = arrived

    def stepping_work(self) -> int:
        """What the loops over steps have cost since the last call, in array entries."""
        steps, self._looped = self._looped, 0
        return _ENTRIES_A_STEP * steps

    def _followed(self, queues: Array, service: Array, discharge: Array, others: Array) -> Array:
        """Each step's inflow, with all links moving together. A sweep would carry a change only one cell on."""
        roads, inflow = self._roads, np.empty_like(others)
        steps = self.steps if self._start is not None else max(self.steps, _MOST_WARMING)
        self._looped += 2 * steps
        for step in (count % self.steps for count in range(steps)):
            ready = roads.free_flow * queues
            inflow[:, step] = (np.minimum(ready, discharge[:, step])[roads.feeder] * roads.ratio).sum(axis=1)
            inflow[:, step] += others[:, step]
            queues = queues - np.minimum(ready, service[:, step]) + inflow[:, step]
        return inflow

    def _queues(self, arrived: Array, service: Array, free_flow: Array) -> FluidQueues:
        """Lindley's recurrence: what a step leaves behind is the running balance above its lowest point so far."""
        balance = np.cumsum(arrived - service, axis=-1)
        lowest = np.minimum.accumulate(balance, axis=-1)
        carried = balance[..., -1:] - np.minimum(lowest[..., -1:], 0)  # into the next cycle
        if self._start is not None:
            carried[:] = 0
        left = balance - np.minimum(lowest, -carried)
        lengths = np.concatenate([carried, left[..., :-1]], axis=-1) + arrived
        if self._has_free_flow:
            slow = free_flow.ravel() < 1
            lengths[slow] = self._travelling(lengths[slow], arrived[slow], service[slow], free_flow[slow])
        return FluidQueues(lengths, -balance[..., -1] / self.steps)

    def _travelling(self, lengths: Array, arrived: Array, service: Array, free_flow: Array) -> Array:
        """`lengths` where only a share of a queue can leave. That has no closed form, so it goes step by step."""
        queue, warming = lengths[..., 0], 0
        if self._start is None:
            queue = queue + (1 / free_flow - 1) * np.minimum(arrived.mean(axis=-1), service.mean(axis=-1))
            warming = min(math.ceil(_FORGETTING / free_flow.min(initial=1)), _MOST_WARMING) * (self.steps > 1)
        overloaded = arrived.sum(axis=-1) > service.sum(axis=-1)
        first = queue
        self._looped += warming + self.steps
        for step in range(-warming, self.steps):
            if step == 0:
                queue = np.where(overloaded, first, queue)  # their growth is counted apart
            lengths[..., step % self.steps] = queue
            sent = np.minimum(free_flow * queue, service[..., step % self.steps])
            queue = queue - sent + arrived[..., (step + 1) % self.steps]
        return lengths

    def _shifted(self, inflow: Array, links: slice | tuple[Array, None]) -> Array:
        arrived = np.concatenate([inflow[..., -1:], inflow[..., :-1]], axis=-1)
        if self._roads.times.longest_delay:
            sent_on = np.arange(self.steps) - self._roads.times.delay[links][..., None]
            arrived = np.take_along_axis(arrived, sent_on % self.steps, axis=-1)
            if self._start is not None:
                arrived = np.where(sent_on > 0, arrived, self._arrivals[links][..., None])
        if self._start is not None:
            arrived[..., 0] = self._start[links]
        return arrived

    def _tiled(self, by_step: Array) -> Array:
        return by_step if by_step.shape[-1] == self.steps else np.tile(by_step, self.steps // by_step.shape[-1])
