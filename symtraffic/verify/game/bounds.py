"""Bounds on a road's next queue over whole cells, exactly, for all moves at once.

    next = x - min(free_flow * x, service) + sum over green feeders of min(offer, share * (capacity - x)) + arrivals

A green link's service is the least of its limit and share / ratio * room over its turns. A feeder's offer is
ratio * min(free_flow * its queue, its service towards its other turns). Each of these is bounded at the ends of the
cells and of the ranges that it reads.

In x itself the sum is piecewise linear. It bends upwards only at x = service / free_flow, so its least value is at an
end of the cell or there. It bends downwards where a feeder begins to be blocked, so its greatest value is at an end or
at one of those points. Most roads have a free flow of 1 and shares that add up to at most 1. There it falls up to
x = service and rises from there on, which leaves fewer points to try.

A limit depends on the age of the green. On a road with a travel time, the vehicles that enter may not reach the queue
on this step, so the least value leaves them out. While on their way they take room from the feeders.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from operator import add

from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.verify.game.ages import GreenAges
from symtraffic.verify.game.variables import Green, LoopVariables
from symtraffic.verify.rows import Lasso

Cases = dict[int, Bdd]
"""An amount that depends on the move: for each of its values, the moves on which it has it."""

Consequence = Callable[[int], Bdd]


class StepBounds:
    """Amounts are whole numbers of a unit so small that no product on the way has a remainder."""

    def __init__(self, layout: LoopVariables, ages: GreenAges, *, settled: bool = False) -> None:
        self._layout, self._space, self._roads, self._settled = layout, layout.space, layout.claim.roads, settled
        self._ages, self._unit = ages, _unit(layout)
        self._edges = [[self.scaled(edge) for edge in cells.edges] for cells in layout.cells]
        self._feeders: list[list[tuple[int, int]]] = [[] for _ in self._roads]  # each with the number of its turn
        for feeder, road in enumerate(self._roads):
            for turn, (target, _) in enumerate(road.turns):
                self._feeders[target].append((feeder, turn))

    def scaled(self, amount: Fraction) -> int:
        return _times(self._unit, amount)

    def timed(self, row: Lasso) -> Cases:
        clock = self._layout.clock
        return _cases(clock, [row.at(step) * (self._unit // row.unit) for step in range(clock.size)])

    def by_cell(self, road: int, options: Sequence[Bdd], taken: Fraction = Fraction(0)) -> Consequence:
        """The option of the cell in which an amount lies, once it is clamped at the room that is not `taken`."""
        room = max(self._edges[road][-1] - self.scaled(taken), 0)
        tops = [self.scaled(value) - (not inclusive) for value, inclusive in self._layout.cells[road].cuts]
        return lambda amount: options[bisect_left(tops, min(amount, room))]

    def is_fed(self, road: int) -> bool:
        """By the claim's own roads."""
        return bool(self._feeders[road])

    def is_short(self, road: int) -> bool:
        """Whether a shorter queue can end longer: whether the slope in x is negative just below one of the bends."""
        own = self._roads[road]
        limit = max((service.limit.high for service in own.services if service), default=Fraction(0))
        room = max(own.capacity - limit / own.free_flow, Fraction(0))
        return any(
            sum(share for share, _ in merging) > 1
            or sum(share for share, most in merging if share * room < most) > 1 - own.free_flow
            for merging in self._merges(road)
        )

    def _merges(self, road: int) -> Iterator[list[tuple[Fraction, Fraction]]]:
        """For each phase at the road's tail, each green feeder's share and its largest offer."""
        senders = [(self._roads[feeder], turn) for feeder, turn in self._feeders[road]]
        for services in zip(*(sender.services for sender, _ in senders)):
            yield [
                (service.shares[turn], sender.turns[turn][1].high * service.limit.high)
                for service, (sender, turn) in zip(services, senders)
                if service
            ]

    def relation(self, road: int, own: Variable, arriving: Cases, outcome: Consequence, *, upper: bool) -> Bdd:
        """`outcome` of the bound, with x in the cell `own`. Where several points may give it, that of any."""
        space, edges = self._space, self._edges[road]
        services = self._merged(self._service(road, phase, crowded=upper) for phase in self._phases(road))
        offers, free_flow = self._offers(road, upper), self._roads[road].free_flow
        is_plain = free_flow == 1 and all(sum(share for share, _ in each) <= 1 for _, each in offers)
        blocking = {
            edges[-1] - _times(amount, 1 / share)
            for _, each in (() if is_plain else offers)
            for share, offer in each
            for amount in (offer if share else ())
        }

        def points(low: int, high: int, service: int) -> Iterable[int]:
            bend = min(max(_times(service, 1 / free_flow), low), high)
            if is_plain:
                return ((low, high) if low < service else (high,)) if upper else (bend,)
            return {low, high, *(x for x in blocking if low < x < high)} if upper else {low, bend, high}

        @cache
        def inflow(rooms: tuple[tuple[int, ...], ...]) -> Cases:
            totals = []
            for (shown, offered), limits in zip(offers, rooms):
                totals.append({0: shown})
                for (_, offer), limit in zip(offered, limits):
                    totals[-1] = self._combined(add, totals[-1], self._combined(min, offer, {limit: space.true}))
            return self._combined(add, self._merged(totals), arriving)

        @cache
        def rooms(queue: int) -> tuple[tuple[int, ...], ...]:
            free = edges[-1] - queue
            return tuple(tuple(min(_times(free, share), max(offer)) for share, offer in each) for _, each in offers)

        @cache
        def after(left: int, rooms: tuple[tuple[int, ...], ...]) -> Bdd:
            by_outcome: dict[Bdd, Bdd] = {}
            for amount, moves in inflow(rooms).items():
                result = outcome(left + amount)
                by_outcome[result] = by_outcome.get(result, space.false) | moves
            return space.any_of(moves & result for result, moves in by_outcome.items())

        def from_cell(low: int, high: int) -> Bdd:
            by_result: dict[Bdd, Bdd] = {}
            for service, moves in services.items():
                tried = points(low, high, service)
                result = space.any_of(after(x - min(_times(x, free_flow), service), rooms(x)) for x in tried)
                by_result[result] = by_result.get(result, space.false) | moves
            return space.any_of(moves & result for result, moves in by_result.items())

        return own.select([from_cell(low, high) for low, high in pairwise(edges)])

    def _offers(self, road: int, upper: bool) -> list[tuple[Bdd, list[tuple[Fraction, Cases]]]]:
        """For each phase at the road's tail: the moves that show it, and each green feeder's share and offer."""
        if not self._feeders[road] or (self._roads[road].moving and not upper):
            return [(self._space.true, [])]
        found = []
        first = self._feeders[road][0][0]
        for phase in self._phases(first):
            offered = []
            for feeder, turn in self._feeders[road]:
                sender = self._roads[feeder]
                if service := sender.services[phase]:
                    most, (least_ratio, most_ratio) = self.scaled(service.limit.high), sender.turns[turn][1]
                    ready = [min(most, _times(end, sender.free_flow)) for end in self._ends(feeder, upper)]
                    waiting = _cases(self._layout.queue[feeder], ready)
                    sent = self._combined(min, waiting, self._service(feeder, phase, crowded=not upper, ignored=road))
                    ratio = most_ratio if upper else least_ratio
                    offer = self._merged({_times(amount, ratio): moves} for amount, moves in sent.items())
                    offered.append((service.shares[turn], offer))
            found.append((self._layout.signal[self._roads[first].head].equals(phase), offered))
        return found

    def _service(self, index: int, phase: int, *, crowded: bool, ignored: int | None = None) -> Cases:
        """On the moves that show `phase`, with all that can hinder the road at its worst if `crowded`, or its best."""
        road = self._roads[index]
        shown, service = self._layout.signal[road.head].equals(phase), road.services[phase]
        if service is None:
            return {0: shown}
        limits = [self.scaled(each.low if crowded else each.high) for each in (*service.starting, service.limit)]
        ages = self._ages.states[green] if (green := Green.of(road)) else [self._space.true]
        most, cases = limits[-1], self._merged({limit: shown & age} for limit, age in zip(limits, ages, strict=True))
        if crowded:
            cases = self._combined(min, cases, self.timed(service.settled if self._settled else service.sure))
        for (target, ratios), share in zip(road.turns, service.shares):
            if target != ignored and (ratio := ratios.high if crowded else ratios.low):
                variable, rooms = self._rooms(target, crowded)
                allowed = [min(most, _times(room, share / ratio)) for room in rooms]
                cases = self._combined(min, cases, _cases(variable, allowed))
        return cases

    def _rooms(self, index: int, crowded: bool) -> tuple[Variable, list[int]]:
        """The least or the most that is free on a road, by the value of a variable."""
        road, variable, unseen = self._roads[index], self._layout.queue[index], 0
        if crowded and road.moving:
            estimate = self._layout.estimate.get(index)
            variable, unseen = estimate or variable, self.scaled(road.burst if estimate else road.moving)
        return variable, [max(self._edges[index][-1] - end - unseen, 0) for end in self._ends(index, crowded)]

    def _phases(self, road: int) -> range:
        return range(len(self._roads[road].services))

    def _ends(self, road: int, longest: bool) -> list[int]:
        return self._edges[road][1:] if longest else self._edges[road][:-1]

    def _combined(self, operation: Callable[[int, int], int], first: Cases, second: Cases) -> Cases:
        return self._merged({operation(a, b): one & other} for a, one in first.items() for b, other in second.items())

    def _merged(self, pieces: Iterable[Cases]) -> Cases:
        merged: Cases = {}
        false = self._space.false
        for piece in pieces:
            for amount, moves in piece.items():
                if moves != false:
                    merged[amount] = merged.get(amount, false) | moves
        return merged


