"""The paper's Abstraction algorithm (Definition 4), with the loop over boxes done by numpy.

A signal is one phase for every intersection. Arrays over moves are indexed by (signal, ages, box), where `ages` is
one state of every automaton that counts the age of a green.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from symtraffic.explicit.budget import Budget
from symtraffic.explicit.indexing import digits, numbered
from symtraffic.explicit.successors import Level, Successors, cheapest_successors
from symtraffic.model.dynamics import Signals
from symtraffic.model.network import Network
from symtraffic.model.partition import Partition
from symtraffic.model.reach import Array, ReachBound, Spans, starting_up
from symtraffic.task import Task


@dataclass(frozen=True)
class ExplicitAbstraction:
    successors: Successors
    outcomes: Array  # by move: moves with the same reach boxes share a number
    reach_boxes: Array  # by (demand box, outcome)
    forbidden: Array  # by move: it may lead to the Out sink
    ceilings: Mapping[str, Array]  # by bursty link and move: the cell of the upper bound
    counters: tuple[int, ...] = ()  # the positions of those automata

    def sure(self, sets: Array) -> Array:
        """From truths by (set, box) to truths by (set, outcome): every successor is in the set."""
        inside = self.successors.inside(sets)
        return np.asarray(functools.reduce(np.logical_and, (inside.take(row, axis=1) for row in self.reach_boxes)))


class Boxes:
    """The boxes of a partition, numbered."""

    def __init__(self, partition: Partition) -> None:
        self.partition, self.count = partition, partition.size
        self.spans: dict[str, tuple[Array, Array]] = {}
        if partition.boxes is None:
            # Each link lies along an axis of its own, so that a bound is computed on its neighbourhood alone.
            self._shape: tuple[int, ...] = ()
            for name, axis in partition.axes.items():
                cells = np.arange(len(axis))
                if len(axis) > 1:
                    cells = cells.reshape(-1, *(1 for _ in self._shape))
                    self._shape = (len(axis), *self._shape)
                self.spans[name] = cells, cells
            self._shape = self._shape or (1,)
        else:
            self._shape = (self.count,)
            for name in partition.axes:
                first, last = np.array([(box[name][0], box[name][-1]) for box in partition.boxes]).T
                self.spans[name] = first, last

    def spread(self, values: Array) -> Array:
        """By box, from an array that broadcasts with `spans`."""
        return np.broadcast_to(values, self._shape).ravel()


def phase_numbers(network: Network) -> dict[str, Array]:
    """The phase of each intersection, by signal."""
    return dict(zip(network.intersections, digits([len(known.phases) for known in network.intersections.values()])))


def signal_count(network: Network) -> int:
    return math.prod(len(intersection.phases) for intersection in network.intersections.values())


def age_counters(task: Task) -> dict[int, int]:
    """By position among the task's automata, the number of states of each that counts the age of a green."""
    return {position: len(task.automata[position].edges) for position in sorted(task.ages.values())}


def abstract(task: Task, boxes: Boxes, memory_count: int, budget: Budget) -> ExplicitAbstraction:
    plant, axes = task.plant, task.partition.axes
    phases, counters = phase_numbers(plant.network), age_counters(task)
    shape = (len(plant.cycle[0].arrivals), signal_count(plant.network), math.prod(counters.values()), boxes.count)
    nodes = np.zeros(math.prod(shape), np.int64)
    forbidden = np.zeros(shape[1:], bool)
    levels, ceilings = [], {}
    for link, axis in reversed(list(axes.items())):
        bounds = _LinkBounds(task, boxes, link, phases)
        if task.out_sink:
            forbidden |= bounds.table(lambda bound, spans: [bound.overflows(spans)], upper=True)[0]
        if len(axis) == 1 and link not in plant.bursts:
            continue
        low, high = (bounds.table(ReachBound.cells, upper=upper) for upper in (False, True))
        if link in plant.bursts:
            ceilings[link] = high.max(axis=0)
        if len(axis) > 1:
            parents, low, high = nodes, low.ravel(), high.ravel()
            nodes, examples = numbered([parents, low, high])
            levels.append(Level(link, len(axis), parents[examples], low[examples], high[examples]))
    by_demand = nodes.reshape(shape[0], -1)
    outcomes, examples = numbered(by_demand)
    listed: Spans | None = None if task.partition.boxes is None else boxes.spans
    successors = cheapest_successors(levels, listed, boxes.count, memory_count, budget)
    return ExplicitAbstraction(
        successors, outcomes.reshape(shape[1:]), by_demand[:, examples], forbidden, ceilings, tuple(counters)
    )


class _LinkBounds:
    """One link's reach bounds. They depend on the signal only through the phases at the link's two ends."""

    def __init__(self, task: Task, boxes: Boxes, link: str, phases: Mapping[str, Array]) -> None:
        self._task, self._boxes, self._link = task, boxes, link
        network = task.plant.network
        ends = [end for end in (network.links[link].tail, network.links[link].head) if end is not None]
        case_of_signal, examples = numbered(phases[end] for end in ends)
        counters = age_counters(task)
        counted = dict(zip(counters, digits(list(counters.values()))))
        self._cases: list[tuple[Signals, dict[str, int]]] = []
        rows = []
        for signal in examples:
            shown = {end: list(network.intersections[end].phases)[phases[end][signal]] for end in ends}
            ages = {name: counted[task.ages[name]] for name in starting_up(network, link, shown)}
            case_of_ages, distinct = numbered([np.zeros(math.prod(counters.values()), int), *ages.values()])
            rows.append(len(self._cases) + case_of_ages)
            self._cases += ((shown, {name: int(age[at]) for name, age in ages.items()}) for at in distinct)
        self._case_of_move = np.stack(rows)[case_of_signal]

    def table(self, read: Callable[[ReachBound, Spans], list[Array]], *, upper: bool) -> Array:
        """What `read` gives, by (its own index, signal, ages, box)."""
        plant, axes = self._task.plant, self._task.partition.axes
        bounds = (
            ReachBound(plant, axes, self._link, shown, plant.cycle[0], ages, upper=upper) for shown, ages in self._cases
        )
        rows = [[self._boxes.spread(values) for values in read(bound, self._boxes.spans)] for bound in bounds]
        by_case = np.stack(rows, axis=1)
        if by_case.dtype != bool:
            by_case = by_case.astype(np.min_scalar_type(len(axes[self._link])))
        return by_case.take(self._case_of_move, axis=1)
