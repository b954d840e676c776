"""Max-pressure (Varaiya, 2013): how much each phase would do for the traffic.

The C export repeats `PressureGauge.merits_at` operation for operation, in doubles, so that both choose alike.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from symtraffic.model.network import Link, Network
from symtraffic.model.numbers import ZERO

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
        self.turns = [[(position[target], ratio) for target, ratio in usual_turns(link).items()] for link in links]
        self.priorities = [_priorities((promised or {}).get(name, ())) for name in network.links]
        # By intersection and phase: each green link, with the part of its saturation flow that its meter lets through.
        self.greens = [
            [
                [(position[name], _opening(network, name, phase)) for name in green]
                for phase, green in intersection.phases.items()
            ]
            for intersection in network.intersections.values()
        ]

    def pressures(self, queues: Sequence[float], waits: Sequence[float] = ()) -> list[list[float]]:
        """By intersection and phase, the sum over green links of saturation flow x (queue - queue downstream).

        `waits` has the steps before each link would send. Its pressure is shared with those.
        """
        weights = [self._pressure(link, queues.__getitem__) for link in range(len(queues))]
        if waits:
            weights = [min(weight, weight / (1 + wait)) for weight, wait in zip(weights, waits)]
        return [_by_phase(phases, weights.__getitem__) for phases in self.greens]

    def merits_at(self, intersection: int, queues: Sequence[float], tick: int) -> list[float]:
        """The pressures by which a controller chooses among its allowed moves.

        A link's negative pressure counts as none, so that all-red never beats a phase that moves vehicles. A small
        reward for the vehicles that wait decides between phases that are otherwise equal. A link counts for less on
        the steps for which its contract promises less: leaving that timetable can cost a part a whole cycle.
        """

        def queue(link: int) -> float:
            return min(queues[link], self.capacities[link])

        def merit(link: int) -> float:
            priority = self.priorities[link][tick % len(self.priorities[link])]
            return priority * (max(self._pressure(link, queue), 0.0) + WAITING_WEIGHT * queue(link))

        return _by_phase(self.greens[intersection], merit)

    def _pressure(self, link: int, queue: Callable[[int], float]) -> float:
        excess = queue(link)
        for target, ratio in self.turns[link]:
            excess -= ratio * queue(target)
        return self.flows[link] * excess


def _by_phase(phases: Sequence[Sequence[tuple[int, float]]], weight: Callable[[int], float]) -> list[float]:
    return [total([opening * weight(link) for link, opening in green]) for green in phases]


def usual_turns(link: Link) -> dict[str, float]:
    """The middles of the ranges, moved towards the low ends as far as it takes to sum to at most 1."""
    if not link.low_turns:
        return {target: float(ratio) for target, ratio in link.turns.items()}
    ranges = {target: link.turn_range(target) for target in link.turns}
    lows, highs = (sum(ends, ZERO) for ends in zip(*ranges.values()))
    part = min(Fraction(1, 2), (1 - lows) / (highs - lows)) if highs > lows else ZERO
    return {target: float(low + part * (high - low)) for target, (low, high) in ranges.items()}


def _opening(network: Network, name: str, phase: str) -> float:
    limit, flow = network.flow_limit(name, phase), network.links[name].saturation_flow
    return 1.0 if limit == flow else float(limit / flow)


def _priorities(promised: Sequence[Fraction]) -> list[float]:
    most = max(promised, default=0)
    return [float((bound / most) ** _TIMETABLE_POWER) for bound in promised] if most else [1.0]


def total(terms: Sequence[float]) -> float:
    """Add from left to right, as C does. The built-in `sum` rounds otherwise from Python 3.12 on."""
    result = 0.0
    for term in terms:
        result += term
    return result
