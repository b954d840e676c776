"""The two steps that every fixpoint is made of: the controller picks a move, and the demand a successor."""

from collections.abc import Collection
from itertools import accumulate

from symtraffic.symbolic.abstraction import Abstraction
from symtraffic.symbolic.product import Product
from symtraffic.symbolic.relation import Factors, Relation
from symtraffic.symbolic.space import Bdd, Variable, bits_of

_REMEMBERED = 32  # steps back: nested fixpoints often ask about the same set again, and soon


class Arena:
    """The game of the automata alone. Its sets must read no queue."""

    def __init__(self, product: Product) -> None:
        self.product, self.space = product, product.space
        self._signal_bits = bits_of(product.encoding.signal.values())
        self._memory = Relation(self.space, product.transitions)
        self.targets: dict[Bdd, None] = {}  # every set that a fixpoint has asked about
        self._recent: dict[Bdd, Bdd] = {}

    @property
    def sweep(self) -> list[list[str]]:
        """The bits of ever more intersections, from the upstream end on."""
        return list(accumulate(reversed(self.product.encoding.bits_by_intersection[1:])))

    def controllable_predecessor(self, target: Bdd, region: Bdd | None = None) -> Bdd:
        """The moves after which the next state lies in `target`, whatever the opponent does.

        The answer may be wrong for moves that are not legal, and for those that need not lead into `region`.
        """
        self.targets[target] = None
        if region is not None:
            target = self._widened(target, region)
        moves = self._recent.pop(target, None)
        self._recent[target] = moves = self._step_back(target) if moves is None else moves
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return moves

    def can_play(self, moves: Bdd) -> Bdd:
        """The states at which the player can see to it that the move is one of `moves`."""
        return self.space.charge(self.space.exists(self._signal_bits, moves))

    def _widened(self, target: Bdd, region: Bdd) -> Bdd:
        """A set that can stand in for `target` on the moves that lead into `region`."""
        return target

    def _step_back(self, target: Bdd) -> Bdd:
        # The automata go first: they are deterministic, and once the phase is known few of their states remain.
        ahead = self.space.swapped(self._inputs_back(target))
        return self._queues_back(self._memory.preimage(ahead))

    def _inputs_back(self, target: Bdd) -> Bdd:
        return self.product.for_all_inputs(target)

    def _queues_back(self, target: Bdd) -> Bdd:
        return target


class RelationArena(Arena):
    """The controller's game on the abstraction: the demand picks its box, and any successor."""

    def __init__(self, product: Product, abstraction: Abstraction) -> None:
        super().__init__(product)
        self.abstraction = abstraction
        # Cells that break the spec at once need not be told from their neighbours.
        self._demand_boxes = [
            Relation(self.space, {each: self.space.simplified(factor, product.legal) for each, factor in box.items()})
            for box in self._transitions()
        ]

    def _transitions(self) -> list[Factors]:
        return self.abstraction.relations

    def _queues_back(self, target: Bdd) -> Bdd:
        return self.space.all_of(~box.preimage(~target) for box in self._demand_boxes)


class CornerArena(RelationArena):
    """The same game, if every target is downward closed in the queues: only the highest successor matters then."""

    def _transitions(self) -> list[Factors]:
        return self.abstraction.upper_corners

    def _widened(self, target: Bdd, region: Bdd) -> Bdd:
        return self.space.widened(target, region, self.product.encoding.queue.values())


class OptimisticArena(RelationArena):
    """The demand picks its box, but the controller the successor. What is lost here is lost in reality."""

    def _queues_back(self, target: Bdd) -> Bdd:
        return self.space.all_of(box.preimage(target) for box in self._demand_boxes)


class DemandArena(RelationArena):
    """The game on the abstraction, from the demand's side."""

    def successors(self, move: Collection[tuple[Variable, int]]) -> Bdd:
        """The cells that can follow one move, which gives a value to the clock, the queues and the signals."""
        cells = self.space.any_of(box.image(move) for box in self._demand_boxes)
        return self.space.swapped(cells)

    def can_play(self, moves: Bdd) -> Bdd:
        return ~super().can_play(~moves)

    def _inputs_back(self, target: Bdd) -> Bdd:
        return self.product.for_some_inputs(target)

    def _queues_back(self, target: Bdd) -> Bdd:
        return self.space.any_of(box.preimage(target) for box in self._demand_boxes)
