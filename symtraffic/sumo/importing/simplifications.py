"""Where an imported problem departs from its scenario, in words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from symtraffic.model.numbers import Interval, range_text
from symtraffic.sumo.importing.assembly import Model
from symtraffic.sumo.importing.survey import TrafficSurvey
from symtraffic.sumo.scenario import LOST_OPTIONS, SumoScenario
from symtraffic.text import listed

_MOST_NAMED = 4  # in a note's short form


class Note(NamedTuple):
    sentence: str
    subjects: Sequence[str]
    is_warning: bool = False  # the user should see it without opening the file

    @property
    def in_full(self) -> str:
        return f"{self.sentence}: {', '.join(self.subjects)}."

    @property
    def in_short(self) -> str:
        return f"{self.sentence}: {listed(self.subjects, _MOST_NAMED)}."


def with_reasons(reasons: Mapping[str, str]) -> list[str]:
    return [f"{name} ({reason})" for name, reason in reasons.items()]


def simplifications(
    scenario: SumoScenario, survey: TrafficSurvey, left_alone: Mapping[str, str], model: Model
) -> Iterator[Note]:
    warnings = _warnings(scenario, survey, left_alone, model)
    for sentence, names in (warnings | _details(scenario, survey, left_alone, model)).items():
        if subjects := list(names):
            yield Note(sentence, subjects, sentence in warnings)


def _warnings(
    scenario: SumoScenario, survey: TrafficSurvey, left_alone: Mapping[str, str], model: Model
) -> dict[str, Iterable[str]]:
    junctions, links = model.junctions, model.links
    own = [signal for signal, junction in junctions.items() if junction.layout.is_own]

    def shortage(link: str) -> str:
        signal = links[link].head
        junction = junctions[signal]
        needed, flow = junction.loads[link].mean, float(links[link].saturation_flow)
        hourly = f"{needed * 3600 / junction.step:.0f} vehicles an hour"
        return f"{link} at {signal} ({hourly} need a green for {needed / flow:.0%} of the time)"

    return {
        "These links are overloaded: no cycle serves them beside the others, so they have no queue bound": (
            shortage(link) for link in links if link not in model.bounds and link not in model.held
        ),
        "Traffic is held at the edge, so that the links between signals keep their bounds under any demand there. "
        "These entry links have no bound": (link for link in links if link in model.held),
        "These signals hold traffic, so people on foot may wait for a whole period of the plan": (
            signal
            for signal, junction in junctions.items()
            if junction.layout.after_walk and not model.held.isdisjoint(junction.loads)
        ),
        "These links are too short for the traffic of one green, so their bounds exceed their road": (
            link
            for link, bound in model.bounds.items()
            if model.held and links[link].tail and bound > links[link].capacity
        ),
        "These signals keep their own programs, which the trial did not clearly beat (--drive-all changes that)": own,
        LOST_OPTIONS: scenario.lost_options,
        "These are left alone, and keep their own programs": with_reasons(left_alone),
        "A controller overrides the program switches (WAUT) of these signals, and keeps the first program's times": (
            signal for signal in junctions if survey.programs[signal].is_switched and signal not in own
        ),
    }


def _details(
    scenario: SumoScenario, survey: TrafficSurvey, left_alone: Mapping[str, str], model: Model
) -> dict[str, Iterable[str]]:
    """Each kind of simplification, with the things that it concerns."""
    junctions, traffic, links = model.junctions, model.facts.traffic, model.network.links
    unfed = [name for name, link in links.items() if traffic[name].feeders and link.tail is None]

    def with_ratios(link: str) -> str:
        highs, lows = traffic[link].feeders, traffic[link].low_feeders
        shares = (f"{range_text(Interval(lows.get(feeder, high), high))} of {feeder}" for feeder, high in highs.items())
        return f"{link} ({' and '.join(shares)})"

    def has_other_feeders(link: str) -> bool:
        tail = links[link].tail
        return any(each.feeder is not None and links[each.feeder].head != tail for each in traffic[link].passages)

    return {
        "These signals were not chosen: they keep their own programs, and the model treats them as unsignalized": (
            signal for signal in survey.programs if signal not in junctions and signal not in left_alone
        ),
        "The model leaves out the scenario's": survey.unmodelled,
        "These options of the configuration are not passed to SUMO": (
            each for each in scenario.ignored_options if each not in scenario.lost_options
        ),
        "These stages are left out, because each is part of a change, or opens no link or those of another": (
            f"{signal} ({' '.join(dropped)})"
            for signal, each in junctions.items()
            if not each.layout.is_own
            and (dropped := [name for name in each.layout.program.stages if name not in each.layout.states])
        ),
        "The movements of these edges share lanes but no green phase, so each is a link of its own": (
            edge for junction in junctions.values() for edge in junction.layout.split_edges
        ),
        "This traffic needs no green, and is not counted": (
            f"{edge} to {target}" for junction in junctions.values() for edge, target in junction.layout.free_movements
        ),
        "These links are merged through unsignalized junctions, whose own delays are left out": (
            link for link in links if len(traffic[link].edges) > 1
        ),
        "These links have traffic that yields on green, so their saturation flow depends on gaps": (
            link for each in junctions.values() for link in each.loads if each.layout.has_yielding_traffic(link)
        ),
        "These links have the traffic from upstream fitted as demand, and cannot block it (--turns all changes that)": (
            map(with_ratios, unfed)
        ),
        "These links get traffic from a further signal, or from their own, which is fitted as their demand": (
            link for link in links if link not in unfed and has_other_feeders(link)
        ),
        "The capacity of these links exceeds their road: it includes vehicles that wait upstream or to be inserted": (
            name for name, link in links.items() if link.capacity > traffic[name].storage
        ),
        "No route uses these links, so their rate is 0": (link for link in links if not traffic[link].passages),
    }
