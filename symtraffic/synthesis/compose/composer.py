"""Plays the games of each proposal, for all districts at once. docs/proofs.md has the proof."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from symtraffic.problem import SolverSettings
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.jobs import Job, JobOutcome
from symtraffic.synthesis.compose.part import anonymous, part_problem
from symtraffic.synthesis.compose.part_solver import PartSolver
from symtraffic.synthesis.compose.proposal import Composition, Piece, Proposal, Proposals, Proposer
from symtraffic.synthesis.progress import Observer

_MOST_OVERLOADED = 24  # parts; with more, the proposal is beyond mending


class Composer:
    def __init__(self, districts: Sequence[District], settings: SolverSettings, observer: Observer) -> None:
        self.districts, self.watch = districts, Stopwatch()
        self.tried: dict[District, list[Composition]] = {district: [] for district in districts}
        self._observer, self._solver = observer, PartSolver(settings, observer)

    def best(self, district: District) -> Composition | None:
        """Of two that are as good, the later one, which adapts more."""
        return min(reversed(self.tried[district]), key=lambda composition: composition.distance, default=None)

    def unfinished(self) -> list[District]:
        return [each for each in self.districts if not (best := self.best(each)) or best.coverage != "guaranteed"]

    def attempts(self, proposer: Proposer, districts: Sequence[District]) -> Iterator[tuple[District, Composition]]:
        """Every composition that comes of the proposals for `districts`."""
        running: dict[District, tuple[Proposals, Composition | None]] = {
            district: (proposer(district), None) for district in districts
        }
        while running:
            with self.watch.stage("contracts"):
                proposals = {key: found for key, state in running.items() if (found := _next_proposal(*state))}
            running = {
                district: (running[district][0], composition)
                for district, composition in zip(proposals, self._played(proposals))
            }
            for district in running:
                yield district, self.tried[district][-1]

    def _played(self, proposals: dict[District, Proposal]) -> list[Composition]:
        for title in dict.fromkeys(proposal.title for proposal in proposals.values()):
            self._observer.trying(title)
        with self.watch.stage("split"):
            pieces = [list(_pieces(district, proposal)) for district, proposal in proposals.items()]
        with self.watch.stage("parts"):
            playable = (each for each in pieces if not any(piece.outcome for piece, _ in each))
            self._solver.solve([[job for _, job in each] for each in playable])
        for (district, proposal), each in zip(proposals.items(), pieces):
            district.budget.spent += sum(self._solver.newly_spent(job) for _, job in each)
            played = (replace(piece, outcome=piece.outcome or self._solver.outcome(job)) for piece, job in each)
            self.tried[district].append(Composition(proposal, tuple(played)))
        return [self.tried[district][-1] for district in proposals]


def _next_proposal(proposals: Proposals, last: Composition | None) -> Proposal | None:
    try:
        return proposals.send(last) if last else next(proposals)
    except StopIteration:
        return None


def _pieces(district: District, proposal: Proposal) -> Iterator[tuple[Piece, Job]]:
    """Each game as a job. One that is overloaded has its outcome already."""
    overloaded: dict[str, bool] = {}
    count = 0
    for game in proposal.games:
        problem = part_problem(district, game, proposal)
        nameless, links = anonymous(problem)
        job = Job(nameless, game.counted_cells, game.nodes)
        if job.key not in overloaded:
            overloaded[job.key] = job.is_overloaded()
            count += overloaded[job.key]
        yield Piece(game, problem, links, JobOutcome("not_found") if overloaded[job.key] else None), job
        if count > _MOST_OVERLOADED:
            return
