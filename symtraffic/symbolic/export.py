"""BDDs over bits become the controller's decision diagram over whole values.

A long road has a million nodes, too many to visit one by one in Python. So all those of one variable are read at
once, by their addresses. An address stays the same for as long as the node's root is held.
"""

from array import array
from collections import defaultdict

import numpy as np

from symtraffic.controller.diagram import FALSE, TRUE, Diagram
from symtraffic.symbolic.native import Addresses, address_of, branches, tested_bits
from symtraffic.symbolic.space import Bdd, Space, Variable

_VALUES_A_NODE = 3  # writing this many branches of the diagram is charged as a BDD node
_CONSTANT = -1  # in place of a variable's number


class DiagramWriter:
    """`numbers` gives each variable's number in the diagram, and `value` is where graphs keep their values."""

    def __init__(self, space: Space, numbers: dict[Variable, int], value: Variable) -> None:
        self._space, self._variables = space, {number: variable for variable, number in numbers.items()}
        self._owner = np.full(len(space.manager.vars) + 1, _CONSTANT)  # by bit, and then for true and false
        for variable, number in numbers.items():
            self._owner[list(map(space.manager.level_of_var, variable.bits))] = number
        self._references = {value.equals(constant): ~constant for constant in range(value.size)}
        self._references.update({space.false: FALSE, space.true: TRUE})
        self._roots: dict[int, list[Bdd]] = defaultdict(list)  # by the number of their first variable
        self._length = 0  # of the table that the roots take

    def add(self, function: Bdd) -> int:
        """The reference of a Boolean function, or of the function with this graph."""
        if function not in self._references:
            number = int(self._owner[function.level])
            self._roots[number].append(function)
            self._references[function] = self._length
            self._length += 1 + self._variables[number].size
        return self._references[function]

    def diagram(self) -> Diagram:
        """From the top variable down, nodes get their places, and ask for those of their children."""
        length, entries = self._length, []  # places in the table, with what they hold
        asked: dict[int, list[tuple[Addresses, Addresses]]] = defaultdict(list)  # places, with the nodes they refer to
        for number, variable in sorted(self._variables.items()):
            if number not in asked and number not in self._roots:
                continue
            roots, (places, wanted) = self._roots.get(number, []), _joined(asked.pop(number, []))
            nodes, which = _distinct(np.concatenate([np.array(list(map(address_of, roots)), np.int64), wanted]))
            self._space.spend(len(nodes) * (1 + variable.size // _VALUES_A_NODE))
            starts = length + (np.arange(len(nodes)) - len(roots)) * (1 + variable.size)
            starts[: len(roots)] = [self._references[root] for root in roots]
            length += (len(nodes) - len(roots)) * (1 + variable.size)
            entries += [(starts, np.full_like(starts, number)), (places, starts[which[len(roots) :]])]

            places, children = starts[:, None] + 1 + np.arange(variable.size), self._cofactors(variable, nodes)
            owners = self._owner[np.minimum(tested_bits(children), len(self._owner) - 1)]
            for owner in set(owners.ravel().tolist()):
                asked[owner].append((places[owners == owner], children[owners == owner]))
        constants = {address_of(function): reference for function, reference in self._references.items()}
        places, wanted = _joined(asked[_CONSTANT])
        nodes, which = _distinct(wanted)
        entries.append((places, np.array([constants[node] for node in nodes.tolist()], np.int64)[which]))
        table = np.empty(length, np.intc)
        for places, contents in entries:
            table[places] = contents
        return Diagram(array("i", table.tobytes()))

    def _cofactors(self, variable: Variable, nodes: Addresses) -> Addresses:
        """A row for each node: `Variable.cofactors`, for many at once."""
        level = nodes[:, None]
        for bit in map(self._space.manager.level_of_var, variable.bits):
            tests = tested_bits(level) == bit
            level = np.stack([np.where(tests, child, level) for child in branches(level)], -1).reshape(len(nodes), -1)
        return level[:, : variable.size]


def _joined(pairs: list[tuple[Addresses, Addresses]]) -> list[Addresses]:
    return [np.concatenate([np.empty(0, np.int64), *(pair[side] for pair in pairs)]) for side in (0, 1)]


def _distinct(nodes: Addresses) -> tuple[Addresses, Addresses]:
    """Each node once, and where each of `nodes` is among those. They keep their order, since addresses vary by run."""
    _, first, which = np.unique(nodes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return nodes[first[order]], np.argsort(order)[which]
