"""A finite variable as a vector of a BDD manager's bits."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

Bdd: TypeAlias = Any
"""A dd.cudd.Function. Every one is truthy, so compare with `space.false`."""


class Variable:
    """Takes the values 0 to size - 1. Spare bit patterns all mean the last value, so none is invalid."""

    def __init__(self, manager: Any, name: str, size: int) -> None:
        self._manager = manager
        self.size = size
        self.bits = [f"{name}_{place}" for place in range((size - 1).bit_length())]  # most significant first

    @cached_property
    def _from_the_bottom(self) -> list[Bdd]:
        return list(map(self._manager.var, reversed(self.bits)))

    def select(self, options: Sequence[Bdd]) -> Bdd:
        """`options[v]` where the variable has the value v."""
        level = [*options, *[options[-1]] * (2 ** len(self.bits) - self.size)]
        ite = self._manager.ite
        for bit in self._from_the_bottom:
            level = [low if low is high else ite(bit, high, low) for low, high in zip(level[::2], level[1::2])]
        return level[0]

    def select_each(self, options: Sequence[Sequence[Bdd]]) -> Sequence[Bdd]:
        """`select` for many functions at once: `options[v]` has what each of them is at the value v."""
        level = [*options, *[options[-1]] * (2 ** len(self.bits) - self.size)]
        for bit in self._from_the_bottom:
            test, pairs = partial(self._manager.ite, bit), zip(level[::2], level[1::2])
            level = [low if low is high else list(map(test, high, low)) for low, high in pairs]
        return level[0]

    def among(self, values: Iterable[int]) -> Bdd:
        if isinstance(values, range) and values.step == 1:
            return self.at_least(values.start) & ~self.at_least(values.stop)
        options, true = [self._manager.false] * self.size, self._manager.true
        for value in values:
            options[value] = true
        return self.select(options)

    def equals(self, value: int) -> Bdd:
        return self.at_least(value) if value == self.size - 1 else self._compare(value, self._manager.false)

    def at_least(self, value: int) -> Bdd:
        return self._compare(value, self._manager.true) if value < self.size else self._manager.false

    def _compare(self, value: int, if_greater: Bdd) -> Bdd:
        """True at the pattern of `value`, false below it, and `if_greater` above it."""
        manager, rest = self._manager, self._manager.true
        for shift, bit in enumerate(self._from_the_bottom):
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


def bits_of(variables: Iterable[Variable]) -> list[str]:
    return [bit for variable in variables for bit in variable.bits]
