"""Try contracts of growing richness on a split, and merge the parts that fail. docs/composition.md has the proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from symtraffic.controller.machine import Part
from symtraffic.model.contracts import Contracts
from symtraffic.model.partition import Partition
from symtraffic.problem import Problem
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.compose.constant import constant_contracts
from symtraffic.synthesis.compose.jobs import Job, Outcome, part_problem
from symtraffic.synthesis.compose.periodic import PeriodicContracts, Proposal
from symtraffic.synthesis.compose.split import Group, first_split, lines_by_group, merged_around
from symtraffic.synthesis.compose.workshop import Workshop
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.task import Coverage

_MOST_MERGE_ROUNDS = 4
_MOST_FAILURES = 24  # different games; each has used up its effort


@dataclass(frozen=True)
class Piece:
    """A group of intersections under one proposal. `outcome` is None if it was not tried."""

    group: Group
    problem: Subproblem
    outcome: Outcome | None

    @property
    def part(self) -> Part | None:
        if not (self.outcome and self.outcome.part):
            return None
        anonymous, links = self.outcome.part, list(self.problem.plant.network.links)
        return Part(
            anonymous.machine,
            tuple(links[int(position)] for position in anonymous.links),
            tuple(self.group[int(position)] for position in anonymous.intersections),
        )

    @property
    def partition(self) -> Partition:
        """The grid on which the part was last tried."""
        network = self.problem.plant.network
        tried = self.outcome.partition.axes.values() if self.outcome and self.outcome.partition else ()
        return Partition.whole(network).with_cuts({name: axis.cuts for name, axis in zip(network.links, tried)})


@dataclass(frozen=True)
class Composition:
    groups: Sequence[Group]
    contracts: Contracts
    pieces: tuple[Piece, ...]  # one a group, or fewer if the first ones were plainly lost

    @cached_property
    def failed(self) -> list[Piece]:
        """The lost parts, or if none is lost those that cover only some of their starts."""
        tried = [(piece.outcome.coverage, piece) for piece in self.pieces if piece.outcome]
        lost = [piece for coverage, piece in tried if coverage == "not_found"]
        return lost or [piece for coverage, piece in tried if coverage == "partial"]

    @cached_property
    def coverage(self) -> Coverage:
        if not all(piece.outcome and piece.outcome.part for piece in self.pieces):
            return "not_found"
        return "partial" if self.failed else "guaranteed"

    @property
    def shortfall(self) -> tuple[bool, int]:
        proved = (piece for piece in self.pieces if piece.outcome and piece.outcome.coverage == "guaranteed")
        return self.coverage == "not_found", -sum(len(piece.group) for piece in proved)


class Composer:
    def __init__(self, problem: Problem, whole: Subproblem, observer: Observer, watch: Stopwatch) -> None:
        self._problem, self._whole, self._observer, self._watch = problem, whole, observer, watch
        self._workshop = Workshop(problem.solver, observer)

    def attempts(self, worth_merging: Callable[[], bool]) -> Iterator[Composition]:
        """Every composition that is tried, until the caller has one that it likes or no part can be merged."""
        network, fixed = self._problem.network, self._problem.solver.parts
        groups = first_split(network, self._whole.lines, fixed)
        for _ in range(_MOST_MERGE_ROUNDS + 1):
            tried = []
            for proposal in self._proposals(groups):
                tried.append(self._attempt(groups, proposal))
                yield tried[-1]
            failed = [piece.group for piece in min(tried, key=lambda attempt: attempt.shortfall).failed]
            merged = merged_around(network, groups, failed, [name for group in fixed for name in group])
            if merged == groups or self._workshop.failures > _MOST_FAILURES or not worth_merging():
                return
            groups = merged

    def _proposals(self, groups: Sequence[Group]) -> Iterator[Proposal]:
        yield from map(Proposal, constant_contracts(self._whole, groups))
        if len(groups) > 1:
            with self._watch.stage("contracts"):
                proposal = self._periodic.proposal(groups)
            if proposal:
                yield proposal

    @cached_property
    def _periodic(self) -> PeriodicContracts:
        self._observer.progress("looking for a periodic plan to grow contracts from")
        return PeriodicContracts(self._whole)

    def _attempt(self, groups: Sequence[Group], proposal: Proposal) -> Composition:
        period = proposal.contracts.period
        self._observer.progress(f"trying {len(groups)} parts, with contracts of {period} step{'s' * (period > 1)}")
        shares = lines_by_group(self._problem.network, self._whole.lines, groups)
        problems: list[tuple[Subproblem, str]] = []
        jobs: dict[str, Job] = {}
        overloaded: dict[str, Outcome] = {}
        with self._watch.stage("split"):
            for group, lines in zip(groups, shares):
                problem = part_problem(self._whole, self._problem.demand, group, lines, proposal.contracts)
                job = Job.of(problem, proposal)
                problems.append((problem, job.key))
                if jobs.setdefault(job.key, job) is job and job.is_overloaded():
                    overloaded[job.key] = Outcome("not_found")
                if len(overloaded) > _MOST_FAILURES:
                    break
        if not overloaded:
            with self._watch.stage("parts"):
                self._workshop.solve(jobs)
        outcomes = self._workshop.outcomes | overloaded
        pieces = (Piece(group, problem, outcomes.get(key)) for group, (problem, key) in zip(groups, problems))
        return Composition(groups, proposal.contracts, tuple(pieces))
