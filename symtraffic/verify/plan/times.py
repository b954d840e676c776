"""Lost time and travel time, as the checker works them out for itself."""

from fractions import Fraction

from symtraffic.model.network import Network
from symtraffic.verify.rows import Row
from symtraffic.verify.spec.goals import flow_limit


def opening(green: Row, lost_time: Fraction) -> Row:
    """For each step, were it green: the share that is not lost. `green` is 1 or 0, and all was red before step 0."""
    age, shares, lead = 0, [], green.lead + int(lost_time) + 1
    for step in range(lead + len(green.amounts) - green.lead):
        shares.append(min(max((age + 1) * lost_time.denominator - lost_time.numerator, 0), lost_time.denominator))
        age = age + 1 if green.value(step) else 0
    return Row(shares, lead, lost_time.denominator)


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
