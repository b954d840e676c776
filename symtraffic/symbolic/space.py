"""Finite variables as bit vectors in one CUDD manager."""

from __future__ import annotations

import functools
import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from symtraffic.budget import NodeBudget
from symtraffic.errors import MissingDependency

try:
    from dd import cudd

    from symtraffic.symbolic.watchdog import at_most_lookups
except ImportError as error:
    raise MissingDependency(
        "dd.cudd is missing: dd was installed without CUDD, and its pure-Python BDDs are too slow to stand in. "
        "Install its wheel (Linux x86-64, Python 3.11 to 3.13): pip install --force-reinstall --only-binary dd dd"
    ) from error

# A budget is checked between operations. Within one, limits on memory and on lookups follow the budget.
_LEAST_MEMORY, _MOST_MEMORY = 2**23, 2**28
_BYTES_A_NODE = 100  # with its share of CUDD's tables, and of the nodes that no result keeps
_LOOKUPS_A_NODE = 25  # several times the usual, since the count varies a little from run to run
_CALL_NODES = 5  # the time of a call from Python, in nodes
_OUT_OF_MEMORY = ("`NULL` pointer", "out of memory", "compose failed", "cofactor failed")  # as dd words it

Bdd: TypeAlias = Any
"""A dd.cudd.Function. Every one is truthy, so compare with `space.false`."""


class Variable:
    """Takes the values 0 to size - 1. Spare bit patterns all mean the last value, so none is invalid."""

    def __init__(self, manager: Any, name: str, size: int) -> None:
        self._manager = manager
        self.size = size
        self.bits = [f"{name}_{place}" for place in range((size - 1).bit_length())]  # most significant first

    def select(self, options: Sequence[Bdd]) -> Bdd:
        """`options[v]` where the variable has the value v."""
        level = [*options, *[options[-1]] * (2 ** len(self.bits) - self.size)]
        for bit in map(self._manager.var, reversed(self.bits)):
            level = [self._manager.ite(bit, high, low) for low, high in zip(level[::2], level[1::2])]
        return level[0]

    def among(self, values: Iterable[int]) -> Bdd:
        options = [self._manager.false] * self.size
        for value in values:
            options[value] = self._manager.true
        return self.select(options)

    def equals(self, value: int) -> Bdd:
        return self.at_least(value) if value == self.size - 1 else self._compare(value, self._manager.false)

    def at_least(self, value: int) -> Bdd:
        return self._compare(value, self._manager.true) if value < self.size else self._manager.false

    def _compare(self, value: int, if_greater: Bdd) -> Bdd:
        """True at the pattern of `value`, false below it, and `if_greater` above it."""
        manager, rest = self._manager, self._manager.true
        for shift, bit in enumerate(map(manager.var, reversed(self.bits))):
            rest = bit & rest if value >> shift & 1 else manager.ite(bit, if_greater, rest)
        return rest

    def cofactors(self, function: Bdd) -> list[Bdd]:
        """`function` at each value. It must read no variable above this one."""
        level = [function]
        for bit in self.bits:
            below: list[Bdd] = []
            for node in level:
                if node.var != bit:
                    below += (node, node)
                elif node.negated:
                    below += (~node.low, ~node.high)
                else:
                    below += (node.low, node.high)
            level = below
        return level[: self.size]


class Space:
    """Variables lie in the order of their declaration, and stay there."""

    def __init__(self) -> None:
        self._budget: NodeBudget | None = None
        # CUDD refuses its default estimate on a small machine. The estimate is a hint and limits nothing.
        self.manager = cudd.BDD(memory_estimate=2**29, initial_cache_size=2**16)
        self.manager.configure(reordering=False)
        self.true: Bdd = self.manager.true
        self.false: Bdd = self.manager.false
        self._declared = 0

    def variable(self, size: int) -> Variable:
        return self._interleaved(size, 1)[0]

    def variable_pair(self, size: int) -> tuple[Variable, Variable]:
        """A variable and its next value, with their bits interleaved."""
        now, following = self._interleaved(size, 2)
        return now, following

    def _interleaved(self, size: int, copies: int) -> list[Variable]:
        variables = [Variable(self.manager, f"v{self._declared + copy}", size) for copy in range(copies)]
        self._declared += copies
        self.manager.declare(*(bit for bits in zip(*(variable.bits for variable in variables)) for bit in bits))
        return variables

    @contextmanager
    def limited_to(self, budget: NodeBudget | None) -> Iterator[None]:
        """Raise OutOfBudget once `budget` is spent, or when an operation runs away with the time or the memory."""
        if budget is None:
            yield
            return
        memory = min(_MOST_MEMORY, _LEAST_MEMORY + _BYTES_A_NODE * (budget.left + len(self.manager)))
        self._budget, before = budget, self.manager.configure(max_memory=memory)
        try:
            with at_most_lookups(self.manager, _LOOKUPS_A_NODE * budget.left):
                yield
        except (ValueError, RuntimeError) as error:
            if not any(phrase in str(error) for phrase in _OUT_OF_MEMORY):
                raise
            budget.spend(budget.left + 1)
        finally:
            self._budget = None
            self.manager.configure(max_memory=before["max_memory"])

    def spend(self, nodes: int) -> None:
        if self._budget:
            self._budget.spend(nodes)

    def charge(self, function: Bdd) -> Bdd:
        """Count the work that made `function` against the budget, if there is one."""
        if self._budget:
            self._budget.spend(_CALL_NODES + len(function))
        return function

    def all_of(self, functions: Iterable[Bdd]) -> Bdd:
        return functools.reduce(operator.and_, functions, self.true)

    def any_of(self, functions: Iterable[Bdd]) -> Bdd:
        return functools.reduce(operator.or_, functions, self.false)

    def exists(self, bits: Sequence[str], function: Bdd) -> Bdd:
        return self.manager.exist(bits, function)

    def and_exists(self, first: Bdd, second: Bdd, bits: Sequence[str]) -> Bdd:
        return cudd.and_exists(first, second, bits)

    def substitute(self, replacements: dict[str, Bdd], function: Bdd) -> Bdd:
        """Replace bits by functions, all at once."""
        return self.manager.let(replacements, function) if replacements else function

    def fix(self, values: Iterable[tuple[Variable, int]], function: Bdd) -> Bdd:
        """`function` with each variable at its value."""
        pattern = {
            bit: bool(value >> shift & 1)
            for variable, value in values
            for shift, bit in enumerate(reversed(variable.bits))
        }
        return self.manager.let(pattern, function) if pattern else function

    def weigh(self, function: Bdd, weights: Mapping[Variable, Sequence[int]]) -> int:
        """The exact sum, over the solutions, of the product of their values' weights.

        `weights` has every variable that `function` reads, in the space's order.
        """
        ways = Counter({function: 1})
        for variable, by_value in weights.items():
            below: Counter[Bdd] = Counter()
            for node, number in ways.items():
                for cofactor, weight in zip(variable.cofactors(node), by_value):
                    below[cofactor] += number * weight
            ways = below
        return ways[self.true]


def bits_of(variables: Iterable[Variable]) -> list[str]:
    return [bit for variable in variables for bit in variable.bits]
