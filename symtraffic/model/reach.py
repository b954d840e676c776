"""Bounds on one link's next queue over whole arrays of boxes (Corollary 1 of the paper), exactly.

F_l rises with the queues upstream and downstream of l and falls with the adjacent ones, so each
bound is taken at one corner. In l's own queue F_l is monotone only under Assumption 2. It is always
piecewise linear, so on a short link the bound is the extreme over the cell's ends and the kinks.

Ranges are taken at their ends too. A link keeps most when its saturation flow is low and its turn
ratios are high, since those block it soonest. It receives most when its feeders' saturation flows
and their ratios into it are high, and their other ratios are low.

On a bursty link a cell holds an estimate y of the queue x, with y <= x <= y + burst. The upper
bound is then one on the next estimate, which grows as if arrivals kept to their steady rate.

With a travel time, y + burst also covers the vehicles on their way. The estimate gains them as they
enter the link. The queue need not, so the lower bound leaves them out, and allows for the room that they take.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.model.dynamics import Signals
from symtraffic.model.network import Network
from symtraffic.model.numbers import ONE, ZERO
from symtraffic.model.partition import Axis
from symtraffic.model.plant import Plant, Surroundings

Array = NDArray[Any]
Spans = Mapping[str, tuple[Array, Array]]
"""By link, the first and the last cell of many boxes, as integer arrays that broadcast together."""


@dataclass(frozen=True)
class _Discharge:
    """All that caps a green link's outflow, apart from its own queue and the room on the bounded link."""

    link: str
    free_flow: Fraction
    limit: Fraction
    rates: Mapping[str, Fraction]  # outflow allowed for each free place, by link downstream


