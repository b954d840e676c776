"""What the loader derived from street units and mean flows, in words."""

from collections.abc import Iterator
from fractions import Fraction

from symtraffic.model.numbers import Interval, number_text
from symtraffic.problem import Problem
from symtraffic.text import listed


def capacity_phrases(problem: Problem) -> Iterator[str]:
    return (f"{name} {capacity}" for name, capacity in problem.units.capacities.items())


def spacing_text(problem: Problem) -> str:
    return f"at {problem.units.rough(problem.units.spacing, 'length')} of lane a vehicle"


def random_phrases(problem: Problem) -> Iterator[str]:
    """For each link with a mean flow, the rate and the burst that the guarantee is about."""
    demand, units = problem.demand, problem.units
    for link, (mean, confidence) in demand.heaviest_means().items():
        yield (
            f"{link}: mean {units.exact(mean, 'flow')}, taken as rate {units.exact(demand.peak(link), 'flow')}"
            f" and burst {number_text(demand.bursts[link])} ({number_text(100 * confidence)}% confidence)"
        )


def time_text(problem: Problem, *ends: Fraction | float) -> str:
    """One time or a range of them, in seconds if the file has any."""
    texts = dict.fromkeys(problem.units.rough(end, "time") for end in ends)
    return " to ".join(texts) + ("" if problem.units.unit_for("time") else " step" + "s" * (list(texts) != ["1"]))


def lost_time_phrases(problem: Problem) -> Iterator[str]:
    links: dict[Fraction, list[str]] = {}
    for name, link in problem.network.links.items():
        links.setdefault(link.lost_time, []).append(name)
    for time in sorted(links, reverse=True):
        yield f"{time_text(problem, time) if time else 'none'} on {listed(links[time], most=8)}"


def travel_phrases(problem: Problem) -> Iterator[str]:
    for name in problem.network.most_moving:
        whole = Interval(*map(Fraction, problem.network.links[name].travel_time))
        typed, source = problem.units.travel_times.get(name, whole), ""
        if name in problem.units.speeds:
            source = f" ({time_text(problem, *typed)} at its speed{', widened to whole steps' * (typed != whole)})"
        elif typed != whole:
            source = f" ({time_text(problem, *typed)}, widened to whole steps)"
        moving = f"{float(problem.network.most_moving[name]):.4g}"
        yield f"{name} {time_text(problem, *whole)}{source}, with up to {moving} vehicles on their way"


def coordination_phrases(problem: Problem) -> Iterator[str]:
    for signals, shortest, longest in problem.coordinate:
        cycle = time_text(problem, shortest, longest) if shortest > 1 else f"up to {time_text(problem, longest)}"
        yield f"{listed(signals)}: one cycle of {cycle}, or half of it"
