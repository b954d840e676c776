"""The verdict in plain words, and the assumptions that it rests on."""

from collections.abc import Iterator, Mapping, Sequence

from symtraffic.config.conversions import random_phrases, spacing_text
from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO, Interval, number_text
from symtraffic.problem import Problem
from symtraffic.report.markup import Fragment, Markup, facts, joined, note, section, tag
from symtraffic.simulate.freedom import Freedom
from symtraffic.spec.units import Measure, StreetUnits
from symtraffic.synthesis.result import Result
from symtraffic.synthesis.summary import Check
from symtraffic.text import counted, listed, printable

_MOST_NAMED = 8

_HEADLINES = {
    "guaranteed": (
        "Guaranteed",
        "With this controller, every line of the spec holds from every initial state, "
        "whatever arrives within the stated demand.",
    ),
    "partial": (
        "Guaranteed from some starts only",
        "With this controller, the spec holds from the starts that it covers. "
        "For the other initial states no controller was found.",
    ),
    "not_found": (
        "No controller found",
        "The search found no controller, so nothing is guaranteed. That alone proves nothing about the real network.",
    ),
    "impossible": (
        "Impossible",
        "It is proved, for the model's exact dynamics, that no controller meets this spec under this demand.",
    ),
}


def verdict_header(result: Result, check: Check | None = None, freedom: Freedom | None = None) -> Markup:
    problem = result.problem
    headline, meaning = _HEADLINES[result.verdict]
    figures = [
        ("links", f"{len(problem.network.links):,}"),
        ("intersections", f"{len(problem.network.intersections):,}"),
        ("spec lines", f"{len(problem.spec):,}"),
    ]
    words = [note(f"symtraffic · {problem.name}"), tag("h1", headline), tag("p", meaning)]
    if problem.overrides:
        changes = ([" ", tag("code", printable(override, one_line=True))] for override in problem.overrides)
        words.append(tag("p", tag("b", "With these overrides:"), changes))
    if result.controller:
        figures.append(("initial states covered", "all" if result.verdict == "guaranteed" else "some"))
    if result.verdict == "guaranteed":
        assuming = ", and whose inputs meet the assumptions" * bool(problem.assume)
        words.append(tag("p", tag("b", "Covered: "), f"every run that starts {_starts(problem)}{assuming}."))
    if check:
        label = "Verified by the independent checker: " if check.passed else "Not verified: "
        words.append(tag("p", tag("b", label), f"{check.message.rstrip('.')}."))
    if freedom:
        figures.append(("decisions with a choice", freedom.percent(freedom.with_choice)))
        figures.append(("free to follow max-pressure", freedom.percent(freedom.max_pressure)))
    return joined(
        tag("header", words, class_=f"verdict {result.verdict}"),
        _warnings(problem.warnings) if problem.warnings else None,
        facts(figures),
        note(" ".join(_freedom_words(freedom, result.controller))) if freedom and result.controller else None,
    )


def _freedom_words(freedom: Freedom, controller: Controller) -> Iterator[str]:
    chosen, ruled = freedom.with_choice, freedom.decisions - freedom.open_by_rules
    yield (
        "A decision is one step at one intersection with several phases. These figures count "
        f"{freedom.decisions:,}, on {counted(freedom.steps, 'step')} of the simulated run under random demand."
    )
    yield f"The controller had a choice of phases in {freedom.percent(chosen) if chosen else 'none'} of them."
    if ruled:
        yield f"In {freedom.percent(ruled)} the spec's timing rules left none anyway, as inside a minimum green."
    if ruled and chosen:
        yield f"Where they left one, so did the guarantee in {freedom.percent(chosen, freedom.open_by_rules)}."
    yield f"The phase with most pressure was allowed in {freedom.percent(freedom.max_pressure)} of all."
    if any(plan.leeway and plan.leeway.rules for plan in controller.contracts.plans):
        yield "The look-ahead tries only some moves, so there may be more that are safe."


def _warnings(warnings: Sequence[str]) -> Markup:
    """They stand beside the verdict, since a slip makes it the answer to another question."""
    rest = len(warnings) - _MOST_NAMED
    return joined(
        tag("h3", "Warnings"),
        tag("ul", (tag("li", warning) for warning in warnings[:_MOST_NAMED])),
        note(f"And {rest:,} more, which symtraffic check --json lists.") if rest > 0 else None,
    )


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
    if units.capacities or units.queue_units:
        yield "Lengths", f"They count {spacing_text(problem)}, with a queue spread evenly over its link's lanes."
    if units.roundings:
        yield "Rounded times", f"To whole steps, on the safe side: {listed(units.roundings)}."
    boxes = [_bounds(box, units, "flow") or "nothing" for box in demand.boxes]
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
        yield "Bursts", f"Over any stretch of steps, arrivals may exceed those rates by {listed(bursts)}."
    if demand.means:
        yield (
            "Random arrivals",
            f"{listed(random_phrases(problem), _MOST_NAMED, '; ')}. The verdict is about those rates and bursts. The"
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
    yield "The start", f"Runs may start {_starts(problem)}."
    yield "The controller", "It measures every queue exactly before each step, and its phases take effect at once."


def _starts(problem: Problem) -> str:
    initial, links = problem.initial, problem.network.links
    if all(start == (ZERO, links[link].capacity) for link, start in initial.items()):
        return "from any queues"
    if len(set(initial.values())) == 1 and not problem.units.queue_units:
        return f"with {_range(next(iter(initial.values())))} vehicles on every link"
    return f"with {_bounds(initial, problem.units, 'queue')}"


def _bounds(bounds: Mapping[str, Interval], units: StreetUnits, measure: Measure) -> str:
    """The links that have the same bounds together."""
    groups: dict[str, list[str]] = {}
    for link, interval in bounds.items():
        groups.setdefault(units.span(interval, measure, link), []).append(link)
    phrases = [f"{span} on link{'s' * (len(links) > 1)} {listed(links)}" for span, links in groups.items()]
    return listed(phrases, _MOST_NAMED, "; ")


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
