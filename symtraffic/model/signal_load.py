"""How busy each signal is: the least share of its steps that serves the demand, and the time that its changes lose."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from symtraffic.model.demand import Demand
from symtraffic.model.network import Network

_MOST_FLOWS = 200_000  # cases times links. Beyond it, one case with every link's peak stands for them all
_MOST_ENTRIES = 10_000  # phases times links of one signal
_LONGEST_ROUTE = 10_000  # links. Only a ring with no exit holds traffic for longer
_ROUNDING = 1e-12


def signal_loads(network: Network, demand: Demand) -> dict[str, float]:
    """In each signal's worst demand case, with ranges at their hardest. Infinite if a used link never gets to move.

    A signal with a huge number of phases and links is left out.
    """
    network = network.hardest()
    loads = {
        name: 0.0
        for name, each in network.intersections.items()
        if len(each.phases) * len(network.incoming[name]) <= _MOST_ENTRIES
    }
    services = {name: _services(network, name) for name in loads}
    for flows in _mean_flows(network, _peaks(demand, len(network.links))):
        for name, load in loads.items():
            used = [link for link in network.incoming[name] if flows[link]]
            shares = [[service.get(link, 0.0) / flows[link] for link in used] for service in services[name]]
            loads[name] = max(load, _least_time(shares))
    return loads


def peak_flows(network: Network, demand: Demand) -> dict[str, float]:
    """What reaches each link on an average step of its worst demand case, with ranges at their hardest."""
    cases = list(_mean_flows(network.hardest(), _peaks(demand, len(network.links))))
    return {link: max(flows[link] for flows in cases) for link in network.links}


def cycle_losses(network: Network, flows: Mapping[str, float], signals: Iterable[str]) -> dict[str, float]:
    """The least steps that each of `signals` loses in a cycle with one green for every link that has traffic.

    A link that every phase serves loses nothing, nor does one that none serves.
    """
    losses = {}
    for name in signals:
        phases = network.intersections[name].phases.values()
        losing = {link: network.links[link].lost_time for link in network.incoming[name] if flows[link]}
        losing = {
            link: time for link, time in losing.items() if time and 0 < len(network.green_phases(link)) < len(phases)
        }
        if losing:
            losses[name] = _least_time(
                [[float((link in green) / time) for link, time in losing.items()] for green in phases]
            )
    return losses


def _peaks(demand: Demand, links: int) -> Iterable[Mapping[str, Fraction]]:
    if len(demand.boxes) * links <= _MOST_FLOWS:
        return ({link: bounds.high for link, bounds in box.items()} for box in demand.steady_boxes())
    arrivals = ((bounds.high, link) for box in demand.boxes for link, bounds in box.items())
    return [{link: high for high, link in sorted(arrivals)}]


def _mean_flows(network: Network, cases: Iterable[Mapping[str, Fraction]]) -> Iterator[dict[str, float]]:
    """For each case, the solution of flows = arrivals + turn ratios @ flows."""
    at = {name: position for position, name in enumerate(network.links)}
    links = network.links.items()
    turns = [(at[name], at[target], ratio) for name, link in links for target, ratio in link.turns.items()]
    sources, targets = (np.array([turn[end] for turn in turns], int) for end in (0, 1))
    ratios = np.array([float(ratio) for *_, ratio in turns])
    for case in cases:
        flows = wave = np.array([float(case.get(name, 0)) for name in at])
        for _ in range(_LONGEST_ROUTE):
            wave = np.bincount(targets, ratios * wave[sources], len(at))
            flows = flows + wave
            if wave.max() <= _ROUNDING:
                break
        yield dict(zip(at, flows.tolist()))


def _services(network: Network, name: str) -> list[dict[str, float]]:
    """For each phase, the most that each of its links sends in a step."""

    def most(link: str, phase: str) -> float:
        return float(min(network.flow_limit(link, phase), network.links[link].free_flow * network.links[link].capacity))

    return [{link: most(link, phase) for link in green} for phase, green in network.intersections[name].phases.items()]


def _least_time(shares: Sequence[Sequence[float]]) -> float:
    """The least total time of the phases that serves every link, if a step of phase p serves shares[p][link] of it.

    This is the simplex method with Bland's rule on the dual: max sum(y), where shares @ y <= 1 and y >= 0.
    """
    phases, links = len(shares), len(shares[0])
    tableau = np.zeros((phases + 1, links + phases + 1))
    rows, costs = tableau[:-1], tableau[-1]
    rows[:, :links], rows[:, links:-1], rows[:, -1], costs[:links] = shares, np.eye(phases), 1, -1
    basis = list(range(links, links + phases))
    while len(improving := np.flatnonzero(costs[:-1] < -_ROUNDING)):
        column = int(improving[0])
        limiting = np.flatnonzero(rows[:, column] > _ROUNDING).tolist()
        if not limiting:
            return math.inf
        row = min(limiting, key=lambda at: (rows[at, -1] / rows[at, column], basis[at]))
        pivot = rows[row] / rows[row, column]
        tableau -= np.outer(tableau[:, column], pivot)
        rows[row], basis[row] = pivot, column
    return float(costs[-1])
