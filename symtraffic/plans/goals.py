"""The conjuncts of a spec, as a plan is judged by them. Their automata decide, never their spelling."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from symtraffic.model.network import Network
from symtraffic.model.partition import Cut
from symtraffic.model.reach import Array
from symtraffic.plans.blind_monitor import OFF, ON, BlindMonitor
from symtraffic.plans.monitor import Gate, Monitor, Test, View
from symtraffic.spec.assumptions import Assumptions, concerning
from symtraffic.spec.construct import template_of
from symtraffic.spec.formula import (
    Formula,
    Green,
    Input,
    Op,
    QueueBelow,
    Shows,
    SumBelow,
    atoms,
    inputs_read,
    intersections_of,
)
from symtraffic.spec.rewrite import thresholds
from symtraffic.spec.shape import shape_of
from symtraffic.spec.table import Table
from symtraffic.spec.template import Template
from symtraffic.spec.translate import too_large

Timing = tuple[int, ...]
"""One signal's cycle: for each step, the bit mask of the phases that it may show."""

_MOST_STATES_OF_A_BOUND = 2  # with more, it matters how long a queue stays high, and not only how high it gets


class Levels(NamedTuple):
    """Three ways to meet a goal on one queue. Each is the cut to stay below, or None if that way is not enough."""

    always: Cut | None
    in_the_end: Cut | None
    again_and_again: Cut | None


