"""Multi-valued decision diagrams as flat lists: the form in which a controller keeps its functions."""

from array import array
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

    def __post_init__(self) -> None:
        # A list of millions takes ten times the memory, and is slow to pass between processes.
        object.__setattr__(self, "table", array("i", self.table))

    def evaluate(self, reference: int, values: Sequence[int]) -> int:
        table = self.table
        while reference >= 0:
            reference = table[reference + 1 + values[table[reference]]]
        return ~reference
