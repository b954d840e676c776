"""Queues under a plan when nothing blocks, in floats. This guides the search, and proves nothing.

Arrays are by (link, step). `arrived` is what joined a queue just before each step.
"""

import math
from typing import NamedTuple

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.balances import WORTH_A_LOOP, balances
from symtraffic.plans.roads import Roads
from symtraffic.plans.splits import OVERLOAD_STEPS

_MOST_SWEEPS = 100
_SETTLED = 1e-3  # vehicles
_PIECE = 1500  # links whose arrays fit in a cache
_FORGETTING = 10  # after this many times the steps that a vehicle takes to cross a link, a first guess has died away
_MOST_WARMING = 64  # steps
_ENTRIES_A_STEP = 300  # a step of a loop in Python takes as long as this many entries of a large array


class Greens(NamedTuple):
    """What signals do to links."""

    service: Array  # the least that their own links can send
    discharge: Array  # the most that those do send
    forced: Array  # what the links downstream get besides, from links that count as saturated


def after_lost_time(flows: Array, saturation: Array, lost: Array) -> Array:
    """`flows` are cycles of the most that links send."""
    steps = np.arange(2 * (period := flows.shape[1]))
    last_red = np.maximum.accumulate(np.where(np.tile(flows > 0, 2), -math.inf, steps), axis=1)
    opened = saturation[:, None] * np.clip((steps - last_red)[:, period:] - lost[:, None], 0, 1)
    return np.asarray(np.minimum(flows, opened))


class FluidQueues(NamedTuple):
    lengths: Array
    spare: Array  # the service that goes unused on an average step; negative if the queue grows for ever

    @property
    def growth(self) -> Array:
        return np.asarray(OVERLOAD_STEPS * np.maximum(-self.spare, 0))

    @property
    def mean(self) -> Array:
        return np.asarray(self.lengths.mean(axis=1) + self.growth)


class Scenario:
    """Steady `arrivals`: from `start` for `steps` steps, or if there is no start, the cycle that they settle into."""

    def __init__(self, roads: Roads, arrivals: Array, greens: Greens, steps: int, start: Array | None = None) -> None:
        self._roads, self._arrivals, self.greens, self.steps, self._start = roads, arrivals, greens, steps, start
        self._has_free_flow, self._looped = bool((roads.free_flow < 1).any()), 0
        self.arrived = self._shifted(np.repeat(arrivals[:, None], steps, axis=1), slice(None))

    def settle(self) -> FluidQueues:
        """Bring every link up to date with the plan."""
        service, discharge, forced = map(self._tiled, self.greens)
        others, everywhere = forced + self._arrivals[:, None], np.arange(len(service))
        if self._start is not None and len(service) >= WORTH_A_LOOP and not self._roads.times.longest_delay:
            self.arrived = self._shifted(self._followed(self._start, service, discharge, others), everywhere)
        elif self._has_free_flow:
            for _ in range(_MOST_SWEEPS):
                first = self._queues(self.arrived, service, everywhere).lengths[:, 0]
                if not self._arrive(everywhere, self._followed(first, service, discharge, others)).size:
                    break
        else:
            self._spread(service, discharge, others)
        pieces = (self._queues(self.arrived[links], service[links], links) for links in _pieces(everywhere))
        return FluidQueues(*map(np.concatenate, zip(*pieces)))

    def _spread(self, service: Array, discharge: Array, others: Array) -> None:
        """Each sweep passes on what has changed to the links downstream."""
        roads, sent = self._roads, np.empty_like(service)
        is_stale = is_fed_anew = np.ones(len(service), dtype=bool)
        for _ in range(_MOST_SWEEPS):
            for links in _pieces(np.flatnonzero(is_stale)):
                lengths = self._queues(self.arrived[links], service[links], links).lengths
                sent[links] = np.minimum(lengths, discharge[links], order="C")
            is_stale = np.zeros_like(is_stale)
            for links in _pieces(np.flatnonzero(is_fed_anew)):
                inflow = others[links] + (roads.ratio[links, None] @ sent[roads.feeder[links]])[:, 0]
                is_stale[self._arrive(links, inflow)] = True
            if not is_stale.any():
                break
            is_fed_anew = (is_stale[roads.feeder] & (roads.ratio > 0)).any(axis=1)

    def _arrive(self, links: Array, inflow: Array) -> Array:
        """Returns those of `links` to which that makes a difference."""
        before, arrived = self.arrived[links], self._shifted(inflow, links)
        self.arrived[links] = arrived
        return np.asarray(links[(np.abs(arrived - before) >= _SETTLED).any(axis=1)])

    def served(self, links: Array, service: Array, discharge: Array) -> tuple[FluidQueues, Array]:
        """The queues of `links` under other greens, and what they then send."""
        queues = self._queues(_rows(self.arrived, links, service.dtype), self._tiled(service), links)
        ready = self._roads.free_flow[links, None] * queues.lengths if self._has_free_flow else queues.lengths
        return queues, np.minimum(ready, self._tiled(discharge))

    def fed(self, links: Array, inflow: Array, forced: Array) -> tuple[FluidQueues, Array]:
        """The queues of `links` with another inflow, and what then arrives."""
        others = forced + self._arrivals[links, None].astype(inflow.dtype)
        arrived = self._shifted(inflow + (self._tiled(others) if others.shape[1] > 1 else others), links)
        return self._queues(arrived, self._tiled(_rows(self.greens.service, links, inflow.dtype)), links), arrived

    def shifted(self, links: Array, earlier: Array) -> FluidQueues:
        """The cycles of `links`, if their vehicles came so many steps `earlier`."""
        arrived = self.arrived[links[:, None], (earlier[:, None] + np.arange(self.steps)) % self.steps]
        return self._queues(arrived, self.greens.service[links], links)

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
        self._looped += 2 * steps * self._has_free_flow
        for step in (count % self.steps for count in range(steps)):
            ready = roads.free_flow * queues
            sent = np.minimum(ready, discharge[:, step])
            inflow[:, step] = np.einsum("lf,lf->l", sent[roads.feeder], roads.ratio) + others[:, step]
            queues = queues - np.minimum(ready, service[:, step]) + inflow[:, step]
        return inflow

    def _queues(self, arrived: Array, service: Array, links: Array) -> FluidQueues:
        """Lindley's recurrence: what a step leaves behind is the running balance above its lowest point so far."""
        balance, lowest = balances(arrived, service)
        carried = balance[:, -1:] - np.minimum(lowest[:, -1:], 0)  # into the next cycle
        if self._start is not None:
            carried[:] = 0
        spare = -balance[:, -1] / self.steps
        balance -= np.minimum(lowest, -carried, out=lowest)
        lengths = np.array(arrived, order="F")
        lengths[:, :1] += carried
        lengths[:, 1:] += balance[:, :-1]
        if self._has_free_flow:
            slow = (free_flow := self._roads.free_flow[links]) < 1
            lengths[slow] = self._travelling(lengths[slow], arrived[slow], service[slow], free_flow[slow])
        return FluidQueues(lengths, spare)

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

    def _shifted(self, inflow: Array, links: slice | Array) -> Array:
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


def _pieces(links: Array) -> list[Array]:
    return [links[first : first + _PIECE] for first in range(0, len(links), _PIECE)]


def _rows(whole: Array, links: Array, precision: np.dtype[np.floating]) -> Array:
    """`whole[links]`. A link comes many times in a row, and is converted only once."""
    firsts = np.flatnonzero(np.diff(links, prepend=-1))
    return np.ascontiguousarray(whole[links[firsts]].T, precision).repeat(np.diff(firsts, append=len(links)), axis=1).T