def _cases(variable: Variable, amounts: Sequence[int]) -> Cases:
    values: dict[int, list[int]] = {}
    for value, amount in enumerate(amounts):
        values.setdefault(amount, []).append(value)
    return {amount: variable.among(each) for amount, each in values.items()}


def _times(amount: int, factor: Fraction) -> int:
    product, remainder = divmod(amount * factor.numerator, factor.denominator)
    if remainder:
        raise ArithmeticError("the checker's unit is too coarse")
    return product


def _unit(layout: LoopVariables) -> int:
    """An amount is multiplied by at most one factor of each of four kinds, in this order."""
    amounts = {edge.denominator for cells in layout.cells for edge in cells.edges}
    rates, ratios, inverses, shares = (set[Fraction]() for _ in range(4))
    for road in layout.claim.roads:
        amounts |= {road.burst.denominator, road.moving.denominator}
        amounts.update(each for least, most in road.arrivals for each in (least.denominator, most.unit))
        rates.add(road.free_flow)
        inverses.add(1 / road.free_flow)
        shares.add(road.free_flow)
        for service in filter(None, road.services):
            amounts |= {service.sure.unit, service.settled.unit, *(end.denominator for end in service.limit)}
            amounts.update(end.denominator for limit in service.starting for end in limit)
            for (_, ends), share in zip(road.turns, service.shares):
                rates.update(share / ratio for ratio in ends if ratio)
                ratios.update(ends)
                inverses.add(1 / share if share else share)
                shares.add(share)
    kinds = (math.lcm(*(factor.denominator for factor in kind)) for kind in (rates, ratios, inverses, shares))
    return math.lcm(*amounts) * math.prod(kinds)
