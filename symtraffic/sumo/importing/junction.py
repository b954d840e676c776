"""One signal's part of the problem: its minimum greens, links, cycle, waits and bounds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symtraffic.model.network import Link
from symtraffic.model.numbers import ONE
from symtraffic.sumo.edges import SumoEdge
from symtraffic.sumo.importing import discharge, greens, waits
from symtraffic.sumo.importing.arrivals import Seen, Window, bursts
from symtraffic.sumo.importing.bounds import LinkLoad, Promise
from symtraffic.sumo.importing.cycle import Lengths, Plan, best_cycle, promises, total_bound
from symtraffic.sumo.importing.layout import OWN, StreetLayout
from symtraffic.sumo.importing.traffic import LinkTraffic
from symtraffic.sumo.running.lag import Sample, lag_after, services, unturned

LONGEST_SECURED_SECONDS = 60  # the minimum green of an overloaded link
_OWN_HEADROOM = 1.5  # times its traffic, that a link counts as served at least under the signal's own program


class Facts(NamedTuple):
    """What is known of the traffic. All but the roads are by link."""

    roads: Mapping[str, SumoEdge]
    traffic: Mapping[str, LinkTraffic]
    window: Window
    trials: Mapping[str, Sequence[Sample]]  # one after another; empty before the first
    tried: tuple[float, float] = (0.0, 0.0)  # the times between which the last one ran


@dataclass(frozen=True)
class Junction:
    layout: StreetLayout
    step: float
    min_greens: Lengths
    plan: Plan  # it keeps all of the signal's spec
    loads: Mapping[str, LinkLoad]
    urgent: Sequence[str] = ()  # the links whose reds may be little longer than the plan's

    @cached_property
    def promises(self) -> Mapping[str, Promise]:
        return promises(self.layout, self.loads, self.plan)

    @property
    def overloaded(self) -> list[str]:
        """The links that the plan does not serve, which get no bound."""
        return [link for link, promise in self.promises.items() if not promise.is_served]

    def refitted(self, facts: Facts) -> "Junction":
        loads = {name: link_load(name, load.link, self.layout, facts) for name, load in self.loads.items()}
        return replace(self, loads=loads)

    @cached_property
    def max_greens(self) -> Lengths:
        return waits.max_greens(self.layout, self.plan, self.min_greens, self.step)

    @cached_property
    def max_reds(self) -> Mapping[waits.ServingPhases, waits.MaxRed]:
        return waits.max_reds(self.layout, self.plan, self.max_greens, self.step, self.urgent)

    def calls(self, signal: str) -> Mapping[waits.ServingPhases, str]:
        """The limits on phases that serve people alone, each with the name of the input that calls for it."""
        layout = self.layout
        driven = {phase for each in layout.program.connections for phase in layout.serving(each.position)}
        duties = [duty for duty in self.max_reds if driven.isdisjoint(duty) and not layout.keeps_order]
        return {duty: f"{signal}:{'-'.join(duty)}" for duty in duties}


def fit(layout: StreetLayout, facts: Facts) -> Junction:
    """The junction with all its traffic as demand.

    A turn that finds too few gaps counts as green only where it is protected, if that helps.
    """
    junction = _fitted(layout, facts)
    if gapless := frozenset(filter(layout.has_protected_and_yielding_greens, junction.overloaded)):
        other = _fitted(replace(layout, gapless=gapless), facts)
        junction = min(junction, other, key=lambda each: total_bound(each.layout, each.loads, each.plan))
    # No bound speaks for an overloaded link, so long greens and short reds secure its share under any controller.
    cycle, least, longest = Counter(junction.plan), junction.min_greens, int(LONGEST_SECURED_SECONDS // junction.step)
    secured = (phase for link in junction.overloaded for phase in junction.layout.greens(link) if phase in cycle)
    lengthened = {phase: max(least[phase], min(cycle[phase], longest)) for phase in secured}
    return replace(junction, min_greens={**least, **lengthened}, urgent=junction.overloaded)


def link_load(
    name: str, link: Link, layout: StreetLayout, facts: Facts, feeders: Mapping[str, Fraction] = {}
) -> LinkLoad:
    """With `feeders`, its demand is the traffic that joins between the signals, and the swings of the ratios."""
    traffic, trial, window = facts.traffic, facts.trials[name], facts.window
    dues, lags = services(link, layout.limits(name, (each.phase for each in trial))), [0.0]
    for sample, due in zip(trial, dues):
        lags.append(lag_after(lags[-1], sample, due))
    shares = [(float(ratio), facts.trials[feeder]) for feeder, ratio in feeders.items()]
    arrivals = np.array(unturned(trial, shares, link.travel_time.shortest))
    turned = np.array([sample.joined for sample in trial]) - arrivals
    seen = Seen(np.array([sample.queue for sample in trial]), arrivals, turned, np.array(dues), np.array(lags[1:]))
    times = [each.time for each in traffic[name].passages if each.feeder not in feeders]
    unseen = window.counts([time for time in times if not facts.tried[0] <= time < facts.tried[1]])
    fitted = bursts(len(times), len(traffic[name].passages), seen, unseen, window)
    return LinkLoad(link, fitted, _longest_seen(name, layout, facts), window)


def free_discharge(link: str, layout: StreetLayout, facts: Facts, *, yields: bool) -> float:
    """Vehicles a second, before any is measured."""
    group = layout.groups[link]
    return discharge.first_guess(
        len(group.lanes), facts.traffic[link].space / facts.roads[group.edge].speed, yields=yields
    )


def _longest_seen(link: str, layout: StreetLayout, facts: Facts) -> int:
    """Its longest queue, and the vehicles by which one beside it outgrew its lanes: those can stand in its way."""

    def longest(name: str) -> int:
        return max((sample.queue for sample in facts.trials[name]), default=0)

    beside = (name for name, group in layout.groups.items() if name != link and group.edge == layout.groups[link].edge)
    return longest(link) + max([0, *(longest(name) - int(facts.traffic[name].storage) for name in beside)])


def _fitted(layout: StreetLayout, facts: Facts) -> Junction:
    step = facts.window.step
    least, lost = greens.min_greens(layout, step), greens.lost_times(layout, step)
    links = {}
    meters: dict[tuple[str, str], Fraction] = {}
    for name, group in layout.groups.items():
        link = Link(group.signal, None, Fraction(int(facts.traffic[name].storage)), ONE, lost_time=lost[name].high)
        flows = _flows(name, link, layout, facts)
        links[name] = replace(link, saturation_flow=max(flows.values()))
        meters |= {(phase, name): flow for phase, flow in flows.items() if flow < links[name].saturation_flow}
    layout = replace(layout, meters=meters)
    loads = {name: link_load(name, link, layout, facts) for name, link in links.items()}
    plan = best_cycle(layout, loads, least, step)
    if layout.keeps_order and len(set(plan)) < len(layout.states):
        return _fitted(replace(layout, states={phase: layout.states[phase] for phase in plan}), facts)
    return Junction(layout, step, least, plan, loads)


def _flows(name: str, link: Link, layout: StreetLayout, facts: Facts) -> dict[str, Fraction]:
    """By green phase, what the link sends in a step. Phases in which as many must yield are measured together."""
    group, trial, step = layout.groups[name], facts.trials[name], facts.window.step
    if layout.is_own:
        served = free_discharge(name, layout, facts, yields=False) * step * layout.own_share(name)
        needed = _OWN_HEADROOM * len(facts.traffic[name].passages) / facts.window.steps
        return {OWN: discharge.as_flow(max(served, needed))}
    yielding = {phase: group.yielding(layout.states[phase]) for phase in layout.greens(name)}
    openings = services(link, (sample.phase in yielding for sample in trial))
    flows: dict[int, Fraction] = {}
    for count in sorted(set(yielding.values())):
        guess = free_discharge(name, layout, facts, yields=count == len(group.connections))
        full = [each for each, opening in zip(trial, openings) if opening == 1 and yielding[each.phase] == count]
        flows[count] = min([discharge.as_flow(step * discharge.measured(guess, full, step)), *flows.values()])
    return {phase: flows[count] for phase, count in yielding.items()}
