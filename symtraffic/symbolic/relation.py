"""A transition relation that is never built whole: a conjunction with one factor for each variable."""

from collections.abc import Collection, Mapping

from symtraffic.symbolic.space import FEW_NODES, Bdd, Space, Variable

CLUSTER_NODES = 3000
"""Neighbouring factors are joined up to this size, since each cluster costs a pass over the target."""

Factors = Mapping[Variable, Bdd]
"""For some next-state variables, in the space's order, the relation between a move and their value."""


class Relation:
    """A partitioned transition relation with early quantification (Burch, Clarke and Long, 1991)."""

    def __init__(self, space: Space, factors: Factors) -> None:
        self._space = space
        self._factors = [(factor, following.bits) for following, factor in reversed(list(factors.items()))]
        self._clusters: list[tuple[Bdd, list[str]]] = []  # from the bottom up, each with the bits that it quantifies
        for factor, bits in self._factors:
            small = self._clusters and len(self._clusters[-1][0]) + len(factor) <= CLUSTER_NODES
            if small and len(joined := self._clusters[-1][0] & factor) <= CLUSTER_NODES:
                self._clusters[-1] = (joined, self._clusters[-1][1] + bits)
            else:
                self._clusters.append((factor, bits))

    def preimage(self, target: Bdd) -> Bdd:
        """exists next. relation & target, where `target` reads the next-state variables.

        A small target meets only the factors that it reads, so a move with no successor at all may be among these.
        """
        steps = self._clusters
        if len(steps) > 1 and len(target) <= FEW_NODES:
            read = target.support
            steps = [(factor, bits) for factor, bits in self._factors if not read.isdisjoint(bits)]
        for cluster, bits in steps:
            target = self._space.charge(self._space.and_exists(cluster, target, bits))
        return target

    def image(self, move: Collection[tuple[Variable, int]]) -> Bdd:
        """The values of the next-state variables that can follow one move."""
        return self._space.all_of(self._space.fix(move, cluster) for cluster, _ in self._clusters)
