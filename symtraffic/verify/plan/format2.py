"""What only plans without leeway have: relays, and machines that take over. game/lead_in.py follows the latter."""

from collections.abc import Iterator, Sequence

from symtraffic.controller.machine import Part
from symtraffic.verify.plan.contracts import Terms
from symtraffic.verify.plan.envelope import excess
from symtraffic.verify.plan.roles import takes_over
from symtraffic.verify.rows import Row
from symtraffic.verify.wording import listed


def lead_in_faults(terms: Terms, parts: Sequence[Part]) -> Iterator[str]:
    network = terms.network
    for part in filter(takes_over, parts):
        neighbours = {other for link in part.links for other in (*network.links[link].turns, *network.feeders[link])}
        if relying := sorted(neighbours.difference(part.links)):
            yield f"the machine of {listed(part.intersections)} may leave a plan that link {relying[0]} needs"


def relay_faults(terms: Terms) -> Iterator[str]:
    for link in (link for plan in terms.contracts.plans for link in plan.relays):
        if not terms.is_planned(link) and (relay := terms.relay(link)):
            inflow, demand = terms.inflow(link), terms.demand(link)
            burst = inflow.burst + demand.burst + terms.longest(link).highest()
            yield from excess(f"the burst that link {link} can pass on", Row.of(burst), relay.burst)
            yield from excess(f"the rate that link {link} passes on", inflow.rate + demand.rate, relay.rate.ahead(), 1)
