"""Local search for a plan: one signal at a time takes the cycle, split and offset that suit it and its neighbours.

The cost is the mean queue under usual traffic, plus a weight for each goal that the worst case breaks. The weights
of the goals that stay broken grow, which leads out of local minima (Morris, 1993).
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.bottlenecks import Bottlenecks
from symtraffic.plans.envelope import MOST_LEAD
from symtraffic.plans.fluid import FluidQueues, Greens, Scenario
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.rules import Split
from symtraffic.plans.traffic import Signal, Traffic

_NOISE = 1e-6
_FIRST_SPLITS = 3  # a signal tries this many besides those near its own, and more each time that a goal stays broken
_MOST_JUDGED = 400  # timings of one signal that are run through automata
_LEAST_GAIN = 0.002  # of the cost around a signal; for less, its neighbours are not disturbed
_QUIET = 0.03  # of the mean queue at the busiest signal
_STEPS_A_VEHICLE = 1000  # a start that takes this long to clear is as bad as one more vehicle in the mean queue
_WEIGHT_GROWTH = 1.6
_BLOCKING_WEIGHT = 20  # at most: a link that blocks may do no harm
_GOAL_WEIGHT = 1000  # a goal that only an automaton can judge gives no hint of how near it is

Candidate = tuple[Split, int]


class LocalSearch:
    def __init__(self, traffic: Traffic, period: int, earlier: Sequence[Candidate] | None) -> None:
        """A signal keeps its `earlier` timing, if that is still made of its stages."""
        self._traffic, self._roads, self._signals, self.period = traffic, traffic.roads, traffic.signals, period
        links = len(traffic.roads.links)
        worst, usual = (Greens(*np.zeros((3, links, period))) for _ in range(2))
        self._usual = Scenario(self._roads, traffic.usual, usual, period)
        self._worst = Scenario(self._roads, traffic.peak, worst, period)
        self._transient: Scenario | None = None
        self.levels = traffic.levels.copy()
        self._weights, self._goal_weights = np.ones(links), Counter[Goal]()
        self._unsettled = np.zeros(links, dtype=bool)  # links whose way from the start has broken a goal
        self._breadth = [_FIRST_SPLITS] * len(self._signals)
        self._lengths = [length for length in range(1, period + 1) if period % length == 0]
        self._is_given = [name in traffic.given for name in self._roads.signals]
        self._placed = list(self._is_given)
        self.candidates = [(self._ranked(signal)[0], 0) for signal in self._signals]
        for at, (split, offset) in enumerate(earlier or ()):
            if set(split.stages) <= set(self._signals[at].stages):
                self.candidates[at], self._placed[at] = (split, offset), True
        self.timings = [split.timing(offset) for split, offset in self.candidates]
        for signal, candidate in zip(self._signals, self.candidates):
            self._install(signal, self._stage_table(signal, [candidate]))
        self._bottlenecks = Bottlenecks(self._roads, traffic.limits) if self._roads.is_freeway else None
        self.work = 0  # array entries computed
        self.excess = self.update()

    def unplaced(self) -> list[int]:
        return [at for at, placed in enumerate(self._placed) if not placed]

    def worth_tuning(self, signals: Iterable[int]) -> list[int]:
        """Not those with next to no traffic, unless a goal ties them to others."""
        waiting = np.bincount(self._roads.head, self._mean_queues, len(self._signals))
        busy = waiting >= _QUIET * waiting.max()
        return [at for at in signals if busy[at] or self._signals[at].goals]

    def follow_start(self, steps: int) -> None:
        """From now on, also mind the way from the initial queues."""
        traffic, steps = self._traffic, -(-steps // self.period) * self.period
        self._transient = Scenario(self._roads, traffic.peak, self._worst.greens, steps, traffic.start)
        self.excess = self.update()

    def update(self) -> Array:
        """Settle the whole district, and return how far each link is above its levels."""
        self._mean_queues = self._usual.settle().lengths.mean(axis=1)
        self._queues = self._worst.settle()
        everywhere = np.arange(len(self._weights))
        excess, blocking = self._excesses(everywhere, self._queues, None)
        if self._transient:
            steady = excess + blocking
            excess, blocking = self._excesses(everywhere, self._queues, self._transient.settle())
            self._unsettled |= excess + blocking > steady + _NOISE
        self.blocking = blocking
        self.work += 20 * len(excess) * (2 * self.period + (self._transient.steps if self._transient else 0))
        self.work += sum(each.stepping_work() for each in (self._usual, self._worst, self._transient) if each)
        return excess

    def broken_goals(self) -> list[Goal]:
        goals = dict.fromkeys(goal for signal in self._signals for goal in signal.goals)
        return [goal for goal in goals if not self._holds(goal, {}, {})]

    def sweep(self, signals: Iterable[int]) -> list[int]:
        """Improve each of `signals`, and return those around the ones that changed."""
        changed = [at for at in signals if not self._is_given[at] and self._improve(at)]
        self.excess = self.update()
        own = [link for at in changed for link in (*self._signals[at].own, *self._signals[at].down)]
        return self.signals_at(own, [goal for at in changed for goal in self._signals[at].goals])

    def stress(self, links: Array, goals: Sequence[Goal]) -> list[int]:
        """Give these more weight, and return the signals that can mend them."""
        self._weights[links] *= _WEIGHT_GROWTH
        self._goal_weights.update(goals)
        signals = self.signals_at(links.tolist(), goals)
        if self._bottlenecks:
            upstream = self._bottlenecks.update(self._worst.arrived, self._worst.greens.service, self._weights)
            signals += (at for at in self.signals_at(upstream, ()) if at not in signals and self._signals[at].down.size)
        for at in signals:
            self._breadth[at] += 2
        return signals

    def concede(self, links: Array) -> None:
        """Take what these links reach now as good enough, so that they stop pulling at their neighbours."""
        self.levels[links] += self.excess[links, None, None] + 1
        self._weights[links], self.excess[links] = 1, 0

    def signals_at(self, links: Iterable[int], goals: Iterable[Goal]) -> list[int]:
        roads, known = self._roads, self._roads.network.links
        names = [*(roads.links[at] for at in links), *(link for goal in goals for link in goal.cuts)]
        ends = {end for name in names for end in (known[name].head, known[name].tail) if end is not None}
        return sorted(roads.signal_at[name] for name in ends | {name for goal in goals for name in goal.signals})

    def _improve(self, at: int) -> bool:
        signal, present = self._signals[at], self.candidates[at]
        candidates = [present, *self._candidates(at)]
        table = self._stage_table(signal, candidates)
        links = np.concatenate([signal.own, signal.down])
        scenarios = [(self._usual, signal.usual), (self._worst, signal.worst)]
        if self._transient and self._unsettled[links].any():
            scenarios.append((self._transient, signal.worst))
        trials = [
            scenario.trial(signal.own, signal.down, signal.ratios, Greens(*(each[:, table] for each in greens)))
            for scenario, greens in scenarios
        ]
        usual, worst, *transient = (queues for queues, _ in trials)
        excess, blocking = self._excesses(links, worst, transient[0] if transient else None)
        weights = self._weights[links, None]
        penalties = weights * (excess + (excess > 0)) + np.minimum(weights, _BLOCKING_WEIGHT) * blocking
        backlog = self._traffic.backlog[links, None]
        clearing = (
            backlog
            / np.maximum(worst.spare, backlog / MOST_LEAD + _NOISE)
            * (self._traffic.limits[links, None] < np.inf)
        )
        costs = (usual.lengths.mean(axis=2) + usual.growth + penalties + clearing / _STEPS_A_VEHICLE).sum(axis=0)
        if self._bottlenecks:
            costs += self._bottlenecks.costs(signal.down, trials[1][1])
        costs[0] *= 1 - _LEAST_GAIN
        self.work += 10_000 + sum(queues.lengths.size for queues, _ in trials)
        chosen = self._cheapest(at, candidates, costs, worst)
        self._placed[at] = True
        for (scenario, _), (_, arrived) in zip(scenarios, trials):
            scenario.adopt(signal.down, arrived[:, chosen])
        if self._bottlenecks:
            self._bottlenecks.adopt(signal.down, trials[1][1], chosen)
        self.work += sum(scenario.stepping_work() for scenario, _ in scenarios)
        if chosen:
            self.candidates[at] = split, offset = candidates[chosen]
            self.timings[at] = split.timing(offset)
            self._install(signal, table[chosen, None])
        return chosen > 0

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
            longest = np.minimum((row + self._traffic.bursts[at] - _NOISE) * roads.unit, roads.capacity[at])
            bounds.append(longest)
        cycles = [timings.get(name) or self.timings[roads.signal_at[name]] for name in goal.signals]
        return goal.holds(bounds, roads.unit, cycles, 0, self.period)

    def _excesses(self, links: Array, worst: FluidQueues, transient: FluidQueues | None) -> tuple[Array, Array]:
        """How far the links are above their levels, and above the queues at which they block."""
        in_the_end = highest = worst.lengths.max(axis=-1) + worst.growth
        lowest = worst.lengths.min(axis=-1) + worst.growth
        if transient:
            last = transient.lengths[..., -self.period :]
            highest = np.maximum(highest, transient.lengths.max(axis=-1))
            in_the_end, lowest = np.maximum(in_the_end, last.max(axis=-1)), np.maximum(lowest, last.min(axis=-1))
        levels, blocking = self.levels[links], self._traffic.blocking[links]
        if highest.ndim > 1:
            levels, blocking = levels[:, None], blocking[:, None]
        measures = np.stack([highest, in_the_end, lowest], axis=-1)[..., None, :]
        over_level = (measures - levels).min(axis=-1).max(axis=-1)
        above = np.maximum(over_level, np.where(over_level > -np.inf, worst.growth, 0)), highest - blocking
        ceiling = 2 * self._roads.capacity.max() / self._roads.unit + highest  # for a goal that nothing meets
        excess, blocked = (np.minimum(np.maximum(each - _NOISE, 0), ceiling) for each in above)
        return excess, blocked

    def _candidates(self, at: int) -> Iterator[Candidate]:
        signal, (present, _) = self._signals[at], self.candidates[at]
        splits = signal.splits
        others = self.signals_at([*signal.own, *signal.down], signal.goals)
        lengths = dict.fromkeys(len(self.timings[other]) for other in others)
        in_step = (split for length in lengths for _, split in splits.of_length(length)[:2])
        for split in dict.fromkeys(
            [present, *splits.near(present), *self._ranked(signal)[: self._breadth[at]], *in_step]
        ):
            if splits.rules.keeps(split, 0):
                yield from ((split, offset) for offset in range(sum(split.steps)))

    def _ranked(self, signal: Signal) -> list[Split]:
        lengths = [length for length in self._lengths if length in signal.splits.costs] or self._lengths
        return [split for _, split in sorted(each for length in lengths for each in signal.splits.of_length(length))]

    def _stage_table(self, signal: Signal, candidates: Sequence[Candidate]) -> Array:
        """By (candidate, step): the position of the stage."""
        splits = {split: number for number, split in enumerate(dict.fromkeys(split for split, _ in candidates))}
        rows = [[signal.stages.index(stage) for stage in split.timing()] for split in splits]
        cycles = np.array([row * (self.period // len(row)) for row in rows])
        numbers, offsets = np.array([(splits[split], offset) for split, offset in candidates]).T
        return np.asarray(cycles[numbers[:, None], (offsets[:, None] + np.arange(self.period)) % self.period])

    def _install(self, signal: Signal, table: Array) -> None:
        for scenario, greens in ((self._usual, signal.usual), (self._worst, signal.worst)):
            for whole, links, by_stage in zip(scenario.greens, (signal.own, signal.own, signal.down), greens):
                whole[links] = by_stage[:, table[0]]
