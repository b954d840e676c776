"""What the loader derived from street units and mean flows, in words."""

from collections.abc import Iterator

from symtraffic.model.numbers import number_text
from symtraffic.problem import Problem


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
