"""A fixed-time plan for one district, with the bounds that prove it. docs/proofs.md has the argument.

Amounts are whole numbers of 1 / `unit` vehicles. A row has an entry for each of the first `lead + period` steps, and
its last `period` entries repeat for ever.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.network import Network

LARGEST_AMOUNT = 2**45  # of what a link holds, or of all that its feeders send
FINEST_RATIO_UNIT = 2**16  # so that an amount times a ratio fits in 64 bits
LONGEST_HORIZON = 1024
LONGEST_PERIOD = 960  # of a plan that is given or searched for
MOST_HANDED_ON = 4096  # a workload's bound is at most this many times its own part, so that finding it ends soon
FORBIDDEN = -1

Cycle = tuple[tuple[str, ...], ...]
"""The phases that an intersection may show on each step of its cycle. Of several, its pool or its machine picks."""

TimingRule = tuple[tuple[int, ...], ...]
"""An automaton on one signal's phases. By state and phase: the next state, or FORBIDDEN. It starts in state 0."""


class Coordination(NamedTuple):
    """Signals that keep to plans with one cycle, or half of it. Its length is within these steps."""

    signals: tuple[str, ...]
    shortest: int
    longest: int

    def fitting(self, lengths: Collection[int]) -> list[int]:
        """The lengths in its range that each of `lengths` is, or is half of. A signal that never changes has 1."""
        return [each for each in range(self.shortest, self.longest + 1) if {*lengths} <= {1, each / 2, each}]


class Intake(NamedTuple):
    """What feeders send to an open link, as a queue that is served at `rate` on every step.

    While that queue stays within `limit`, any n steps bring at most `limit + (n - 1) * rate`.
    """

    rate: int
    row: Sequence[int]  # with `burst`, that queue's envelope under the plan
    burst: int
    limit: int


class Workload(NamedTuple):
    """The traffic that will still pass a link of a reacting signal, on it or on such links upstream."""

    rates: tuple[int, ...]  # the most that a step adds, by demand case
    burst: int  # by which those may be exceeded
    bound: int  # which its machine keeps


class Pool(NamedTuple):
    """Phases of one signal, each for one entry link, that take their turn as one stage. Their links are planned."""

    phases: tuple[str, ...]
    longest_turn: int  # steps
    rate: int  # the most that a step brings to all of the links together
    short: int  # at least what any of them can send in a turn


@dataclass(frozen=True)
class Leeway:
    """What lets signals leave a plan."""

    horizon: int
    ratio_unit: int  # turn ratios and free-flow shares are rounded to whole numbers of 1 / this
    # By planned link, a row or one number: the queue that the goals and the neighbours allow. Above the capacity, any.
    limits: Mapping[str, Sequence[int]]
    rules: Mapping[str, tuple[TimingRule, ...]]  # by each signal that may leave the plan
    intakes: Mapping[str, Intake] = field(default_factory=dict)
    workloads: Mapping[str, Workload] = field(default_factory=dict)
    pools: Mapping[str, Pool] = field(default_factory=dict)  # by signal. Its rules have a last column for the pool
    # By planned link or intake with a travel time, a row: what its envelope allows to arrive from its feeders.
    inflows: Mapping[str, Sequence[int]] = field(default_factory=dict)
    adapts_in_recovery: bool = False  # otherwise the district keeps to its backup while it is outside the guarantee

    def is_chained(self, network: Network, link: str) -> bool:
        """Whether the link's workload takes in those of its feeders."""
        return link in self.workloads and link not in self.intakes and bool(network.feeders[link])

    def upstream(self, network: Network, link: str) -> int:
        """The most of its workload that can be on other links. Its machine reads what there is above that."""
        feeders = network.feeders[link] if self.is_chained(network, link) else ()
        shares = (math.ceil(network.links[each].turns[link] * self.ratio_unit) for each in feeders)
        return -(-sum(share * self.workloads[each].bound for share, each in zip(shares, feeders)) // self.ratio_unit)


@dataclass(frozen=True)
class Plan:
    phases: Mapping[str, Cycle]  # the length of each cycle divides `period`
    lead: int
    period: int
    unit: int
    # Under the plan a link's queue is at most its row plus its burst, if it starts at or below the row.
    envelope: Mapping[str, Sequence[int]]
    # It then sends at most this much more than its row would, in any run of steps. So does a relay.
    bursts: Mapping[str, int] = field(default_factory=dict)
    # Format 2 alone: a link whose machine keeps its queue short. Its row is the rate that it received the step before.
    relays: Mapping[str, Sequence[int]] = field(default_factory=dict)
    leeway: Leeway | None = None  # None in format 2

    def after(self, position: int) -> int:
        """The position in a row of the next step."""
        return position + 1 if position + 1 < self.lead + self.period else self.lead

    def allowed(self, intersection: str, position: int) -> tuple[str, ...]:
        cycle = self.phases[intersection]
        return cycle[position % len(cycle)]

    def longest(self, link: str, position: int) -> Fraction:
        """The bound on a planned link's queue, if all keep to the plan. No burst has arrived yet at position 0."""
        return Fraction(self.envelope[link][position] + (self.bursts.get(link, 0) if position else 0), self.unit)
