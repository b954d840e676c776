"""What one game is played on: a network, or a part of one, with all that its surroundings may do."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from symtraffic.model.demand import Demand, DemandBox
from symtraffic.model.network import Network


@dataclass(frozen=True)
class Surroundings:
    """What the world outside may do in one step."""

    arrivals: tuple[DemandBox, ...]
    # By (link, phase): links outside may block a link's outflow down to this, but no further.
    exit_limits: Mapping[tuple[str, str], Fraction] = field(default_factory=dict)


@dataclass(frozen=True)
class Plant:
    """Step t happens in the surroundings `cycle[t % len(cycle)]`.

    If `settled` is given, the surroundings keep to that milder cycle from some unknown step on.
    Safety must hold under `cycle`; liveness may count on `settled`.
    """

    network: Network
    cycle: tuple[Surroundings, ...]
    bursts: Mapping[str, Fraction] = field(default_factory=dict)
    settled: tuple[Surroundings, ...] | None = None

    @staticmethod
    def whole(network: Network, demand: Demand) -> Plant:
        return Plant(network, (Surroundings(demand.steady_boxes()),), demand.bursts)
