"""From a district and its goals to the best plan found, with the goals that its envelope leaves unproved."""

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symtraffic.model.plan import LONGEST_PERIOD
from symtraffic.model.reach import Array
from symtraffic.plans.choices import Adaptation
from symtraffic.plans.envelope import Envelope, Push
from symtraffic.plans.goals import Goal
from symtraffic.plans.roads import Roads, TooLargeForAPlan
from symtraffic.plans.search import Candidate, LocalSearch
from symtraffic.plans.splits import USUAL_CYCLE
from symtraffic.plans.traffic import Traffic

_TUNING_SWEEPS = 4
_PATIENCE = 24  # rounds for which a goal may stay broken, at an effort of 1
_PERIODS_TRIED = 3
_AS_GOOD = 1.01  # a shorter period is preferred unless a longer one gains more than this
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


def _shortest(costs: Mapping[int, float]) -> int:
    """The shortest period that is about as good as any."""
    least = min(costs.values())
    return next(period for period in costs if costs[period] <= _AS_GOOD * least)


class Finder:
    def __init__(self, roads: Roads, goals: Sequence[Goal], adaptation: Adaptation, *, never_full: bool) -> None:
        self._roads, self._goals, self._adaptation, self._never_full = roads, goals, adaptation, never_full
        self._traffic = Traffic(roads, goals, adaptation, never_full=never_full)
        self._given_period = math.lcm(*map(len, adaptation.given.values()))
        if self._given_period > LONGEST_PERIOD:
            steps = f"{self._given_period:,} steps, and {LONGEST_PERIOD} is the most"
            raise TooLargeForAPlan(f"the given cycles repeat together only after {steps}")
        self.work = 0  # array entries computed

    def lawless(self) -> list[str]:
        """The signals at which no cycle was found that keeps the rules on their phases."""
        return [name for name, signal in zip(self._roads.signals, self._traffic.signals) if not signal.splits.costs]

    def best(self, effort: float, work: float, earlier: Finding | None = None) -> Finding | None:
        """It stops at a plan that proves every goal, or after `work`. If it can, it only mends the `earlier` one."""
        patience = math.ceil(_PATIENCE * effort)
        if len(self._adaptation.given) == len(self._roads.signals):
            return self._judged(LocalSearch(self._traffic, self._given_period, None))
        if earlier and (period := earlier.envelope.push.period) and self._cost(period) < math.inf:
            return self._improved(None, LocalSearch(self._traffic, period, earlier.candidates), patience, work)
        best, periods = None, self._periods()
        for period in periods:
            best = self._improved(best, LocalSearch(self._traffic, period, None), patience, work)
            if self.work >= work or not best.doubts:
                break
            if period == periods[0]:
                # The costs are rough, and can favour a cycle that just fails to carry the load.
                timings = dict(zip(self._roads.signals, best.envelope.push.timings))
                if others := self._by_period(without={len(timings[name]) for name in best.troubled()}):
                    periods[1:1] = {_shortest(others)} - {*periods}
        return best

    def _improved(self, best: Finding | None, search: LocalSearch, patience: int, work: float) -> Finding:
        for _ in self._improvements(search, patience, work - self.work):
            finding = self._judged(search)
            if best is None or finding.doubts < best.doubts:
                best = finding
            if not best.doubts:
                break
        self.work += search.work
        assert best
        return best

    def _cost(self, period: int, without: Container[int] = ()) -> float:
        """Of the best cycles that divide `period`, if vehicles came evenly. It leaves out the lengths `without`."""
        lengths = [each for each in range(1, self._costs.shape[1]) if period % each == 0 and each not in without]
        return float(self._costs[:, lengths].min(axis=1, initial=np.inf).sum())

    def _by_period(self, without: Container[int] = ()) -> dict[int, float]:
        costs = {period: self._cost(period, without) for period in range(1, self._costs.shape[1])}
        return {period: cost for period, cost in costs.items() if cost < math.inf}

    @cached_property
    def _costs(self) -> Array:
        """By (kind of signal, length of its cycle), for all signals of that kind together."""
        kinds, given = self._traffic.kinds, {*map(len, self._adaptation.given.values())}
        longest = max(USUAL_CYCLE, self._given_period, *(max(splits.costs, default=0) for splits in kinds))
        costs = np.full((len(kinds), longest + 1), np.inf)
        for row, (splits, count) in zip(costs, kinds.items()):
            # A signal can keep step with a given one, however ill that cycle suits it.
            for length, found in ((length, splits.of_length(length)) for length in given):
                row[length] = count * found[0][0] if found else np.inf
            row[list(splits.costs)] = [count * cost for cost in splits.costs.values()]
        return costs

    def _periods(self) -> list[int]:
        """Common multiples of the cycles: the shortest that suits the signals, then those that leave most choice."""
        kinds = self._traffic.kinds
        if not (costs := self._by_period()):
            common = math.lcm(*(min(each.costs, key=each.costs.__getitem__) for each in kinds))
            return [common] if common <= LONGEST_PERIOD else []
        lengths = Counter(length for each in kinds for length in each.costs)
        by_choice = sorted(costs, key=lambda period: -sum(n for length, n in lengths.items() if period % length == 0))
        return list(dict.fromkeys([_shortest(costs), *by_choice]))[:_PERIODS_TRIED]

    def _improvements(self, search: LocalSearch, patience: int, work: float) -> Iterator[None]:
        """Pause whenever the plan is worth judging."""
        pending = search.worth_tuning(search.unplaced())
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
