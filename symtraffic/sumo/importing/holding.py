"""Holding traffic at the edge, so that the links between signals keep to their roads under any demand."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.numbers import ZERO
from symtraffic.sumo.importing import discharge, greens
from symtraffic.sumo.importing.arrivals import RATE_UNIT
from symtraffic.sumo.importing.assembly import ENDLESS, Model
from symtraffic.sumo.importing.coupling import districts, inner_links, joined
from symtraffic.sumo.importing.cycle import covering, stretched
from symtraffic.sumo.importing.junction import Facts, Junction, free_discharge


class Caution(NamedTuple):
    swing: float  # times the root of what a road holds: the vehicles that chance turns add to its queue
    flow_share: float  # that an inner link is sure of, if a turn that yields can hold it up


CAUTIONS = (Caution(1.6, 0.6), Caution(1.9, 0.45), Caution(2.2, 0.35))
LONGEST_PERIOD_SECONDS = 180  # in which every entry gets a green, unless the minimum greens alone take longer
_GREENS_SECONDS = (0, 15, 20, 30)  # that are tried for every phase, beside its minimum
_JOINING_HEADROOM = 1.25  # times the mean of the traffic that starts between two signals
_BURST_UNIT = Fraction(1, 10)


def held(model: Model) -> Iterator[Model]:
    """Ever more cautious models. None if no link lies between two signals, or no plan keeps up with those."""
    if not (inner := inner_links(model)):
        return
    signals = sorted(districts(model, inner))
    entries = frozenset(link for name in signals for link in model.junctions[name].loads if link not in inner)
    timings = list(_timings(model, signals, entries))
    for swing, flow_share in CAUTIONS:
        options = (_metered(model, junctions, entries, inner, flow_share) for junctions in timings)
        if found := _most_open(options, {link: swing * math.sqrt(model.links[link].capacity) for link in inner}):
            yield found


def _most_open(options: Iterable[Model], swings: Mapping[str, float]) -> Model | None:
    """The first that leaves every inner link room for its swing, or else the one that comes nearest."""
    lacks = []
    for option in options:
        if (peaks := option.peaks()).keys() >= swings.keys():
            lack = sum(max(0.0, peaks[link] + swing - option.links[link].capacity) for link, swing in swings.items())
            if not lack and (found := _with_swings(option, swings, peaks)):
                return found
            lacks.append((lack, option, peaks))
    nearest = (_with_swings(option, swings, peaks) for _, option, peaks in sorted(lacks, key=lambda each: each[0]))
    return next(filter(None, nearest), None)


def _timings(model: Model, signals: Collection[str], entries: frozenset[str]) -> Iterator[dict[str, Junction]]:
    """The signals under plans of one period each, in falling order of what those let in."""
    step, holding = model.facts.window.step, {name: _holding(model.junctions[name], entries) for name in signals}
    shapes = []
    for green in sorted({math.ceil(seconds / step) for seconds in _GREENS_SECONDS}):
        rounds = {name: _rounds(junction, entries, green) for name, junction in holding.items()}
        shortest, more = (max(map(len, each)) for each in zip(*rounds.values()))
        for period in range(shortest, max(shortest + more, int(LONGEST_PERIOD_SECONDS // step)) + 1, more):
            admitted = sum(_admitted(holding[name], opening, entries) for name, (opening, _) in rounds.items())
            shapes.append((admitted / period, period, rounds))
    for _, period, rounds in sorted(shapes, key=lambda shape: -shape[0]):
        yield {name: _timed(junction, *rounds[name], period) for name, junction in holding.items()}


def _holding(junction: Junction, entries: Collection[str]) -> Junction:
    layout = junction.layout.holding([link for link in junction.loads if link in entries])
    every_change = frozenset(itertools.permutations(layout.states, 2))
    least = greens.min_greens(replace(layout, planned_changes=every_change), junction.step)
    # Chance turns can fill a link that the model takes to be empty, so an inner one never waits long.
    urgent = [link for link in junction.loads if link not in entries]
    return replace(junction, layout=layout, min_greens=least, urgent=urgent)


def _rounds(junction: Junction, entries: Collection[str], green: int) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The steps of a round that serves everyone, and of one that serves only the inner links."""
    layout = junction.layout
    opening = {*covering(layout), *junction.plan}
    inside = (layout.holds.get(phase, phase) for phase in opening)
    closed = {phase for phase in inside if not set(layout.opened[phase]).issubset(entries)} or opening

    def steps(phases: Collection[str]) -> tuple[str, ...]:
        return tuple(
            each for each in layout.states if each in phases for _ in range(max(green, junction.min_greens[each]))
        )

    return steps(opening), steps(closed)


