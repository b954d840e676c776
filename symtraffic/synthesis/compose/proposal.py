"""The interface between the composer and each way of proposing contracts."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from symtraffic.controller.machine import Part
from symtraffic.model.contracts import Contracts
from symtraffic.model.network import Group
from symtraffic.model.partition import Partition
from symtraffic.spec.rota import Rota
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.jobs import JobOutcome
from symtraffic.synthesis.result import Shortfall
from symtraffic.synthesis.tasks import Lines, Subproblem
from symtraffic.task import Coverage


@dataclass(frozen=True)
class Game:
    """A group that needs a machine, with its share of the spec."""

    group: Group
    lines: Lines
    nodes: int  # its budget
    counted_cells: int = 0  # how many cells that count steps its search for a partition starts with, on each link
    rotas: Mapping[str, Rota] = field(default_factory=dict)  # as in `Subproblem`


@dataclass(frozen=True)
class Proposal:
    """Contracts for one district. Every intersection that is in no game follows their plan."""

    title: str  # what is tried, for a person
    contracts: Contracts
    games: Sequence[Game]
    shortfalls: Sequence[Shortfall] = ()  # what neither the plan nor a game meets
    covers_initial: bool = True  # whether the plan is proved from all of `initial`


Proposals = Generator[Proposal, "Composition", None]
Proposer = Callable[[District], Proposals]
"""It yields a proposal, is sent what came of it, and may then yield a better one."""


@dataclass(frozen=True)
class Piece:
    """A game, and what came of it. `outcome` is None if it was not played."""

    game: Game
    problem: Subproblem
    links: tuple[str, ...]  # in the order of the job's positions
    outcome: JobOutcome | None = None

    @property
    def part(self) -> Part | None:
        if not (self.outcome and self.outcome.part):
            return None
        solved = self.outcome.part
        return replace(
            solved,
            links=tuple(self.links[int(position)] for position in solved.links),
            intersections=tuple(self.game.group[int(position)] for position in solved.intersections),
            inputs=tuple(self.problem.inputs[int(position)] for position in solved.inputs),
        )

    @property
    def partition(self) -> Partition:
        """The grid on which the part was last tried."""
        network = self.problem.plant.network
        tried = self.outcome.partition.axes.values() if self.outcome and self.outcome.partition else ()
        return Partition.whole(network).with_cuts({name: axis.cuts for name, axis in zip(self.links, tried)})


@dataclass(frozen=True)
class Composition:
    proposal: Proposal
    pieces: tuple[Piece, ...]  # one a game, or fewer if the first ones were plainly lost

    @cached_property
    def failed(self) -> list[Piece]:
        """The lost parts, or if none is lost those that cover only some of their starts."""
        tried = [(piece.outcome.coverage, piece) for piece in self.pieces if piece.outcome]
        lost = [piece for coverage, piece in tried if coverage == "not_found"]
        return lost or [piece for coverage, piece in tried if coverage == "partial"]

    @cached_property
    def coverage(self) -> Coverage:
        if self.proposal.shortfalls or not all(piece.outcome and piece.outcome.part for piece in self.pieces):
            return "not_found"
        return "partial" if self.failed or not self.proposal.covers_initial else "guaranteed"

    @property
    def won(self) -> int:
        return sum(piece.outcome.coverage == "guaranteed" for piece in self.pieces if piece.outcome)

    @property
    def distance(self) -> tuple[bool, bool, int]:
        """From a guarantee: of two compositions, the one with less is the better."""
        return self.coverage == "not_found", self.coverage == "partial", len(self.proposal.games) - self.won
