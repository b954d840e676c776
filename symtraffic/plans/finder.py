"""From a district and its goals to the best plan found, with the goals that its envelope leaves unproved."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.choices import Adaptation
from symtraffic.plans.envelope import Envelope, Push
from symtraffic.plans.goals import Goal
from symtraffic.plans.periods import Periods, shortest_good
from symtraffic.plans.roads import Roads
from symtraffic.plans.search import Candidate, LocalSearch
from symtraffic.plans.traffic import Traffic

_TUNING_SWEEPS = 4
_SHARE_OF_A_PERIOD = 0.3  # of the work, where several are scouted. Scouting gets as much
_PATIENCE = 24  # rounds for which a goal may stay broken, at an effort of 1
_LONGEST_TRANSIENT = 960
_WORTH_A_LEAD, _LARGE_ENVELOPE = 0.95, 500_000  # the cycle must fall to this part of itself; entries
_SPARE_GREEN = 0.1  # a guess at the part of its saturation flow with which a link clears the start


@dataclass(frozen=True)
class Finding:
    goals: Sequence[Goal]
    never_full: bool  # no link may refuse an arrival
    adaptation: Adaptation
    candidates: Sequence[Candidate]  # by signal, for a later search to start from
    envelope: Envelope
    unproved: Sequence[Goal] = ()
    overflowing: Sequence[str] = ()

    @property
    def faults(self) -> int:
        return len(self.unproved) + len(self.overflowing)

    @property
    def doubts(self) -> int:
        """The faults, and the slots that get less of the cycle than their traffic needs."""
        push = self.envelope.push
        shares = (
            (push.timings[push.roads.signal_at[name]], slot)
            for name, slots in self.adaptation.slots.items()
            for slot in slots
        )
        return self.faults + sum(timing.count(slot.phases) <= slot.need * len(timing) for timing, slot in shares)

    def claimed(self) -> list[Goal]:
        """The goals that the envelope has to prove, since no game has them."""
        delegated = self.adaptation.delegated(self.goals, self.envelope.push.roads.network)
        return [goal for goal in self.goals if goal not in delegated]

    def unfit_pools(self) -> set[str]:
        """The signals whose pools may fill a link, have a turn without end, or are concerned in a fault."""
        roads, peaks = self.envelope.push.roads, self.envelope.longest.max(axis=0)
        is_full = peaks >= roads.least_capacity
        pools = self.adaptation.pools.items()
        filling = {name for name, slot in pools if any(is_full[roads.link_at[link]] for link in slot.links)}
        timings = self.envelope.push.timings
        endless = {name for name, slot in pools if set(timings[roads.signal_at[name]]) == {slot.phases}}
        return filling | endless | (self.adaptation.pools.keys() & self.troubled())

    def troubled(self) -> list[str]:
        """The intersections that the faults concern."""
        network = self.envelope.push.roads.network
        names = [name for goal in self.unproved for name in goal.intersections(network)]
        return list(dict.fromkeys([*names, *(network.links[link].head for link in self.overflowing)]))


def judged(finding: Finding, push: Push, start: Array) -> Finding:
    """`finding` with an envelope from `start`: the tightest, or one that proves all and is not worth tightening."""
    goals, suspects, proved = finding.claimed(), list[Goal](), None
    is_given = bool(finding.adaptation.given)  # then the bounds themselves are the user's question
    for envelope in push.envelopes(start):
        # A lower cycle leaves more room to depart from the plan.
        if proved and not is_given and envelope.cycle_total > _WORTH_A_LEAD * proved.cycle_total:
            break
        # The goal that failed last time is the likeliest to fail again.
        failing = next((goal for goal in (*suspects, *goals) if not envelope.proves(goal)), None)
        if failing is None and not (finding.never_full and envelope.overflowing()):
            proved = envelope
            if not (is_given or envelope.is_falling) or envelope.rows.size > _LARGE_ENVELOPE:
                break
        suspects = [failing] if failing else []
    if proved:
        return replace(finding, envelope=proved, unproved=(), overflowing=())
    unproved = [goal for goal in goals if not envelope.proves(goal)]
    overflowing = envelope.overflowing() if finding.never_full else []
    return replace(finding, envelope=envelope, unproved=unproved, overflowing=overflowing)


def rejudged(finding: Finding, adaptation: Adaptation) -> Finding:
    """The same plan under other promises of the same machines."""
    old = finding.envelope.push
    push = Push(
        old.roads, old.timings, old.period, adaptation.contracts(old.roads), adaptation.workloads, adaptation.pools
    )
    return judged(replace(finding, adaptation=adaptation), push, old.roads.start)


class Finder:
    def __init__(self, roads: Roads, goals: Sequence[Goal], adaptation: Adaptation, *, never_full: bool) -> None:
        self._roads, self._goals, self._adaptation, self._never_full = roads, goals, adaptation, never_full
        self._traffic = Traffic(roads, goals, adaptation, never_full=never_full)
        self._periods = Periods(self._traffic, adaptation.coordinate)
        self.work = 0  # array entries computed

    def lawless(self) -> list[str]:
        """The signals at which no cycle was found that keeps the rules on their phases."""
        return [name for name, signal in zip(self._roads.signals, self._traffic.signals) if not signal.splits.costs]

    def best(self, effort: float, work: float, earlier: Finding | None = None) -> Finding | None:
        """It stops at a plan that proves every goal, or after `work`. If it can, it only mends the `earlier` one."""
        patience = math.ceil(_PATIENCE * effort)
        if len(self._adaptation.given) == len(self._roads.signals):
            return self._judged(self._search(self._periods.given))
        if earlier and (period := earlier.envelope.push.period) and self._periods.cost(period) < math.inf:
            return self._improved(None, self._search(period, earlier.candidates), patience, work)
        best = None
        for search in self._scouted(work) if self._traffic.has_waves else ():
            best = self._improved(best, search, patience, min(work, self.work + work * _SHARE_OF_A_PERIOD))
            if self.work >= work or not best.doubts:
                return best
        periods = self._periods.first_choices()
        for period in periods:
            best = self._improved(best, self._search(period), patience, work)
            if self.work >= work or not best.doubts:
                break
            if period == periods[0]:
                # The costs are rough, and can favour a cycle that just fails to carry the load.
                timings = dict(zip(self._roads.signals, best.envelope.push.timings))
                if others := self._periods.costs(without={len(timings[name]) for name in best.troubled()}):
                    periods[1:1] = {shortest_good(others)} - {*periods}
        return best

    def _scouted(self, work: float) -> list[LocalSearch]:
        """Searches that have placed their signals once, the most promising first."""
        searches = list[LocalSearch]()
        for period in self._periods.for_waves():
            if sum(each.work for each in searches) > work * _SHARE_OF_A_PERIOD:
                break
            searches.append(search := self._search(period))
            search.sweep(search.unplaced())
        self.work += sum(each.take_work() for each in searches)
        return sorted(searches, key=lambda search: search.cost)

    def _search(self, period: int, earlier: Sequence[Candidate] | None = None) -> LocalSearch:
        return LocalSearch(self._traffic, period, earlier, self._periods.shared(period))

    def _improved(self, best: Finding | None, search: LocalSearch, patience: int, work: float) -> Finding:
        for _ in self._improvements(search, patience, work - self.work):
            finding = self._judged(search)
            if best is None or finding.doubts < best.doubts:
                best = finding
            if not best.doubts:
                break
        self.work += search.take_work()
        assert best
        return best

    def _improvements(self, search: LocalSearch, patience: int, work: float) -> Iterator[None]:
        """Pause whenever the plan is worth judging."""
        if self._traffic.has_waves and search.unplaced():
            search.sweep(search.unplaced())
        pending = search.worth_tuning(search.untuned)
        for _ in range(_TUNING_SWEEPS):
            if pending and search.work < work / 2:
                pending = search.worth_tuning(search.sweep(pending))
        self._repair(search, patience, work, blocking=False)
        yield
        # The exact envelope disagrees, or the search gave up. The start, or a link that blocks, may be the cause.
        steps = max(
            (self._traffic.backlog / self._roads.saturation).max() * self._roads.unit / _SPARE_GREEN, 3 * search.period
        )
        search.follow_start(int(min(steps, _LONGEST_TRANSIENT)))
        if self._repair(search, patience, work, blocking=True):
            yield

    def _repair(self, search: LocalSearch, patience: int, work: float, *, blocking: bool) -> bool:
        """Whether there was anything to repair."""
        rounds, goal_rounds = np.zeros(len(search.excess), dtype=int), Counter[Goal]()
        while search.work < work:
            search.concede(np.flatnonzero((rounds >= patience) & (search.excess > 0)))
            links = np.flatnonzero((search.excess > 0) | (blocking & (search.blocking > 0) & (rounds < patience)))
            goals = [goal for goal in search.broken_goals() if goal_rounds[goal] < patience]
            if not (len(links) or goals):
                break
            rounds[links] += 1
            goal_rounds.update(goals)
            search.sweep(search.stress(links, goals))
        return bool(rounds.any() or goal_rounds)

    def _judged(self, search: LocalSearch) -> Finding:
        push = Push(
            self._roads,
            list(search.timings),
            search.period,
            self._traffic.contracts,
            self._adaptation.workloads,
            self._adaptation.pools,
        )
        unproved = Envelope(push, self._roads.start[None], 0)
        finding = Finding(self._goals, self._never_full, self._adaptation, list(search.candidates), unproved)
        return judged(finding, push, self._roads.start)
