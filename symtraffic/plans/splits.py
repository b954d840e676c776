"""The cycles worth trying at one signal: orders of its stages, with greens in proportion to the flows (Webster)."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from symtraffic.plans.goals import Timing
from symtraffic.plans.rules import SignalRules, Split, signal_rules

USUAL_CYCLE, LONGEST_CYCLE = 120, 480  # a cycle is longer than the first only where minimum greens call for it
OVERLOAD_STEPS = 200  # a queue that grows for ever is judged by what it gains in this many steps
_ROUNDING = 0.005  # the most by which a load may have been rounded up
_MOST_ORDERS = 6  # of one set of stages
_SPARE_LENGTHS = 4  # cycles are listed up to twice the best one's length, and this many steps more
_UNBOUNDED_URGENCY = 0.7  # a link with no bound never claims green ahead of one that uses this share of its own


class Approach(NamedTuple):
    """A link as its signal sees it, with steady arrivals. Amounts are in steps of its saturation flow."""

    served: tuple[float, ...]  # by stage
    peak: float
    usual: float
    limit: float  # on its queue; infinite if it has none
    flow: float  # its saturation flow, in vehicles


class Splits:
    """Splits by the length of their cycle, with what each would cost if vehicles came evenly."""

    def __init__(self, stages: tuple[int, ...], approaches: tuple[Approach, ...], rules: SignalRules) -> None:
        self._stages, self._approaches, self.rules = stages, approaches, rules
        orders = dict.fromkeys(self._orders())
        self._growing = [(self._lengthened(order), dict[int, Split]()) for order in orders]
        shortest = min((sum(rules.least_steps(order)) for order in orders if len(order) > 1), default=0)
        self._longest = min(max(USUAL_CYCLE, 2 * shortest), LONGEST_CYCLE)
        self._by_length: dict[int, list[tuple[float, Split]]] = {}

    def of_length(self, length: int) -> list[tuple[float, Split]]:
        """Those that keep the rules, the cheapest first."""
        if length not in self._by_length:
            for splits, known in self._growing:
                while next(reversed(known), 0) < length and (split := next(splits, None)):
                    known[sum(split.steps)] = split
            found = [known[length] for _, known in self._growing if length in known]
            lawful = [split for split in found if self.rules.keeps(split, 0)] or [
                near for split in found[:_MOST_ORDERS] for near in self._evened(split) if self.rules.keeps(near, 0)
            ]
            self._by_length[length] = sorted((self._cost(split), split) for split in lawful)
        return self._by_length[length]

    @cached_property
    def costs(self) -> dict[int, float]:
        """The least cost of each length that is worth a look."""
        costs: dict[int, float] = {}
        for length in range(1, self._longest + 1):
            if costs and length > 2 * min(costs, key=costs.__getitem__) + _SPARE_LENGTHS:
                break
            if splits := self.of_length(length):
                costs[length] = splits[0][0]
        return costs

    @staticmethod
    def near(split: Split) -> Iterator[Split]:
        """One step of green moved from one stage to another."""
        for giver, taker in itertools.permutations(range(len(split.steps)), 2):
            if split.steps[giver] > 1:
                steps = (steps - (at == giver) + (at == taker) for at, steps in enumerate(split.steps))
                yield split._replace(steps=tuple(steps))

    def _evened(self, split: Split) -> Iterator[Split]:
        """The longest green is the likeliest to break a rule, as a maximum green or as another stage's maximum red."""
        longest = split.steps.index(max(split.steps))
        return (near for near in self.near(split) if near.steps[longest] < split.steps[longest])

    def _orders(self) -> Iterator[tuple[int, ...]]:
        """Closed walks through each set of stages that is enough."""
        for stages in dict.fromkeys(self._covers()):
            first, *others = stages
            rests = [others[::-1], *itertools.islice(itertools.permutations(others), _MOST_ORDERS)]
            orders = [(first, *rest) for rest in rests]
            if len(stages) > 2:  # the busiest stage between all the others
                busiest = max(stages, key=lambda stage: self._urgency(stage, dict.fromkeys(stages, 1)))
                orders.append(tuple(each for stage in stages if stage != busiest for each in (busiest, stage)))
            yield from filter(None, map(self._connected, orders))

    def _covers(self) -> Iterator[tuple[int, ...]]:
        """All lawful stages, and least sets that serve the links with traffic, or at any rate those with a bound."""
        stages, rules = self._stages, self.rules
        lawful = {
            at
            for at, stage in enumerate(stages)
            if any(rules.may_follow(other, stage) for other in stages if other != stage) or rules.can_do_with(stage)
        }
        if not lawful:
            return
        yield tuple(stages[at] for at in sorted(lawful))
        used = [each for each in self._approaches if any(each.served) and (each.peak or each.limit < math.inf)]
        for needy in (used, [each for each in used if each.limit < math.inf]):
            for first in range(len(stages)):
                kept = lawful
                for dropped in (*range(first, len(stages)), *range(first)):
                    rest = kept - {dropped}
                    serves = rest and all(any(each.served[at] for at in rest) for each in needy)
                    if serves and rules.can_do_with(sum(stages[at] for at in rest)):
                        kept = rest
                yield tuple(stages[at] for at in sorted(kept))

    def _connected(self, order: Sequence[int]) -> tuple[int, ...]:
        """`order` with the stages that the rules want in between, such as an all-red; empty if there are none."""
        walk: list[int] = []
        for before, after in zip(order, (*order[1:], order[0])):
            paths, seen = [[before]], {before}
            for path in paths:
                if path[-1] == after or self.rules.may_follow(path[-1], after):
                    walk += path
                    break
                onward = [stage for stage in self._stages if stage not in seen]
                paths += ([*path, stage] for stage in onward if self.rules.may_follow(path[-1], stage))
                seen.update(each[-1] for each in paths)
            else:
                return ()
        return tuple(walk)

    def _lengthened(self, order: tuple[int, ...]) -> Iterator[Split]:
        """From the shortest greens on, each further step goes to the stage whose links use most of theirs."""
        steps = list(self.rules.least_steps(order)) if len(order) > 1 else [1]
        while True:
            yield Split(order, tuple(steps))
            if len(order) == 1:
                return
            greens = dict.fromkeys(order, 0)
            for stage, count in zip(order, steps):
                greens[stage] += count
            steps[max(range(len(order)), key=lambda at: (self._urgency(order[at], greens), -steps[at]))] += 1

    def _urgency(self, stage: int, greens: dict[int, int]) -> list[float]:
        """The degrees of saturation of a stage's links, the highest first."""
        at, cycle, degrees = self._stages.index(stage), sum(greens.values()), []
        for served, peak, _, limit, _ in self._approaches:
            if served[at]:
                degree = peak * cycle / sum(share * greens.get(each, 0) for share, each in zip(served, self._stages))
                degrees.append(degree if limit < math.inf else min(degree, _UNBOUNDED_URGENCY))
        return sorted(degrees, reverse=True)

    def _cost(self, split: Split) -> float:
        """The usual mean queue, plus what the worst case has above the limits."""
        cycle, cost = sum(split.steps), 0.0
        places = [self._stages.index(stage) for stage in split.stages]
        for served, peak, usual, limit, flow in self._approaches:
            green = sum(served[at] * steps for at, steps in zip(places, split.steps)) / cycle
            reds = [0]
            for at, steps in zip(places, split.steps):
                reds += [0] if served[at] else [reds.pop() + steps]
            reds = [reds[0] + reds[-1], *reds[1:-1]] if len(reds) > 1 else reds
            waiting = usual * sum(red * (red + 1) for red in reds) / (2 * cycle * (1 - min(usual, 0.9)))
            # A queue that grows for ever breaks any bound, however far away that is.
            overload = max(usual - green, 0) + (max(peak - green - _ROUNDING, 0) if limit < math.inf else 0)
            cost += flow * (usual + waiting + OVERLOAD_STEPS * overload + max(peak * (max(reds) + 1) - limit, 0))
        return cost


class GivenSplit(Splits):
    """A cycle from the problem file, which is judged as it is."""

    def __init__(self, timing: Timing) -> None:
        stages, steps = zip(*((stage, len(list(run))) for stage, run in itertools.groupby(timing)))
        self._split, self.rules, self.costs = Split(stages, steps), signal_rules(()), {len(timing): 0.0}

    def of_length(self, length: int) -> list[tuple[float, Split]]:
        return [(0.0, self._split)] if length in self.costs else []


@lru_cache(maxsize=4096)
def splits_for(stages: tuple[int, ...], approaches: tuple[Approach, ...], rules: SignalRules) -> Splits:
    return Splits(stages, approaches, rules)
