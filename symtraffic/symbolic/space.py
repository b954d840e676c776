"""One CUDD manager with its finite variables, and the operations on sets of their values."""

from __future__ import annotations

import functools
import operator
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from symtraffic.budget import NodeBudget
from symtraffic.errors import MissingDependency
from symtraffic.symbolic.variable import Bdd, Variable, bits_of

try:
    from dd import cudd

    from symtraffic.symbolic.native import NativeCalls
except ImportError as error:
    raise MissingDependency(
        "dd.cudd is missing: dd was installed without CUDD, and its pure-Python BDDs are too slow to stand in. "
        "Install its wheel (Linux x86-64, Python 3.11 to 3.13): pip install --force-reinstall --only-binary dd dd"
    ) from error

__all__ = ["FEW_NODES", "Bdd", "Space", "Variable", "bits_of"]

FEW_NODES = 16
"""A function of this size reads a link or two."""

# A budget is checked between operations. Within one, limits on memory and on lookups follow the budget.
_LEAST_MEMORY, _MOST_MEMORY = 2**23, 2**28
_BYTES_A_NODE = 100  # with its share of CUDD's tables, and of the nodes that no result keeps
_LOOKUPS_A_NODE = 25  # several times the usual, since the count varies a little from run to run
_TIDY_FROM = 500_000  # slots of its node table. From there CUDD frees dead nodes sooner, which halves its memory
_CALL_NODES = 5  # the time of a call from Python, in nodes
_OUT_OF_MEMORY = ("`NULL` pointer", "out of memory", "compose failed", "cofactor failed")  # as dd words it


class Space:
    """Variables lie in the order of their declaration, and stay there."""

    def __init__(self) -> None:
        self._budget: NodeBudget | None = None
        # CUDD refuses its default estimate on a small machine. The estimate is a hint and limits nothing.
        self.manager = cudd.BDD(memory_estimate=2**29, initial_cache_size=2**16)
        self.manager.configure(reordering=False, loose_up_to=_TIDY_FROM)
        self.true: Bdd = self.manager.true
        self.false: Bdd = self.manager.false
        self._native = NativeCalls(self.manager)
        self._declared = 0
        self._pairs: list[tuple[Variable, Variable]] = []
        self._pairs_known = 0  # to CUDD
        self._orders: dict[tuple[int, frozenset[Variable]], tuple[Bdd, Bdd]] = {}
        self._cubes: dict[tuple[str, ...], Bdd] = {}

    def variable(self, size: int) -> Variable:
        return self._interleaved(size, 1)[0]

    def variable_pair(self, size: int) -> tuple[Variable, Variable]:
        """A variable and its next value, with their bits interleaved."""
        now, following = self._interleaved(size, 2)
        if now.bits:
            self._pairs.append((now, following))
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
            with self._native.at_most_lookups(_LOOKUPS_A_NODE * budget.left):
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
        return self.manager.apply("exists", self._cube(bits), function)

    def and_exists(self, first: Bdd, second: Bdd, bits: Sequence[str]) -> Bdd:
        return self._native.and_exists(first, second, self._cube(bits))

    def _cube(self, bits: Sequence[str]) -> Bdd:
        if (key := tuple(bits)) not in self._cubes:
            self._cubes[key] = self.manager.cube(set(bits))
        return self._cubes[key]

    def implies(self, first: Bdd, second: Bdd) -> bool:
        """As `first <= second`, but it makes no nodes and stops at the first counterexample."""
        return self._native.implies(first, second)

    def simplified(self, function: Bdd, care: Bdd) -> Bdd:
        """A function that equals `function` on `care`, and is no larger (Coudert and Madre's restrict, 1990)."""
        return cudd.restrict(function, care)

    def swapped(self, function: Bdd) -> Bdd:
        """`function` with the two variables of every pair exchanged: said of the next state, or of the present one."""
        if not self._pairs:
            return function
        if self._pairs_known != len(self._pairs):
            self._native.pair_up([bits for pair in self._pairs for bits in self._side_by_side(*pair)])
            self._pairs_known = len(self._pairs)
        return self._native.swapped(function)

    def widened(self, target: Bdd, region: Bdd, amounts: Iterable[Variable]) -> Bdd:
        """A set of states that agrees with `target` in `region`, and says only what the target adds to the region.

        Unless a few nodes do, it is the largest such set that is downward closed in `amounts`, since any other has a
        far larger predecessor. It is `target` itself if that is smaller, or if there is no such set.
        """
        if region == self.true:
            return target
        if len(small := self.simplified(target, region)) <= FEW_NODES:
            return small
        if len(target) <= len(self.manager.vars):  # the work is several nodes for each bit
            return target
        no_greater, copies = self._order(frozenset(amounts))
        wide = ~self.charge(self._native.and_exists(no_greater, self.swapped(region & ~target), copies))
        return wide if len(wide) < len(target) and wide & region == target & region else target

    def _order(self, amounts: frozenset[Variable]) -> tuple[Bdd, Bdd]:
        """That each pair's second variable is as its first, or less if that is an amount. And the cube of those."""
        if (key := (len(self._pairs), amounts)) not in self._orders:
            relation = self.all_of(
                copy.select([each.at_least(value) for value in range(each.size)])
                if each in amounts
                else self.all_of(one.equiv(other) for one, other in self._side_by_side(each, copy))
                for each, copy in reversed(self._pairs)
            )
            self._orders[key] = relation, self._cube(bits_of(copy for _, copy in self._pairs))
        return self._orders[key]

    def _side_by_side(self, first: Variable, second: Variable) -> Iterator[tuple[Bdd, Bdd]]:
        return zip(map(self.manager.var, first.bits), map(self.manager.var, second.bits))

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