class ReachBound:
    """The upper or lower bound on the next queue of `link`, under the phases at its two ends.

    `ages` has the green steps in a row so far, for each link of `starting_up`.
    """

    def __init__(
        self,
        plant: Plant,
        axes: Mapping[str, Axis],
        link: str,
        signals: Signals,
        surroundings: Surroundings,
        ages: Mapping[str, int] | None = None,
        *,
        upper: bool,
    ) -> None:
        self._plant, self._axes, self._link, self._upper = plant, axes, link, upper
        network = plant.network

        def discharge(name: str, hindered: bool) -> _Discharge:
            source = network.links[name]
            phase = signals[source.head]
            age = (ages or {})[name] if source.lost_time else None
            limit = network.flow_limit(name, phase, high=not hindered, age=age)
            if hindered:
                limit = min(limit, surroundings.exit_limits.get((name, phase), limit))
            rates = network.flows_per_room(name, phase, high=not hindered)
            rates.pop(link, None)
            return _Discharge(name, source.free_flow, limit, rates)

        def is_green(name: str) -> bool:
            return network.is_green(name, signals[network.links[name].head])

        self._own = discharge(link, upper) if is_green(link) else _Discharge(link, ONE, ZERO, {})
        self._feeders = [
            (discharge(name, not upper), network.links[name].turn_range(link)[upper], share)
            for name in (network.feeders[link] if upper or link not in plant.moving else ())
            if is_green(name) and (share := network.share(name, link, signals[network.links[name].head]))
        ]
        arrivals = [box.get(link, NO_ARRIVALS) for box in surroundings.arrivals]
        self._arrivals = [high if upper else low for low, high in arrivals]
        self._clamp = axes[link].capacity if upper else plant.sure_capacity(link)
        self._scaled_edges: dict[str, Array] = {}
        self._choose_scale()

    @property
    def neighbours(self) -> list[str]:
        """The other links whose queues the bound reads."""
        names = [*self._own.rates, *(name for feeder, _, _ in self._feeders for name in (feeder.link, *feeder.rates))]
        return list(dict.fromkeys(names))

    def effects(self, neighbour: str) -> Array:
        """A row for each cell of `neighbour`. Cells with equal rows give the same bound."""
        cells = np.arange(len(self._axes[neighbour]))
        span = (cells, cells)
        columns = [self._allowed(self._own, neighbour, span, self._upper)] if neighbour in self._own.rates else []
        for feeder, _, _ in self._feeders:
            if feeder.link == neighbour:
                columns.append(np.minimum(self._ready(feeder, span), self._scaled(feeder.limit)))
            elif neighbour in feeder.rates:
                columns.append(self._allowed(feeder, neighbour, span, not self._upper))
        return np.stack(columns, axis=1)

    def cells(self, spans: Spans) -> list[Array]:
        """The cell in which the bound lies, for each demand box."""
        # With whole numbers, x < c is x <= c - 1.
        tops = self._array(self._scaled(cut.value) - (not cut.inclusive) for cut in self._axes[self._link].cuts)
        clamp = self._scaled(self._clamp)
        return [np.searchsorted(tops, np.minimum(bound, clamp)) for bound in self._unclamped(spans)]

    def overflows(self, spans: Spans) -> Array:
        """Where the link may have to refuse an arrival. Only an upper bound can tell."""
        room = self._scaled(self._plant.refusing_level(self._link))
        return np.asarray(functools.reduce(np.maximum, self._unclamped(spans)) > room, dtype=bool)

    def values(self, spans: Spans) -> list[list[Fraction]]:
        """The bounds themselves, flattened, for each demand box."""
        return [
            [min(self._clamp, Fraction(int(value), self._scale)) for value in bound.flat]
            for bound in self._unclamped(spans)
        ]

    def _unclamped(self, spans: Spans) -> list[Array]:
        network, link, upper = self._plant.network, self._link, self._upper
        capacity = self._scaled(self._axes[link].capacity)
        service = self._most_sent(self._own, spans, upper)
        offers = []
        for feeder, ratio, share in self._feeders:
            waiting = self._ready(feeder, spans[feeder.link])
            offers.append((_times(np.minimum(waiting, self._most_sent(feeder, spans, not upper)), ratio), share))

        def after(queue: Array) -> Array:
            inflow = sum(np.minimum(offer, _times(capacity - queue, share)) for offer, share in offers)
            sent = np.minimum(_times(queue, self._own.free_flow), service)
            return np.asarray(queue - sent + inflow, dtype=self._dtype)

        low = self._queue(link, spans[link], False)
        high = self._edges(link)[spans[link][1] + 1] if upper else self._queue(link, spans[link], True)
        candidates = [high if upper else low]
        if offers and (self._own.limit or link in network.oversubscribed) and network.is_short(link):
            blocking = (capacity - _times(offer, 1 / share) for offer, share in offers)
            kinks = [_times(service, 1 / self._own.free_flow), *blocking]
            candidates = [low, high, *(np.minimum(np.maximum(kink, low), high) for kink in kinks)]
        extreme: Callable[[Array, Array], Array] = np.maximum if upper else np.minimum
        bound = functools.reduce(extreme, map(after, candidates))
        return [bound + self._scaled(arrivals) for arrivals in self._arrivals]

    def _ready(self, feeder: _Discharge, span: tuple[Array, Array]) -> Array:
        return _times(self._queue(feeder.link, span, self._upper), feeder.free_flow)

    def _most_sent(self, discharge: _Discharge, spans: Spans, crowded: bool) -> Array:
        allowed = (self._allowed(discharge, target, spans[target], crowded) for target in discharge.rates)
        return functools.reduce(np.minimum, allowed, self._array([self._scaled(discharge.limit)]))

    def _allowed(self, discharge: _Discharge, target: str, span: tuple[Array, Array], crowded: bool) -> Array:
        room = self._scaled(self._axes[target].capacity) - self._queue(target, span, crowded)
        return np.minimum(_times(room, discharge.rates[target]), self._scaled(discharge.limit))

    def _queue(self, name: str, span: tuple[Array, Array], longest: bool) -> Array:
        edges = self._edges(name)
        if not longest:
            return edges[span[0]]
        tops: Array = np.minimum(edges[1:] + self._scaled(self._plant.hidden(name)), edges[-1])
        return tops[span[1]]

    def _edges(self, name: str) -> Array:
        if name not in self._scaled_edges:
            self._scaled_edges[name] = self._array(map(self._scaled, self._axes[name].edges))
        return self._scaled_edges[name]

    def _choose_scale(self) -> None:
        """Find a unit so small that every number on the way to the bound is whole."""
        discharges = [self._own, *(feeder for feeder, _, _ in self._feeders)]
        names = [self._link, *self.neighbours]
        amounts = [
            *self._arrivals,
            *(discharge.limit for discharge in discharges),
            *(edge for name in names for edge in self._axes[name].edges),
            *map(self._plant.hidden, names),
            self._plant.moving.get(self._link, ZERO),
        ]
        # An amount is multiplied by at most one factor of each group, in this order.
        groups: list[Sequence[Fraction]] = [
            [rate for discharge in discharges for rate in (discharge.free_flow, *discharge.rates.values())],
            [ratio for _, ratio, _ in self._feeders],
            [1 / self._own.free_flow, *(1 / share for _, _, share in self._feeders)],
            [self._own.free_flow, *(share for _, _, share in self._feeders)],
        ]
        self._scale = math.prod(math.lcm(*(value.denominator for value in group)) for group in [amounts, *groups])
        growth = max((math.ceil(factor) for group in groups for factor in group), default=1)
        largest = self._scale * math.ceil(max(amounts)) * max(growth, 1) * (len(discharges) + 2)
        longest = max((max(value.numerator, value.denominator) for group in groups for value in group), default=1)
        self._dtype = np.int64 if max(largest, longest) < 2**62 else object

    def _scaled(self, value: Fraction) -> int:
        return value.numerator * (self._scale // value.denominator)

    def _array(self, values: Iterable[int]) -> Array:
        return np.array(list(values), dtype=self._dtype)


def starting_up(network: Network, link: str, signals: Signals) -> list[str]:
    """The green links with lost time that move vehicles of `link`. Its bounds depend on the ages of their greens."""
    senders = (name for name in (link, *network.feeders[link]) if network.links[name].lost_time)
    return [name for name in senders if network.is_green(name, signals[network.links[name].head])]


def _times(amounts: Array, factor: Fraction) -> Array:
    """An exact product: the scale makes `amounts` divisible by the factor's denominator."""
    return amounts if factor == 1 else np.asarray(amounts // factor.denominator * factor.numerator)
