"""From a district and its goals to the best plan found: which periods are searched, and for how long."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from symtraffic.plans.choices import Adaptation
from symtraffic.plans.envelope import Envelope
from symtraffic.plans.finding import Finding, judged
from symtraffic.plans.goals import Goal
from symtraffic.plans.periods import Periods, shortest_good
from symtraffic.plans.push import Push
from symtraffic.plans.roads import Roads
from symtraffic.plans.search import LocalSearch
from symtraffic.plans.splits import Splits
from symtraffic.plans.traffic import Traffic
from symtraffic.plans.trials import Candidate

SHARE_OF_A_PERIOD = 0.3  # of the work, where several are scouted. Scouting gets as much
_TUNING_SWEEPS = 4
_PATIENCE = 24  # rounds for which a goal may stay broken, at an effort of 1
_LONGEST_TRANSIENT = 960
_SPARE_GREEN = 0.1  # a guess at the part of its saturation flow with which a link clears the start


class Finder:
    """Work is counted in array entries computed."""

    def __init__(
        self,
        roads: Roads,
        goals: Sequence[Goal],
        adaptation: Adaptation,
        effort: float,
        *,
        never_full: bool,
        jobs: int | None = 1,
    ) -> None:
        self._roads, self._goals, self._adaptation, self._never_full = roads, goals, adaptation, never_full
        self._traffic = Traffic(roads, goals, adaptation, never_full=never_full)
        Splits.list_in_halves((signal.splits for signal in self._traffic.signals), jobs)
        self._periods, self._patience = Periods(self._traffic, adaptation.coordinate), math.ceil(_PATIENCE * effort)
        self._searches, self._jobs = list[LocalSearch](), jobs

    @property
    def work(self) -> int:
        return sum(search.work for search in self._searches)

    def lawless(self) -> list[str]:
        """The signals at which no cycle was found that keeps the rules on their phases."""
        return [name for name, signal in zip(self._roads.signals, self._traffic.signals) if not signal.splits.costs]

    def best(self, work: float, earlier: Finding | None = None) -> Finding | None:
        """It stops at a plan that proves every goal, or after `work`. If it can, it only mends the `earlier` one."""
        if len(self._adaptation.given) == len(self._roads.signals):
            return self.judged(self._search(self._periods.given))
        if earlier and (period := earlier.envelope.push.period) and self._periods.cost(period) < math.inf:
            return self._improved(None, self._search(period, earlier.candidates), work)
        best = None
        for search in (
            self.scouted(work * SHARE_OF_A_PERIOD) if self._traffic.has_waves or self._traffic.lost.any() else ()
        ):
            best = self._improved(best, search, min(work - self.work, work * SHARE_OF_A_PERIOD))
            if self.work >= work or not best.doubts:
                return best
        periods = self._periods.first_choices()
        for period in periods:
            left = work - self.work
            best = self._improved(best, self._search(period), left)
            if self.work >= work or not best.doubts:
                break
            if period == periods[0]:
                # The costs are rough, and can favour a cycle that just fails to carry the load.
                timings = dict(zip(self._roads.signals, best.envelope.push.timings))
                if others := self._periods.costs(without={len(timings[name]) for name in best.troubled()}):
                    periods[1:1] = {shortest_good(others)} - {*periods}
        return best

    def scouted(self, work: float) -> list[LocalSearch]:
        """For several periods, searches that have placed their signals once. The most promising is first."""
        searches, limit = list[LocalSearch](), self.work + work
        for period in self._periods.worth_scouting():
            if not searches or self.work < limit:
                searches.append(search := self._search(period))
                search.sweep(search.unplaced())
        return sorted(searches, key=lambda search: search.cost)

    def starting_from(self, cycles: Mapping[str, Sequence[str]]) -> LocalSearch | None:
        """None unless `cycles` and the given ones make a whole plan that keeps to `coordinate`."""
        traffic, cycles = self._traffic, {**cycles, **self._adaptation.given}
        if len(cycles) < len(traffic.signals) or not (period := self._periods.of(cycles)):
            return None
        pairs = zip(self._roads.signals, traffic.signals)
        return self._search(period, [each.splits.placed(traffic.timing(name, cycles[name])) for name, each in pairs])

    def tune(self, search: LocalSearch, signals: Sequence[int], work: float) -> None:
        """Lower the cost, from `signals` outwards."""
        pending, limit = search.worth_tuning(signals), search.work + work
        for _ in range(_TUNING_SWEEPS):
            if pending and search.work < limit:
                pending = search.worth_tuning(search.sweep(pending))

    def repair(self, search: LocalSearch, work: float, *, blocking: bool = False) -> bool:
        """Press the goals that are broken. Returns whether there were any."""
        rounds, goal_rounds, patience = np.zeros(len(search.excess), dtype=int), Counter[Goal](), self._patience
        limit = search.work + work
        while search.work < limit:
            search.concede(np.flatnonzero((rounds >= patience) & (search.excess > 0)))
            links = np.flatnonzero((search.excess > 0) | (blocking & (search.blocking > 0) & (rounds < patience)))
            goals = [goal for goal in search.broken_goals() if goal_rounds[goal] < patience]
            if not (len(links) or goals):
                break
            rounds[links] += 1
            goal_rounds.update(goals)
            search.sweep(search.stress(links, goals))
        return bool(rounds.any() or goal_rounds)

    def judged(self, search: LocalSearch) -> Finding:
        adaptation, contracts = self._adaptation, self._traffic.contracts
        push = Push(self._roads, list(search.timings), search.period, contracts, adaptation.workloads, adaptation.pools)
        unproved = Envelope(push, self._roads.start[None], 0)
        finding = Finding(self._goals, self._never_full, adaptation, list(search.candidates), unproved)
        return judged(finding, push, self._roads.start)

    def _search(self, period: int, earlier: Sequence[Candidate] | None = None) -> LocalSearch:
        lengths = {name: sum(split.steps) for name, (split, _) in zip(self._roads.signals, earlier or ())}
        shared = self._periods.shared(period, lengths)
        self._searches.append(LocalSearch(self._traffic, period, earlier, shared, self._jobs))
        return self._searches[-1]

    def _improved(self, best: Finding | None, search: LocalSearch, work: float) -> Finding:
        for _ in self._improvements(search, work):
            finding = self.judged(search)
            if best is None or finding.doubts < best.doubts:
                best = finding
            if not best.doubts:
                break
        assert best
        return best

    def _improvements(self, search: LocalSearch, work: float) -> Iterator[None]:
        """Pause whenever the plan is worth judging."""
        if self._traffic.has_waves and search.unplaced():
            search.sweep(search.unplaced())
        self.tune(search, search.untuned, work / 2 - search.work)
        self.repair(search, work - search.work)
        yield
        # The exact envelope disagrees, or the search gave up. The start, or a link that blocks, may be the cause.
        clearing = (self._traffic.backlog / self._traffic.flow).max() / _SPARE_GREEN
        search.follow_start(int(min(max(clearing, 3 * search.period), _LONGEST_TRANSIENT)))
        if self.repair(search, work - search.work, blocking=True):
            yield
