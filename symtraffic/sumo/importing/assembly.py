"""The network, the demand and the wiring that the fitted junctions make together."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.demand import Demand
from symtraffic.model.network import Intersection, Link, Network, equal_shares
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.sumo.importing.junction import Facts, Junction
from symtraffic.sumo.running.wiring import LinkWiring, SignalWiring, Wait, Wiring

REACH_SECONDS = 5.0  # a vehicle counts in a queue once it is this close to it, or a step if that is longer


def network_of(junctions: Mapping[str, Junction], facts: Facts, fed: Collection[str] = ()) -> Network:
    traffic = facts.traffic
    heads = {link: signal for signal, junction in junctions.items() for link in junction.loads}
    turns: dict[str, dict[str, Fraction]] = {link: {} for link in heads}
    tails = {}
    for link in fed:
        for feeder, ratio in traffic[link].feeders.items():
            turns[feeder][link], tails[link] = ratio, heads[feeder]
    links = {}
    for link, signal in heads.items():
        storage = Fraction(math.floor(traffic[link].storage))
        lows = {each: traffic[each].low_feeders[link] for each in turns[link] if link in traffic[each].low_feeders}
        flow = junctions[signal].loads[link].flow
        links[link] = Link(signal, tails.get(link), storage, flow, turns[link], low_turns=lows)
    intersections = {}
    for signal, junction in junctions.items():
        # A controller falls back on the first phase when nobody waits, so that is the busiest.
        opened = junction.layout.opened.items()
        phases = dict(sorted(opened, key=lambda phase: -sum(len(traffic[link].passages) for link in phase[1])))
        x, y = (Fraction(round(metres)) for metres in junction.layout.program.position)
        intersections[signal] = Intersection(phases, equal_shares(links, phases), (x, y))
    longest = {link: _longest_queue(link, junctions[signal], facts) for link, signal in heads.items()}
    return _with_room(Network(links, intersections, Fraction(facts.window.step)), longest)


def demand_of(junctions: Mapping[str, Junction]) -> Demand:
    promises = {link: each for junction in junctions.values() for link, each in junction.promises.items()}
    rates = {link: Interval(ZERO, promise.rate) for link, promise in promises.items()}
    return Demand((rates,), {link: Fraction(promise.burst) for link, promise in promises.items()})


def wiring_of(junctions: Mapping[str, Junction], facts: Facts) -> Wiring:
    signals = {
        name: SignalWiring(
            dict(junction.layout.states),
            {phase: junction.min_greens[phase] for phase in junction.layout.states},
            dict(junction.max_greens),
            [
                Wait(list(duty), limit.steps)
                for duty, limit in junction.max_reds.items()
                if duty not in junction.calls(name)
            ],
            dict(junction.layout.after_walk),
            {call: Wait(list(duty), junction.max_reds[duty].steps) for duty, call in junction.calls(name).items()},
        )
        for name, junction in junctions.items()
    }
    links = {
        link: LinkWiring(
            list(facts.traffic[link].edges),
            group.lanes,
            list(group.targets),
            reach=math.ceil(max(REACH_SECONDS, junction.step) * facts.roads[group.edge].speed),
            spacing=round(facts.traffic[link].space / len(group.lanes), 1),
            lag=junction.loads[link].lag,
            uncounted=sorted(group.uncounted),
        )
        for junction in junctions.values()
        for link, group in junction.layout.groups.items()
    }
    return Wiring(signals, links)


def _longest_queue(link: str, junction: Junction, facts: Facts) -> int:
    """Its bound. With none, all of its traffic could be waiting."""
    return junction.bounds.get(link, junction.promises[link].bound + len(facts.traffic[link].passages))


def _with_room(network: Network, longest: Mapping[str, int]) -> Network:
    """Raise each capacity that leaves no room above the longest queue, or too little for the feeders to flow freely."""
    links = {}
    for name, link in network.links.items():
        room = max(link.capacity - network.free_flow_level(name), link.saturation_flow)
        links[name] = replace(link, capacity=max(link.capacity, Fraction(math.ceil(longest[name] + room))))
    return replace(network, links=links)
