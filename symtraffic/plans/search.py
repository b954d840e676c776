"""Local search for a plan: one signal at a time takes the cycle, split and offset that suit it and its neighbours."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.bottlenecks import Bottlenecks
from symtraffic.plans.branches import Branch
from symtraffic.plans.costs import LEAST_GAIN, NOISE, LinkCosts
from symtraffic.plans.fluid import FluidQueues, Greens, Scenario, after_lost_time
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.rules import Split
from symtraffic.plans.traffic import Signal, Traffic

_FIRST_SPLITS = 3  # a signal tries this many besides those near its own, and more each time that a goal stays broken
_MOST_OFFSETS = 24  # that are tried all round a cycle. Between those, it gets there in small steps
_MOST_JUDGED = 400  # timings of one signal that are run through automata
_QUIET = 0.03  # of the mean queue at the busiest signal
_GOAL_WEIGHT = 1000  # a goal that only an automaton can judge gives no hint of how near it is

Candidate = tuple[Split, int]


class LocalSearch:
    def __init__(
        self, traffic: Traffic, period: int, earlier: Sequence[Candidate] | None, shared: Mapping[str, int]
    ) -> None:
        """A signal keeps its `earlier` timing, if that is still made of its stages. `shared` fixes cycles' lengths."""
        self._traffic, self._roads, self._signals, self.period = traffic, traffic.roads, traffic.signals, period
        links = len(traffic.roads.links)
        worst, usual = (Greens(*np.zeros((3, links, period))) for _ in range(2))
        self._usual = Scenario(self._roads, traffic.usual, usual, period)
        self._worst = Scenario(self._roads, traffic.peak, worst, period)
        self._transient: Scenario | None = None
        self._costs, self._goal_weights = LinkCosts(traffic, period), Counter[Goal]()
        self._unsettled = np.zeros(links, dtype=bool)  # links whose way from the start has broken a goal
        self._breadth = [_FIRST_SPLITS] * len(self._signals)
        divisors = [length for length in range(1, period + 1) if period % length == 0]
        self._lengths = [[1, shared[name]] if name in shared else divisors for name in self._roads.signals]
        self._is_given = [name in traffic.given for name in self._roads.signals]
        kept = {at: each for at, each in enumerate(earlier or ()) if {*each[0].stages} <= {*self._signals[at].stages}}
        self.candidates = [kept.get(at) or (self._ranked(at)[0], 0) for at in range(len(self._signals))]
        self._placed = [is_given or at in kept for at, is_given in enumerate(self._is_given)]
        self.untuned = self.unplaced()
        self.timings = [split.timing(offset) for split, offset in self.candidates]
        for at in range(len(self._signals)):
            self._install(at)
        self._bottlenecks = Bottlenecks(self._roads, traffic.limits) if self._roads.is_freeway else None
        self.work = 0  # array entries computed
        self.excess = self.update()

    def unplaced(self) -> list[int]:
        return [at for at in self._traffic.order if not self._placed[at]]

    def worth_tuning(self, signals: Iterable[int]) -> list[int]:
        """Not those with next to no traffic, unless a goal ties them to others."""
        waiting = np.bincount(self._roads.head, self._mean.lengths.mean(axis=1), len(self._signals))
        busy = waiting >= _QUIET * waiting.max()
        return [at for at in signals if busy[at] or self._signals[at].goals]

    def follow_start(self, steps: int) -> None:
        """From now on, also mind the way from the initial queues."""
        traffic, steps = self._traffic, -(-steps // self.period) * self.period
        self._transient = Scenario(self._roads, traffic.peak, self._worst.greens, steps, traffic.start)
        self.excess = self.update()

    def update(self) -> Array:
        """Settle the whole district, and return how far each link is above its levels."""
        self._mean, self._queues = self._usual.settle(), self._worst.settle()
        everywhere = np.arange(len(self._unsettled))
        excess, blocking = self._costs.excesses(everywhere, self._queues, None)
        if self._transient:
            steady = excess + blocking
            excess, blocking = self._costs.excesses(everywhere, self._queues, self._transient.settle())
            self._unsettled |= excess + blocking > steady + NOISE
        self.blocking = blocking
        self.work += 20 * len(excess) * (2 * self.period + (self._transient.steps if self._transient else 0))
        self.work += sum(each.stepping_work() for each in (self._usual, self._worst, self._transient) if each)
        return excess

    @property
    def cost(self) -> float:
        usual, worst = (FluidQueues(each.lengths[:, None], each.spare[:, None]) for each in (self._mean, self._queues))
        return float(self._costs.total(np.arange(len(self.excess)), usual, worst, None)[0])

    def broken_goals(self) -> list[Goal]:
        goals = dict.fromkeys(goal for signal in self._signals for goal in signal.goals)
        return [goal for goal in goals if not self._holds(goal, {}, {})]

    def sweep(self, signals: Iterable[int]) -> list[int]:
        """Improve each of `signals`, and return those around the ones that changed."""
        changed = [at for at in signals if not self._is_given[at] and self._improve(at)]
        own = [link for at in changed for link in (*self._signals[at].own, *self._signals[at].down)]
        own += (link for branch in self._traffic.branches for link in self._shift(branch))
        self.excess = self.update()
        return self.signals_at(own, [goal for at in changed for goal in self._signals[at].goals])

    def stress(self, links: Array, goals: Sequence[Goal]) -> list[int]:
        """Give these more weight, and return the signals that can mend them."""
        self._costs.stress(links)
        self._goal_weights.update(goals)
        signals = self.signals_at(links.tolist(), goals)
        if self._bottlenecks:
            upstream = self._bottlenecks.update(self._worst.arrived, self._worst.greens.service, self._costs.weights)
            signals += (at for at in self.signals_at(upstream, ()) if at not in signals and self._signals[at].down.size)
        for at in signals:
            self._breadth[at] += 2
        return signals

    def concede(self, links: Array) -> None:
        self._costs.concede(links, self.excess[links])
        self.excess[links] = 0

    def signals_at(self, links: Iterable[int], goals: Iterable[Goal]) -> list[int]:
        roads, known = self._roads, self._roads.network.links
        names = [*(roads.links[at] for at in links), *(link for goal in goals for link in goal.cuts)]
        ends = {end for name in names for end in (known[name].head, known[name].tail) if end is not None}
        return sorted(roads.signal_at[name] for name in ends | {name for goal in goals for name in goal.signals})

    def _improve(self, at: int) -> bool:
        signal = self._signals[at]
        candidates = [self.candidates[at], *self._candidates(at)]
        links, greens = np.concatenate([signal.own, signal.down]), self._greens(signal, candidates)
        scenarios = list(zip((self._usual, self._worst), greens))
        if self._transient and self._unsettled[links].any():
            scenarios.append((self._transient, greens[1]))
        trials = [scenario.trial(signal.own, signal.down, signal.ratios, each) for scenario, each in scenarios]
        usual, worst, *transient = (queues for queues, _ in trials)
        costs = self._costs.total(links, usual, worst, transient[0] if transient else None)
        if self._bottlenecks:
            costs += self._bottlenecks.costs(signal.down, trials[1][1])
        costs[0] *= 1 - LEAST_GAIN
        self.work += 10_000 + sum(queues.lengths.size for queues, _ in trials)
        chosen, was_placed = self._cheapest(at, candidates, costs, worst), self._placed[at]
        self._placed[at] = True
        for (scenario, _), (_, arrived) in zip(scenarios, trials):
            scenario.adopt(signal.down, arrived[:, chosen])
        if self._bottlenecks:
            self._bottlenecks.adopt(signal.down, trials[1][1], chosen)
        self.work += sum(scenario.stepping_work() for scenario, _ in scenarios)
        if chosen or not was_placed:
            self._adopt(at, candidates[chosen])
            self._install(at)
        return chosen > 0

    def _shift(self, branch: Branch) -> list[int]:
        """Give all of its signals the best offset against the rest. Returns the links between, if that changes."""
        links = np.flatnonzero(branch.heads != branch.tails)
        if self._unsettled[links].any() or any(self._is_given[at] or self._signals[at].goals for at in branch.signals):
            return []
        earlier = np.where(branch.tails[links], 1, -1)[:, None] * np.arange(self.period)
        usual, worst = (scenario.shifted(links, earlier) for scenario in (self._usual, self._worst))
        costs = self._costs.total(links, usual, worst, None)
        costs[0] *= 1 - LEAST_GAIN
        self.work += 5_000 + 2 * usual.lengths.size
        if not (steps := int(costs.argmin())):
            return []
        moved = {
            at: (self.candidates[at][0], (self.candidates[at][1] + steps) % len(self.timings[at]))
            for at in branch.signals
        }
        if not all(self._signals[at].splits.rules.keeps(*candidate) for at, candidate in moved.items()):
            return []
        for at, candidate in moved.items():
            self._adopt(at, candidate)
        for scenario in (self._usual, self._worst):
            scenario.shift(branch.heads, branch.tails, steps)
        return list(links)

    def _adopt(self, at: int, candidate: Candidate) -> None:
        self.candidates[at], self.timings[at] = candidate, candidate[0].timing(candidate[1])

    def _cheapest(self, at: int, candidates: Sequence[Candidate], costs: Array, worst: FluidQueues) -> int:
        """Automata are slow, so they judge the candidates in the order of cost, until no later one can be better."""
        signal, roads = self._signals[at], self._roads
        name = roads.signals[at]
        goals = [
            goal
            for goal in signal.goals
            if all(other == name or self._placed[roads.signal_at[other]] for other in goal.signals)
        ]
        best, least, judged = 0, np.inf, 0
        for index in [0, *np.argsort(costs, kind="stable").tolist()]:
            split, offset = candidates[index]
            if costs[index] >= least or judged > _MOST_JUDGED:
                if index:
                    break
            elif signal.splits.rules.keeps(split, offset):
                cost = costs[index]
                if goals:
                    judged += 1
                    rows = dict(zip(signal.own.tolist(), worst.lengths[:, index] + worst.growth[:, index, None]))
                    broken = (goal for goal in goals if not self._holds(goal, {name: split.timing(offset)}, rows))
                    cost += _GOAL_WEIGHT * sum(1 + self._goal_weights[goal] for goal in broken)
                    self.work += 20 * len(goals) * (self.period + 100)
                if cost < least:
                    best, least = index, cost
        return best

    def _holds(self, goal: Goal, timings: dict[str, Timing], rows: dict[int, Array]) -> bool:
        """In the worst case's cycle, with some `timings` and `rows` in place of the present ones."""
        roads, bounds = self._roads, []
        for link in goal.cuts:
            at = roads.link_at[link]
            row = rows[at] if at in rows else self._queues.lengths[at] + self._queues.growth[at]
            longest = np.minimum((row + self._traffic.bursts[at] - NOISE) * roads.unit, roads.capacity[at])
            bounds.append(longest)
        cycles = [timings.get(name) or self.timings[roads.signal_at[name]] for name in goal.signals]
        return goal.holds(bounds, roads.unit, cycles, 0, self.period)

    def _candidates(self, at: int) -> Iterator[Candidate]:
        signal, (present, offset) = self._signals[at], self.candidates[at]
        splits, length = signal.splits, len(self.timings[at])
        others = self.signals_at([*signal.own, *signal.down], signal.goals)
        lengths = (each for each in (len(self.timings[other]) for other in others) if each in self._lengths[at])
        in_step = (split for each in dict.fromkeys(lengths) for _, split in splits.of_length(each)[:2])
        far = [*splits.reordered(present), *self._ranked(at)[: self._breadth[at]], *in_step]
        stride = _stride(length)
        if stride > 1:
            yield from ((present, (offset + shift) % length) for shift in range(1 - stride, stride))
            for steps in (1, stride):
                near = (split for split in dict.fromkeys(splits.near(present, steps)) if splits.rules.keeps(split, 0))
                yield from ((split, (offset + shift) % length) for split in near for shift in (-steps, 0, steps))
        for split in dict.fromkeys([present, *(splits.near(present) if stride == 1 else ()), *far]):
            if splits.rules.keeps(split, 0):
                every = _stride(sum(split.steps))
                yield from ((split, each) for each in range(offset % every, sum(split.steps), every))

    def _ranked(self, at: int) -> list[Split]:
        splits = self._signals[at].splits
        lengths = [length for length in self._lengths[at] if length in splits.costs] or self._lengths[at]
        return [split for _, split in sorted(each for length in lengths for each in splits.of_length(length))]

    def _greens(self, signal: Signal, candidates: Sequence[Candidate]) -> list[Greens]:
        """For usual traffic and for the worst case, by (link, candidate, step)."""
        splits = {split: number for number, split in enumerate(dict.fromkeys(split for split, _ in candidates))}
        rows = [[signal.stages.index(stage) for stage in split.timing()] for split in splits]
        cycles = np.array([row * (self.period // len(row)) for row in rows])
        numbers, offsets = np.array([(splits[split], offset) for split, offset in candidates]).T
        steps = numbers[:, None] * self.period + (offsets[:, None] + np.arange(self.period)) % self.period
        by_split = [Greens(*(each[:, cycles] for each in greens)) for greens in (signal.usual, signal.worst)]
        if (lost := self._traffic.lost[signal.own]).any():
            by_split = [after_lost_time(each, self._traffic.flow[signal.own], lost) for each in by_split]
        return [Greens(*(each.reshape(-1, cycles.size).take(steps, axis=1) for each in greens)) for greens in by_split]

    def _install(self, at: int) -> None:
        """Until a signal is placed it serves its links evenly, so that no neighbour fits itself to a chance offset."""
        signal = self._signals[at]
        for scenario, greens in zip((self._usual, self._worst), self._greens(signal, [self.candidates[at]])):
            for whole, links, rows in zip(scenario.greens, (signal.own, signal.own, signal.down), greens):
                whole[links] = rows[:, 0] if self._placed[at] or not self._traffic.has_waves else rows.mean(axis=2)


def _stride(length: int) -> int:
    return -(-length // _MOST_OFFSETS)
