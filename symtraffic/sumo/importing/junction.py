"""One signal's part of the problem: its minimum greens, saturation flows, waits and bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from symtraffic.sumo.edges import SumoEdge
from symtraffic.sumo.importing import discharge, waits
from symtraffic.sumo.importing.arrivals import Window, arrivals
from symtraffic.sumo.importing.bounds import LinkLoad, Promise, promises
from symtraffic.sumo.importing.discharge import Sample
from symtraffic.sumo.importing.greens import LONGEST_SECURED_SECONDS, STRAINS, GreenTimes, Lengths, Strain
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.importing.traffic import LinkTraffic

MOST_EASY_WAITS = 2
LAG_MARGIN = 1.25  # by this factor a lag exceeds the worst that was seen, since other seeds leave other gaps


class Facts(NamedTuple):
    """What is known of the traffic. All but the roads are by link."""

    roads: Mapping[str, SumoEdge]
    traffic: Mapping[str, LinkTraffic]
    window: Window
    trials: Mapping[str, Sequence[Sample]]  # empty before the trial run


@dataclass(frozen=True)
class Junction:
    layout: StreetLayout
    step: float
    strain: Strain
    min_greens: Lengths
    cycle: Lengths  # a fixed cycle that keeps all of the signal's spec
    loads: Mapping[str, LinkLoad]
    overloaded: frozenset[str]  # the links that the cycle cannot serve, which get no bound
    keeps_order: bool

    @cached_property
    def promises(self) -> Mapping[str, Promise]:
        return promises(self.layout, self.loads, self.cycle, self.step, self.strain.utilization)

    @property
    def bounds(self) -> Mapping[str, int]:
        return {link: promise.bound for link, promise in self.promises.items() if link not in self.overloaded}

    @cached_property
    def max_greens(self) -> Lengths:
        return waits.max_greens(self.layout, self.cycle, self.min_greens, self.step, keep_order=self.keeps_order)

    @cached_property
    def max_reds(self) -> Mapping[waits.ServingPhases, waits.MaxRed]:
        return waits.max_reds(self.layout, self.cycle, self.max_greens, self.step, self.overloaded)

    @property
    def is_easy(self) -> bool:
        """Whether its game is small: it has time to spare, and few waits to count."""
        return self.strain == STRAINS[0] and len(self.max_reds) <= MOST_EASY_WAITS

    def calls(self, signal: str) -> Mapping[waits.ServingPhases, str]:
        """The limits on phases that serve people alone, each with the name of the input that calls for it."""
        layout = self.layout
        driven = {phase for each in layout.program.connections for phase in layout.serving(each.position)}
        duties = [duty for duty in self.max_reds if driven.isdisjoint(duty) and not self.keeps_order]
        return {duty: f"{signal}:{'-'.join(duty)}" for duty in duties}

    def service(self, link: str) -> float:
        """The vehicles that the cycle lets go in an average step."""
        green = sum(self.cycle.get(phase, 0) for phase in self.layout.greens(link))
        return float(self.loads[link].flow) * green / sum(self.cycle.values())


def fit(layout: StreetLayout, facts: Facts, *, keep_order: bool) -> Junction:
    """The junction with all its traffic as demand."""
    step = facts.window.step
    arriving = {link: arrivals(link, facts.traffic, facts.window, facts.trials, fed=False) for link in layout.groups}
    demands = {link: float(each.least_rate) for link, each in arriving.items()}
    greens, min_greens, served = _easiest(layout, facts, demands)
    if len(served) < len(demands):  # the others need not be strained for links that stay overloaded
        easier = _easiest(layout, facts, {link: demands[link] for link in served})
        greens, min_greens, served = easier if len(easier.served) == len(served) else (greens, min_greens, served)
    overloaded = {link: demand for link, demand in demands.items() if link not in served}
    layout, cycle, loads = greens.layout, greens.filled(min_greens, served, overloaded), {}
    # No bound speaks for an overloaded link, so long greens and short reds secure its share under any controller.
    secured = (phase for link in overloaded for phase in layout.greens(link) if phase in cycle)
    longest = int(LONGEST_SECURED_SECONDS // step)
    min_greens = {**min_greens, **{phase: max(min_greens[phase], min(cycle[phase], longest)) for phase in secured}}
    for link in layout.groups:
        flow = greens.flow(link, min_greens)
        seen = discharge.longest_lag(facts.trials[link], layout.greens(link), float(flow))
        loads[link] = LinkLoad(flow, math.ceil(LAG_MARGIN * max(seen, float(flow))) + 1, arriving[link])
    if keep_order:
        layout = replace(layout, states={phase: state for phase, state in layout.states.items() if phase in cycle})
    junction = Junction(layout, step, greens.strain, min_greens, cycle, loads, frozenset(overloaded), keep_order)
    return _tightened(junction, greens)


class _Choice(NamedTuple):
    greens: GreenTimes
    min_greens: Lengths
    served: Sequence[str]


def _easiest(layout: StreetLayout, facts: Facts, demands: Mapping[str, float]) -> _Choice:
    """The least strain that serves `demands`, or else as many of them as any does.

    A turn that finds too few gaps counts as green only where it is protected, if that helps.
    """

    def choice(layout: StreetLayout, strain: Strain) -> _Choice:
        greens = GreenTimes(layout, _discharges(layout, facts), demands, facts.window.step, strain)
        min_greens = greens.min_greens(demands)
        return _Choice(greens, min_greens, greens.servable(min_greens))

    for strain in STRAINS:
        best = choice(layout, strain)
        if gapless := frozenset(filter(layout.has_protected_and_yielding_greens, demands.keys() - best.served)):
            best = max(best, choice(replace(layout, gapless=gapless), strain), key=lambda each: len(each.served))
        if len(best.served) == len(demands):
            break
    return best


def _discharges(layout: StreetLayout, facts: Facts) -> dict[str, float]:
    step, guesses = facts.window.step, {}
    for link, group in layout.groups.items():
        yields = any(group.yields(layout.states[phase]) for phase in layout.greens(link))
        passing_time = facts.traffic[link].space / facts.roads[group.edge].speed
        guesses[link] = discharge.first_guess(len(group.lanes), passing_time, yields=yields)
    greens, rates = GreenTimes(layout, guesses, {}, step, STRAINS[0]), {}
    for link, guess in guesses.items():
        saturated = discharge.saturated(facts.trials[link], layout, link, guess * step + 1, greens.lost_steps(link))
        rates[link] = discharge.measured(guess, [sample.left for sample in saturated], step)
    return rates


def _tightened(junction: Junction, greens: GreenTimes) -> Junction:
    """Lengthen the cycle's greens while that lowers the bounds, and makes nobody wait longer."""

    def is_as_fair(other: Junction) -> bool:
        limits = junction.max_reds
        return all(duty in limits and limit.steps <= limits[duty].steps for duty, limit in other.max_reds.items())

    while sum(junction.cycle.values()) < greens.longest_cycle:
        cycles = ({**junction.cycle, phase: length + 1} for phase, length in junction.cycle.items())
        serving = (each for each in cycles if greens.serves(each, junction.min_greens, junction.bounds))
        options = filter(is_as_fair, (replace(junction, cycle=each) for each in serving))
        best = min([junction, *options], key=lambda option: sum(option.bounds.values()))
        if best is junction:
            break
        junction = best
    return junction
