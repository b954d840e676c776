"""Where an imported problem departs from its scenario, in words."""

from collections.abc import Iterable, Iterator, Mapping

from symtraffic.model.network import Network
from symtraffic.model.numbers import number_text
from symtraffic.sumo.junction import Junction
from symtraffic.sumo.scenario import Scenario
from symtraffic.sumo.survey import Survey
from symtraffic.sumo.traffic import LinkTraffic


def simplifications(
    scenario: Scenario,
    survey: Survey,
    junctions: Mapping[str, Junction],
    traffic: Mapping[str, LinkTraffic],
    network: Network,
) -> Iterator[str]:
    for sentence, names in _kinds(scenario, survey, junctions, traffic, network).items():
        if listed := ", ".join(names):
            yield f"{sentence}: {listed}."
    for junction in junctions.values():
        yield from junction.layout.notes


def _kinds(
    scenario: Scenario,
    survey: Survey,
    junctions: Mapping[str, Junction],
    traffic: Mapping[str, LinkTraffic],
    network: Network,
) -> dict[str, Iterable[str]]:
    """Each kind of simplification, with the things that it concerns."""
    links = network.links
    unfed = [name for name, link in links.items() if traffic[name].feeders and link.tail is None]

    def with_ratios(link: str) -> str:
        shares = (f"{number_text(ratio)} of {feeder}" for feeder, ratio in traffic[link].feeders.items())
        return f"{link} ({' and '.join(shares)})"

    def has_other_feeders(link: str) -> bool:
        tail = links[link].tail
        return any(each.feeder is not None and links[each.feeder].head != tail for each in traffic[link].passages)

    return {
        "No cycle serves the mean demand at these signals with a tenth to spare, so their queue bounds may not hold": (
            signal for signal, junction in junctions.items() if junction.sizing.overloaded
        ),
        "These signals keep their own programs, and the model treats them as unsignalized": (
            signal for signal in survey.programs if signal not in junctions
        ),
        "The model leaves out the scenario's": survey.unmodelled,
        "These options of the configuration are not passed to SUMO": scenario.ignored_options,
        "Pedestrian crossings get a green within the maximum red, but no clearance beyond the yellow, at": (
            signal for signal in junctions if survey.programs[signal].crossings
        ),
        "These links are merged through unsignalized junctions, whose own delays are left out": (
            link for link in links if len(traffic[link].edges) > 1
        ),
        "These links have traffic that yields on green, so their saturation flow depends on gaps": (
            link
            for junction in junctions.values()
            for link, group in junction.layout.groups.items()
            if any(
                group.is_open(state) and state[connection.position] == "g"
                for state in junction.layout.states.values()
                for connection in group.connections
            )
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
        "These unused links would need a phase of their own, so they have no maximum red": (
            link for each in junctions.values() for link in each.loads if not each.layout.is_assured(link)
        ),
        "These signals need three phases or more, so they keep a fixed order and leave out the other phases": (
            f"{signal} ({' '.join(each.sizing.max_greens)}, with reds of at most {each.sizing.max_red} steps)"
            for signal, each in junctions.items()
            if each.sizing.max_greens
        ),
    }
