"""Splits of any signal: orders of its stages, with greens in proportion to the flows (Webster)."""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from functools import lru_cache

from symtraffic.plans.rules import SignalRules, Split
from symtraffic.plans.splits import LONGEST_CYCLE, Approach, Splits, green_starts

_MOST_ORDERS = 6  # of one set of stages
_UNBOUNDED_URGENCY = 0.7  # a link with no bound never claims green ahead of one that uses this share of its own
_NO_GREEN = 1e-3  # steps: what is left to a link whose lost time takes all of its green


class StageSplits(Splits):
    def __init__(
        self, stages: tuple[int, ...], approaches: tuple[Approach, ...], rules: SignalRules, longest: int
    ) -> None:
        super().__init__(stages, approaches, rules, longest)
        orders = dict.fromkeys(self._orders())
        self._growing = [(self._lengthened(order), dict[int, Split]()) for order in orders]
        shortest = min((sum(rules.least_steps(order)) for order in orders if len(order) > 1), default=0)
        self._longest = max(longest, min(2 * shortest, LONGEST_CYCLE))

    def near(self, split: Split, steps: int = 1) -> Iterator[Split]:
        return iter(_moved(split, steps))

    def _lawful(self, length: int) -> list[Split]:
        for splits, known in self._growing:
            while next(reversed(known), 0) < length and (split := next(splits, None)):
                known[sum(split.steps)] = split
        found = [known[length] for _, known in self._growing if length in known]
        return [split for split in found if self.rules.keeps(split, 0)] or [
            near for split in found[:_MOST_ORDERS] for near in self._evened(split) if self.rules.keeps(near, 0)
        ]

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
                busiest = max(stages, key=self._urgencies(stages, [1] * len(stages)).__getitem__)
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
            urgencies = self._urgencies(order, steps)
            steps[max(range(len(order)), key=lambda at: (urgencies[order[at]], -steps[at]))] += 1

    def _urgencies(self, order: Sequence[int], steps: Sequence[int]) -> dict[int, list[float]]:
        """By stage, the degrees of saturation of its links, the highest first."""
        places, cycle, greens = list(map(self._stages.index, order)), sum(steps), [0] * len(self._stages)
        for at, count in zip(places, steps):
            greens[at] += count
        degrees = []
        for served, peak, _, limit, _, lost, _ in self._approaches:
            green = sum(map(operator.mul, served, greens))
            if lost:
                green -= lost * sum(green_starts([served[at] for at in places]))
            degree = peak * cycle / max(green, _NO_GREEN)
            degrees.append((degree if limit < math.inf else min(degree, _UNBOUNDED_URGENCY), served))
        degrees.sort(reverse=True)
        return {stage: [degree for degree, served in degrees if served[at]] for stage, at in zip(order, places)}


@lru_cache(maxsize=16384)
def _moved(split: Split, steps: int) -> list[Split]:
    pairs = itertools.permutations(range(len(split.steps)), 2)
    return [
        Split(
            split.stages, tuple(green + steps * ((at == taker) - (at == giver)) for at, green in enumerate(split.steps))
        )
        for giver, taker in pairs
        if split.steps[giver] > steps
    ]
