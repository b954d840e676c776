"""The true dynamics with lost time and travel time, written for reading. Without those, it is `dynamics.step`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from symtraffic.model.dynamics import Conditions, Queues, Signals, outflow
from symtraffic.model.network import Link, Network
from symtraffic.model.numbers import ONE, ZERO

Haste = Mapping[str, Fraction]
"""By link: of the vehicles that may either arrive now or take longer, the share that arrives. All, if left out."""


@dataclass(frozen=True)
class Street:
    """The whole state. `Street(network, queues)` is step 0: every link was red, and nothing is on its way."""

    network: Network = field(repr=False)
    queues: Queues
    ages: Mapping[str, int] = field(default_factory=dict)  # the green steps in a row so far, up to the full age
    moving: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)  # by the steps ago that they entered
    refused: Queues = field(default_factory=dict, compare=False)  # by full links, on the step before
    sent: Queues = field(default_factory=dict, compare=False)  # by each link, on the step before

    @property
    def key(self) -> Hashable:
        """Equal for equal states."""
        return tuple(frozenset(each.items()) for each in (self.queues, self.ages, self.moving))

    def bunching(self, signals: Signals) -> Haste:
        """A haste that makes queues long: vehicles dawdle while their link is served, and hurry while it is not."""

        def is_served(name: str) -> bool:
            phase, age = signals[self.network.links[name].head], self.ages.get(name, 0)
            return self.network.is_green(name, phase) and self.network.flow_limit(name, phase, age=age) > 0

        return {name: ZERO for name in self.network.most_moving if is_served(name)}

    def conditions(self, pinned: Conditions | None = None) -> dict[str, Link]:
        """The links as they are now: a young green sends less, and moving vehicles take up room."""
        now = dict(pinned or {})
        for name, link in self.network.links.items():
            if link.lost_time or name in self.moving:
                link = now.get(name) or link.hardest()
                flow = link.saturation_flow * link.opening(self.ages.get(name, 0))
                now[name] = replace(link, saturation_flow=flow, capacity=link.capacity - sum(self.moving.get(name, ())))
        return now

    def after(
        self, signals: Signals, arrivals: Queues, pinned: Conditions | None = None, haste: Haste | None = None
    ) -> Street:
        network, now = self.network, self.conditions(pinned)
        queues = {name: self.queues[name] + arrivals.get(name, ZERO) for name in network.links}
        entering = dict.fromkeys(network.links, ZERO)
        sent = {name: outflow(network, self.queues, signals, name, now) for name in network.links}
        for name, link in network.links.items():
            if leaving := sent[name]:
                queues[name] -= leaving
                for target, ratio in (now.get(name) or link.hardest()).turns.items():
                    entering[target] += ratio * leaving
        ages, moving, refused = {}, {}, {}
        for name, link in network.links.items():
            batches = (entering[name], *self.moving.get(name, ()))
            staying = _still_moving(batches, link, (haste or {}).get(name, ONE))
            queues[name] += sum(batches) - sum(staying)
            if queues[name] > (room := max(link.capacity - sum(staying), ZERO)):
                queues[name], refused[name] = room, queues[name] - room
            if any(staying):
                moving[name] = staying
            if link.lost_time and network.is_green(name, signals[link.head]):
                ages[name] = min(self.ages.get(name, 0) + 1, link.full_age)
        return Street(network, queues, ages, moving, refused, sent)


def _still_moving(batches: tuple[Fraction, ...], link: Link, haste: Fraction) -> tuple[Fraction, ...]:
    shortest, longest = link.travel_time
    padded = (*batches, *[ZERO] * longest)
    return (*padded[:shortest], *(batch * (1 - haste) for batch in padded[shortest:longest]))
