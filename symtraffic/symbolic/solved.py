"""A task's game, built and solved, and what can be read from it short of a controller."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from symtraffic.budget import NodeBudget
from symtraffic.model.partition import Cut
from symtraffic.stopwatch import Stopwatch
from symtraffic.symbolic.abstraction import Abstraction
from symtraffic.symbolic.arena import CornerArena, OptimisticArena, RelationArena
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.game import Attractor, Recurrence, safe_states, solve_game
from symtraffic.symbolic.product import Product
from symtraffic.task import Coverage, Task

# Work that makes few nodes, charged by its time.
_SETUP_NODES = 1000  # a BDD manager and its variables
_CUT_NODES = 10  # all that is done once for each cut
_SLICES_A_NODE = 10  # slicing a set at one cell is this many times faster than making it


class SolvedGame:
    """`arena_type` forces the rules of play. By default they are the sound ones, in their fastest form."""

    def __init__(
        self, task: Task, budget: NodeBudget | None = None, arena_type: type[RelationArena] | None = None
    ) -> None:
        self.task, self.watch = task, Stopwatch()
        self._automata = (*task.automata, *task.assumptions)
        optimistic = arena_type is OptimisticArena
        self.encoding = Encoding(task.plant, task.partition, self._automata, task.ages, optimistic=optimistic)
        spent_before = budget.spent if budget else 0
        with self.encoding.space.limited_to(budget):
            self.encoding.space.spend(_SETUP_NODES + _CUT_NODES * sum(map(len, task.partition.axes.values())))
            self._build(arena_type)
            with self.watch.stage("game"):
                self.won = self._play()
        self.cost = budget.spent - spent_before if budget else 0  # in nodes, if there is a budget
        self.winning = self.product.at_start(self.won.states)

    def _build(self, arena_type: type[RelationArena] | None) -> None:
        task, encoding = self.task, self.encoding
        with self.watch.stage("abstraction"):
            self.abstraction = Abstraction(encoding, task.plant.cycle)
            settled = Abstraction(encoding, task.plant.settled) if task.plant.settled else self.abstraction
            overflow = self.abstraction.overflow() if task.out_sink else encoding.space.false
        with self.watch.stage("product"):
            assumed = range(len(task.automata), len(self._automata))
            self.product = product = Product(encoding, dict(enumerate(self._automata)), task.promises, assumed)
            self.legal = product.legal & ~overflow & encoding.space.all_of(map(encoding.keeping_step, task.in_step))
            if arena_type is None:
                monotone = self.abstraction.rising and settled.rising and product.prefers_short_queues(~overflow)
                arena_type = CornerArena if monotone else RelationArena
        with self.watch.stage("abstraction"):
            self.arena = arena_type(product, settled)

    def _play(self) -> Recurrence | Attractor:
        space, tree = self.encoding.space, self.product.tree
        if not self.task.plant.settled:
            return solve_game(self.arena, tree, self.legal, space.false, self.product.start)
        # Until the surroundings settle, play must stay where it can still be won once they do.
        unsettled = type(self.arena)(self.product, self.abstraction)
        winning = space.true
        while True:
            safe, moves = safe_states(unsettled, self.legal, space.false, winning)
            won = solve_game(self.arena, tree, safe & moves, space.false, space.true)
            if won.states == safe:
                return won
            winning = won.states

    @cached_property
    def coverage(self) -> Coverage:
        initial = self.encoding.meeting(self.task.initial)
        if initial <= self.winning:
            return "guaranteed"
        return "not_found" if initial <= ~self.winning else "partial"

    def winning_boxes(self) -> int:
        encoding, boxes = self.encoding, self.task.partition.boxes
        if boxes is None:
            return encoding.space.weigh(self.winning, {queue: [1] * queue.size for queue in encoding.queue.values()})
        return sum(encoding.cells(box) <= self.winning for box in boxes)

    @cached_property
    def winning_share(self) -> Fraction:
        """The part of the initial set's volume from which the game is won."""
        weights = {}
        for link, queue in self.encoding.queue.items():
            axis, (low, high) = self.task.partition.axes[link], self.task.initial[link]
            unit = math.lcm(*(edge.denominator for edge in axis.edges))
            widths = [int((top - bottom) * unit) if low < high else 1 for bottom, top in pairwise(axis.edges)]
            inside = axis.cells_meeting(self.task.initial[link])
            weights[queue] = [width if cell in inside else 0 for cell, width in enumerate(widths)]
        return Fraction(self.encoding.space.weigh(self.winning, weights), math.prod(map(sum, weights.values())))

    def borders(self, link: str, cuts: Iterable[Cut]) -> list[Cut]:
        """Those of the link's `cuts` across which an automaton, or a set that the fixpoints asked about, changes."""
        space, queue, product = self.encoding.space, self.encoding.queue[link], self.product
        numbers = {cut: self.task.partition.axes[link].cells_below(cut) for cut in cuts}
        unseen = set(numbers.values())  # each cut as the cell above it
        for function in [product.legal, *product.colours, *product.updates.values(), *self.arena.targets]:
            if unseen and not function.support.isdisjoint(queue.bits):
                cells = unseen | {cell - 1 for cell in unseen}
                space.spend(len(cells) * len(function) // _SLICES_A_NODE)
                slices = {cell: space.fix([(queue, cell)], function) for cell in cells}
                unseen = {cell for cell in unseen if slices[cell - 1] == slices[cell]}
        return [cut for cut, cell in numbers.items() if cell not in unseen]


def optimistic_coverage(task: Task, budget: NodeBudget) -> Coverage:
    """The coverage if the controller could pick the successors too: a bound on what is possible."""
    return SolvedGame(task, budget, OptimisticArena).coverage
