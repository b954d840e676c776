"""The true dynamics F, written for reading: the reference that every faster form is tested against."""

from collections.abc import Mapping
from fractions import Fraction

from symtraffic.model.network import Network
from symtraffic.model.numbers import ZERO

Queues = Mapping[str, Fraction]
Signals = Mapping[str, str]
"""The phase that each intersection shows."""


def outflow(network: Network, queues: Queues, signals: Signals, name: str) -> Fraction:
    """The vehicles that leave a link in one step. One full link downstream blocks all of its turns."""
    link = network.links[name]
    phase = signals[link.head]
    if not network.is_green(name, phase):
        return ZERO
    room = (
        network.flow_per_room(name, target, phase) * (network.links[target].capacity - queues[target])
        for target in link.turns
    )
    return min(queues[name], link.saturation_flow, *room)


def unclamped_step(network: Network, queues: Queues, signals: Signals, arrivals: Queues) -> dict[str, Fraction]:
    """Conservation of vehicles, before full links refuse arrivals."""
    after = {name: queues[name] + arrivals.get(name, ZERO) for name in network.links}
    for name, link in network.links.items():
        if leaving := outflow(network, queues, signals, name):
            after[name] -= leaving
            for target, ratio in link.turns.items():
                after[target] += ratio * leaving
    return after


def step(network: Network, queues: Queues, signals: Signals, arrivals: Queues) -> dict[str, Fraction]:
    """The next queues, F(x, s, d)."""
    after = unclamped_step(network, queues, signals, arrivals)
    return {name: min(after[name], link.capacity) for name, link in network.links.items()}
