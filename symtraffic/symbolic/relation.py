"""A transition relation that is never built whole: a union over demand boxes of a conjunction over links."""

from collections.abc import Collection, Mapping, Sequence

from symtraffic.symbolic.encoding import Encoding
from symtraffic.symbolic.space import Bdd, Variable, bits_of

CLUSTER_NODES = 3000
"""Relations of neighbouring links are joined up to this size, since each cluster costs a pass over the target."""


class Relation:
    """`boxes` has, for each demand box, the relation of each link to its next cell."""

    def __init__(self, encoding: Encoding, boxes: Sequence[Mapping[str, Bdd]]) -> None:
        self._encoding, self._space = encoding, encoding.space
        self._renaming = list(zip(bits_of(encoding.queue.values()), bits_of(encoding.next_queue.values())))
        self._to_next = {now: self._space.manager.var(following) for now, following in self._renaming}
        self._schedules = [self._clustered(box) for box in boxes]

    def reaching(self, target: Bdd) -> list[Bdd]:
        """For each demand box, the moves with a successor in `target`."""
        space = self._space
        ahead = space.substitute(self._to_next, target)
        found = []
        for clusters in self._schedules:
            moves = ahead
            for relation, bits in clusters:
                moves = space.charge(space.and_exists(relation, moves, bits))
            found.append(moves)
        return found

    def successors(self, move: Collection[tuple[Variable, int]]) -> Bdd:
        """The cells that can follow one move, which gives a value to the clock, the queues and the signals."""
        space = self._space
        boxes = (space.all_of(space.fix(move, relation) for relation, _ in clusters) for clusters in self._schedules)
        to_present = {following: space.manager.var(now) for now, following in self._renaming}
        return space.substitute(to_present, space.any_of(boxes))

    def _clustered(self, relations: Mapping[str, Bdd]) -> list[tuple[Bdd, list[str]]]:
        """From the bottom of the variable order up, each with the bits that it quantifies."""
        clusters: list[tuple[Bdd, list[str]]] = []
        for link, relation in reversed(list(relations.items())):
            bits = self._encoding.next_queue[link].bits
            small = clusters and len(clusters[-1][0]) + len(relation) <= CLUSTER_NODES
            if small and len(joined := clusters[-1][0] & relation) <= CLUSTER_NODES:
                clusters[-1] = (joined, clusters[-1][1] + bits)
            else:
                clusters.append((relation, bits))
        return clusters
