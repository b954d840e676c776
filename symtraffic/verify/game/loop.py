"""A closed loop as BDDs: what the quick proof and the exact search both work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import or_
from typing import NamedTuple

from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.verify.game.variables import LoopVariables


class Branch(NamedTuple):
    moves: Bdd
    next_mode: int
    condition: Bdd  # the jump's own, or true. It holds on all of `moves`, and is far smaller


@dataclass(frozen=True, eq=False)
class WiredRule:
    guarded: Bdd  # the states at which this rule or an earlier one applies
    covered: Bdd  # those of them at which the machine has a move
    branches: tuple[Branch, ...]  # the moves that it allows where it is the first to apply


class WiredStrategy(NamedTuple):
    mode: Variable
    modes: Sequence[Sequence[WiredRule]]  # the rules of each; none of them reads `mode`
    interruptions: Bdd  # further moves, which leave the mode as it is, and end after finitely many steps

    def branches(self) -> list[Branch]:
        """Those of all modes, each once."""
        rules = dict.fromkeys(chain.from_iterable(self.modes))
        return list(dict.fromkeys(branch for rule in rules for branch in rule.branches))

    def moves(self) -> Bdd:
        """All that it allows in any mode."""
        return reduce(or_, dict.fromkeys(branch.moves for branch in self.branches()), self.interruptions)


class LoopMonitor(NamedTuple):
    fault: str  # in words
    broken: Bdd  # the moves that break its goal for good
    # So does a run if, for one of these pairs, it ends up within the first and meets each of the second for ever.
    failures: Sequence[tuple[Bdd, Sequence[Bdd]]]


class ClosedLoop(NamedTuple):
    """A variable without a relation can take any value next."""

    layout: LoopVariables
    setting: str  # how a message about it begins
    start: Bdd  # with every mode at 0
    strategies: Sequence[WiredStrategy]
    memory: Mapping[Variable, Bdd]  # for each variable that remembers, the relation to its next value
    queues: Sequence[Mapping[Variable, Bdd]]  # the same for the queues, by demand box
    settled_queues: Sequence[Mapping[Variable, Bdd]]  # as they are from some step on
    monitors: Sequence[LoopMonitor]
    misread: Mapping[str, Bdd]  # the states that the controller refuses before it looks at a rule, by the reason
    forbidden: Mapping[str, Bdd]  # moves, by what is wrong with them
    # Hints for the quick proof, which checks them.
    usual: Mapping[int, Bdd]  # an invariant for each road with a capped sensor
    related: Sequence[Variable]  # monitors, and the registers that may keep step with them
