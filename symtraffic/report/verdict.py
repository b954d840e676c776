"""The verdict in plain words, and the assumptions that it rests on."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from symtraffic.model.numbers import ZERO, Interval, number_text
from symtraffic.problem import Problem
from symtraffic.report.markup import Content, Markup, facts, joined, note, section, tag
from symtraffic.synthesis.result import Result

_MOST_NAMED = 8

_HEADLINES = {
    "guaranteed": (
        "Guaranteed",
        "With this controller, every line of the spec holds from every initial state, "
        "whatever arrives within the stated demand.",
    ),
    "partial": (
        "Guaranteed from some starts only",
        "With this controller, the spec holds from the winning starts. "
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


def verdict_header(result: Result) -> Markup:
    network = result.problem.network
    headline, meaning = _HEADLINES[result.verdict]
    figures = [
        ("links", f"{len(network.links):,}"),
        ("intersections", f"{len(network.intersections):,}"),
        ("spec lines", f"{len(result.problem.spec):,}"),
    ]
    if result.boxes is not None and result.winning_boxes is not None:
        figures.append(("winning boxes", portion(result.winning_boxes, result.boxes)))
    elif result.controller:
        figures.append(("parts", f"{len(result.controller.parts):,}"))
    words = note(f"symtraffic · {result.problem.name}"), tag("h1", headline), tag("p", meaning)
    return joined(tag("header", words, class_=f"verdict {result.verdict}"), facts(figures))


def big_number(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.2e}".replace("e+", "e")


def portion(part: int, whole: int) -> str:
    """Rounding must not make it look like the whole."""
    text = "nearly all" if part != whole and big_number(part) == big_number(whole) else big_number(part)
    return f"{text} of {big_number(whole)}"


def assumptions_section(problem: Problem) -> Markup:
    warnings = [tag("li", warning) for warning in problem.warnings[:_MOST_NAMED]]
    rest = len(problem.warnings) - len(warnings)
    return section(
        "What the verdict rests on",
        tag("ul", (tag("li", tag("b", f"{topic}. "), words) for topic, words in _assumptions(problem))),
        [tag("h3", "Warnings"), tag("ul", warnings)] if warnings else None,
        note(f"And {rest:,} more, which symtraffic check --json lists.") if rest else None,
    )


def _assumptions(problem: Problem) -> Iterator[tuple[str, Content]]:
    network, demand = problem.network, problem.demand
    if problem.sumo:
        yield (
            "Not a proof about SUMO",
            "The proof is about the queue model that was fitted to the SUMO scenario, not about SUMO or the street. "
            "A run in SUMO is evidence of how well that model fits.",
        )
    period = f" of {number_text(network.time_step)} s" if network.time_step else ""
    yield (
        "The queue model",
        f"Traffic moves in steps{period}. A green link sends up to its saturation flow, split by fixed turn ratios, "
        "as far as the links downstream have room. "
        + ("No arrival may be turned away." if problem.solver.out_sink else "A full link turns arrivals away."),
    )
    boxes = [_bounds(box) or "nothing" for box in demand.boxes]
    if len(boxes) == 1:
        yield "The demand", f"The arrivals on each step are: {boxes[0]}."
    else:
        listed = tag("ul", (tag("li", box) for box in boxes[:_MOST_NAMED]))
        yield (
            "The demand",
            [f"Each step's arrivals lie in any one of {len(boxes)} boxes; other links get none.", listed],
        )
    if demand.bursts:
        bursts = [f"{number_text(burst)} on link {link}" for link, burst in demand.bursts.items()]
        yield "Bursts", f"Over any stretch of steps, arrivals may exceed those rates by {some_of(bursts)}."
    if len(set(problem.initial.values())) == 1:
        starts = f"{_range(next(iter(problem.initial.values())))} vehicles on every link"
    else:
        starts = _bounds(problem.initial)
    is_free = all(start == (ZERO, network.links[link].capacity) for link, start in problem.initial.items())
    yield "The start", "Runs may start from any queues." if is_free else f"Runs start with {starts}."
    yield "The controller", "It measures every queue exactly before each step, and its phases take effect at once."


def _bounds(bounds: Mapping[str, Interval]) -> str:
    """The links that have the same bounds together."""
    groups: dict[Interval, list[str]] = {}
    for link, interval in bounds.items():
        groups.setdefault(interval, []).append(link)
    phrases = [
        f"{_range(interval)} on link{'s' * (len(links) > 1)} {some_of(links)}" for interval, links in groups.items()
    ]
    return some_of(phrases, "; ")


def _range(interval: Interval) -> str:
    return " to ".join(dict.fromkeys(map(number_text, interval)))


def some_of(items: Sequence[str], separator: str = ", ") -> str:
    rest = len(items) - _MOST_NAMED
    return separator.join(items[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")
