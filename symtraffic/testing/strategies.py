"""The generators of `generate.py` as hypothesis strategies. Each example comes from one drawn seed."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import TYPE_CHECKING, TypeVar

from symtraffic.errors import MissingDependency
from symtraffic.model.demand import Demand
from symtraffic.model.network import Network
from symtraffic.model.partition import Partition
from symtraffic.problem import Problem
from symtraffic.testing.extras import with_inputs, with_sum
from symtraffic.testing.generate import random_demand, random_network, random_partition, random_problem

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

T = TypeVar("T")


def networks(
    *, max_intersections: int = 3, ranges: bool = False, freeway: bool = False, times: bool = False
) -> SearchStrategy[Network]:
    """Networks with diverges, merges, two-link cycles, short links, uneven supply ratios and all-red phases.

    `ranges` adds uncertain turn ratios and saturation flows. `freeway` adds free-flow shares, meters, and supply ratios
    that sum above 1. `times` adds lost times and travel times.
    """
    features = {"ranges": ranges, "freeway": freeway, "times": times}
    return _seeded(lambda rng: random_network(rng, max_intersections=max_intersections, **features))


def demands(network: Network, *, bursty: bool = False) -> SearchStrategy[Demand]:
    """Unions of up to three boxes. If `bursty`, at least one link has a burst."""
    return _seeded(lambda rng: random_demand(rng, network, bursty=bursty))


def partitions(network: Network, *, gridded: bool = True) -> SearchStrategy[Partition]:
    """Partitions with uneven cuts, each closed on either side."""
    return _seeded(lambda rng: random_partition(rng, network, gridded=gridded))


def problems(
    *,
    max_intersections: int = 2,
    bursty: bool = False,
    gridded: bool = True,
    ranges: bool = False,
    freeway: bool = False,
    inputs: bool = False,
    sums: bool = False,
    times: bool = False,
) -> SearchStrategy[Problem]:
    """Small problems for `synthesize`, with a partition. Some can be won and some cannot.

    `inputs` adds lines that read inputs, with assumptions, and `sums` a line on a sum of queues.
    """

    def generate(rng: Random) -> Problem:
        features = {"bursty": bursty, "gridded": gridded, "ranges": ranges, "freeway": freeway, "times": times}
        problem = random_problem(rng, max_intersections=max_intersections, **features)
        problem = with_inputs(rng, problem) if inputs else problem
        return with_sum(rng, problem) if sums else problem

    return _seeded(generate)


def _seeded(generate: Callable[[Random], T]) -> SearchStrategy[T]:
    try:
        from hypothesis import strategies
    except ImportError as error:
        raise MissingDependency("the strategies need hypothesis: pip install 'symtraffic[testing]'") from error
    return strategies.integers(0, 2**32).map(lambda seed: generate(Random(seed)))
