"""A result's plan, link by link and signal by signal. Amounts are vehicles and steps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from symtraffic.model.partition import Cut
from symtraffic.model.plan import Cycle
from symtraffic.plans.appraisal import LinkService, appraise
from symtraffic.problem import Problem
from symtraffic.spec.bounds import queue_bound
from symtraffic.spec.formula import QueueBelow, atoms
from symtraffic.spec.rewrite import conjuncts, for_engines
from symtraffic.synthesis.proved import plan_contracts, plan_peaks
from symtraffic.synthesis.result import Result

PlanOrigin = Literal["given", "found", "nearest", "none"]
"""`given` only if the file has all of it. `nearest`: found, but with no controller."""


class LinkStanding(NamedTuple):
    service: LinkService | None  # None if its signal has no fixed cycle
    proved: Fraction | None  # the longest queue that the proof allows
    planned: Fraction | None  # the same while no signal leaves the plan
    limit: Cut | None  # the spec's tightest `G` bound
    room: Fraction  # its capacity in vehicles

    @property
    def queue(self) -> Fraction | None:
        return self.proved if self.planned is None else self.planned

    @property
    def overflows(self) -> bool:
        """Whether the plan's worst case passes the limit."""
        return self.limit is not None and self.planned is not None and Cut(self.planned) > self.limit

    @property
    def is_overloaded(self) -> bool:
        return self.service is not None and self.service.is_overloaded

    @property
    def tightness(self) -> float:
        """The share of its limit, or else of its room, that the plan's worst case takes."""
        queue, most = float(self.queue or 0), float(self.limit.value if self.limit else self.room)
        return queue / most if most > 0 else 1 + queue

    def finding(self, queue: Fraction | None) -> Fraction | None:
        """None for a queue that only the link's room bounds, since that is no figure to design with."""
        is_kept = self.limit is not None and Cut(self.room) <= self.limit
        return queue if queue is None or queue < self.room or is_kept else None

    def urgency(self) -> tuple[bool, bool, float, float]:
        """Those that overflow come first, then overloaded ones, then the tightest."""
        load = self.service.load if self.service else 0.0
        if self.is_overloaded and not self.overflows:
            return False, True, load, 0.0
        return self.overflows, False, self.tightness, load


class Waiting(NamedTuple):
    """The sums over some links."""

    flow: float
    vehicles: float  # that an average step leaves behind

    @property
    def delay(self) -> float:
        return self.vehicles / self.flow if self.flow else 0.0


@dataclass(frozen=True)
class Assessment:
    problem: Problem
    verdict: str
    origin: PlanOrigin
    cycles: Mapping[str, Cycle]  # of the signals of which the plan rules out some phase on some step
    links: Mapping[str, LinkStanding]  # the most urgent first
    former: Assessment | None = None

    @cached_property
    def overflowing(self) -> list[str]:
        return [name for name, link in self.links.items() if link.overflows]

    @cached_property
    def overloaded(self) -> list[str]:
        return [name for name, link in self.links.items() if link.is_overloaded]

    @cached_property
    def unproved(self) -> list[str]:
        """The links with a limit of which nothing is known, so that they count as neither within it nor over it."""
        return [name for name, link in self.links.items() if link.limit and link.queue is None]

    def waiting(self, links: Iterable[str] | None = None) -> Waiting | None:
        """On `links`, or on all. None if none leads to a signal with a fixed cycle."""
        served = [each for name in (self.links if links is None else links) if (each := self.links[name].service)]
        return Waiting(sum(each.flow for each in served), sum(each.waiting for each in served)) if served else None


def assess(result: Result) -> Assessment | None:
    """None if there is neither a plan nor a former one."""
    former = _assessed(result.former, None) if result.former else None
    return _assessed(result, former) if former or _binding(result.problem, _cycles(result)) else None


def single_phases(cycles: Mapping[str, Cycle]) -> dict[str, tuple[str, ...]]:
    """Those of `cycles` that leave no choice."""
    fixed = (name for name, cycle in cycles.items() if all(len(allowed) == 1 for allowed in cycle))
    return {name: tuple(phase for (phase,) in cycles[name]) for name in fixed}


def _assessed(result: Result, former: Assessment | None) -> Assessment:
    problem, cycles = result.problem, _cycles(result)
    services = appraise(problem.network, problem.demand, single_phases(cycles)).links
    peaks, limits = plan_peaks(result), _limits(problem)
    links = {}
    for name, link in problem.network.links.items():
        planned = peaks.get(name)
        proved = result.proved_queues.get(name, None if result.controller else planned)
        if planned is not None and proved is not None:
            planned = min(planned, proved)
        links[name] = LinkStanding(services.get(name), proved, planned, limits.get(name), link.capacity)
    order, binding = sorted(links, key=lambda name: links[name].urgency(), reverse=True), _binding(problem, cycles)
    origin: PlanOrigin = "given" if binding else "none"
    if binding.keys() - problem.plan.keys():
        origin = "nearest" if plan_contracts(result) is result.nearest else "found"
    return Assessment(problem, result.verdict, origin, binding, {name: links[name] for name in order}, former)


def _cycles(result: Result) -> dict[str, Cycle]:
    contracts = plan_contracts(result)
    found = {name: cycle for plan in (contracts.plans if contracts else ()) for name, cycle in plan.phases.items()}
    found |= {name: tuple((phase,) for phase in cycle) for name, cycle in result.problem.plan.items()}
    return {name: found[name] for name in result.problem.network.intersections if name in found}


def _binding(problem: Problem, cycles: Mapping[str, Cycle]) -> dict[str, Cycle]:
    signals = problem.network.intersections
    return {name: cycle for name, cycle in cycles.items() if min(map(len, cycle)) < len(signals[name].phases)}


def _limits(problem: Problem) -> dict[str, Cut]:
    found: dict[str, Cut] = {}
    for line in problem.spec:
        if any(isinstance(atom, QueueBelow) for atom in atoms(line.formula)):
            for bound in map(queue_bound, conjuncts(for_engines(line.formula, problem.network))):
                if bound and not bound.eventual:
                    found[bound.atom.link] = min(bound.atom.cut, found.get(bound.atom.link, bound.atom.cut))
    return found