@dataclass(frozen=True, eq=False)
class Goal:
    position: int  # of its line in the spec
    formula: Formula
    cuts: Mapping[str, tuple[Cut, ...]]  # by each link whose queue it reads; none if only a sum does
    signals: tuple[str, ...]  # whose phases it reads
    monitor: Monitor  # its variables are the queues that have cuts, then the sums, and then those signals
    sums: tuple[SumBelow, ...]
    assumptions: Assumptions

    def holds(self, bounds: Sequence[Array], unit: int, timings: Sequence[Timing], lead: int, period: int) -> bool:
        """On every run in which each queue of `cuts` is within its `bounds`: `lead + period` numbers of 1 / `unit`."""
        views = self.views(bounds, unit, timings, lead + period)
        return self.monitor.accepts(views[:lead], views[lead:])

    def is_kept_by(self, timings: Sequence[Timing], period: int) -> bool:
        """`holds` for a goal that reads no queue."""
        return _is_kept_by(self.monitor, tuple(timings), len(timings[0]) if len(timings) == 1 else period)

    def views(self, bounds: Sequence[Array], unit: int, timings: Sequence[Timing], steps: int) -> list[View]:
        """What the monitor may see on each step."""
        rows = dict(zip(self.cuts, bounds))
        cells = [_cells(cuts, rows[link], unit) for link, cuts in self.cuts.items() if cuts]
        columns: list[Iterable[int]] = [[(2 << cell) - 1 for cell in row.tolist()] for row in cells]
        columns += (np.where(_surely(atom, rows, unit), ON, OFF).tolist() for atom in self.sums)
        columns += ((timing * (steps // len(timing) + 1))[:steps] for timing in timings)
        return list(zip(*columns)) or [()] * steps

    def intersections(self, network: Network) -> list[str]:
        return list(dict.fromkeys([*self.signals, *(network.links[link].head for link in self.cuts)]))

    @cached_property
    def levels(self) -> Levels | None:
        """For a goal that bounds one queue and does no more; None for any other."""
        if self.signals or len(self.cuts) != 1 or self.monitor.states > _MOST_STATES_OF_A_BOUND:
            return None
        (cuts,) = self.cuts.values()
        cells = _highest_cells(self.monitor)
        return None if len(cuts) in cells else Levels(*(None if cell is None else cuts[cell] for cell in cells))


@lru_cache(maxsize=16384)
def _is_kept_by(monitor: Monitor, timings: tuple[Timing, ...], period: int) -> bool:
    return monitor.accepts([], [tuple(timing[step % len(timing)] for timing in timings) for step in range(period)])


def _cells(cuts: Sequence[Cut], bounds: Array, unit: int) -> Array:
    """The cells in which `bounds` lie."""
    cells = np.zeros(len(bounds), dtype=int)
    for cut in cuts:
        cells += bounds > min(last_below(cut, unit), 2**62)
    return cells


def _surely(atom: SumBelow, rows: Mapping[str, Array], unit: int) -> Array:
    """The steps on which the sum holds for all queues from 0 to their bounds. Whole numbers are added up exactly."""
    scale = math.lcm(*(weight.denominator for _, weight in atom.terms))
    kind = float if rows[atom.terms[0][0]].dtype.kind == "f" else object
    weights = np.array([max(weight.numerator, 0) * (scale // weight.denominator) for _, weight in atom.terms], kind)
    return np.asarray(
        weights @ np.array([rows[link] for link, _ in atom.terms], kind) <= last_below(atom.cut, unit * scale)
    )


def last_below(cut: Cut, unit: int) -> int:
    """The largest whole number of 1 / `unit` that is below the cut."""
    return (cut.value.numerator * unit - (not cut.inclusive)) // cut.value.denominator


def goals_of(
    lines: Mapping[int, Sequence[Formula]], network: Network, assumptions: Assumptions | None = None
) -> Iterator[Goal]:
    for position, line in lines.items():
        yield from (_goal(position, formula, network, assumptions or {}) for formula in line)


def _goal(position: int, formula: Formula, network: Network, assumptions: Assumptions) -> Goal:
    read = list(atoms(formula))
    cuts = {link: tuple(each) for link, each in thresholds(read).items()}
    queues = {link: number for number, link in enumerate(cuts)}
    summed = dict.fromkeys(atom for atom in read if isinstance(atom, SumBelow))
    sums = {atom: number for number, atom in enumerate(summed, len(queues))}
    shown = (name for atom in read if isinstance(atom, Green | Shows) for name in intersections_of(atom, network))
    signals = {name: number for number, name in enumerate(dict.fromkeys(shown), len(queues) + len(sums))}
    assumed = concerning(assumptions, inputs_read(read))
    free = [name for name in inputs_read(read) if name not in assumptions]
    hidden = [*(name for each in assumed for name in each.inputs), *free]

    def nameless(part: Formula) -> Test | Gate:
        if isinstance(part, Op):
            return Gate(part.operator, tuple(map(nameless, part.operands)))
        if isinstance(part, QueueBelow):
            return Test(queues[part.link], (2 << cuts[part.link].index(part.cut)) - 1)
        if isinstance(part, SumBelow):
            return Test(sums[part], ON)
        if isinstance(part, Input):
            return Test(len(sizes) + hidden.index(part.name), ON)
        assert isinstance(part, Green | Shows)
        (name,) = intersections_of(part, network)
        phases = network.intersections[name].phases.items()
        holding = (part.link in green if isinstance(part, Green) else part.phase == phase for phase, green in phases)
        return Test(signals[name], sum(holds << bit for bit, holds in enumerate(holding)))

    shape, propositions = shape_of(formula)
    if (template := template_of(shape)) is None:
        raise too_large(formula)
    sizes = (
        *(len(each) + 1 for each in cuts.values()),
        *[2] * len(sums),
        *(len(network.intersections[key].phases) for key in signals),
    )
    tables = tuple(each.table for each in assumed)
    monitor = _monitor(template, tuple(map(nameless, propositions)), sizes, tables, len(free))
    cuts |= {link: () for atom in sums for link, _ in atom.terms if link not in cuts}
    return Goal(position, formula, cuts, tuple(signals), monitor, tuple(sums), assumptions)


@lru_cache(maxsize=1024)
def _monitor(
    template: Template,
    propositions: tuple[Test | Gate, ...],
    sizes: tuple[int, ...],
    assumed: tuple[Table, ...],
    free: int,
) -> Monitor:
    if assumed or free:
        return BlindMonitor(template, propositions, sizes, assumed, free)
    return Monitor(template, propositions, sizes)


@lru_cache(maxsize=1024)
def _highest_cells(monitor: Monitor) -> tuple[int | None, ...]:
    """For each way of `Levels`, the highest cell that is low enough."""
    views = [((2 << cell) - 1,) for cell in range(monitor.sizes[0])]
    anything = [views[-1]] * (monitor.states + 1)

    def highest(lead: Sequence[View], between: Sequence[View]) -> int | None:
        return max((cell for cell, low in enumerate(views) if monitor.accepts(lead, [low, *between])), default=None)

    return highest([], []), highest(anything, []), highest(anything, anything)
