"""Max-pressure (Varaiya, 2013): how much each phase would do for the traffic.

The C export repeats `PressureGauge.merits` operation for operation, in doubles, so that both choose alike.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from symtraffic.controller.measurement import Measurements, read_queues
from symtraffic.model.network import Network

WAITING_WEIGHT = 2.0**-10
_TIMETABLE_POWER = 4  # measured on grids: lower powers leave the timetable too readily


class PressureGauge:
    """A network in floats. Links, intersections and phases are positions in the network's own order.

    `promised` has the contracts' bounds on a link's outflow, for each step of their cycle.
    """

    def __init__(self, network: Network, promised: Mapping[str, Sequence[Fraction]] | None = None) -> None:
        position = {name: index for index, name in enumerate(network.links)}
        links = network.links.values()
        self.capacities = [float(link.capacity) for link in links]
        self.flows = [float(link.saturation_flow) for link in links]
        self.turns = [[(position[target], float(ratio)) for target, ratio in link.turns.items()] for link in links]
        self.priorities = [_priorities((promised or {}).get(name, ())) for name in network.links]
        self.greens = [
            [[position[name] for name in green] for green in intersection.phases.values()]
            for intersection in network.intersections.values()
        ]

    def pressures(self, queues: Sequence[float]) -> list[list[float]]:
        """By intersection and phase, the sum over green links of saturation flow x (queue - queue downstream)."""
        return self._by_phase(self._link_pressures(queues))

    def merits(self, queues: Sequence[float], tick: int) -> list[list[float]]:
        """The pressures by which a controller chooses among its allowed moves.

        A link's negative pressure counts as none, so that all-red never beats a phase that moves vehicles. A small
        reward for the vehicles that wait decides between phases that are otherwise equal. A link counts for less on
        the steps for which its contract promises less: leaving that timetable can cost a part a whole cycle.
        """
        queues = list(map(min, queues, self.capacities))
        pressures = self._link_pressures(queues)
        return self._by_phase(
            [
                priorities[tick % len(priorities)] * (max(pressure, 0.0) + WAITING_WEIGHT * queue)
                for priorities, pressure, queue in zip(self.priorities, pressures, queues)
            ]
        )

    def _link_pressures(self, queues: Sequence[float]) -> list[float]:
        pressures = []
        for excess, flow, turns in zip(queues, self.flows, self.turns):
            for target, ratio in turns:
                excess -= ratio * queues[target]
            pressures.append(flow * excess)
        return pressures

    def _by_phase(self, weights: Sequence[float]) -> list[list[float]]:
        return [[total([weights[link] for link in green]) for green in phases] for phases in self.greens]


def _priorities(promised: Sequence[Fraction]) -> list[float]:
    most = max(promised, default=0)
    return [float((bound / most) ** _TIMETABLE_POWER) for bound in promised] if most else [1.0]


def total(terms: Sequence[float]) -> float:
    """Add from left to right, as C does. The built-in `sum` rounds otherwise from Python 3.12 on."""
    result = 0.0
    for term in terms:
        result += term
    return result


def phase_pressures(network: Network, queues: Measurements) -> dict[str, dict[str, float]]:
    """The plain pressure of every phase, by intersection."""
    pressures = PressureGauge(network).pressures([reading.rounded for reading in read_queues(network.links, queues)])
    return {
        name: dict(zip(intersection.phases, row))
        for (name, intersection), row in zip(network.intersections.items(), pressures)
    }
