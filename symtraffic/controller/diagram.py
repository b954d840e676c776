"""Multi-valued decision diagrams as flat lists: the form in which a controller keeps its functions."""

from collections.abc import Sequence
from dataclasses import dataclass

FALSE, TRUE = ~0, ~1


@dataclass(frozen=True)
class Diagram:
    """Many functions of the same variables, with shared nodes.

    A negative reference `r` is the constant `~r`; FALSE and TRUE are the constants 0 and 1. Any other
    is the position of a node in `table`: the variable that it tests, then a reference for each of
    that variable's values. Along every path the tested variables strictly increase.
    """

    table: Sequence[int]

    def evaluate(self, reference: int, values: Sequence[int]) -> int:
        table = self.table
        while reference >= 0:
            reference = table[reference + 1 + values[table[reference]]]
        return ~reference
