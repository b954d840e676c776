"""The symbolic engine from end to end: a Task becomes a Solution."""

from symtraffic.controller.machine import Machine, Part, Register, Sensor
from symtraffic.effort import Effort
from symtraffic.stopwatch import Stopwatch
from symtraffic.symbolic.abstraction import Abstraction
from symtraffic.symbolic.arena import Arena, CornerArena, RelationArena
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.export import DiagramWriter
from symtraffic.symbolic.game import Circuit, Ladder, safe_states, solve_game
from symtraffic.symbolic.product import Product
from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.symbolic.strategy import extract_strategy
from symtraffic.task import Coverage, Solution, Task


def solve(task: Task) -> Solution:
    return SolvedGame(task).solution()


class SolvedGame:
    """A task's game, solved. `fast=False` keeps to the plain relations, for testing the upper-corner step."""

    def __init__(self, task: Task, effort: Effort | None = None, *, fast: bool = True) -> None:
        self.task, self._watch = task, Stopwatch()
        with self._watch.stage("abstraction"):
            self.encoding = encoding = Encoding(task.plant, task.partition, task.automata, effort)
            self._abstraction = Abstraction(encoding, task.plant.cycle)
            settled = Abstraction(encoding, task.plant.settled) if task.plant.settled else self._abstraction
            overflow = self._abstraction.overflow() if task.out_sink else encoding.space.false
        with self._watch.stage("product"):
            self._product = product = Product(encoding, dict(enumerate(task.automata)), task.promises)
            self.monotone = (
                fast
                and self._abstraction.rising
                and settled.rising
                and product.prefers_short_queues()
                and product.is_downward_closed(~overflow)
            )
            self._arena = self._arena_of(settled)
        with self._watch.stage("game"):
            self._won = self._play(product.legal & ~overflow)
        self.winning = product.at_start(self._won.states)

    def _arena_of(self, abstraction: Abstraction) -> Arena:
        return (CornerArena if self.monotone else RelationArena)(self._product, abstraction)

    def _play(self, legal: Bdd) -> Circuit | Ladder:
        space, tree = self.encoding.space, self._product.tree
        if not self.task.plant.settled:
            return solve_game(self._arena, tree, legal, self._product.start)
        # Until the surroundings settle, play must stay where it can still be won once they do.
        unsettled = self._arena_of(self._abstraction)
        winning = space.true
        while True:
            safe, moves = safe_states(unsettled, legal, space.false, winning)
            won = solve_game(self._arena, tree, safe & moves, space.true)
            if won.states == safe:
                return won
            winning = won.states

    @property
    def coverage(self) -> Coverage:
        initial = self.encoding.meeting(self.task.initial)
        if initial <= self.winning:
            return "guaranteed"
        return "not_found" if initial <= ~self.winning else "partial"

    def winning_boxes(self) -> int:
        encoding, boxes = self.encoding, self.task.partition.boxes
        if boxes is None:
            return encoding.space.count(self.winning, encoding.queue.values())
        return sum(encoding.cells(box) <= self.winning for box in boxes)

    def separates(self, link: str, cut: int) -> bool:
        """Whether some set that the controller tried to reach or keep has a border at the link's cut number `cut`."""
        space, queue = self.encoding.space, self.encoding.queue[link]
        return any(
            space.fix([(queue, cut)], target) != space.fix([(queue, cut + 1)], target) for target in self._arena.targets
        )

    def solution(self) -> Solution:
        coverage = self.coverage
        statistics = {"fixpoint_steps": len(self._arena.targets), "bdd_nodes": len(self.encoding.space.manager)}
        with self._watch.stage("strategy"):
            part = None if coverage == "not_found" else self._part()
        return Solution(coverage, self.winning_boxes(), part, self._watch.seconds, statistics)

    def _part(self) -> Part:
        task, encoding, bursts = self.task, self.encoding, self.task.plant.bursts
        numbers = {variable: number for number, variable in enumerate(encoding.variables)}
        sizes = [variable.size for variable in encoding.variables]
        writer = DiagramWriter(encoding.space, numbers, encoding.value)
        signal_only = {index: each for index, each in enumerate(task.automata) if each.reads_only_signals}
        kept: set[Variable] = {encoding.clock, *(encoding.automaton[index] for index in signal_only)}
        registers = [
            Register(numbers[variable], 0, writer.add(graph), reads_queues=variable not in kept)
            for variable, graph in self._product.updates.items()
        ]
        sensors = []
        for link, variable in encoding.queue.items():
            cuts = task.partition.axes[link].cuts
            if link in bursts:
                ceiling = writer.add(self._abstraction.ceiling(link))
                registers.append(Register(len(sizes), variable.size - 1, ceiling, reads_queues=True))
                sensors.append(Sensor(numbers[variable], cuts, len(sizes), bursts[link]))
                sizes.append(variable.size)
            else:
                sensors.append(Sensor(numbers[variable], cuts))
        strategy = extract_strategy(self._product, self._won, task.slack, writer)

        blind = Product(encoding, signal_only)
        won = solve_game(Arena(blind), blind.tree, blind.legal, encoding.space.true)
        fallback = extract_strategy(blind, won, task.slack, writer)

        signals = tuple(numbers[variable] for variable in encoding.signal.values())
        machine = Machine(tuple(sizes), tuple(sensors), signals, tuple(registers), writer.diagram(), strategy, fallback)
        return Part(machine, tuple(encoding.queue), tuple(encoding.signal))
