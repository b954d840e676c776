"""The common period of a district's cycles, judged by what those would cost if vehicles came evenly."""

import math
from collections import Counter
from collections.abc import Container, Mapping, Sequence

import numpy as np

from symtraffic.model.plan import LONGEST_PERIOD, Coordination
from symtraffic.model.reach import Array
from symtraffic.plans.roads import TooLargeForAPlan
from symtraffic.plans.splits import Splits, usual_cycle
from symtraffic.plans.traffic import Traffic

_PERIODS_TRIED = 3
_SCOUTED, _WORTH_SCOUTING = 7, 1.25  # periods; times the least cost
_SCOUTED_ALONE = 32  # periods for a lone signal, whose search is quick
_AS_GOOD = 1.01  # a shorter period is preferred unless a longer one gains more than this


class Periods:
    """`_costs` is by (set of signals, length of their cycle). A set is a coordinated group, or all of one kind."""

    def __init__(self, traffic: Traffic, coordinate: Sequence[Coordination]) -> None:
        self._given = {name: len(cycle) for name, cycle in traffic.given.items()}
        self._changing = {name: length for name, length in self._given.items() if len({*traffic.given[name]}) > 1}
        self.given = math.lcm(*self._given.values())
        if self.given > LONGEST_PERIOD:
            steps = f"{self.given:,} steps, and {LONGEST_PERIOD} is the most"
            raise TooLargeForAPlan(f"the given cycles repeat together only after {steps}")
        self._splits = {name: signal.splits for name, signal in zip(traffic.roads.signals, traffic.signals)}
        self._groups = [group for group in coordinate if not self._given.keys() >= {*group.signals}]
        self._members = [[name for name in group.signals if name not in self._given] for group in self._groups]
        grouped = {name for members in self._members for name in members}
        self._kinds = Counter(splits for name, splits in self._splits.items() if name not in grouped)
        worth_a_look = (max(splits.costs, default=0) for splits in self._splits.values())
        wanted = [min(self._allowed(group)) for group in self._groups]
        wanted += (group.shortest if group.longest == LONGEST_PERIOD else group.longest for group in self._groups)
        self._longest = max(usual_cycle(traffic.roads.network), self.given, *worth_a_look, *wanted)
        rows = [
            *map(self._group_row, self._groups, self._members),
            *(count * self._row(each) for each, count in self._kinds.items()),
        ]
        self._costs = np.array(rows)

    def cost(self, period: int, without: Container[int] = ()) -> float:
        """Of the best cycles that divide `period`. It leaves out the lengths `without`."""
        lengths = [each for each in self._divisors(period) if each not in without]
        return float(self._costs[:, lengths].min(axis=1, initial=np.inf).sum())

    def costs(self, without: Container[int] = (), longest: int = 0) -> dict[int, float]:
        costs = {period: self.cost(period, without) for period in range(1, (longest or self._longest) + 1)}
        return {period: cost for period, cost in costs.items() if cost < math.inf}

    def shared(self, period: int, earlier: Mapping[str, int]) -> dict[str, int]:
        """The length of each coordinated signal's cycle. A group's is the best that fits its `earlier` lengths."""
        divisors, shared = self._divisors(period), dict[str, int]()
        for group, members, row in zip(self._groups, self._members, self._costs):
            fitting = set(group.fitting([earlier[name] for name in members if name in earlier]))
            length = min(divisors, key=lambda each: (each not in fitting, row[each]))
            shared |= {name: self._taken(name, length) for name in members}
        return shared

    def of(self, cycles: Mapping[str, Sequence[str]]) -> int | None:
        """The period of a whole plan. None if that is too long, or if a group's cycles are not as it asks."""
        fits = (group.fitting([len(cycles[name]) for name in group.signals]) for group in self._groups)
        period = math.lcm(*map(len, cycles.values()), *(each[0] if each else 0 for each in fits))
        return period if 0 < period <= LONGEST_PERIOD else None

    def first_choices(self) -> list[int]:
        """The shortest that suits the signals, and then those that leave them most choice."""
        if not (costs := self.costs()):
            return [shortest_good(costs)] if (costs := self.costs(longest=LONGEST_PERIOD)) else []
        lengths = Counter(length for each in self._kinds for length in each.costs)
        by_choice = sorted(costs, key=lambda period: -sum(n for length, n in lengths.items() if period % length == 0))
        return list(dict.fromkeys([shortest_good(costs), *by_choice]))[:_PERIODS_TRIED]

    def worth_scouting(self) -> list[int]:
        """Some that all signals can have as their cycle. Only a search can tell which suits their waves and orders."""
        costs = np.minimum(self._costs, self._costs[:, 1, None]).sum(axis=0)
        costs[0] = np.inf  # no period, though signals that never change would seem to suit it
        fair = np.flatnonzero((costs <= _WORTH_SCOUTING * costs.min()) & (costs < np.inf)).tolist()
        count = min(len(fair), max(_SCOUTED, _SCOUTED_ALONE // len(self._splits)))
        picks = np.linspace(0, len(fair) - 1, count).round().astype(int)
        return list(dict.fromkeys([int(costs.argmin()), *(fair[at] for at in picks)])) if fair else []

    def _divisors(self, period: int) -> list[int]:
        return [length for length in range(1, min(period, self._longest) + 1) if period % length == 0]

    def _row(self, splits: Splits) -> Array:
        row = np.full(self._longest + 1, np.inf)
        # A signal can keep step with a given one, however ill that cycle suits it.
        for length in {*self._given.values(), *splits.costs}:
            row[length] = _least(splits, length)
        return row

    def _group_row(self, group: Coordination, members: Sequence[str]) -> Array:
        row = np.full(self._longest + 1, np.inf)
        for length in filter(self._longest.__ge__, self._allowed(group)):
            row[length] = sum(_least(self._splits[name], self._taken(name, length)) for name in members)
        return row

    def _allowed(self, group: Coordination) -> list[int]:
        """The cycles that `plan` gives to some of its signals decide, unless they fit no length in its range."""
        return group.fitting([self._changing.get(name, 1) for name in group.signals]) or group.fitting(())

    def _taken(self, name: str, length: int) -> int:
        """A signal runs its group's cycle, or if its rules forbid that, half of it; or it never changes."""
        options = (length, length // (2 - length % 2), 1)
        return next((each for each in options if self._splits[name].of_length(each)), length)


def shortest_good(costs: Mapping[int, float]) -> int:
    """The shortest period that is about as good as any."""
    least = min(costs.values())
    return next(period for period in costs if costs[period] <= _AS_GOOD * least)


def _least(splits: Splits, length: int) -> float:
    return min((cost for cost, _ in splits.of_length(length)[:1]), default=math.inf)
