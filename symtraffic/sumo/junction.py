"""One signal's part of the problem: its saturation flows, the turns that lead into it, and its bounds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from symtraffic.model.numbers import ZERO
from symtraffic.sumo.arrivals import Window, arrivals
from symtraffic.sumo.layout import LaneGroup, Layout
from symtraffic.sumo.programs import SHORTEST_GREEN
from symtraffic.sumo.sizing import MAX_RED_SECONDS, Load, Sizing, size
from symtraffic.sumo.survey import Survey
from symtraffic.sumo.traffic import LinkTraffic

Turns = Literal["auto", "all", "none"]

MIN_GREEN_SECONDS = (15, 20, 30, 40)  # with the yellow before it; the first that serves the demand is taken
START_UP_LOSS = 1  # seconds
SHORTEST_HEADWAY = 2.0  # seconds: 1,800 vehicles an hour on a lane
REACTION_TIME = 1.3  # seconds; it sets the headway of slow or long vehicles
YIELDING_SHARE = 2 / 3  # of the saturation flow, for a link that must wait for gaps
FLOW_UNIT = Fraction(1, 4)


@dataclass(frozen=True)
class Junction:
    layout: Layout
    loads: Mapping[str, Load]
    sizing: Sizing
    fed: frozenset[str] = frozenset()  # the links whose inflow is modelled by turn ratios

    @property
    def shown(self) -> Layout:
        """The layout, with only the phases that the starter spec allows."""
        return self.layout.keeping(self.sizing.max_greens) if self.sizing.max_greens else self.layout


def alone(signal: str, layout: Layout, survey: Survey, traffic: Mapping[str, LinkTraffic], window: Window) -> Junction:
    """The junction with all its traffic as demand."""
    program, step = survey.programs[signal], Fraction(window.step)
    change = program.yellow + program.all_red
    options = []
    for seconds in MIN_GREEN_SECONDS:
        min_green = math.ceil(max(seconds, change + SHORTEST_GREEN) / step)
        useful = window.step - (change + START_UP_LOSS) / min_green * (len(layout.states) > 1)
        loads = {}
        for link, group in layout.groups.items():
            flow = _saturation_flow(group, layout, traffic[link].space / survey.roads[group.edge].speed, useful)
            loads[link] = Load(flow, arrivals(link, traffic, window, flow, fed=False))
        options.append(Junction(layout, loads, size(layout, loads, min_green, step)))
        if not options[-1].sizing.overloaded:
            return options[-1]
    return options[-1]


def with_feeders(
    junction: Junction,
    upstream: Mapping[str, Junction],
    traffic: Mapping[str, LinkTraffic],
    window: Window,
    turns: Turns,
) -> Junction:
    """Feed links through turn ratios, the busiest first. `upstream` gives the junction of every link.

    With `auto`, a link is fed only if its bound then holds whatever the signal upstream shows, with no longer reds.
    """
    links = [link for link in junction.loads if traffic[link].feeders and turns != "none"]
    for link in sorted(links, key=lambda link: -len(traffic[link].passages)):
        flow, feeders = junction.loads[link].flow, traffic[link].feeders
        if turns == "all":
            inflow = sum((ratio * upstream[each].sizing.links[each].rate for each, ratio in feeders.items()), ZERO)
        else:
            offers = {each: ratio * upstream[each].loads[each].flow for each, ratio in feeders.items()}
            phases = upstream[next(iter(feeders))].layout.opened.values()
            inflow = max(sum((offers.get(each, ZERO) for each in opened), ZERO) for opened in phases)
        loads = {**junction.loads, link: Load(flow, arrivals(link, traffic, window, flow, fed=True), inflow)}
        sizing = size(junction.layout, loads, junction.sizing.min_green, Fraction(window.step))
        allowed_red = max(junction.sizing.max_red, math.ceil(MAX_RED_SECONDS / window.step))
        if turns == "all" or (not sizing.overloaded and sizing.max_red <= allowed_red):
            junction = Junction(junction.layout, loads, sizing, junction.fed | {link})
    return junction


def _saturation_flow(group: LaneGroup, layout: Layout, passing_time: float, useful_seconds: float) -> Fraction:
    """The vehicles that leave in an average step of a minimum green."""
    share = YIELDING_SHARE if any(map(group.yields, layout.states.values())) else 1
    flow = len(group.lanes) * share * useful_seconds / max(SHORTEST_HEADWAY, REACTION_TIME + passing_time)
    return max(1, math.floor(flow / FLOW_UNIT)) * FLOW_UNIT
