"""The two steps that every fixpoint is made of: the controller picks a move, and the demand a successor."""

from symtraffic.symbolic.abstraction import Abstraction
from symtraffic.symbolic.product import Product
from symtraffic.symbolic.space import Bdd, bits_of


class Arena:
    """The game of the automata alone. Its sets must read no queue."""

    def __init__(self, product: Product) -> None:
        self.product, self.space = product, product.space
        self._signal_bits = bits_of(product.encoding.signal.values())
        self._moves_into: dict[Bdd, Bdd] = {}

    @property
    def targets(self) -> list[Bdd]:
        """Every set that a fixpoint has asked about."""
        return list(self._moves_into)

    def forced_into(self, target: Bdd) -> Bdd:
        """The moves after which the next state lies in `target`, whatever the opponent does."""
        if target not in self._moves_into:
            self._moves_into[target] = self.space.charge(self._step_back(target))
        return self._moves_into[target]

    def can_play(self, moves: Bdd) -> Bdd:
        """The states at which the player can see to it that the move is one of `moves`."""
        return self.space.exists(self._signal_bits, moves)

    def _step_back(self, target: Bdd) -> Bdd:
        # The relations read the present clock, so it is advanced before them, and the automata after.
        moves = self._queues_back(self.space.substitute(self.product.clock_step, target))
        return self.space.substitute(self.product.automata_step, moves)

    def _queues_back(self, target: Bdd) -> Bdd:
        return target


class RelationArena(Arena):
    """The controller's game on the abstraction: the demand picks its box, and any successor."""

    def __init__(self, product: Product, abstraction: Abstraction) -> None:
        super().__init__(product)
        self.abstraction = abstraction

    def _queues_back(self, target: Bdd) -> Bdd:
        return ~self.space.any_of(self.abstraction.reaching(~target))


class CornerArena(RelationArena):
    """The same game, where every target is downward closed in the queues.

    Then only the upper corner of the successors matters, and a step is one substitution.
    """

    def __init__(self, product: Product, abstraction: Abstraction) -> None:
        super().__init__(product, abstraction)
        self._steps = [corner | product.clock_step | product.automata_step for corner in abstraction.upper_corners]

    def _step_back(self, target: Bdd) -> Bdd:
        return self.space.all_of(self.space.substitute(step, target) for step in self._steps)


class OptimisticArena(RelationArena):
    """The demand picks its box, but the controller the successor. What is lost here is lost in reality."""

    def _queues_back(self, target: Bdd) -> Bdd:
        return self.space.all_of(self.abstraction.reaching(target))


class DemandArena(RelationArena):
    """The game on the abstraction, from the demand's side."""

    def can_play(self, moves: Bdd) -> Bdd:
        return ~super().can_play(~moves)

    def _queues_back(self, target: Bdd) -> Bdd:
        return self.space.any_of(self.abstraction.reaching(target))
