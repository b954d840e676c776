"""The finite abstraction (Definition 4 of the paper), link by link. The whole relation is never built."""

from collections.abc import Collection, Sequence
from functools import cached_property

from symtraffic.model.plant import Surroundings
from symtraffic.model.reach import ReachBound
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.symbolic.tables import Reading, Tabulated, Tabulator

CLUSTER_NODES = 3000
"""Relations of neighbouring links are joined up to this size, since each cluster costs a pass over the target."""

TABLE_EFFORT = 1000  # tabulating a small link takes about as long as making this many nodes


class Abstraction:
    """Where the queues can go in one step of `cycle`: for some demand box, every link between its two bounds."""

    def __init__(self, encoding: Encoding, cycle: Sequence[Surroundings]) -> None:
        self._encoding, self._cycle = encoding, cycle
        self._tabulator = Tabulator(encoding.plant, encoding.partition, encoding.queue, encoding.signal)
        self._moving = [link for link, variable in encoding.queue.items() if variable.size > 1]
        self._values = [encoding.value.equals(value) for value in range(encoding.value.size)]
        self._upper = {link: self._tabulate(link, ReachBound.cells, self._values, upper=True) for link in self._moving}
        self.rising = all(table.rising for table in self._upper.values())
        self._demand_boxes = range(len(cycle[0].arrivals))

    def ceiling(self, link: str) -> Bdd:
        """The graph of the cell of a bursty link's upper bound, which is the same in every demand box."""
        return self._upper[link].functions[0] if link in self._upper else self._values[0]

    def overflow(self) -> Bdd:
        """The moves on which a full link may refuse an arrival."""
        space = self._encoding.space
        tables = (
            self._tabulate(link, lambda bound, spans: [bound.overflows(spans)], [space.false, space.true], upper=True)
            for link in self._encoding.queue
        )
        return space.any_of(table.functions[0] for table in tables)

    @cached_property
    def upper_corners(self) -> list[dict[str, Bdd]]:
        """For each distinct demand box, the substitution that moves every queue to its upper bound."""
        encoding = self._encoding
        distinct = dict.fromkeys(
            tuple(self._upper[link].functions[box] for link in self._moving) for box in self._demand_boxes
        )
        return [
            {
                bit: function
                for link, graph in zip(self._moving, graphs)
                for bit, function in encoding.assignment(encoding.queue[link], graph).items()
            }
            for graphs in distinct
        ]

    @cached_property
    def relations(self) -> list[dict[str, Bdd]]:
        """For each distinct demand box, the interval relation of each link that has more than one cell."""
        encoding = self._encoding
        by_link = []
        for link in self._moving:
            following = encoding.next_queue[link]
            at_most = [following.among(range(cell + 1)) for cell in range(following.size)]
            at_least = [following.among(range(cell, following.size)) for cell in range(following.size)]
            above = self._tabulate(link, ReachBound.cells, at_least, upper=False).functions
            by_link.append(
                [low & encoding.lookup(high, at_most) for low, high in zip(above, self._upper[link].functions)]
            )
        distinct = dict.fromkeys(tuple(boxes[box] for boxes in by_link) for box in self._demand_boxes)
        return [dict(zip(self._moving, relations)) for relations in distinct]

    def reaching(self, target: Bdd) -> list[Bdd]:
        """For each distinct demand box, the moves with a successor in `target`."""
        space = self._encoding.space
        ahead = space.substitute(self._to_next, target)
        found = []
        for clusters in self._clusters:
            moves = ahead
            for relation, bits in clusters:
                moves = space.charge(space.and_exists(relation, moves, bits))
            found.append(moves)
        return found

    def successors(self, move: Collection[tuple[Variable, int]]) -> Bdd:
        """The cells that can follow one move, which gives a value to the clock, the queues and the signals."""
        space = self._encoding.space
        boxes = (space.all_of(space.fix(move, relation) for relation in box.values()) for box in self.relations)
        return space.substitute(
            {ahead.var: space.manager.var(bit) for bit, ahead in self._to_next.items()}, space.any_of(boxes)
        )

    @cached_property
    def _to_next(self) -> dict[str, Bdd]:
        encoding = self._encoding
        following = map(encoding.space.manager.var, bits_of(encoding.next_queue.values()))
        return dict(zip(bits_of(encoding.queue.values()), following))

    @cached_property
    def _clusters(self) -> list[list[tuple[Bdd, list[str]]]]:
        schedules = []
        for relations in self.relations:
            clusters: list[tuple[Bdd, list[str]]] = []
            for link, relation in reversed(relations.items()):
                bits = self._encoding.next_queue[link].bits
                small = clusters and len(clusters[-1][0]) + len(relation) <= CLUSTER_NODES
                if small and len(joined := clusters[-1][0] & relation) <= CLUSTER_NODES:
                    clusters[-1] = (joined, clusters[-1][1] + bits)
                else:
                    clusters.append((relation, bits))
            schedules.append(clusters)
        return schedules

    def _tabulate(self, link: str, reading: Reading, leaves: Sequence[Bdd], *, upper: bool) -> Tabulated:
        self._encoding.space.spend(TABLE_EFFORT * len(self._cycle))
        ticks = [self._tabulator.tabulate(link, tick, reading, leaves, upper=upper) for tick in self._cycle]
        functions = [self._encoding.clock.select(options) for options in zip(*(tick.functions for tick in ticks))]
        return Tabulated(functions, all(tick.rising for tick in ticks))
