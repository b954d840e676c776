"""Feeding links through turn ratios, so that the proof derives their traffic where it would otherwise assume it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from statistics import fmean, median
from typing import Literal

from symtraffic.model.network import LONGEST_TRAVEL_TIME, Link, TravelTime
from symtraffic.sumo.importing.assembly import REACH_SECONDS, Model
from symtraffic.sumo.importing.bounds import Promise
from symtraffic.sumo.importing.cycle import stretched
from symtraffic.sumo.importing.junction import link_load

Turns = Literal["auto", "all", "none"]

SHORT_QUEUE = 10  # vehicles: a bound may rise to this, if that fits its road
LONGEST_PERIOD = 120  # steps after which the cycles of joined signals repeat together
_MODEST_RATE = 1.25  # times the mean


def coupled(model: Model, turns: Turns) -> Model:
    """With `auto`, a link is fed if the proof then still keeps its bound with the same slack."""
    traffic = model.facts.traffic

    def upstream_first(link: str) -> float:
        return fmean(passage.time - passage.trip.depart for passage in traffic[link].passages)

    candidates = sorted(inner_links(model), key=upstream_first)
    if turns == "all":
        return _bounded(*_fed(_in_step(model, candidates), candidates))
    fed = _promising(model, candidates) if turns == "auto" else []
    while fed:
        joint = _bounded(*_fed(model, fed))
        kept = [link for link in fed if joint.bounds.get(link, math.inf) <= _allowed(model, link)]
        if kept == fed:
            return joint if joint.is_guaranteed else model
        fed = kept
    return model


def inner_links(model: Model) -> list[str]:
    """Those that lead from one driven signal to another."""
    driven = {link for each in model.junctions.values() if not each.layout.is_own for link in each.loads}
    feeders = {link: model.facts.traffic[link].feeders for link in model.links if link in driven}
    return [link for link, sources in feeders.items() if sources and driven.issuperset(sources)]


def joined(model: Model, fed: Collection[str]) -> dict[str, Link]:
    """The links, with turn ratios into those that are `fed`."""
    links, step = dict(model.links), model.facts.window.step
    for name in fed:
        own = model.facts.traffic[name]
        seconds = median(each.time - each.feeder_time for each in own.passages if each.feeder in own.feeders)
        steps = min(max(0, round((seconds - max(REACH_SECONDS, step)) / step)), LONGEST_TRAVEL_TIME)
        links[name] = replace(links[name], tail=_tail(model, name), travel_time=TravelTime(steps, steps))
        for feeder, ratio in own.feeders.items():
            source, lows = links[feeder], {name: own.low_feeders[feeder]} if feeder in own.low_feeders else {}
            links[feeder] = replace(source, turns={**source.turns, name: ratio}, low_turns={**source.low_turns, **lows})
    return links


def districts(model: Model, fed: Collection[str]) -> dict[str, frozenset[str]]:
    """By each signal at an end of those links, all that they join it to."""
    found: dict[str, frozenset[str]] = {}
    for link in fed:
        ends = model.links[link].head, _tail(model, link)
        together = frozenset(ends).union(*(found.get(end, ()) for end in ends))
        found |= dict.fromkeys(together, together)
    return found


def _tail(model: Model, link: str) -> str:
    return model.links[next(iter(model.facts.traffic[link].feeders))].head


def _allowed(model: Model, link: str) -> int:
    return max(model.bounds[link], min(SHORT_QUEUE, int(model.links[link].capacity)))


def _promising(model: Model, candidates: Collection[str]) -> list[str]:
    """Those that could keep their bounds if their feeders sent evenly, while the cycles have a short common period."""
    fed: list[str] = []
    for link in candidates:
        feeders = model.facts.traffic[link].feeders
        if link in model.bounds and model.bounds.keys() >= feeders.keys():
            promise = _fed(model, [link])[1][link]
            passed_on = sum(ratio * model.demand[feeder][1] for feeder, ratio in feeders.items())
            signals = districts(model, [*fed, link])[model.links[link].head]
            period = math.lcm(*(len(model.junctions[signal].plan) for signal in signals))
            if passed_on + promise.longest + promise.slack <= _allowed(model, link) and period <= LONGEST_PERIOD:
                fed.append(link)
    return fed


def _in_step(model: Model, fed: Collection[str]) -> Model:
    """With one cycle in each district, and rates so near the means that the links downstream can serve them too."""
    junctions, demand = dict(model.junctions), dict(model.demand)
    for signal, district in districts(model, fed).items():
        junction, length = junctions[signal], max(len(model.junctions[each].plan) for each in district)
        junctions[signal] = replace(junction, plan=stretched(junction.plan, length))
        for link, load in junction.loads.items():
            modest = max(rate for rate in load.bursts if rate <= _MODEST_RATE * load.mean)
            demand[link] = min(demand[link], (modest, Fraction(load.bursts[modest])))
    return replace(model, junctions=junctions, demand=demand)


def _fed(model: Model, fed: Collection[str]) -> tuple[Model, dict[str, Promise]]:
    """The demand of a fed link is what joins between the signals, and the swings of the ratios."""
    links, demand, promises = joined(model, fed), dict(model.demand), {}
    rates = {link: float(rate) for link, (rate, _) in demand.items()}
    for link in fed:
        junction, feeders = model.junctions[links[link].head], model.facts.traffic[link].feeders
        fed_rate = sum(float(ratio) * rates[feeder] for feeder, ratio in feeders.items())
        load = link_load(link, links[link], junction.layout, model.facts, feeders)
        promises[link] = promise = load.promise(junction.layout.limits(link, junction.plan), fed_rate)
        demand[link], rates[link] = (promise.rate, Fraction(promise.burst)), float(promise.rate) + fed_rate
    return replace(model, links=links, demand=demand), promises


def _bounded(model: Model, fed: Mapping[str, Promise]) -> Model:
    """With the bounds that the proof gives the plan. A link that it overloads has none."""
    peaks, bounds = model.peaks(), {}
    for junction in model.junctions.values():
        for link in filter(peaks.__contains__, junction.loads):
            slack = fed.get(link, junction.promises[link]).slack
            bounds[link] = junction.loads[link].bound(float(peaks[link]), slack)
    return replace(model, bounds={link: bound for link, bound in bounds.items() if link in model.bounds})
