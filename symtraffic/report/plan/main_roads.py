"""The main roads, from the turns that carry most traffic, and the green bands along them. Times are steps."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from symtraffic.model.network import Network
from symtraffic.model.plan import LONGEST_PERIOD
from symtraffic.model.reach import Array
from symtraffic.plans.appraisal import Cycles, service_rows

_MOST_SIGNALS = 24  # of one diagram; a longer road is cut
_SIDE_TURN = 0.4  # of the ratio of an average vehicle's turn. A road does not go round a corner with less
_OPEN = 0.5  # of the most that a link ever sends. Less is no green: a turn on red, say

_Turning = Mapping[tuple[str, str], float]
"""The mean flow from each link into each other."""


class Direction(NamedTuple):
    links: tuple[str, ...]  # into each signal, in the order of travel
    hops: tuple[int, ...]  # the steps from leaving one of them to being able to leave the next


class MainRoad(NamedTuple):
    """An intersection with one phase stops nobody, and only adds to the stretch that it lies on."""

    signals: tuple[str, ...]
    stretches: tuple[tuple[str, ...], ...]  # the links from each signal to the next
    up: Direction
    down: Direction | None  # None on a one-way road


def main_roads(network: Network, cycles: Cycles, flows: Mapping[str, float]) -> Iterator[MainRoad]:
    """The busiest first. No two share a stretch. `flows` has the links of the signals that have `cycles`."""
    turning = {
        (name, target): flow * float(ratio)
        for name, flow in flows.items()
        for target, ratio in network.links[name].turns.items()
        if target in flows
    }
    drawn: set[frozenset[str | None]] = set()
    for chain in sorted(_chains(network, turning), key=lambda links: -sum(map(flows.__getitem__, links[1:]))):
        for piece in list(_pieces(network, cycles, chain, drawn)):
            stops = [at for at, name in enumerate(piece) if _can_stop(network, name)]
            if len(stops) > 1:
                drawn.update(_ends(network, name) for name in piece[1:])
                yield _road(network, piece[stops[0] : stops[-1] + 1], turning, flows)


def _can_stop(network: Network, link: str) -> bool:
    return len(network.intersections[network.links[link].head].phases) > 1


def _ends(network: Network, link: str) -> frozenset[str | None]:
    return frozenset((network.links[link].tail, network.links[link].head))


def _chains(network: Network, turning: _Turning) -> Iterator[list[str]]:
    """The heaviest turns are joined first, and each link goes on into one other. A ring road is opened anywhere."""
    onward, fed = dict[str, str](), set[str]()
    ratios = {(source, target): float(network.links[source].turns[target]) for source, target in turning}
    usual = sum(ratios[turn] * flow for turn, flow in turning.items()) / (sum(turning.values()) or 1)
    for source, target in sorted(
        (turn for turn in turning if ratios[turn] >= _SIDE_TURN * usual), key=lambda turn: -turning[turn]
    ):
        is_u_turn = network.links[source].tail == network.links[target].head and _can_stop(network, source)
        if source not in onward and target not in fed and not is_u_turn:
            onward[source] = target
            fed.add(target)
    for first in sorted(onward, key=fed.__contains__):
        chain = [first]
        while chain[-1] in onward:
            chain.append(onward.pop(chain[-1]))
        yield chain


def _pieces(
    network: Network, cycles: Cycles, chain: Sequence[str], drawn: set[frozenset[str | None]]
) -> Iterator[list[str]]:
    """Cut where a stretch is drawn already, the cycles have no common period, or a diagram would be too tall."""
    piece: list[str] = []
    for name in chain:
        period = math.lcm(*(len(cycles[network.links[each].head]) for each in (*piece, name)))
        if _ends(network, name) in drawn or period > LONGEST_PERIOD:
            yield piece
            piece = []
        elif len(piece) == _MOST_SIGNALS:
            yield piece
            piece = piece[-1:]
        piece.append(name)
    yield piece


def _road(network: Network, up: Sequence[str], turning: _Turning, flows: Mapping[str, float]) -> MainRoad:
    stops = [at for at, name in enumerate(up) if _can_stop(network, name)]

    def steps(link: str) -> int:
        return 1 + sum(network.links[link].travel_time) // 2

    def direction(links: Sequence[str], hops: Sequence[int], places: Sequence[int]) -> Direction:
        return Direction(
            tuple(links[at] for at in places), tuple(sum(hops[a:b]) for a, b in itertools.pairwise(places))
        )

    hops, down = list(map(steps, up[1:])), None
    if back := _way_back(network, up, turning, flows):
        returning = [steps(name) if network.links[name].tail else hop for name, hop in zip(back[1:], hops[::-1])]
        down = direction(back, returning, [len(up) - 1 - at for at in reversed(stops)])
    stretches = tuple(tuple(up[a + 1 : b + 1]) for a, b in itertools.pairwise(stops))
    return MainRoad(tuple(network.links[up[at]].head for at in stops), stretches, direction(up, hops, stops), down)


def _way_back(network: Network, up: Sequence[str], turning: _Turning, flows: Mapping[str, float]) -> tuple[str, ...]:
    """The links through the same signals in reverse that carry most traffic from one to the next.

    A file may model some of them as entry links, as an import does with overloaded ones. Such a link must share a green
    with the way up. A road that needs one at most of its signals is taken for one-way.
    """
    ways: dict[str, tuple[float, float, tuple[str, ...]]] = {"": (0, 0, ())}  # by its last link: its merits, and itself
    for opposite in reversed(up):
        steps, phases = list[tuple[str, str]](), set(network.green_phases(opposite))
        for name in (name for name in network.incoming[network.links[opposite].head] if name not in up):
            begins_anew = network.links[name].tail is None and not phases.isdisjoint(network.green_phases(name))
            steps += ((last, name) for last in ways if not last or begins_anew or (last, name) in turning)
        longer = (
            (ways[last][0] + turning.get((last, name), 0), ways[last][1] + flows[name], (*ways[last][2], name))
            for last, name in steps
        )
        ways = {way[2][-1]: way for way in sorted(longer)}
    best = max(ways.values())[2] if ways else ()
    return best if 2 * sum(turn in turning for turn in itertools.pairwise(best)) >= len(up) - 1 else ()


def greens(network: Network, cycles: Cycles, links: Sequence[str], period: int) -> Array:
    """By link and step: whether traffic moves."""
    service = service_rows(network, links, cycles, period)
    return np.asarray(service > _OPEN * service.max(axis=1, keepdims=True))


def band(green: Array, hops: Sequence[int]) -> Array:
    """The steps on which a vehicle can pass the first of some links and meet green at all the others."""
    arrivals = itertools.accumulate(hops, initial=0)
    return np.asarray(np.all([np.roll(row, -after) for row, after in zip(green, arrivals)], axis=0))
