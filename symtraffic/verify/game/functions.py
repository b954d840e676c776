"""The functions of a machine's decision diagram as BDDs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from symtraffic.controller.machine import Machine
from symtraffic.symbolic.space import Bdd, Variable


class Source(NamedTuple):
    """Where one of the machine's variables gets its value from."""

    variable: Variable  # of the closed loop
    values: Sequence[int]  # the machine's, for each of its own

    @staticmethod
    def same_as(variable: Variable) -> "Source":
        return Source(variable, range(variable.size))


def functions(
    machine: Machine, sources: Mapping[int, Source], roots: Collection[int], constants: Sequence[Bdd]
) -> dict[int, Bdd]:
    """By root. `constants` has the meaning of each value that a function can have.

    A long road has a million nodes, so all those of one variable are built at once.
    """
    built = {~value: meaning for value, meaning in enumerate(constants)}
    for number, nodes in reversed(list(_layers(machine, roots))):
        options = [list(map(built.__getitem__, children)) for children in _children(machine, number, nodes)]
        if source := sources.get(number):
            built.update(zip(nodes, source.variable.select_each([options[value] for value in source.values])))
        else:  # a variable that nothing sets stays 0
            built.update(zip(nodes, options[0]))
    return {root: built[root] for root in roots}


def _layers(machine: Machine, roots: Iterable[int]) -> Iterator[tuple[int, list[int]]]:
    """From the top down, each variable with those of its nodes that the roots reach."""
    table, found = machine.diagram.table, set(roots)
    waiting: dict[int, set[int]] = defaultdict(set)
    while True:
        for node in found:
            if node >= 0:
                waiting[table[node]].add(node)
        if not waiting:
            return
        nodes = sorted(waiting.pop(number := min(waiting)))
        yield number, nodes
        found = set[int]().union(*_children(machine, number, nodes))


def _children(machine: Machine, number: int, nodes: Sequence[int]) -> list[list[int]]:
    """By value, and then by node."""
    table = machine.diagram.table
    return [[table[node + place] for node in nodes] for place in range(1, machine.sizes[number] + 1)]
