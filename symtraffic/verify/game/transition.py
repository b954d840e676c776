"""Images under a relation that is a union of conjunctions, with each bit quantified after its last use."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from symtraffic.symbolic.space import Bdd, Space, bits_of
from symtraffic.verify.game.variables import LoopVariables

CLUSTER_NODES = 500
"""Neighbouring relations are joined up to this size, since each cluster costs a pass over the set."""
CLUSTER_GROWTH = 1.5  # over the sum of the two sizes. Along a road sizes add up, and on a grid they multiply

Schedule = list[tuple[Bdd, list[str]]]


def scheduled(relations: Sequence[Bdd], bits: Iterable[str]) -> Schedule:
    """Each relation, with those of `bits` that no later one reads."""
    last_use = {bit: position for position, relation in enumerate(relations) for bit in relation.support}
    schedule: Schedule = [(relation, []) for relation in relations]
    for bit in bits:
        schedule[last_use.get(bit, 0)][1].append(bit)
    return schedule


def image(space: Space, function: Bdd, schedule: Schedule) -> Bdd:
    for relation, bits in schedule:
        function = space.charge(space.and_exists(function, relation, bits))
    return function


class StepRelation:
    """A move leads to a next state if, for one of the `alternatives`, all of its relations hold."""

    def __init__(self, layout: LoopVariables, alternatives: Iterable[Sequence[Bdd]]) -> None:
        self._layout, self._space = layout, layout.space
        self._alternatives = [self._clustered(relations) for relations in dict.fromkeys(map(tuple, alternatives))]

    def after(self, moves: Bdd) -> Bdd:
        """The states that can follow one of `moves`."""
        return self._space.swapped(self._image(moves, self._forwards))

    def before(self, states: Bdd) -> Bdd:
        """The moves that one of `states` can follow."""
        return self._image(self._space.swapped(states), self._backwards)

    def possibly_before(self, states: Bdd) -> Bdd:
        """`before`, or more: a set that reads a few links meets only the clusters that speak of those."""
        ahead = self._space.swapped(states)
        read = ahead.support
        return self._image(ahead, [list(self._concerning({*read}, schedule)) for schedule in self._backwards])

    def rings(self, start: Bdd, moves: Bdd) -> Iterator[Bdd]:
        """The states first reached from `start` after 0, 1, 2, ... of `moves`."""
        seen = ring = start
        while ring != self._space.false:
            yield ring
            ring = self.after(ring & moves) & ~seen
            seen |= ring

    def _image(self, function: Bdd, schedules: Sequence[Schedule]) -> Bdd:
        return self._space.any_of(image(self._space, function, schedule) for schedule in schedules)

    def _concerning(self, read: set[str], schedule: Schedule) -> Iterator[tuple[Bdd, list[str]]]:
        for cluster, bits in schedule:
            if not (read.isdisjoint(bits) and read.isdisjoint(self._bits_ahead[cluster])):
                read |= self._bits_ahead[cluster]
                yield cluster, bits

    @cached_property
    def _bits_ahead(self) -> dict[Bdd, set[str]]:
        following = set(bits_of(self._layout.following.values()))
        return {cluster: cluster.support & following for clusters in self._alternatives for cluster in clusters}

    @cached_property
    def _forwards(self) -> list[Schedule]:
        return [scheduled(clusters, bits_of(self._layout.variables)) for clusters in self._alternatives]

    @cached_property
    def _backwards(self) -> list[Schedule]:
        return [scheduled(clusters[::-1], bits_of(self._layout.following.values())) for clusters in self._alternatives]

    def _clustered(self, relations: Sequence[Bdd]) -> list[Bdd]:
        clusters = [self._space.true]
        for relation in sorted(relations, key=lambda relation: relation.level):
            apart = len(clusters[-1]) + len(relation)
            most = min(CLUSTER_NODES, CLUSTER_GROWTH * apart)
            if apart <= most and len(joined := clusters[-1] & relation) <= most:
                clusters[-1] = joined
            else:
                clusters.append(relation)
        return clusters
