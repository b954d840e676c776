"""The most that a link can send and receive, as the checker works that out for itself."""

from fractions import Fraction

from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval


def flow_limit(network: Network, name: str, phase: str, age: int | None = None) -> Interval:
    """The range of what a green link can send during `phase`, with a long queue and nothing in its way.

    That is after `age` green steps in a row, or else once no more time is lost.
    """
    link = network.links[name]
    low, high = link.saturation_range
    if age is not None and age < link.lost_time:
        low, high = (end * max(age + 1 - link.lost_time, Fraction(0)) for end in (low, high))
    meter = network.intersections[link.head].meters.get((phase, name), high)
    return Interval(min(low, meter), min(high, meter))


def most_entering(network: Network, link: str, steps: int) -> Fraction:
    """The most vehicles that can turn into a link in so many steps."""
    most = Fraction(0)
    if steps and (feeders := network.feeders[link]):
        for phase, green in network.intersections[network.links[feeders[0]].head].phases.items():
            flows = {each: flow_limit(network, each, phase).high for each in feeders if each in green}
            most = max(
                most, sum((network.links[each].turn_range(link).high * flows[each] for each in flows), Fraction(0))
            )
    return steps * most


def most_moving(network: Network, link: str) -> Fraction:
    """The most vehicles that can be on their way to a link's queue."""
    return most_entering(network, link, network.links[link].travel_time.longest)
