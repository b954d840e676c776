"""Local search for a plan: one signal at a time takes the cycle, split and offset that suit it and its neighbours."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.plans.bottlenecks import Bottlenecks
from symtraffic.plans.branches import Branch
from symtraffic.plans.costs import LEAST_GAIN, NOISE, LinkCosts
from symtraffic.plans.fluid import FluidQueues, Greens, Scenario
from symtraffic.plans.goals import Goal, Timing
from symtraffic.plans.neighbourhood import Neighbourhood
from symtraffic.plans.splits import WORTH_SHARING
from symtraffic.plans.traffic import Traffic
from symtraffic.plans.trials import Candidate, Options, Trials
from symtraffic.processes.jobs import side_by_side

_MOST_JUDGED = 400  # timings of one signal that are run through automata
_QUIET = 0.03  # of the mean queue at the busiest signal
_GOAL_WEIGHT = 1000  # a goal that only an automaton can judge gives no hint of how near it is
_BATCH = 2_000_000  # array entries that are tried together
_WORTH_SIFTING = 100_000  # entries
_SHORTLIST = 3  # candidates


class LocalSearch:
    def __init__(
        self,
        traffic: Traffic,
        period: int,
        earlier: Sequence[Candidate] | None,
        shared: Mapping[str, int],
        jobs: int | None = 1,
    ) -> None:
        """A signal keeps its `earlier` timing, if that is still made of its stages. `shared` fixes cycles' lengths."""
        self._traffic, self._roads, self._signals, self.period = traffic, traffic.roads, traffic.signals, period
        self._jobs, links = jobs, len(traffic.roads.links)
        worst, usual = (Greens(*np.zeros((3, links, period))) for _ in range(2))
        self._usual = Scenario(self._roads, traffic.usual, usual, period)
        self._worst = Scenario(self._roads, traffic.peak, worst, period)
        self._transient: Scenario | None = None
        self._costs, self._goal_weights = LinkCosts(traffic, period), Counter[Goal]()
        self._unsettled = np.zeros(links, dtype=bool)  # links whose way from the start has broken a goal
        self._neighbourhood = Neighbourhood(traffic, period, shared)
        self._is_given = [name in traffic.given for name in self._roads.signals]
        kept = {at: each for at, each in enumerate(earlier or ()) if {*each[0].stages} <= {*self._signals[at].stages}}
        self.candidates = [kept.get(at) or (self._neighbourhood.ranked(at)[0], 0) for at in range(len(self._signals))]
        self._placed = [is_given or at in kept for at, is_given in enumerate(self._is_given)]
        self.untuned = self.unplaced()
        self.timings = [split.timing(offset) for split, offset in self.candidates]
        self._install(range(len(self._signals)))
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
        return float(self._costs.of(np.arange(len(self.excess)), self._mean, self._queues).sum())

    def broken_goals(self) -> list[Goal]:
        goals = dict.fromkeys(goal for signal in self._signals for goal in signal.goals)
        return [goal for goal in goals if not self._holds(goal, {}, {})]

    def sweep(self, signals: Iterable[int]) -> list[int]:
        """Improve each of `signals`, and return those around the ones that changed."""
        free, before = [at for at in signals if not self._is_given[at]], list(self.candidates)
        # A green wave is laid in the order of its road, and a bottleneck ties signals together wherever they are.
        if len(free) < WORTH_SHARING or self._traffic.has_waves or self._bottlenecks:
            self._in_turn(free)
        else:
            self._in_halves(free)
        changed = [at for at in free if self.candidates[at] != before[at]]
        own = [link for at in changed for link in (*self._signals[at].own, *self._signals[at].down)]
        own += (link for branch in self._traffic.branches for link in self._shift(branch))
        self.excess = self.update()
        return self._neighbourhood.signals_at(own, [goal for at in changed for goal in self._signals[at].goals])

    def stress(self, links: Array, goals: Sequence[Goal]) -> list[int]:
        """Give these more weight, and return the signals that can mend them."""
        self._costs.stress(links)
        self._goal_weights.update(goals)
        signals = self._neighbourhood.signals_at(links.tolist(), goals)
        if self._bottlenecks:
            upstream = self._bottlenecks.update(self._worst.arrived, self._worst.greens.service, self._costs.weights)
            feeding = self._neighbourhood.signals_at(upstream, ())
            signals += (at for at in feeding if at not in signals and self._signals[at].down.size)
        self._neighbourhood.widen(signals)
        return signals

    def concede(self, links: Array) -> None:
        self._costs.concede(links, self.excess[links])
        self.excess[links] = 0

    def _in_turn(self, signals: Sequence[int]) -> None:
        for batch in self._batches(signals):
            self._improve(batch)

    def _in_halves(self, signals: Sequence[int]) -> None:
        """The plan is the same whether or not the far half has a process of its own."""
        near, far, seam = self._neighbourhood.halves(signals)
        self._in_turn(seam)
        scenarios, work = [each for each in (self._usual, self._worst, self._transient) if each], self.work
        fed = np.array([link for at in far for link in self._signals[at].down], dtype=int)

        def improved(half: list[int]) -> tuple[int, list[Candidate], list[Array]]:
            self.work = 0
            self._in_turn(half)
            return self.work, [self.candidates[at] for at in half], [each.arrived[fed] for each in scenarios]

        (near_work, _, _), (far_work, candidates, arrived) = side_by_side(improved, near, far, jobs=self._jobs)
        self.work = work + near_work + far_work
        moved = [at for at, candidate in zip(far, candidates) if candidate != self.candidates[at]]
        for at, candidate in zip(far, candidates):
            self._adopt(at, candidate)
            self._placed[at] = True
        for scenario, rows in zip(scenarios, arrived):
            scenario.adopt(fed, rows)
        self._install(moved)

    def _batches(self, signals: Sequence[int]) -> Iterator[list[Options]]:
        """Each is made once those before it are done. A bottleneck ties signals together however far apart they are."""
        for front in [[at] for at in signals] if self._bottlenecks else self._neighbourhood.fronts(signals):
            for _, alike in itertools.groupby(sorted(front, key=self._minds_start), self._minds_start):
                batch, entries = list[Options](), 0
                for at in alike:
                    batch.append(self._neighbourhood.options(at, self.candidates[at], self.timings))
                    if (entries := entries + self._entries(batch[-1])) > _BATCH:
                        yield batch
                        batch, entries = [], 0
                if batch:
                    yield batch

    def _minds_start(self, at: int) -> bool:
        signal = self._signals[at]
        return bool(self._transient and (self._unsettled[signal.own].any() or self._unsettled[signal.down].any()))

    def _scenarios(self, at: int) -> list[tuple[Scenario, Greens]]:
        steady = [(self._usual, self._traffic.usual_greens), (self._worst, self._traffic.worst_greens)]
        return [*steady, (self._transient, steady[1][1])] if self._transient and self._minds_start(at) else steady

    def _entries(self, options: Options) -> int:
        signal, steps = self._signals[options.signal], sum(each.steps for each, _ in self._scenarios(options.signal))
        return (len(signal.own) + len(signal.down)) * len(options.numbers) * steps

    def _improve(self, batch: Sequence[Options]) -> None:
        """Usual queues are quick to find, and no candidate costs less than they do. So few need a full trial."""
        entries = sum(map(self._entries, batch))
        self.work += 10_000 * len(batch) + entries
        if entries < _WORTH_SIFTING or self._bottlenecks:
            self._take_best(batch)
        else:
            floors = Trials(self._traffic, self.period, batch).least_queues(self._usual)
            shortlists = [[0, *np.sort(floor[1:].argsort(kind="stable")[:_SHORTLIST] + 1)] for floor in floors]
            taken, contested = self._take_best(list(map(Options.only, batch, shortlists))), []
            for options, floor, shortlist, (index, cost) in zip(batch, floors, shortlists, taken):
                floor[shortlist] = np.inf
                if len(rivals := np.flatnonzero(floor < cost)):
                    contested.append(options.only([shortlist[index], *rivals]))
            if contested:
                self._take_best(contested)

    def _take_best(self, batch: Sequence[Options]) -> list[tuple[int, float]]:
        """Returns which candidate each signal took, and its cost."""
        trials, scenarios = Trials(self._traffic, self.period, batch), self._scenarios(batch[0].signal)
        _, worst, *_ = outcomes = [trials.outcome(*each) for each in scenarios]
        own = self._costs.of(trials.own.links, *(each.own for each in outcomes))
        down = self._costs.of(trials.down.links, *(each.down for each in outcomes))
        taken, moved = [], []
        for place, (options, costs) in enumerate(zip(batch, trials.totals(own, down))):
            at, arrived = options.signal, trials.down.block(worst.arrived, place)
            if self._bottlenecks:
                costs += self._bottlenecks.costs(self._signals[at].down, arrived)
            index, cost = self._cheapest(options, costs, partial(_worst_rows, trials, worst.own, place))
            if self._bottlenecks:
                self._bottlenecks.adopt(self._signals[at].down, arrived, index)
            taken.append((index, cost))
            if index or not self._placed[at]:
                self._adopt(at, options.candidate(index))
                self._placed[at] = True
                moved.append(at)
        rows = trials.down.firsts + np.array([index for index, _ in taken])[trials.down.signals]
        for (scenario, _), outcome in zip(scenarios, outcomes):
            scenario.adopt(trials.down.distinct, outcome.arrived[rows])
            self.work += scenario.stepping_work()
        self._install(moved)
        return taken

    def _shift(self, branch: Branch) -> list[int]:
        """Give all of its signals the best offset against the rest. Returns the links between, if that changes."""
        links = np.flatnonzero(branch.heads != branch.tails)
        if self._unsettled[links].any() or any(self._is_given[at] or self._signals[at].goals for at in branch.signals):
            return []
        rows, earlier = links.repeat(self.period), np.outer(np.where(branch.tails[links], 1, -1), range(self.period))
        usual, worst = (scenario.shifted(rows, earlier.ravel()) for scenario in (self._usual, self._worst))
        costs = self._costs.of(rows, usual, worst).reshape(earlier.shape).sum(axis=0)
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

    def _cheapest(self, options: Options, costs: Array, worst: Callable[[int], Array]) -> tuple[int, float]:
        """Automata are slow, so they judge the candidates in the order of cost, until no later one can be better."""
        roads = self._roads
        signal, name = self._signals[options.signal], roads.signals[options.signal]
        goals = [
            goal
            for goal in signal.goals
            if all(other == name or self._placed[roads.signal_at[other]] for other in goal.signals)
        ]
        best, least, judged = 0, np.inf, 0
        costs[0] *= 1 - LEAST_GAIN
        for index in [0, *np.argsort(costs, kind="stable").tolist()]:
            split, offset = options.candidate(index)
            if costs[index] >= least or judged > _MOST_JUDGED:
                if index:
                    break
            elif signal.splits.rules.keeps(split, offset):
                cost = costs[index]
                if goals:
                    judged += 1
                    rows = dict(zip(signal.own.tolist(), worst(index)))
                    broken = (goal for goal in goals if not self._holds(goal, {name: split.timing(offset)}, rows))
                    cost += _GOAL_WEIGHT * sum(1 + self._goal_weights[goal] for goal in broken)
                    self.work += 20 * len(goals) * (self.period + 100)
                if cost < least:
                    best, least = index, cost
        return best, least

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

    def _install(self, signals: Sequence[int]) -> None:
        """Until a signal is placed it serves its links evenly, so that no neighbour fits itself to a chance offset."""
        if not signals:
            return
        timings = [Options.of(at, [(self.candidates[at][0], self.candidates[at][1:])]) for at in signals]
        trials = Trials(self._traffic, self.period, timings)
        is_even = np.array([self._traffic.has_waves and not self._placed[at] for at in signals])
        for scenario, tables in ((self._usual, self._traffic.usual_greens), (self._worst, self._traffic.worst_greens)):
            for whole, rows, greens in zip(
                scenario.greens, (trials.own, trials.own, trials.down), trials.greens(tables)
            ):
                whole[rows.links] = np.where(is_even[rows.signals, None], greens.mean(axis=1, keepdims=True), greens)


def _worst_rows(trials: Trials, queues: FluidQueues, place: int, candidate: int) -> Array:
    """Of the own links of one signal."""
    rows = trials.own.firsts[trials.own.signals == place] + candidate
    return np.asarray(queues.lengths[rows] + queues.growth[rows, None])
