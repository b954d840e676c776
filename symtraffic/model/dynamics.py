"""The true dynamics F, written for reading: the reference that every faster form is tested against.

These are the paper's. Lost time and travel time need the past too, and `model/street.py` adds them.
"""

from collections.abc import Collection, Mapping
from fractions import Fraction

from symtraffic.model.network import Link, Network
from symtraffic.model.numbers import ONE, ZERO

Queues = Mapping[str, Fraction]
Signals = Mapping[str, str]
"""The phase that each intersection shows."""
Conditions = Mapping[str, Link]
"""The links as they are on one step, with their ranges pinned. One that is left out is at its hardest."""


def outflow(
    network: Network, queues: Queues, signals: Signals, name: str, conditions: Conditions | None = None
) -> Fraction:
    """The vehicles that leave a link in one step. One full link downstream blocks all of its turns."""
    link = _now(network, conditions, name)
    phase = signals[link.head]
    if not network.is_green(name, phase):
        return ZERO
    room = (
        network.share(name, target, phase) / ratio * max(_capacity(network, conditions, target) - queues[target], ZERO)
        for target, ratio in link.turns.items()
    )
    return min(link.free_flow * queues[name], link.saturation_flow, network.flow_limit(name, phase), *room)


def unclamped_step(
    network: Network,
    queues: Queues,
    signals: Signals,
    arrivals: Queues,
    conditions: Conditions | None = None,
    links: Collection[str] | None = None,
) -> dict[str, Fraction]:
    """Conservation of vehicles, before full links refuse any. For some `links`, only their neighbourhood is read."""
    after = {name: queues[name] + arrivals.get(name, ZERO) for name in links or network.links}
    feeders = [feeder for name in after for feeder in network.feeders[name]]
    for name in {*after, *feeders}:
        if leaving := outflow(network, queues, signals, name, conditions):
            for changed, ratio in ((name, -ONE), *_now(network, conditions, name).turns.items()):
                if changed in after:
                    after[changed] += ratio * leaving
    return after


def step(
    network: Network,
    queues: Queues,
    signals: Signals,
    arrivals: Queues,
    conditions: Conditions | None = None,
    links: Collection[str] | None = None,
) -> dict[str, Fraction]:
    """The next queues, F(x, s, d)."""
    after = unclamped_step(network, queues, signals, arrivals, conditions, links)
    return {name: min(queue, network.links[name].capacity) for name, queue in after.items()}


def _capacity(network: Network, conditions: Conditions | None, name: str) -> Fraction:
    return (conditions if conditions and name in conditions else network.links)[name].capacity


def _now(network: Network, conditions: Conditions | None, name: str) -> Link:
    return conditions[name] if conditions and name in conditions else network.links[name].hardest()
