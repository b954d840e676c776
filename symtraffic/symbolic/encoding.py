"""The variables of one game, ordered along the roads, and atoms as BDDs over them."""

from collections.abc import Mapping, Sequence

from symtraffic.model.numbers import Interval
from symtraffic.model.partition import CellBox, Partition
from symtraffic.model.plant import Plant
from symtraffic.spec.automaton import Automaton
from symtraffic.spec.formula import Formula, Green, Input, Op, QueueBelow, Shows, SumBelow, inputs_read
from symtraffic.spec.in_step import InStep
from symtraffic.spec.sums import cell_costs, opposite
from symtraffic.symbolic.knapsack import within_limit
from symtraffic.symbolic.order import variable_order
from symtraffic.symbolic.space import Bdd, Space, Variable, bits_of


class Encoding:
    """The clock comes first, and then one block of `variable_order` for each intersection.

    A sum is true on the boxes on which it surely holds, or if `optimistic` on those on which it may.
    """

    def __init__(
        self,
        plant: Plant,
        partition: Partition,
        automata: Sequence[Automaton] = (),
        ages: Mapping[str, int] | None = None,
        *,
        optimistic: bool = False,
    ) -> None:
        self.plant, self.partition, self._optimistic = plant, partition, optimistic
        self._sums: dict[SumBelow, Bdd] = {}
        self.space = space = Space()
        network = plant.network
        self.variables: list[Variable] = []  # those of a move, in the space's order
        self.following: dict[Variable, Variable] = {}  # the next-state copy of each variable of a state
        self.clock = self._state_variable(len(plant.cycle))
        self.signal: dict[str, Variable] = {}
        self.queue: dict[str, Variable] = {}
        self.automaton: dict[int, Variable] = {}
        self.input: dict[str, Variable] = {}  # they are chosen afresh on each step, and so need no next-state copy
        self.bits_by_intersection: list[list[str]] = []
        for name, on_signal, links in variable_order(network, automata):
            first = len(self.variables)
            self.signal[name] = space.variable(len(network.intersections[name].phases))
            self.variables.append(self.signal[name])
            self.automaton |= {index: self._automaton_variable(automata[index]) for index in on_signal}
            for link, on_link in links.items():
                self.automaton |= {index: self._automaton_variable(automata[index]) for index in on_link}
                self.queue[link] = self._state_variable(len(partition.axes[link]))
            self.bits_by_intersection.append(bits_of(self.variables[first:]))
        self.age = {link: self.automaton[index] for link, index in (ages or {}).items()}  # as in `Task.ages`
        # A function with whole values is kept as its graph, with this variable at the bottom.
        self.value = space.variable(max(2, *(variable.size for variable in self.variables)))

    def _state_variable(self, size: int) -> Variable:
        now, following = self.space.variable_pair(size)
        self.variables.append(now)
        self.following[now] = following
        return now

    def _automaton_variable(self, automaton: Automaton) -> Variable:
        """An input lies just above the first automaton that reads it."""
        for name in inputs_read(automaton.atoms):
            if name not in self.input:
                self.input[name] = self.space.variable(2)
                self.variables.append(self.input[name])
        return self._state_variable(len(automaton.edges))

    def predicate(self, formula: Formula) -> Bdd:
        """A Boolean formula, whose thresholds are all cuts of the partition."""
        network = self.plant.network
        match formula:
            case QueueBelow(link, cut):
                return self.queue[link].among(range(self.partition.axes[link].cells_below(cut)))
            case SumBelow():
                if formula not in self._sums:
                    self._sums[formula] = (
                        ~self._surely(opposite(formula)) if self._optimistic else self._surely(formula)
                    )
                return self._sums[formula]
            case Input(name):
                return self.input[name].equals(1)
            case Green(link):
                return self._shows(network.links[link].head, network.green_phases(link))
            case Shows(intersection, phase):
                return self._shows(intersection, (phase,))
            case Op("!", (operand,)):
                return ~self.predicate(operand)
            case Op("&", operands):
                return self.space.all_of(map(self.predicate, operands))
            case Op("|", operands):
                return self.space.any_of(map(self.predicate, operands))
        raise TypeError(f"not a Boolean formula over queues and signals: {formula}")

    def cells(self, box: CellBox) -> Bdd:
        return self.space.all_of(self.queue[link].among(box[link]) for link in reversed(self.queue))

    def meeting(self, box: Mapping[str, Interval]) -> Bdd:
        """The cells that share a point with the closed `box`."""
        return self.cells({link: axis.cells_meeting(box[link]) for link, axis in self.partition.axes.items()})

    def keeping_step(self, known: InStep) -> Bdd:
        first, second = self.automaton[known.first], self.automaton[known.second]
        partners: list[list[int]] = [[] for _ in range(first.size)]
        for state, other in known.pairs:
            partners[state].append(other)
        return first.select([second.among(each) for each in partners])

    def lookup(self, graph: Bdd, options: Sequence[Bdd]) -> Bdd:
        """`options[v]` where the function with this `graph` has the value v."""
        padded = [*options, *[self.space.false] * (self.value.size - len(options))]
        return self.space.and_exists(graph, self.value.select(padded), self.value.bits)

    def becomes(self, variable: Variable, graph: Bdd) -> Bdd:
        """The relation in which the next value of `variable` is that of the function with this `graph`.

        It is built bit by bit: value by value, the time would grow with the square of a counter's length.
        """
        space, following, last = self.space, self.following[variable], variable.size - 1
        bit = space.manager.var

        def where(values: Bdd) -> Bdd:
            return space.and_exists(graph, values, self.value.bits)

        pairs = zip(reversed(following.bits), reversed(self.value.bits))
        same_bits = space.all_of(bit(next_bit).equiv(where(bit(value_bit))) for next_bit, value_bit in pairs)
        return space.manager.ite(where(self.value.at_least(last)), following.equals(last), same_bits)

    def _surely(self, atom: SumBelow) -> Bdd:
        costs, limit = cell_costs(atom, self.partition)
        if self.partition.boxes is None:
            return within_limit(
                self.space, {queue: costs[link] for link, queue in self.queue.items() if link in costs}, limit
            )
        return self.space.any_of(
            self.cells(box)
            for box in self.partition.boxes
            if sum(max(row[cell] for cell in box[link]) for link, row in costs.items()) <= limit
        )

    def _shows(self, intersection: str, phases: Sequence[str]) -> Bdd:
        names = self.plant.network.intersections[intersection].phases
        return self.signal[intersection].among(index for index, name in enumerate(names) if name in phases)
