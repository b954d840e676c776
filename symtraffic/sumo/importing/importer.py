"""From a SUMO scenario to a problem with a starter spec, and a list of what was simplified."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from symtraffic.config.node import listed
from symtraffic.errors import InputError
from symtraffic.model.numbers import ZERO, Interval
from symtraffic.problem import Problem, SolverSettings
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.parse import parse_formula
from symtraffic.sumo.importing.arrivals import Window
from symtraffic.sumo.importing.assembly import demand_of, network_of, wiring_of
from symtraffic.sumo.importing.bounds import INITIAL_QUEUE
from symtraffic.sumo.importing.coupling import Turns, coupled
from symtraffic.sumo.importing.discharge import Sample, samples
from symtraffic.sumo.importing.junction import Facts, Junction, fit
from symtraffic.sumo.importing.layout import LeftAlone, StreetLayout, lay_out
from symtraffic.sumo.importing.simplifications import Note, simplifications, with_reasons
from symtraffic.sumo.importing.starter_spec import starter_spec
from symtraffic.sumo.importing.survey import TrafficSurvey, survey
from symtraffic.sumo.importing.traffic import link_traffic, movement_users, with_ranges
from symtraffic.sumo.running.driver import drive_by_pressure
from symtraffic.sumo.running.street import Site
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.simulator import DEFAULT_SEED

DEFAULT_STEP = 5  # seconds
SHORTEST_WINDOW = 60  # seconds over which demand is averaged
LONGEST_TRIAL = 3600  # seconds
MOST_TRIAL_TICKS = 12_000  # SUMO's own steps
EMPTYING_SECONDS = 300  # for which a trial goes on after the last departure
MOST_EFFORT, SHARED_EFFORT = 10, 20  # for one signal, and for all. A game that is lost takes over a second for each
USUAL_WAITS = 4  # at a junction of four arms


class Imported(NamedTuple):
    problem: Problem  # its warnings are the notes in full
    notes: Sequence[Note]
    bounds: int
    bounds_that_fit: int  # their road


def import_scenario(
    scenario: SumoScenario,
    signals: Sequence[str] = (),
    step: int = DEFAULT_STEP,
    turns: Turns = "auto",
    *,
    keep_order: bool = False,
    ranges: bool = False,
) -> Imported:
    """Model `signals`, or all that can be. A first model drives a trial run, to which the second is fitted."""
    found = survey(scenario)
    layouts, left_alone = _layouts(found, signals)
    traffic = link_traffic(found, {link: group for each in layouts.values() for link, group in each.groups.items()})
    traffic = with_ranges(traffic) if ranges else traffic
    if not any(link.passages for link in traffic.values()):
        raise InputError(
            f"no vehicle meets a signal between {found.begin:g} and {found.end:g} s. "
            "Check the route files, --begin, --end and --signals."
        )
    first, last = found.trips[0].depart, found.trips[-1].depart
    window = Window(first, max(last, first + SHORTEST_WINDOW), step)
    facts = Facts(found.roads, traffic, window, dict.fromkeys(traffic, ()))

    def fitted() -> dict[str, Junction]:
        return {signal: fit(layout, facts, keep_order=keep_order) for signal, layout in layouts.items()}

    facts = facts._replace(trials=_trial(scenario, found, fitted(), facts))
    junctions, fed = coupled(fitted(), facts, turns)
    network = network_of(junctions, facts, fed)
    notes = list(simplifications(scenario, found, left_alone, junctions, traffic, network))
    lines = (line for signal, junction in junctions.items() for line in starter_spec(signal, junction, network))
    wiring = wiring_of(junctions, facts)
    problem = Problem(
        network,
        demand_of(junctions),
        dict.fromkeys(network.links, Interval(ZERO, INITIAL_QUEUE)),
        tuple(SpecLine(line, parse_formula(line, network)) for line in lines),
        solver=SolverSettings(effort=_effort(junctions)),
        name=scenario.name,
        warnings=tuple(note.in_full for note in notes),
        sumo=wiring.as_data(),
        inputs=wiring.inputs,
    )
    fits = [bound <= traffic[link].storage for each in junctions.values() for link, bound in each.bounds.items()]
    return Imported(problem, notes, len(fits), sum(fits))


def _effort(junctions: Mapping[str, Junction]) -> int:
    """A signal whose game runs out of effort has a fixed plan as its backup. The hard ones share the effort."""
    waits = (len(junction.max_reds) for junction in junctions.values() if not junction.is_easy)
    hard = sum((1 + max(0, count - USUAL_WAITS)) ** 2 for count in waits)  # more timers make a lost game much slower
    return max(1, min(MOST_EFFORT, SHARED_EFFORT // max(hard, 1)))


def _layouts(found: TrafficSurvey, chosen: Sequence[str]) -> tuple[dict[str, StreetLayout], dict[str, str]]:
    """The signals that can be driven, and for each of the others the reason why not."""
    if unknown := [signal for signal in chosen if signal not in found.programs]:
        raise InputError(f"the network has no signal {listed(unknown)}. It has: {listed(list(found.programs))}.")
    if not found.programs:
        raise InputError("the network has no traffic signal. netconvert --tls.guess adds some.")
    users = movement_users(found)
    layouts, left_alone = {}, {}
    for signal in chosen or found.programs:
        try:
            layouts[signal] = lay_out(signal, found.programs[signal], users)
        except LeftAlone as reason:
            left_alone[signal] = str(reason)
    if left_alone and (chosen or not layouts):
        reasons = Note("these signals must keep their own programs", with_reasons(left_alone)).in_short
        raise InputError(f"{reasons} {'Leave them out of --signals' if layouts else 'No other is there to drive'}.")
    return layouts, left_alone


def _trial(
    scenario: SumoScenario, found: TrafficSurvey, junctions: Mapping[str, Junction], facts: Facts
) -> dict[str, list[Sample]]:
    """Each link's steps under max-pressure, in the busiest part of a long scenario."""
    seconds = min(LONGEST_TRIAL, MOST_TRIAL_TICKS * scenario.tick)
    departs = [trip.depart for trip in found.trips]
    if departs[-1] - found.begin > seconds:
        busiest = max(range(len(departs)), key=lambda at: bisect.bisect(departs, departs[at] + seconds) - at)
        begin = min(departs[busiest] - 1, departs[-1] - seconds)
        scenario = replace(scenario, begin=begin, end=begin + seconds)
    else:
        scenario = replace(scenario, end=min(scenario.end or math.inf, departs[-1] + EMPTYING_SECONDS))
    network = network_of(junctions, facts)
    site = Site(scenario, found.programs, wiring_of(junctions, facts), facts.window.step)
    steps = drive_by_pressure(site, network, DEFAULT_SEED).steps
    return {name: samples(name, link.head, steps) for name, link in network.links.items()}
