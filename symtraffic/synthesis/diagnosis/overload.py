"""The proof that an intersection cannot serve its demand.

A queue that stays below its capacity refuses nothing and cannot grow for ever, so it passes on all that it gets.
A green that the spec keeps to n steps sends at most (n - lost time) / n of its saturation flow on average.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.evidence import ExcessDemand
from symtraffic.model.load import Overload, best_flow, overloads, steady_flows
from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO
from symtraffic.problem import Problem
from symtraffic.shrinking import shrinking
from symtraffic.spec.bounds import implied_bounds
from symtraffic.spec.evaluate import holds
from symtraffic.spec.formula import Formula, Green, Op, QueueBelow, Shows, atoms, intersections_read, is_boolean
from symtraffic.spec.units import StreetUnits
from symtraffic.synthesis.diagnosis.words import named, paragraphs, quoted_lines
from symtraffic.synthesis.result import Explanation
from symtraffic.synthesis.tasks import Lines
from symtraffic.text import listed

_MOST_LINES_SHRUNK = 64


def explained_overload(problem: Problem, spec: Lines) -> tuple[Explanation, ExcessDemand] | None:
    """The problem's network has no ranges."""
    network = problem.network
    bounded = {
        position: {atom.link for each in line for atom in implied_bounds(each, network) if _binds(problem, atom)}
        for position, line in spec.items()
    }
    hurried = {
        position: [found for each in line for found in _longest_greens(each, network)]
        for position, line in spec.items()
    }
    concerned = {position: {*bounded[position], *(link for link, _ in hurried[position])} for position in spec}

    def slowed(lines: Collection[int]) -> Network:
        longest = dict(sorted((found for line in lines for found in hurried[line]), reverse=True))
        return _with_mean_flows(network, longest) if longest else network

    def overload(arrivals: Mapping[str, Fraction], lines: Collection[int]) -> Overload | None:
        carriers = network.links if problem.solver.out_sink else {link for line in lines for link in bounded[line]}
        return next(overloads(slowed(lines), steady_flows(network, arrivals, carriers)), None)

    for number, box in enumerate(problem.demand.boxes, 1):
        arrivals = {link: interval.high for link, interval in box.items()}
        lines = [position for position, links in concerned.items() if links]
        if found := overload(arrivals, lines):
            # Lines about the overloaded links are often enough, and save shrinking thousands.
            near = [line for line in lines if not concerned[line].isdisjoint(found.links)]
            lines = near if overload(arrivals, near) else lines
            if len(lines) <= _MOST_LINES_SHRUNK:
                *_, lines = shrinking(lines, lambda fewer: overload(arrivals, fewer) is not None)  # noqa: B023
            found = overload(arrivals, lines) or found
            demand = f"demand case {number}" if len(problem.demand.boxes) > 1 else "the demand"
            is_hurried = any(link in found.links for line in lines for link, _ in hurried[line])
            longer = "allow longer greens, " if is_hurried else ""
            text = paragraphs(
                _overload_text(network, slowed(lines), found, demand, problem.units),
                "That allows for the lost time of each green, which the spec keeps short." if is_hurried else "",
                f"No controller can meet:{quoted_lines(problem, lines)}"
                if lines
                else "A full link must refuse arrivals.",
                f"Lower the demand, raise the saturation flow, {longer}or drop the bound.",
            )
            explanation = Explanation(text, tuple(lines), found.links, (found.intersection,))
            return explanation, ExcessDemand(number - 1, found.links)
    return None


def _longest_greens(conjunct: Formula, network: Network) -> Iterator[tuple[str, int]]:
    """The links with lost time whose greens a rule such as `max_red` or `max_green` ends, each with the most steps."""
    match conjunct:
        case Op("G", (Op("F", (due,), (0, steps)),), None) if network.has_lost_time and is_boolean(due):
            read = intersections_read(due, network)
            if len(read) == 1 and all(isinstance(atom, Green | Shows) for atom in atoms(due)):
                (name,) = read
                for link in (link for link in network.incoming[name] if network.links[link].lost_time):
                    if not any(holds(due, network, {}, {name: phase}) for phase in network.green_phases(link)):
                        yield link, steps


def _with_mean_flows(network: Network, longest_greens: Mapping[str, int]) -> Network:
    links = dict(network.links)
    for name, steps in longest_greens.items():
        share = max(steps - links[name].lost_time, ZERO) / max(steps, 1)
        links[name] = replace(links[name], saturation_flow=links[name].saturation_flow * share)
    return replace(network, links=links)


def _overload_text(network: Network, slowed: Network, overload: Overload, demand: str, units: StreetUnits) -> str:
    links = named("link", overload.links)
    if not overload.at_once:
        if any(best_flow(network, link) for link in overload.links):
            return f"Vehicles keep arriving on {links}, where no green may last longer than its lost time."
        return f"Vehicles keep arriving on {links}, which no phase of intersection {overload.intersection} serves."
    best = {link: best_flow(slowed, link) for link in overload.links}
    is_saturation = all(flow == network.links[link].saturation_flow for link, flow in best.items())
    flows = "a saturation flow of " if is_saturation else "an outflow of at most "
    flows += listed((units.exact(flow, "flow") for flow in best.values()), word="and")
    return (
        f"Intersection {overload.intersection} cannot serve {demand} at its maximum. At {flows}, "
        f"{links} would need green for {float(100 * overload.load):.4g}% of the steps, and can have at most "
        f"{100 * overload.at_once}%, so the queue there grows until it is full."
    )


def _binds(problem: Problem, atom: QueueBelow) -> bool:
    """Moving vehicles can fill a link whose queue is short. Feeders that keep to its room lose nothing by that."""
    network, link = problem.network, atom.link
    may_refuse = link in network.oversubscribed or problem.demand.peak(link)
    return atom.cut < (network.sure_capacity(link) if may_refuse else network.links[link].capacity, True)
