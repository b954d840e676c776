"""From a SUMO scenario to a problem with a starter spec, and a list of what was simplified."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from symtraffic.config.node import listed
from symtraffic.errors import InputError
from symtraffic.problem import Problem
from symtraffic.sumo.importing.arrivals import Window
from symtraffic.sumo.importing.choice import Chooser, Hold
from symtraffic.sumo.importing.coupling import Turns
from symtraffic.sumo.importing.grouping import LeftAlone, lay_out
from symtraffic.sumo.importing.junction import Facts
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.importing.simplifications import Note, simplifications, with_reasons
from symtraffic.sumo.importing.survey import TrafficSurvey, survey
from symtraffic.sumo.importing.traffic import link_traffic, movement_users, with_ranges
from symtraffic.sumo.importing.trial import Trials
from symtraffic.sumo.scenario import SumoScenario

DEFAULT_STEP = 5  # seconds
SHORTEST_WINDOW = 60  # seconds over which demand is averaged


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
    hold: Hold = "auto",
    floor: bool = True,
) -> Imported:
    """Model `signals`, or all that can be."""
    found = survey(scenario)
    layouts, left_alone = _layouts(found, signals, keep_order=keep_order)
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
    model = Chooser(layouts, facts, Trials(scenario, found), floor=floor).chosen(turns, hold)
    notes = list(simplifications(scenario, found, left_alone, model))
    problem = replace(model.problem, name=scenario.name, warnings=tuple(note.in_full for note in notes))
    fits = [bound <= traffic[link].storage for link, bound in model.bounds.items()]
    return Imported(problem, notes, len(fits), sum(fits))


def _layouts(
    found: TrafficSurvey, signals: Sequence[str], *, keep_order: bool
) -> tuple[dict[str, StreetLayout], dict[str, str]]:
    """The signals that can be driven, and for each of the others the reason why not."""
    if unknown := [signal for signal in signals if signal not in found.programs]:
        raise InputError(f"the network has no signal {listed(unknown)}. It has: {listed(list(found.programs))}.")
    if not found.programs:
        raise InputError("the network has no traffic signal. netconvert --tls.guess adds some.")
    users = movement_users(found)
    layouts, left_alone = {}, {}
    for signal in signals or found.programs:
        try:
            layouts[signal] = lay_out(signal, found.programs[signal], users, keep_order=keep_order)
        except LeftAlone as reason:
            left_alone[signal] = str(reason)
    if left_alone and (signals or not layouts):
        reasons = Note("these signals must keep their own programs", with_reasons(left_alone)).in_short
        raise InputError(f"{reasons} {'Leave them out of --signals' if layouts else 'No other is there to drive'}.")
    return layouts, left_alone
