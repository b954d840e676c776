"""What one game is played on: a network, or a part of one, with all that its surroundings may do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from symtraffic.model.demand import Demand, DemandBox
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO


@dataclass(frozen=True)
class Surroundings:
    """What the world outside may do in one step."""

    arrivals: tuple[DemandBox, ...]
    # By (link, phase): links outside may block a link's outflow down to this, but no further.
    exit_limits: Mapping[tuple[str, str], Fraction] = field(default_factory=dict)


@dataclass(frozen=True)
class Plant:
    """The steps happen in the surroundings of `cycle` in turn. After the last, it goes on from position `lead`.

    If `settled` is given, the surroundings keep to that milder cycle from some unknown step on.
    Safety must hold under `cycle`; liveness may count on `settled`.

    Vehicles on their way to a queue may all join it at once, so those from the plant's own links count as a burst.
    """

    network: Network
    cycle: tuple[Surroundings, ...]
    bursts: Mapping[str, Fraction] = field(default_factory=dict)
    settled: tuple[Surroundings, ...] | None = None
    lead: int = 0
    moving: Mapping[str, Fraction] = field(default_factory=dict)  # the most on their way to a queue, from any link

    def after(self, position: int) -> int:
        return position + 1 if position + 1 < len(self.cycle) else self.lead

    def hidden(self, link: str) -> Fraction:
        """By how much the vehicles that its neighbours must reckon with can exceed the link's cell."""
        return max(self.bursts.get(link, ZERO), self.network.most_moving.get(link, ZERO))

    def sure_capacity(self, link: str) -> Fraction:
        """A link that refuses an arrival holds at least this."""
        return max(self.network.links[link].capacity - self.moving.get(link, ZERO), ZERO)

    def refusing_level(self, link: str) -> Fraction:
        """The link refuses nothing if the upper bound on its next cell is at most this."""
        from_outside = ZERO if self.network.feeders[link] else self.moving.get(link, ZERO)
        return self.network.links[link].capacity - self.hidden(link) - from_outside

    @staticmethod
    def whole(network: Network, demand: Demand) -> Plant:
        demand = demand.with_bursts(network.most_moving)
        return Plant(network, (Surroundings(demand.steady_boxes()),), demand.bursts, moving=network.most_moving)
