"""The timings that several signals try at once, as arrays with one row for each link under each timing."""

import itertools
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.fluid import FluidQueues, Greens, Scenario, after_lost_time
from symtraffic.plans.rules import Split
from symtraffic.plans.traffic import Traffic

_ROUGHNESS = 1e-6  # of what a link can send in a period

Candidate = tuple[Split, int]
Precision = type[np.floating]


class Options(NamedTuple):
    """The candidates of one signal. The first is its present timing."""

    signal: int
    splits: Sequence[Split]
    numbers: Array  # by candidate: which of the splits
    offsets: Array

    @staticmethod
    def of(signal: int, offered: Iterable[tuple[Split, Sequence[int]]]) -> "Options":
        """From splits, each with its offsets."""
        known, numbers, offsets = dict[Split, int](), list[int](), list[int]()
        for split, some in offered:
            numbers += [known.setdefault(split, len(known))] * len(some)
            offsets += some
        return Options(signal, list(known), np.array(numbers), np.array(offsets))

    def candidate(self, index: int) -> Candidate:
        return self.splits[self.numbers[index]], int(self.offsets[index])

    def only(self, kept: list[int]) -> "Options":
        used = dict[int, int]()
        numbers = [used.setdefault(number, len(used)) for number in self.numbers[kept].tolist()]
        return Options(self.signal, [self.splits[number] for number in used], np.array(numbers), self.offsets[kept])


class Rows:
    """Some links of each signal under each of its candidates: by signal, then by link, and then by candidate."""

    def __init__(self, links: Sequence[Array], counts: Array) -> None:
        sizes = np.array([len(each) for each in links])
        ends = np.cumsum(sizes * counts).tolist()
        self._blocks, self._counts = list(map(slice, [0, *ends], ends)), counts.tolist()
        self.signals = signals = np.repeat(np.arange(len(links)), sizes)  # by link, as a position in `links`
        self.distinct = np.concatenate(links)
        widths = counts[signals]
        self.places = np.repeat(np.arange(len(widths)), widths)  # by row, as a position in `distinct`
        self.links = self.distinct[self.places]
        self.firsts = np.cumsum(widths) - widths  # by link: the row of its first candidate
        before = (np.cumsum(counts) - counts)[signals]
        self.candidates = np.arange(len(self.links)) + (before - self.firsts)[self.places]  # counted over all signals

    def block(self, rows: Array, signal: int) -> Array:
        """One signal's part of `rows`, by (link, candidate, ...)."""
        return rows[self._blocks[signal]].reshape(-1, self._counts[signal], *rows.shape[1:])


class Outcome(NamedTuple):
    own: FluidQueues
    down: FluidQueues
    arrived: Array  # on the links downstream


class Trials:
    """No road may join two of the signals, since each takes its neighbours to stay as they are."""

    def __init__(self, traffic: Traffic, period: int, options: Sequence[Options]) -> None:
        self._traffic, self._period, self.options = traffic, period, options
        self._signals = [traffic.signals[each.signal] for each in options]
        counts = np.array([len(each.numbers) for each in options])
        self.own = Rows([signal.own for signal in self._signals], counts)
        self.down = Rows([signal.down for signal in self._signals], counts)
        self._ends = np.cumsum(counts).tolist()
        self._numbers = np.concatenate([each.numbers for each in options])
        self._offsets = np.concatenate([each.offsets for each in options])
        self._split_counts = np.array([len(each.splits) for each in options])
        self._own_by_split = Rows([signal.own for signal in self._signals], self._split_counts)
        pairs = zip(self._signals, options)
        self._cycles = np.array([_cycle(one.stages, split, period) for one, each in pairs for split in each.splits])

    def outcome(self, scenario: Scenario, tables: Greens, precision: Precision = np.float64) -> Outcome:
        service, discharge, forced = self.greens(tables, precision)
        own, sent = scenario.served(self.own.links, service, discharge)
        inflow = np.empty((len(self.down.links), scenario.steps), sent.dtype, order="F")
        for at, signal in enumerate(self._signals):
            offered, received = self.own.block(sent, at), self.down.block(inflow, at)
            if received.size:
                np.matmul(signal.ratios.astype(sent.dtype), offered.transpose(2, 0, 1), out=received.transpose(2, 0, 1))
        return Outcome(own, *scenario.fed(self.down.links, inflow, forced))

    def least_queues(self, usual: Scenario) -> list[Array]:
        """By signal and candidate, a little under the mean queue. Single precision is twice as fast."""
        rough = self.outcome(usual, self._traffic.usual_greens, np.float32)
        error = _ROUGHNESS * self._period * self._traffic.flow.max()
        return [each - error for each in self.totals(rough.own.mean, rough.down.mean)]

    def greens(self, tables: Greens, precision: Precision = np.float64) -> Greens:
        """By (row, step), from `tables` by (link, stage)."""
        service = discharge = self._sending(tables.service, precision)
        if tables.discharge is not tables.service:
            discharge = self._sending(tables.discharge, precision)
        if not tables.forced[self.down.distinct].any():
            return Greens(service, discharge, np.zeros((len(self.down.links), 1), service.dtype))
        by_split = Rows([signal.down for signal in self._signals], self._split_counts)
        return Greens(service, discharge, self._offset(self._cycles_of(tables.forced, by_split), by_split, self.down))

    def totals(self, own: Array, down: Array) -> list[Array]:
        """By signal and candidate, the sum of an amount for each row."""
        pairs = ((self.own, own), (self.down, down))
        sums = np.add(*(np.bincount(rows.candidates, amounts, self._ends[-1]) for rows, amounts in pairs))
        return [sums[start:end] for start, end in itertools.pairwise([0, *self._ends])]

    def _sending(self, table: Array, precision: Precision) -> Array:
        by_split = self._own_by_split
        cycles = self._cycles_of(table, by_split)
        if (lost := self._traffic.lost[by_split.links]).any():
            cycles = after_lost_time(cycles, self._traffic.flow[by_split.links], lost)
        return self._offset(cycles.astype(precision, copy=False), by_split, self.own)

    def _cycles_of(self, table: Array, by_split: Rows) -> Array:
        return np.asarray(table.take(by_split.links[:, None] * table.shape[1] + self._cycles[by_split.candidates]))

    def _offset(self, cycles: Array, by_split: Rows, rows: Rows) -> Array:
        """Each cycle is laid out twice, so that an offset is a window on it."""
        windows = np.lib.stride_tricks.sliding_window_view(np.hstack([cycles, cycles]), self._period, axis=1)
        splits = by_split.firsts[rows.places] + self._numbers[rows.candidates]
        return np.asfortranarray(windows[splits, self._offsets[rows.candidates]])


@lru_cache(maxsize=16384)
def _cycle(stages: tuple[int, ...], split: Split, period: int) -> Array:
    """For each step of the period, the position in `stages` of what is shown."""
    cycle = [stages.index(stage) for stage in split.timing()]
    return np.array(cycle * (period // len(cycle)))
