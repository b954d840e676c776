"""What a verdict rests on: the model, the demand and the start, in words."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from symtraffic.config.conversions import random_phrases, spacing_text
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval, number_text
from symtraffic.problem import Problem
from symtraffic.report.markup import MOST_ROWS, Fragment, Markup, section, tag
from symtraffic.spec.units import Measure, StreetUnits
from symtraffic.text import counted, listed

_MOST_NAMED, _EXAMPLES = 8, 2


def assumptions_section(problem: Problem) -> Markup:
    return section(
        "What the verdict rests on",
        tag("ul", (tag("li", tag("b", f"{topic}. "), words) for topic, words in _assumptions(problem))),
    )


def _assumptions(problem: Problem) -> Iterator[tuple[str, Fragment]]:
    network, demand, units = problem.network, problem.demand, problem.units
    if problem.sumo:
        yield (
            "Not a proof about SUMO",
            "The proof is about the queue model that was fitted to the SUMO scenario, not about SUMO or the street. "
            "A run in SUMO is evidence of how well that model fits.",
        )
    period = f" of {number_text(network.time_step)} s" if network.time_step else ""
    yield (
        "The queue model",
        f"Traffic moves in steps{period}. A green link sends up to its saturation flow, split by turn ratios, "
        "as far as the links downstream have room. "
        + "".join(_refinements(network))
        + ("No arrival may be turned away." if problem.solver.out_sink else "A full link turns arrivals away."),
    )
    yield from _times(problem)
    if units.capacities or units.queue_units:
        yield "Lengths", f"They count {spacing_text(problem)}, with a queue spread evenly over its link's lanes."
    if units.roundings:
        yield "Rounded times", f"To whole steps, on the safe side: {listed(units.roundings)}."
    # With many links, a few examples will do: the table of links has them all.
    most = _EXAMPLES if len(demand.bursts) > _MOST_NAMED and len(network.links) <= MOST_ROWS else _MOST_NAMED
    boxes = [_bounds(box, units, "flow", most) or "nothing" for box in demand.boxes]
    if len(boxes) == 1:
        yield "The demand", f"The arrivals on each step are: {boxes[0]}."
    else:
        items = tag("ul", (tag("li", box) for box in boxes[:_MOST_NAMED]))
        yield (
            "The demand",
            [f"Each step's arrivals lie in any one of {len(boxes)} demand cases; other links get none.", items],
        )
    if demand.bursts:
        bursts = [f"{number_text(burst)} on link {link}" for link, burst in demand.bursts.items()]
        yield "Bursts", f"Over any stretch of steps, arrivals may exceed those rates by {listed(bursts, most)}."
    if demand.means:
        yield (
            "Random arrivals",
            f"{listed(random_phrases(problem), most, '; ')}. The verdict is about those rates and bursts. The"
            " confidence is the least chance that a link's Poisson arrivals keep to them in all the stretches that"
            " end on a given step. A long run exceeds them now and then.",
        )
    if problem.inputs:
        assumed = tag("ul", (tag("li", tag("code", line.text)) for line in problem.assume[:_MOST_NAMED]))
        rest = f"And {len(problem.assume) - _MOST_NAMED:,} more." * (len(problem.assume) > _MOST_NAMED)
        events = f"The controller sees {listed(problem.inputs)} on each step, and does not choose them."
        yield (
            "The inputs",
            [events, [" Only the runs that meet these count:", assumed, rest] if problem.assume else None],
        )
    yield "The start", f"Runs may start {start_words(problem)}."
    if problem.keeps_to_plan:
        yield (
            "The signals",
            (
                "They keep to the plan on one clock. No detector shortens or skips a phase, so of an actuated signal"
                " this is only what it does when every phase is busy."
            ),
        )
    else:
        yield "The controller", "It measures every queue exactly before each step, and its phases take effect at once."


def _times(problem: Problem) -> Iterator[tuple[str, str]]:
    network = problem.network
    lost = [link.lost_time for link in network.links.values() if link.lost_time]
    roads = [link for name, link in network.links.items() if network.feeders[name]]
    travel = [link.travel_time for link in roads if link.travel_time.longest]
    if lost:
        yield (
            "Lost time",
            f"For the first {time_span(network, min(lost), max(lost))} of each green, a link sends nothing. That stands"
            f" for the clearance and the start-up.{_others(len(network.links) - len(lost), 'loses', 'lose')}",
        )
    else:
        yield "No lost time", "A change of phase costs no time, so a street's queues can be longer."
    if travel:
        span = time_span(network, min(each.shortest for each in travel), max(each.longest for each in travel))
        yield (
            "Travel time",
            f"A vehicle takes {span} from one signal to the next queue. Meanwhile it takes up room, and is not counted"
            f" as queued. None is on its way at the start.{_others(len(roads) - len(travel), 'has', 'have')}",
        )
    elif roads:
        yield "No travel time", "A vehicle joins the next queue after one step. On a street, platoons arrive later."


def _others(count: int, singular: str, plural: str) -> str:
    return f" {counted(count, 'link')} {singular if count == 1 else plural} none." if count else ""


def time_span(network: Network, shortest: Fraction | int, longest: Fraction | int) -> str:
    """In seconds, if a step has a length."""
    ends = dict.fromkeys(f"{float(steps * (network.time_step or 1)):g}" for steps in (shortest, longest))
    return f"{' to '.join(ends)} {'s' if network.time_step else 'step' if list(ends) == ['1'] else 'steps'}"


def start_words(problem: Problem) -> str:
    initial, links = problem.initial, problem.network.links
    if all(start == (ZERO, links[link].capacity) for link, start in initial.items()):
        return "from any queues"
    if len(set(initial.values())) == 1 and not (problem.units.queue_units and next(iter(initial.values())).high):
        return f"with {_range(next(iter(initial.values())))} vehicles on every link"
    return f"with {_bounds(initial, problem.units, 'queue')}"


def _bounds(bounds: Mapping[str, Interval], units: StreetUnits, measure: Measure, most: int = _MOST_NAMED) -> str:
    """The links that have the same bounds together."""
    groups: dict[str, list[str]] = {}
    for link, interval in bounds.items():
        groups.setdefault(units.span(interval, measure, link), []).append(link)
    phrases = [f"{span} on link{'s' * (len(links) > 1)} {listed(links)}" for span, links in groups.items()]
    return listed(phrases, most, "; ")


def _range(interval: Interval) -> str:
    return " to ".join(dict.fromkeys(map(number_text, interval)))


def _refinements(network: Network) -> Iterator[str]:
    if network.has_ranges:
        yield "A ratio or a saturation flow that is given as a range may be anywhere in it, anew on each step. "
    else:
        yield "The ratios and the saturation flows are fixed. "
    if any(link.free_flow < 1 for link in network.links.values()):
        yield "A link with a free-flow share sends at most that share of its queue. "
    if any(intersection.meters for intersection in network.intersections.values()):
        yield "A metered link sends at most the rate of the phase that is shown. "
    if network.oversubscribed:
        yield "Where supply shares sum above 1, a link that is nearly full can also turn away what its feeders send. "
