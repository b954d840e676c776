"""The explicit engine: abstraction, product, game and lookup tables, each enumerating every box and signal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from symtraffic.controller.machine import Machine, Part, Register, Sensor, Strategy
from symtraffic.explicit.abstraction import Boxes, ExplicitAbstraction, abstract, age_counters, signal_count
from symtraffic.explicit.budget import Budget, count_text
from symtraffic.explicit.game import ColourSet, NodeMoves, solve_game, zielonka_tree
from symtraffic.explicit.indexing import unpacked
from symtraffic.explicit.product import ExplicitArena, Reader, readers
from symtraffic.explicit.strategy import strategy
from symtraffic.explicit.successors import GriddedSuccessors
from symtraffic.explicit.tables import TableWriter
from symtraffic.model.reach import Array
from symtraffic.task import Coverage, Solution, Task

# Peak bytes, rounded up: for each move of the product, and for each reach box that the abstraction computes.
_BYTES_PER_MOVE = 16
_BYTES_PER_REACH_BOX = 48
_BYTES_KEPT = 16  # of a reach box, once the abstraction is done


@dataclass(frozen=True)
class _Solved:
    arena: ExplicitArena
    root: ColourSet
    region: Array
    plan: NodeMoves


def solve(task: Task, memory_limit: float | None = None) -> Solution:
    """Raises LimitReached at once if the tables would need more than `memory_limit` MB, or than the machine has."""
    plant = task.plant
    if len(plant.cycle) != 1 or plant.settled is not None or task.promises:
        raise NotImplementedError("the explicit engine solves whole networks, and not parts under contracts")
    times = [perf_counter()]
    budget = Budget(memory_limit)
    inputs, watched = task.inputs, (*task.automata, *task.assumptions)
    memory_count = math.prod(len(automaton.edges) for automaton in watched) * 2 ** len(inputs)
    _reserve_tables(task, memory_count, budget)
    boxes = Boxes(task.partition)
    abstraction = abstract(task, boxes, memory_count, budget)
    times.append(perf_counter())
    automata = readers(watched, plant.network, boxes, inputs)
    arena = ExplicitArena(abstraction, automata, plant.network, len(inputs), len(task.assumptions))
    times.append(perf_counter())
    solved = _solved(arena, budget)
    winning = arena.for_all_inputs(solved.region)[0]
    coverage = _coverage(task, boxes, winning)
    times.append(perf_counter())
    part = None if coverage == "not_found" else _part(task, abstraction, automata, solved, budget)
    times.append(perf_counter())
    seconds = dict(zip(("abstraction", "product", "game", "strategy"), np.diff(times).tolist()))
    statistics = {"product_states": memory_count * boxes.count, "product_moves": math.prod(arena.shape)}
    return Solution(coverage, int(winning.sum()), part, seconds, statistics, "explicit")


def _reserve_tables(task: Task, memory_count: int, budget: Budget) -> None:
    boxes, signals = task.partition.size, signal_count(task.plant.network)
    reach_boxes = len(task.plant.cycle[0].arrivals) * math.prod(age_counters(task).values())
    per_move = max(memory_count * _BYTES_PER_MOVE, reach_boxes * _BYTES_PER_REACH_BOX) + reach_boxes * _BYTES_KEPT
    sizes = f"{count_text(boxes)} boxes, {count_text(signals)} signals and {count_text(memory_count)} automaton states"
    budget.reserve(boxes * signals * per_move, sizes)


def _solved(arena: ExplicitArena, budget: Budget) -> _Solved:
    root = zielonka_tree(arena.acceptance, arena.colour_count)
    budget.reserve(2 * arena.no_moves.nbytes * sum(1 for _ in root.walk()), "the moves towards each liveness goal")
    return _Solved(arena, root, *solve_game(arena, root))


def _coverage(task: Task, boxes: Boxes, winning: Array) -> Coverage:
    initial = np.ones(boxes.count, bool)
    for link, (first, last) in boxes.spans.items():
        cells = task.partition.axes[link].cells_meeting(task.initial[link])
        initial &= boxes.spread((first < cells.stop) & (last >= cells.start))
    if winning[initial].all():
        return "guaranteed"
    return "partial" if winning[initial].any() else "not_found"


def _part(
    task: Task, abstraction: ExplicitAbstraction, automata: Sequence[Reader], solved: _Solved, budget: Budget
) -> Part:
    network, axes, bursts = task.plant.network, task.partition.axes, task.plant.bursts
    sizes = [len(axis) for axis in axes.values()]

    def declare(size: int) -> int:
        sizes.append(size)
        return len(sizes) - 1

    states = {declare(len(reader.automaton.edges)): reader for reader in automata if len(reader.automaton.edges) > 1}
    inputs = tuple(declare(2) for _ in task.inputs)
    signals = [declare(len(intersection.phases)) for intersection in network.intersections.values()]
    ceilings = {link: declare(len(axes[link])) for link in bursts}
    writer = TableWriter(task.partition, sizes)

    def written(game: _Solved, memory: Sequence[int]) -> Strategy:
        box_count = game.arena.shape[2]
        guard = writer.add(unpacked(game.region, box_count), memory)

        def write(moves: Array) -> int:
            return writer.add(unpacked(moves, box_count), [*memory, *signals])

        return strategy(game.arena, game.root, game.plan, task.slack, guard, write)

    registers = []
    for variable, reader in states.items():
        read = [variable, *inputs * reader.reads_inputs, *signals * (len(reader.targets) > 1)]
        update = writer.add(np.maximum(reader.targets, 0), read)
        no_queue = reader.automaton.reads_no_queue
        registers.append(Register(variable, 0, update, not no_queue, no_queue and reader.reads_inputs))
    ages = [variable for at in abstraction.counters for variable, reader in states.items() if reader is automata[at]]
    for link, variable in ceilings.items():
        update = writer.add(abstraction.ceilings[link], [*ages, *signals])
        registers.append(Register(variable, sizes[variable] - 1, update, True))
    sensors = tuple(
        Sensor(variable, axis.cuts, ceilings[link], bursts[link]) if link in bursts else Sensor(variable, axis.cuts)
        for variable, (link, axis) in enumerate(axes.items())
    )
    on_signals = [reader for reader in automata if reader.automaton.reads_only_signals]
    fallback = written(
        _solved(ExplicitArena(_without_queues(signal_count(network)), on_signals, network), budget),
        [variable for variable, reader in states.items() if reader.automaton.reads_only_signals],
    )
    response: Strategy = ()
    if task.needs_response:
        watched = [reader for reader in automata if reader.automaton.reads_no_queue]
        arena = ExplicitArena(
            _without_queues(signal_count(network)), watched, network, len(inputs), len(task.assumptions)
        )
        kept = (variable for variable, reader in states.items() if reader.automaton.reads_no_queue)
        response = written(_solved(arena, budget), [*kept, *inputs])
    main = written(solved, [*states, *inputs])
    starts = writer.add(solved.arena.for_all_inputs(solved.region)[0], []) if inputs else None
    machine = Machine(
        tuple(sizes),
        sensors,
        tuple(signals),
        tuple(registers),
        writer.diagram(),
        main,
        fallback,
        inputs,
        starts,
        response,
    )
    return Part(machine, tuple(axes), tuple(network.intersections), inputs=tuple(task.inputs))


def _without_queues(signals: int) -> ExplicitAbstraction:
    """The abstraction with one box."""
    outcomes = np.zeros((signals, 1, 1), np.intp)
    return ExplicitAbstraction(GriddedSuccessors(()), outcomes, outcomes[0], outcomes.astype(bool), {})
