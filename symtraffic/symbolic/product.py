"""The automata's side of the product with the abstraction.

A state is (cells, inputs, automaton states, clock). A move is a state with the signals that the controller
picks there. The automata read the move, so colours belong to moves, and the demand then picks the
next cells. This is the meaning of the paper's augmented system with |S| times fewer states.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from symtraffic.spec.automaton import Acceptance, Automaton, Connective, shifted
from symtraffic.spec.cycles import complement, marks
from symtraffic.spec.formula import Formula
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.symbolic.zielonka import zielonka_tree

_EDGE_NODES = 8  # the time that an automaton's edge takes to encode, in BDD nodes


class Product:
    """The automata side by side, each keyed by its position in the encoding. Those `assumed` bind the inputs."""

    def __init__(
        self,
        encoding: Encoding,
        automata: Mapping[int, Automaton],
        promises: Sequence[Formula] = (),
        assumed: Collection[int] = (),
    ) -> None:
        self.encoding, self.space = encoding, encoding.space
        space, clock, value = self.space, encoding.clock, encoding.value
        self.updates = {clock: clock.select([value.equals(encoding.plant.after(tick)) for tick in range(clock.size)])}
        self.colours: list[Bdd] = []
        self._has_edge: dict[Variable, Bdd] = {}
        conditions: list[Acceptance] = []
        excuses: list[Acceptance] = []
        self._rules = [clock.select([encoding.predicate(promise) for promise in promises])] if promises else []
        # Colours are numbered along the roads, and the goals are visited in that order.
        for index, state in encoding.automaton.items():
            if automaton := automata.get(index):
                condition = shifted(automaton.acceptance, len(self.colours))
                if index not in assumed:
                    conditions.append(condition)
                elif automaton.colour_count:
                    excuses.append(complement(condition))
                self._add(automaton, state)
        self.acceptance = Connective("&", tuple(conditions))
        if excuses:
            self.acceptance = Connective("|", (*excuses, self.acceptance))
        # The states whose inputs keep the assumptions so far. No other occurs, and none has a legal move.
        self.possible = space.all_of(self._has_edge[encoding.automaton[index]] for index in assumed)
        self._input_bits = bits_of(encoding.input.values())
        self.tree = zielonka_tree(self.acceptance, frozenset(range(len(self.colours))))
        self.start = space.all_of(variable.equals(0) for variable in reversed(self.updates)) & self.possible
        self.legal = space.all_of(reversed(self._rules))  # the moves on which nothing is broken for good
        self.transitions = {
            encoding.following[variable]: encoding.becomes(variable, graph) & self._has_edge.get(variable, space.true)
            for variable, graph in self.updates.items()
            if variable.size > 1
        }

    def _add(self, automaton: Automaton, state: Variable) -> None:
        space, value = self.space, self.encoding.value
        space.spend(_EDGE_NODES * sum(map(len, automaton.edges)))
        guarded = [[(self.encoding.predicate(edge.guard), edge) for edge in edges] for edges in automaton.edges]
        has_edge = state.select([space.any_of(guard for guard, _ in edges) for edges in guarded])
        targets = [space.any_of(guard & value.equals(edge.target) for guard, edge in edges) for edges in guarded]
        self._has_edge[state] = has_edge
        self._rules.append(has_edge)
        # A broken automaton starts afresh. No strategy gets there, but recovery does.
        self.updates[state] = state.select(targets) | (~has_edge & value.equals(0))
        for colour in range(automaton.colour_count):
            coloured = [space.any_of(guard for guard, edge in edges if colour in edge.colours) for edges in guarded]
            self.colours.append(state.select(coloured))

    def showing(self, colours: Collection[int]) -> Bdd:
        """The moves that have one of `colours`."""
        return self.space.any_of(self.colours[colour] for colour in sorted(colours, reverse=True))

    def for_some_inputs(self, states: Bdd) -> Bdd:
        return self.space.and_exists(self.possible, states, self._input_bits) if self._input_bits else states

    def for_all_inputs(self, states: Bdd) -> Bdd:
        return ~self.for_some_inputs(~states)

    def at_start(self, states: Bdd) -> Bdd:
        """The boxes that are among `states` with the clock and every automaton at the start, whatever the inputs."""
        return self.space.fix(((variable, 0) for variable in self.updates), self.for_all_inputs(states))

    def prefers_short_queues(self, also_required: Bdd) -> bool:
        """Whether a shorter queue never changes an automaton's course, and never makes a move worse."""
        owner = {bit: queue for queue in self.encoding.queue.values() for bit in queue.bits}

        def queues_read(function: Bdd) -> set[Variable]:
            return {owner[bit] for bit in function.support if bit in owner}

        if any(map(queues_read, set(self.updates.values()))):
            return False
        welcome = (
            self.colours[mark.colour] if mark.kind == "Inf" else ~self.colours[mark.colour]
            for mark in marks(self.acceptance)
        )
        wanted = {also_required, *self._rules, *welcome}
        return all(self._is_downward_closed(moves, queue) for moves in wanted for queue in queues_read(moves))

    def _is_downward_closed(self, moves: Bdd, queue: Variable) -> bool:
        slices = (self.space.and_exists(moves, queue.equals(cell), queue.bits) for cell in range(queue.size))
        return all(longer <= shorter for shorter, longer in pairwise(slices))
