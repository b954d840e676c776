"""A verdict for a whole network from the compositions of its districts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from symtraffic.controller.diagram import Diagram
from symtraffic.controller.machine import Machine, Part, Sensor
from symtraffic.model.contracts import Contracts
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.synthesis.assembly import controller_for
from symtraffic.synthesis.compose.composer import Composer
from symtraffic.synthesis.compose.constant import free_signals, one_game
from symtraffic.synthesis.compose.district import District, districts
from symtraffic.synthesis.compose.lost_part import lost_part
from symtraffic.synthesis.compose.planned import planned_contracts
from symtraffic.synthesis.compose.proposal import Composition, Proposal, Proposer
from symtraffic.synthesis.diagnosis.proofs import Prover
from symtraffic.synthesis.progress import Observer
from symtraffic.synthesis.result import Explanation, Result, Shortfall
from symtraffic.synthesis.tasks import Subproblem
from symtraffic.task import Coverage


class NetworkComposer:
    """Each `try_` goes on with the districts that are not guaranteed yet, and notes in `tried` what it tries."""

    def __init__(self, problem: Problem, whole: Subproblem, prover: Prover, observer: Observer) -> None:
        self._problem, self._prover, self._observer = problem, prover, observer
        self.districts = districts(problem, whole)
        self._composer = Composer(self.districts, problem.solver, observer)

    def try_free_signals(self, tried: list[str]) -> Result:
        self._try(free_signals, self._playable(), tried)
        return self._result()

    def try_plans(self, tried: list[str]) -> Result:
        self._try(planned_contracts, self._composer.unfinished(), tried)
        return self._result()

    def try_whole_districts(self, tried: list[str]) -> Result:
        """This is slow, so it ends at the first district that is still lost."""
        for district in self._playable():
            self._try(one_game, [district], tried)
            if (best := self._composer.best(district)) is None or best.coverage == "not_found":
                break
        return self._result()

    def shortfalls(self) -> tuple[Shortfall, ...]:
        """The lines that stand between each district's best plan and a guarantee; none if a district has no plan."""
        nearest = list(map(self._nearest, self._composer.unfinished()))
        return tuple(each for near in nearest if near for each in near.shortfalls) if all(nearest) else ()

    def nearest(self) -> Contracts | None:
        """The contracts of those plans, with those of the districts that are guaranteed."""
        bests = ((district, self._composer.best(district)) for district in self.districts)
        proposals = (
            best.proposal if best and best.coverage == "guaranteed" else self._nearest(district)
            for district, best in bests
        )
        found = [each.contracts for each in proposals if each]
        return Contracts.joined(found) if any(each.plans for each in found) else None

    def gave_up(self) -> bool:
        """Whether more effort could change the verdict."""
        for district in self._composer.unfinished():
            last = self._composer.tried[district][-1:]
            outcomes = (piece.outcome for each in last for piece in each.failed)
            if district.is_spent or any(each and each.gave_up for each in outcomes):
                return True
        return False

    def _playable(self) -> list[District]:
        """A game for every signal would not keep to a given plan, or to a shared cycle."""
        return [district for district in self._composer.unfinished() if not district.timed]

    def _nearest(self, district: District) -> Proposal | None:
        near = (each.proposal for each in self._composer.tried[district] if not each.failed)
        return min((each for each in near if each.shortfalls), key=lambda each: len(each.shortfalls), default=None)

    def _try(self, proposer: Proposer, among: Sequence[District], tried: list[str]) -> None:
        solver = self._problem.solver
        for district, composition in self._composer.attempts(proposer, among):
            tried.append(composition.proposal.title)
            is_last = district is among[-1] and self._composer.best(district) is composition
            if (solver.time_limit or solver.memory_limit) and is_last and composition.coverage != "not_found":
                self._observer.checkpoint(self._result())
            best = self._composer.best(district)
            # Most networks need more than free signals, so losing with those is no reason to look for a proof.
            if best and best.coverage != "guaranteed" and (proposer is not free_signals or best.coverage == "partial"):
                suspect = next(iter(composition.failed), None)
                if suspect and suspect.outcome and suspect.outcome.partition:
                    self._prover.doubt(suspect.problem, suspect.partition)
                if district is among[-1] and self._prover.is_final(best.coverage == "partial"):
                    return

    def _result(self) -> Result:
        problem, seconds = self._problem, self._composer.watch.seconds
        bests = {district: best for district in self.districts if (best := self._composer.best(district))}
        coverages = {best.coverage for best in bests.values()}
        groups = sum(len(district.groups) for district in self.districts)
        result = Result(problem, "not_found", seconds=seconds, statistics={"parts": groups})
        if len(bests) == len(self.districts) and "not_found" not in coverages:
            parts = tuple(part for district, best in bests.items() for part in _parts(district, best))
            contracts = Contracts.joined([best.proposal.contracts for best in bests.values()])
            statistics = {
                "parts": len(parts),
                "distinct_parts": len({id(part.machine) for part in parts}),
                "planned_parts": sum(part.follows_plan for part in parts),
                "contract_period": contracts.period,
            }
            controller = controller_for(problem, parts, contracts)
            verdict: Coverage = "partial" if "partial" in coverages else "guaranteed"
            way = "; ".join(dict.fromkeys(best.proposal.title for best in bests.values()))
            engine = "symbolic" if any(best.pieces for best in bests.values()) else None
            result = replace(
                result, verdict=verdict, controller=controller, statistics=statistics, decided_by=way, engine=engine
            )
        if result.verdict == "guaranteed":
            return result
        # The nearest miss says most, and of equals the last. A partial controller speaks for itself.
        tried = (each for district in self._composer.unfinished() for each in reversed(self._composer.tried[district]))
        losses = (each for each in (bests.values() if result.controller else tried) if each.failed)
        if failure := max(losses, key=lambda each: each.won, default=None):
            piece = failure.failed[0]
            return replace(
                result, explanation=lost_part(problem, failure, piece), lost=(piece.problem, piece.partition)
            )
        brief = "A fixed-time plan meets the spec from the shorter initial queues, but not from all."
        return replace(result, explanation=Explanation(brief if result.controller else ""))


def _parts(district: District, composition: Composition) -> Iterator[Part]:
    network = district.network
    yield from (part for piece in composition.pieces if (part := piece.part))
    playing = {name for game in composition.proposal.games for name in game.group}
    yield from (following_part(network, name) for name in network.intersections if name not in playing)


def following_part(network: Network, name: str) -> Part:
    links = network.incoming[name]
    return Part(_idle_machine(len(links), len(network.intersections[name].phases)), links, (name,), follows_plan=True)


@cache
def _idle_machine(links: int, phases: int) -> Machine:
    """It never has a rule, so the plan and its look-ahead steer its part."""
    sensors = tuple(Sensor(variable, ()) for variable in range(1, links + 1))
    return Machine((phases, *[1] * links), sensors, (0,), (), Diagram(()), ((),), ())
