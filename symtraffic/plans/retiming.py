"""A new plan for signals that have one. It is never the worse of the two, by any of three measures."""

from collections.abc import Iterator
from typing import NamedTuple

from symtraffic.plans.appraisal import Cycles, appraise
from symtraffic.plans.finder import SHARE_OF_A_PERIOD, Finder
from symtraffic.plans.finding import Finding
from symtraffic.plans.search import LocalSearch

_PERIODS_TUNED = 2  # of those that were scouted, beside the former one


class _Merit(NamedTuple):
    faults: int
    overloaded: int
    waiting: float


def retimed(finder: Finder, former: Cycles, work: float) -> Finding | None:
    """None if the search cannot start from the `former` plan. A guarantee is worth more delay, and nothing else is."""
    if (start := finder.starting_from(former)) is None:
        return None
    findings = [finder.judged(start)]
    for search in (*finder.scouted(work * SHARE_OF_A_PERIOD)[:_PERIODS_TUNED], start):
        findings += _improvements(finder, search, work * (1 - SHARE_OF_A_PERIOD) / (_PERIODS_TUNED + 1))
    merits = list(map(_merit, findings))
    own = merits[0]

    def rank(merit: _Merit) -> tuple[bool, bool, int, float]:
        is_worse = any(new > old for new, old in zip(merit, own))
        return merit.faults > 0, is_worse, merit.faults + merit.overloaded, merit.waiting

    return findings[merits.index(min(merits, key=rank))]


def _improvements(finder: Finder, search: LocalSearch, work: float) -> Iterator[Finding]:
    """Pressing a bound that cannot be kept only adds delay, so the plan before that is a candidate too."""
    everywhere, limit = range(len(search.timings)), search.work + work
    finder.tune(search, everywhere, work / 3)
    yield finder.judged(search)
    if finder.repair(search, (limit - search.work) * 2 / 3):
        finder.tune(search, everywhere, limit - search.work)
        yield finder.judged(search)


def _merit(finding: Finding) -> _Merit:
    roads, cycles = finding.envelope.push.roads, {}
    for (name, signal), timing in zip(roads.network.intersections.items(), finding.envelope.push.timings):
        phases = list(signal.phases)
        cycles[name] = [phases[mask.bit_length() - 1] for mask in timing]
    appraisal = appraise(roads.network, roads.demand, cycles)
    return _Merit(finding.faults, len(appraisal.overloaded), appraisal.waiting)
