"""One game to solve, and its solution: the interface of both engines."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from symtraffic.controller.machine import Part
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Partition
from symtraffic.model.plant import Plant
from symtraffic.spec.automaton import Automaton
from symtraffic.spec.formula import Formula, inputs_read
from symtraffic.spec.in_step import InStep

Coverage = Literal["guaranteed", "partial", "not_found"]


@dataclass(frozen=True)
class Task:
    plant: Plant
    partition: Partition  # has the cuts of every atom on one queue, and of `initial`
    initial: Mapping[str, Interval]
    automata: tuple[Automaton, ...]  # all must accept; on a bursty link, their atoms speak of the estimate
    promises: tuple[Formula, ...] = ()  # if any: a Boolean formula that must hold at each step of the plant's cycle
    out_sink: bool = False
    slack: int = 0
    # Over inputs alone, and no two share one. Only the runs that all accept count, and every finite run can become one.
    assumptions: tuple[Automaton, ...] = ()
    # For each link with lost time, the position among `automata` of one whose state is the age of its green.
    ages: Mapping[str, int] = field(default_factory=dict)
    in_step: tuple[InStep, ...] = ()  # an engine may leave out the states that these rule out
    usual_cycles: Mapping[str, int] = field(default_factory=dict)  # in steps, by signal: a hint for the partition

    @property
    def needs_response(self) -> bool:
        """Whether some goal reads inputs and no queue. Recovery can keep such a goal."""
        return any(each.reads_no_queue and not each.reads_only_signals for each in self.automata)

    @property
    def inputs(self) -> list[str]:
        return inputs_read(atom for each in (*self.automata, *self.assumptions) for atom in each.atoms)


@dataclass(frozen=True)
class Solution:
    coverage: Coverage  # of the initial boxes
    winning_boxes: int  # over the whole domain
    part: Part | None  # None if the coverage is not_found
    seconds: Mapping[str, float] = field(default_factory=dict)  # abstraction, product, game, strategy
    statistics: Mapping[str, int] = field(default_factory=dict)
    engine: str = "symbolic"
