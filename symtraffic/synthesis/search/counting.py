"""A partition whose cells count steps of red.

A link gains 1.8 vehicles a step. With cuts at 1.8, 3.6, 5.4, ... a step of red moves its queue up exactly one cell.
With cuts anywhere else each step is rounded up to the next cut, and a long red multiplies that loss.
"""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.model.numbers import ZERO
from symtraffic.model.partition import Cut, Partition
from symtraffic.model.plant import Plant
from symtraffic.spec.formula import atoms
from symtraffic.spec.sums import queue_limits
from symtraffic.task import Task

_LEAST_RED = 16  # steps: a finer quantum must leave enough cells to count a red of this length
_BEARABLE_WASTE = Fraction(1, 32)  # of the time: four phases then lose an eighth between them
_CYCLES_COUNTED = Fraction(3, 2)  # where a signal has a usual cycle, no queue need hold more arrivals than of these
_COMMON_GAINS = 3  # how many of a link's different gains are tried as multiples of the quantum


class _Step(NamedTuple):
    gain: Fraction  # the most that the link receives
    service: Fraction  # the least that it can send on green
    first_service: Fraction  # the same on the step of each green in which its lost time ends, if that is less


def counting_partition(task: Task, most_cells: int) -> Partition:
    """The task's partition, with evenly spaced cuts from 0 upwards on each link whose queue matters.

    A link gains at most `most_cells` cuts, and if those do not reach far enough, one cell takes the rest.
    More cells also buy a finer spacing: rounding may waste 1 / `most_cells` of the time as extra green.
    """
    tops, draining = _thresholds(task), _draining(task)
    quanta = {}
    for link, top in tops.items():
        steps = _steps(task.plant, link)
        if cycle := task.usual_cycles.get(task.plant.network.links[link].head):
            built_up = _CYCLES_COUNTED * cycle * max(step.gain for step in steps)
            tops[link] = top = min(top, task.initial[link].high + built_up) or top
        reach = max(top, task.initial[link].high) if link in draining else top
        quanta[link] = _quantum(steps, set(_spacings(steps, top, most_cells)), reach, most_cells)
    # A queue in the top cell never comes down. Counting above the thresholds pays only if it takes in every start.
    if all(task.initial[link].high <= most_cells * quanta[link] for link in draining):
        tops |= {link: task.plant.network.links[link].capacity for link in draining}
    cuts = {
        link: [Cut(quantum * count) for count in range(1, min(most_cells, tops[link] // quantum) + 1)]
        for link, quantum in quanta.items()
    }
    return task.partition.with_cuts(cuts)


def _draining(task: Task) -> set[str]:
    """The links that may start above a threshold which need not hold at once."""
    lenient = (automaton for automaton in task.automata if len(automaton.edges) > 1 or automaton.colour_count)
    bounds = (atom for automaton in lenient for atom in queue_limits(automaton.atoms, task.plant.network))
    return {atom.link for atom in bounds if task.initial[atom.link].high > atom.cut.value}


def _thresholds(task: Task) -> dict[str, Fraction]:
    """The highest queue that matters on each link that the task reads, or that can block such a link."""
    links = task.plant.network.links
    if task.out_sink:
        return {name: link.capacity for name, link in links.items()}
    read = [*(automaton.atoms for automaton in task.automata), *map(atoms, task.promises)]
    found: dict[str, Fraction] = {}
    for atom in (atom for group in read for atom in queue_limits(group, task.plant.network)):
        found[atom.link] = max(atom.cut.value, found.get(atom.link, ZERO))
    reached = list(found)
    for name in reached:
        blockers = [target for target in links[name].turns if target not in found]
        found |= {target: links[target].capacity for target in blockers}
        reached += blockers
    return found


def _steps(plant: Plant, name: str) -> Counter[_Step]:
    """How often each kind of step occurs, over the cycle, the demand boxes and the phases upstream."""
    network = plant.network
    link = network.links[name]
    turning = {each: network.links[each].turns[name] for each in network.feeders[name]}
    greens = network.intersections[link.tail].phases.items() if link.tail is not None else [("", ())]
    inflows = [
        sum((turning[each] * network.flow_limit(each, phase) for each in green if each in turning), ZERO)
        for phase, green in greens
    ]
    unhindered = {phase: network.flow_limit(name, phase, high=False) for phase in network.green_phases(name)}
    steps: Counter[_Step] = Counter()
    for tick in plant.settled or plant.cycle:
        limits = (tick.exit_limits.get((name, phase), limit) for phase, limit in unhindered.items())
        service = max(limits, default=ZERO) or link.saturation_flow
        first = link.saturation_range.low * (-link.lost_time % 1)
        arrivals = [box.get(name, NO_ARRIVALS).high for box in tick.arrivals]
        steps.update(
            _Step(arrival + inflow, service, first if first < service else ZERO)
            for arrival in arrivals
            for inflow in inflows
        )
    return steps


def _quantum(steps: Counter[_Step], spacings: set[Fraction], reach: Fraction, most_cells: int) -> Fraction:
    """The widest spacing that wastes little enough, or else the one that wastes least.

    One that is too fine for the cells to get to `reach` is taken only if the wider ones all waste too much.
    """
    wastes: dict[Fraction, Fraction] = {}
    for quantum in sorted(spacings, reverse=True):
        if quantum * most_cells < reach and any(waste <= _BEARABLE_WASTE for waste in wastes.values()):
            break
        wastes[quantum] = _waste(steps, quantum)
        if wastes[quantum] * most_cells <= 1:
            break
    return min(wastes, key=wastes.__getitem__)


def _spacings(steps: Counter[_Step], threshold: Fraction, most_cells: int) -> Iterator[Fraction]:
    """Whole fractions of the usual gains and of the service."""
    service = max(step.service for step in steps)
    gains = [step.gain for step, _ in steps.most_common() if step.gain]
    if not gains:
        yield service
        return
    mean_gain = sum((step.gain * count for step, count in steps.items()), ZERO) / steps.total()
    # A lightly used link may count more than it gets, as long as the cells still run out before the threshold.
    widest = max(*gains, threshold / most_cells)
    finest = max(min(threshold, _LEAST_RED * mean_gain), widest) / most_cells
    for amount in (*gains[:_COMMON_GAINS], service):
        first = math.ceil(amount / widest)
        last = min(amount // finest, first + most_cells)
        yield from (amount / parts for parts in range(first, max(first, last) + 1))


def _waste(steps: Counter[_Step], quantum: Fraction) -> Fraction:
    """The share of all time that the link needs on green only because each step is rounded up to a cut."""
    total = ZERO
    for (gain, service, first_service), count in steps.items():
        green = min(gain, service) / service
        on_red, on_green = -gain % quantum, (service - gain) % quantum
        at_start = (first_service - gain) % quantum / _LEAST_RED if first_service else ZERO
        total += count * ((1 - green) * on_red + green * on_green + at_start) / service
    return total / steps.total()
