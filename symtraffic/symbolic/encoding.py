"""The variables of one game, ordered along the roads, and atoms as BDDs over them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from symtraffic.model.numbers import Interval
from symtraffic.model.partition import CellBox, Partition
from symtraffic.model.plant import Plant
from symtraffic.model.topology import road_order
from symtraffic.spec.automaton import Automaton
from symtraffic.spec.formula import Formula, Green, Op, QueueBelow, Shows, intersection_of
from symtraffic.symbolic.space import Bdd, Space, Variable, bits_of


class Encoding:
    """Each intersection has its signal, the automata that read nothing further on, and its incoming links."""

    def __init__(self, plant: Plant, partition: Partition, automata: Sequence[Automaton] = ()) -> None:
        self.plant, self.partition = plant, partition
        self.space = space = Space()
        network = plant.network
        order = road_order(network)
        place = {name: index for index, name in enumerate(order)}
        homes = defaultdict(list)
        for index, automaton in enumerate(automata):
            homes[max((place[intersection_of(atom, network)] for atom in automaton.atoms), default=0)].append(index)

        self.clock = space.variable(len(plant.cycle))
        self.signal: dict[str, Variable] = {}
        self.queue: dict[str, Variable] = {}
        self.next_queue: dict[str, Variable] = {}
        self.automaton: dict[int, Variable] = {}
        self.variables = [self.clock]  # in the space's order, without the next queues
        self.bits_by_intersection: list[list[str]] = []
        for position, name in enumerate(order):
            first = len(self.variables)
            self.signal[name] = space.variable(len(network.intersections[name].phases))
            self.variables.append(self.signal[name])
            for index in homes[position]:
                self.automaton[index] = space.variable(len(automata[index].edges))
                self.variables.append(self.automaton[index])
            for link in sorted(network.incoming[name], key=lambda link: (network.links[link].tail is None, link)):
                self.queue[link], self.next_queue[link] = space.variable_pair(len(partition.axes[link]))
                self.variables.append(self.queue[link])
            self.bits_by_intersection.append(bits_of(self.variables[first:]))
        # A function with whole values is kept as its graph, with this variable at the bottom.
        self.value = space.variable(max(2, *(variable.size for variable in self.variables)))

    def predicate(self, formula: Formula) -> Bdd:
        """A Boolean formula, whose thresholds are all cuts of the partition."""
        network = self.plant.network
        match formula:
            case QueueBelow(link, cut):
                return self.queue[link].among(range(self.partition.axes[link].cells_below(cut)))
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

    def lookup(self, graph: Bdd, options: Sequence[Bdd]) -> Bdd:
        """`options[v]` where the function with this `graph` has the value v."""
        padded = [*options, *[self.space.false] * (self.value.size - len(options))]
        return self.space.and_exists(graph, self.value.select(padded), self.value.bits)

    def assignment(self, variable: Variable, graph: Bdd) -> dict[str, Bdd]:
        """The substitution that gives `variable` the value of the function with this `graph`."""
        return {
            bit: self.space.and_exists(graph, self.value.among(variable.values_with(bit)), self.value.bits)
            for bit in variable.bits
        }

    def _shows(self, intersection: str, phases: Sequence[str]) -> Bdd:
        names = self.plant.network.intersections[intersection].phases
        return self.signal[intersection].among(index for index, name in enumerate(names) if name in phases)
