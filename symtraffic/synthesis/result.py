"""A verdict, with its controller or its explanation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, NamedTuple

from symtraffic.model.contracts import Contracts
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Partition
from symtraffic.model.run import Run
from symtraffic.problem import Problem
from symtraffic.spec.formula import Formula
from symtraffic.text import printable

if TYPE_CHECKING:
    from symtraffic.controller.runtime import Controller
    from symtraffic.synthesis.tasks import Subproblem

Verdict = Literal["guaranteed", "partial", "not_found", "impossible"]


class Shortfall(NamedTuple):
    """A spec line that the best plan misses."""

    position: int | None  # in Problem.spec; None stands for `solver.out_sink`
    worst: Mapping[str, Fraction]  # the longest queue of each link that it reads
    kept: Formula  # the nearest line that the plan does keep


@dataclass(frozen=True)
class Explanation:
    """Why the verdict is not `guaranteed`. `text` says it all in words; the rest is the same as data."""

    text: str
    lines: tuple[int, ...] = ()  # positions in Problem.spec that cannot be met together
    links: tuple[str, ...] = ()
    intersections: tuple[str, ...] = ()
    run: Run | None = None  # one on which the demand wins
    suggested_initial: Mapping[str, Interval] | None = None
    # By position in Problem.spec: the line that a plan can keep in its place. "true" drops the line.
    relaxed_spec: Mapping[int, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return printable(self.text)


@dataclass(frozen=True)
class Result:
    problem: Problem = field(repr=False)
    verdict: Verdict
    controller: Controller | None = field(default=None, repr=False)
    # These three describe one game over the whole network, and are None for a composition.
    partition: Partition | None = field(default=None, repr=False)
    boxes: int | None = None
    winning_boxes: int | None = None
    explanation: Explanation | None = None
    seconds: Mapping[str, float] = field(default_factory=dict)
    statistics: Mapping[str, int] = field(default_factory=dict)
    # The game for diagnosis to study.
    lost: tuple[Subproblem, Partition | None] | None = field(default=None, repr=False)
    shortfalls: tuple[Shortfall, ...] = field(default=(), repr=False)
    nearest: Contracts | None = field(default=None, repr=False)  # the plans that have those shortfalls
    proved_queues: Mapping[str, Fraction] = field(default_factory=dict, repr=False)
    former: Result | None = field(default=None, repr=False)  # the same problem under its `former_plan`
    decided_by: str | None = field(default=None, repr=False)  # the way that gave the verdict, in words
    engine: str | None = field(default=None, repr=False)  # that solved its games, if it had any
