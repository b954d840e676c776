"""The finite abstraction (Definition 4 of the paper), link by link."""

from collections.abc import Sequence
from functools import cached_property

from symtraffic.model.plant import Surroundings
from symtraffic.model.reach import ReachBound
from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.relation import Factors
from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.symbolic.tables import BoundReader, Tabulated, Tabulator


class Abstraction:
    """Where the queues can go in one step of `cycle`: for some demand box, every link between its two bounds."""

    def __init__(self, encoding: Encoding, cycle: Sequence[Surroundings]) -> None:
        self._encoding, self._cycle = encoding, cycle
        self._tabulator = Tabulator(
            encoding.plant, encoding.partition, encoding.queue, encoding.signal, encoding.age, encoding.space.spend
        )
        self._moving = [link for link, variable in encoding.queue.items() if variable.size > 1]
        self._values = [encoding.value.equals(value) for value in range(encoding.value.size)]
        self._upper = {link: self._tabulate(link, ReachBound.cells, self._values, upper=True) for link in self._moving}
        self.rising = all(table.rising for table in self._upper.values())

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
    def relations(self) -> list[Factors]:
        """For each distinct demand box, the interval relation of each link that has more than one cell."""
        return self._by_box([self._intervals(link) for link in self._moving])

    @cached_property
    def upper_corners(self) -> list[Factors]:
        """Like `relations`, with the cell of the upper bound as the only successor."""
        becomes, queue = self._encoding.becomes, self._encoding.queue
        return self._by_box(
            [[becomes(queue[link], high) for high in self._upper[link].functions] for link in self._moving]
        )

    def _intervals(self, link: str) -> list[Bdd]:
        following = self._following(link)
        at_most = [~following.at_least(cell + 1) for cell in range(following.size)]
        at_least = [following.at_least(cell) for cell in range(following.size)]
        above = self._tabulate(link, ReachBound.cells, at_least, upper=False).functions
        return [low & self._encoding.lookup(high, at_most) for low, high in zip(above, self._upper[link].functions)]

    def _by_box(self, by_link: Sequence[Sequence[Bdd]]) -> list[Factors]:
        boxes = range(len(self._cycle[0].arrivals))
        distinct = dict.fromkeys(tuple(relations[box] for relations in by_link) for box in boxes)
        return [dict(zip(map(self._following, self._moving), relations)) for relations in distinct]

    def _following(self, link: str) -> Variable:
        return self._encoding.following[self._encoding.queue[link]]

    def _tabulate(self, link: str, reading: BoundReader, leaves: Sequence[Bdd], *, upper: bool) -> Tabulated:
        known: dict[object, Tabulated] = {}
        ticks = []
        for tick in self._cycle:
            # Many steps of a cycle are alike for one link.
            senders = (link, *self._encoding.plant.network.feeders[link])
            limits = (item for item in tick.exit_limits.items() if item[0][0] in senders)
            if (view := (*(box.get(link) for box in tick.arrivals), *limits)) not in known:
                known[view] = self._tabulator.tabulate(link, tick, reading, leaves, upper=upper)
            ticks.append(known[view])
        functions = [self._encoding.clock.select(options) for options in zip(*(tick.functions for tick in ticks))]
        return Tabulated(functions, all(tick.rising for tick in ticks))
