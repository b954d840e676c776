"""Feeding links through turn ratios, so that the proof derives their traffic where it would otherwise assume it."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from statistics import fmean
from typing import Literal

from symtraffic.model.numbers import ZERO
from symtraffic.sumo.importing.arrivals import arrivals
from symtraffic.sumo.importing.junction import Facts, Junction

Turns = Literal["auto", "all", "none"]


def coupled(junctions: Mapping[str, Junction], facts: Facts, turns: Turns) -> tuple[dict[str, Junction], list[str]]:
    """The junctions, and the links that are fed.

    A link with rate r whose queue stays within B sends at most B + n * r in any n steps, whatever its signal shows.
    With `auto`, a link is fed if its signal's cycle serves that, and its bound is no higher or still fits its road.
    It joins only pairs of easy signals: larger groups are proved by a fixed plan, which then costs them delay.
    Links are taken in the order of the traffic, and one that others already rely on keeps its bound.
    """
    result, traffic = dict(junctions), facts.traffic
    heads = {link: signal for signal, junction in junctions.items() for link in junction.loads}
    fed: list[str] = []
    relied_on: set[str] = set()
    partners: dict[str, set[str]] = {}

    def upstream_first(link: str) -> float:
        return fmean(passage.time - passage.trip.depart for passage in traffic[link].passages)

    for link in sorted((link for link in heads if traffic[link].feeders and turns != "none"), key=upstream_first):
        feeders, before = traffic[link].feeders, result[heads[link]]
        rate = burst = ZERO
        for feeder, ratio in feeders.items():
            upstream = result[heads[feeder]]
            rate += ratio * (upstream.promises[feeder].rate + upstream.loads[feeder].fed_rate)
            burst += ratio * Fraction(upstream.promises[feeder].bound)
        own = arrivals(link, traffic, facts.window, facts.trials, fed=True)
        load = before.loads[link]._replace(arrivals=own, fed_rate=rate, fed_burst=burst)
        after = replace(before, loads={**before.loads, link: load})
        is_bounded = all(each in result[heads[each]].bounds for each in (link, *feeders))
        is_served = is_bounded and load.least_rate <= after.strain.utilization * after.service(link)
        is_as_good = is_served and after.bounds[link] <= max(before.bounds[link], traffic[link].storage)
        pair = {heads[each] for each in (link, *feeders)}
        stays_free = all(result[signal].is_easy and partners.get(signal, pair) == pair for signal in pair)
        if turns == "all" or (is_as_good and stays_free and link not in relied_on):
            partners.update(dict.fromkeys(pair, pair))
            result[heads[link]] = after
            fed.append(link)
            relied_on.update(feeders)
    return result, fed
