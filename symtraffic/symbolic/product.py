"""The product of the abstraction with the automata, as the arena of a game.

A state is (cells, automaton states, clock). A move is a state with the signals that the controller
picks there. The automata read the move, so colours belong to moves, and the demand then picks the
next cells. This is the meaning of the paper's augmented system with |S| times fewer states.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from symtraffic.spec.automaton import Acceptance, Automaton, Junction, Mark, shifted
from symtraffic.spec.formula import Formula
from symtraffic.symbolic.abstraction import Abstraction
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.space import Bdd, Variable, bits_of


class Product:
    """The automata side by side, each keyed by its position in the encoding."""

    def __init__(self, encoding: Encoding, automata: Mapping[int, Automaton], promises: Sequence[Formula] = ()) -> None:
        self.encoding, self.space = encoding, encoding.space
        space, clock, value = self.space, encoding.clock, encoding.value
        self.updates = {clock: clock.select([value.equals((tick + 1) % clock.size) for tick in range(clock.size)])}
        self.colours: list[Bdd] = []
        conditions = []
        self._rules = [clock.select([encoding.predicate(promise) for promise in promises])] if promises else []
        # Colours are numbered along the roads, and the goals are visited in that order.
        for index, state in encoding.automaton.items():
            if automaton := automata.get(index):
                conditions.append(shifted(automaton.acceptance, len(self.colours)))
                self._add(automaton, state)
        self.acceptance = Junction("&", tuple(conditions))
        self.legal = space.all_of(reversed(self._rules))  # the moves on which nothing is broken for good
        self.clock_step = encoding.assignment(clock, self.updates[clock])
        self.automata_step = {
            bit: function
            for variable, graph in self.updates.items()
            if variable is not clock
            for bit, function in encoding.assignment(variable, graph).items()
        }

    def _add(self, automaton: Automaton, state: Variable) -> None:
        space, value = self.space, self.encoding.value
        guarded = [[(self.encoding.predicate(edge.guard), edge) for edge in edges] for edges in automaton.edges]
        has_edge = state.select([space.any_of(guard for guard, _ in edges) for edges in guarded])
        targets = [space.any_of(guard & value.equals(edge.target) for guard, edge in edges) for edges in guarded]
        self._rules.append(has_edge)
        # A broken automaton starts afresh. No strategy gets there, but recovery does.
        self.updates[state] = state.select(targets) | (~has_edge & value.equals(0))
        for colour in range(automaton.colour_count):
            coloured = [space.any_of(guard for guard, edge in edges if colour in edge.colours) for edges in guarded]
            self.colours.append(state.select(coloured))

    def prefers_short_queues(self) -> bool:
        """Whether a shorter queue never changes an automaton's course, and never makes a move worse."""
        queue_bits = set(bits_of(self.encoding.queue.values()))
        if any(function.support & queue_bits for function in self.automata_step.values()):
            return False
        welcome = (
            self.colours[mark.colour] if mark.kind == "Inf" else ~self.colours[mark.colour]
            for mark in _marks(self.acceptance)
        )
        return all(map(self.is_downward_closed, [*self._rules, *welcome]))

    def is_downward_closed(self, moves: Bdd) -> bool:
        support = moves.support
        for variable in self.encoding.queue.values():
            if not support.isdisjoint(variable.bits):
                slices = [self.space.fix([(variable, cell)], moves) for cell in range(variable.size)]
                if not all(longer <= shorter for shorter, longer in pairwise(slices)):
                    return False
        return True


class Arena:
    """The two steps that every fixpoint is made of. Without an abstraction, sets must read no queue.

    If `monotone`, every target must be downward closed in the queues. Then only the upper corner of
    the successors matters, and a step is one substitution.
    """

    def __init__(self, product: Product, abstraction: Abstraction | None, *, monotone: bool = False) -> None:
        self.space = product.space
        self._product, self._abstraction = product, abstraction
        self._signal_bits = bits_of(product.encoding.signal.values())
        corners = abstraction.upper_corners if abstraction and monotone else []
        self._corners = [corner | product.clock_step | product.automata_step for corner in corners]
        self._recent: tuple[Bdd, Bdd] = (self.space.false, self.space.false)
        self.steps = 0

    def forced_into(self, target: Bdd) -> Bdd:
        """The moves after which the next state lies in `target`, whatever the demand does."""
        if target != self._recent[0]:
            self.steps += 1
            self._recent = (target, self._forced_into(target))
        return self._recent[1]

    def _forced_into(self, target: Bdd) -> Bdd:
        if self._corners:
            return self.space.all_of(self.space.substitute(corner, target) for corner in self._corners)
        # The relations read the present clock, so it is advanced before them, and the automata after.
        moves = self.space.substitute(self._product.clock_step, target)
        if self._abstraction:
            moves = self._abstraction.forced_into(moves)
        return self.space.substitute(self._product.automata_step, moves)

    def can_play(self, moves: Bdd) -> Bdd:
        """The states that have one of `moves`."""
        return self.space.exists(self._signal_bits, moves)

    def showing(self, colours: Collection[int]) -> Bdd:
        """The moves that have one of `colours`."""
        return self.space.any_of(self._product.colours[colour] for colour in sorted(colours, reverse=True))


def _marks(condition: Acceptance) -> Iterator[Mark]:
    if isinstance(condition, Mark):
        yield condition
    else:
        for operand in condition.operands:
            yield from _marks(operand)