def _admitted(junction: Junction, opening: tuple[str, ...], entries: Collection[str]) -> float:
    """The steps in which its entries send."""
    lost = {link: load.link.lost_time for link, load in junction.loads.items() if link in entries}
    return float(sum(sum(map(bool, junction.layout.limits(link, opening))) - lost[link] for link in lost))


def _timed(junction: Junction, opening: tuple[str, ...], closed: tuple[str, ...], period: int) -> Junction:
    """One `opening` round, and as many `closed` ones as fit."""
    rest = period - len(opening)
    rounds = closed * (rest // len(closed))
    plan = opening + stretched(rounds, rest) if rounds else stretched(opening, period)
    changes = frozenset(pair for pair in itertools.pairwise((*plan, plan[0])) if pair[0] != pair[1])
    layout = replace(junction.layout, planned_changes=changes)
    return replace(junction, layout=layout, plan=plan)


def _metered(
    model: Model, junctions: Mapping[str, Junction], entries: frozenset[str], inner: Collection[str], flow_share: float
) -> Model:
    """An entry may get any demand, and counts as sending all that it could. A jammed trial says little of the flows."""
    links, demand = joined(model, inner), dict(model.demand)
    for junction in junctions.values():
        layout = junction.layout
        for name, lost in greens.lost_times(layout, junction.step).items():
            share = flow_share if name not in entries and layout.has_yielding_traffic(name) else 1
            flow = discharge.as_flow(share * junction.step * free_discharge(name, layout, model.facts, yields=False))
            if name in entries:
                links[name] = replace(links[name], saturation_flow=flow, lost_time=lost.low, capacity=ENDLESS)
                demand[name] = ENDLESS, ZERO
            else:
                links[name] = replace(links[name], saturation_flow=flow, lost_time=lost.high)
                demand[name] = _joining_rate(model.facts, name), ZERO
    bounds = {link: bound for link, bound in model.bounds.items() if links[link].head not in junctions}
    junctions = {**model.junctions, **junctions}
    return replace(model, junctions=junctions, links=links, demand=demand, bounds=bounds, held=entries)


def _joining_rate(facts: Facts, link: str) -> Fraction:
    traffic = facts.traffic[link]
    mean = sum(each.feeder not in traffic.feeders for each in traffic.passages) / facts.window.steps
    return math.ceil(_JOINING_HEADROOM * mean / RATE_UNIT) * RATE_UNIT


def _with_swings(model: Model, wanted: Mapping[str, float], peaks: Mapping[str, Fraction]) -> Model | None:
    """A swing is a link's own burst and those that its feeders pass on. A bound is its road, if the proof allows."""
    roads = {link: float(model.links[link].capacity) for link in wanted}
    swings = {link: max(0.0, min(wanted[link], road - peaks[link] - 1 / 2)) for link, road in roads.items()}
    demand = dict(model.demand)
    for link, swing in swings.items():
        feeders = model.facts.traffic[link].feeders.items()
        own = max(0.0, swing - sum(ratio * swings.get(feeder, 0) for feeder, ratio in feeders))
        demand[link] = demand[link][0], math.floor(own / _BURST_UNIT) * _BURST_UNIT
    peaks = (model := replace(model, demand=demand)).peaks()
    bounds = {link: max(int(road), math.ceil(peaks[link])) for link, road in roads.items() if link in peaks}
    model = replace(model, bounds={**model.bounds, **bounds})
    return model if len(bounds) == len(roads) and model.is_guaranteed else None
