"""A rate and a burst for each link's random arrivals, chosen so that the proved queues are tight.

By model/poisson.py, a burst b at the surprise L = -ln(1 - confidence) needs the rate mean (e^t - 1) / t, for t = L / b.
A red that brings m vehicles on average then has the allowance b + m (e^t - 1) / t. That is least, and about
m + sqrt(2 m L) + L / 3, where e^t is that allowance over m. These floats only choose the demand: they prove nothing.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symtraffic.utdf.service import Floats
from symtraffic.utdf.signals import Served

Turns = Mapping[tuple[str, str], float]

_ROOM = 0.75  # the share of a link's spare capacity that rates may take. The rest lets a queue clear
_PROTECTED_LOAD = 0.9  # above it, a link would need the rates upstream too near their means
_OVERLOAD_EXPONENT = 0.27  # a rate about 15% above the mean, which a retimed signal can hope to serve
_GROWTH, _MOST_ROUNDS = 0.05, 60  # of a burst whose rate is too high
_MOST_HOPS = 200
_SETTLED = 1e-4


class Arrivals(NamedTuple):
    """Those that join at a link, in vehicles an hour. With a mean, the loader derives the burst from the rate."""

    mean: int
    rate: float
    burst: float


class Demand:
    """Rates upstream are lowered to suit the `main` links only: one busy bay is not worth larger bursts on a road.

    `platoons` are the least bursts of the links that lost their feeders.
    """

    def __init__(
        self,
        links: Sequence[Served],
        turns: Turns,
        main: Collection[str],
        platoons: Mapping[str, float],
        confidence: float,
    ) -> None:
        self._names, self._surprise = [link.group.name for link in links], -math.log(1 - confidence)
        at = {name: index for index, name in enumerate(self._names)}
        self._sources, self._targets = (np.array([at[turn[end]] for turn in turns], dtype=int) for end in (0, 1))
        self._ratios = np.array(list(turns.values()))
        flows = np.array([link.group.flow for link in links], dtype=float)
        self._capacities = np.array([link.service.capacity for link in links])
        self._reds = np.array([max(link.service.red(link.group.flow), 1) / 3600 for link in links])
        self._is_bounded = np.array([not link.is_overloaded for link in links])
        self._is_fed = self._received(np.ones(len(links))) > 0
        self._is_protected = ~self._is_fed | [
            link.group.name in main and link.load <= _PROTECTED_LOAD for link in links
        ]
        self._most = flows + _ROOM * (self._capacities - flows)
        self._means = np.maximum(np.round(flows - self._received(flows)), 0)
        self._needed = self._allowance(flows * self._reds) * (flows > 0)
        own = np.maximum(self._means, 1) * self._reds
        least = np.where(self._is_bounded, [platoons.get(name, 0) for name in at], self._surprise / _OVERLOAD_EXPONENT)
        self._bursts = np.maximum(self._surprise / np.log(self._allowance(own) / own), least) * (self._means > 0)
        self._make_room()

    def crowded(self) -> list[str]:
        """The links that the rates of their feeders leave too little room."""
        return [self._names[at] for at in np.flatnonzero(self._is_crowded() & self._is_fed)]

    def arrivals(self) -> dict[str, Arrivals]:
        """A turn ratio passes on only its share of a burst, but each vehicle picks its lane at random.

        So every link's burst is raised until it has the allowance that Poisson arrivals of its own flow would need.
        """
        wanted = (self._needed - self._total_rates() * self._reds) * self._is_fed
        total = self._bursts
        for _ in range(_MOST_HOPS):
            total, before = np.maximum(self._bursts + self._received(total), wanted), total
            if np.allclose(total, before, atol=_SETTLED):
                break
        bursts = np.maximum(total - self._received(total), self._bursts)
        found = zip(self._names, self._means.astype(int).tolist(), self._rates(bursts).tolist(), bursts.tolist())
        return {name: Arrivals(*numbers) for name, *numbers in found}

    def _allowance(self, expected: Floats) -> Floats:
        return expected + np.sqrt(2 * expected * self._surprise) + self._surprise / 3

    def _rates(self, bursts: Floats) -> Floats:
        exponents = self._surprise / np.where(self._means > 0, bursts, 1)
        return np.asarray(self._means * np.expm1(exponents) / exponents)

    def _received(self, sent: Floats) -> Floats:
        return np.bincount(self._targets, self._ratios * sent[self._sources], len(sent)).astype(float)

    def _total_rates(self) -> Floats:
        total = own = self._rates(self._bursts)
        for _ in range(_MOST_HOPS):
            total, before = own + self._received(np.minimum(total, self._capacities)), total
            if np.allclose(total, before, atol=_SETTLED):
                break
        return total

    def _is_crowded(self) -> NDArray[np.bool_]:
        return np.asarray(self._is_bounded & (self._total_rates() > self._most))

    def _make_room(self) -> None:
        """Trade rate for burst at each source, by the share of its traffic that reaches a crowded link."""
        for _ in range(_MOST_ROUNDS):
            reach = crowded = (self._is_crowded() & self._is_protected).astype(float)
            if not crowded.any():
                return
            for _ in range(_MOST_HOPS):
                onward = np.bincount(self._sources, self._ratios * reach[self._targets], len(reach))
                reach, before = np.maximum(crowded, onward * self._is_bounded), reach
                if np.allclose(reach, before, atol=_SETTLED):
                    break
            # What counts is a source's part in a link's excess, however small a turn brings it there.
            self._bursts = self._bursts * (1 + _GROWTH * np.sqrt(reach))
