"""Contracts with a bound for each step of a cycle, grown from a periodic plan.

The plan's worst case gives bounds that every part can keep, by following the plan. Those alone
would pin the parts to it, since a link that the plan holds at red would promise to send nothing. So
each link may also send up to a floor at any time, as high as the plan can still absorb. A part
whose queues are short is then free to adapt.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

import numpy as np

from symtraffic.model.contracts import Contracts
from symtraffic.model.reach import Array
from symtraffic.synthesis.compose.constant import crossing_links
from symtraffic.synthesis.compose.envelope import Envelope, Propagator
from symtraffic.synthesis.compose.split import Group
from symtraffic.synthesis.compose.timetable import find_plan
from symtraffic.synthesis.tasks import Subproblem

_FLOOR_STEPS = 10
_QUANTA = (5, 10, 20, 50, 100, 1000)  # as parts of a typical saturation flow
_UNIFORM_CELLS = 12


@dataclass(frozen=True)
class Proposal:
    """Contracts to try, with hints that make the parts' games small and alike."""

    contracts: Contracts
    quantum: Fraction | None = None  # a part may round its surroundings to multiples of this, to the safe side
    cuts: Mapping[str, Sequence[Fraction]] = field(default_factory=dict)  # on which the plan wins


class PeriodicContracts:
    """The plan is found once, and serves every split."""

    def __init__(self, whole: Subproblem) -> None:
        self._whole, self._propagator = whole, Propagator(whole)
        plan = find_plan(whole, self._propagator)
        self._found = None if plan is None else self._coarsest(plan)

    def proposal(self, groups: Sequence[Group]) -> Proposal | None:
        if self._found is None:
            return None
        quantum, envelope = self._found
        network, propagator = self._whole.plant.network, self._propagator

        @cache
        def exact(amount: float) -> Fraction:
            return Fraction(amount).limit_denominator(10**7)

        def by_link(array: Array) -> dict[str, tuple[Fraction, ...]]:
            return {name: tuple(map(exact, row)) for name, row in zip(propagator.links, array.T.tolist())}

        # Where the plan fails, a part that watches its queues may still keep the spec's bound.
        queue = by_link(np.minimum(envelope.queue[0], propagator.limit))
        room_bound, outflow = by_link(envelope.room_bound[0]), by_link(envelope.outflow[0])
        crossing = crossing_links(network, groups)
        senders = dict.fromkeys(feeder for name in crossing for feeder in network.feeders[name])
        contracts = Contracts(
            len(envelope.queue[0]),
            {name: room_bound[name] for name in crossing if min(room_bound[name]) < network.links[name].capacity},
            {name: outflow[name] for name in senders if min(outflow[name]) < network.links[name].saturation_flow},
        )

        @cache
        def cuts_with(planned: tuple[Fraction, ...], limit: float) -> list[Fraction]:
            step = quantum * max(1, math.ceil(limit / quantum / _UNIFORM_CELLS))
            return sorted({*planned, *(step * multiple for multiple in range(1, int(limit / step) + 1))})

        limits = (propagator.limit - propagator.burst).tolist()
        cuts = {name: cuts_with(queue[name], limit) for name, limit in zip(propagator.links, limits)}
        return Proposal(contracts, quantum, cuts)

    def _coarsest(self, plan: Array) -> tuple[Fraction, Envelope] | None:
        """Coarse numbers make parts equal and grids small. Take the coarsest that cost next to no freedom."""
        propagator = self._propagator
        failing = propagator.envelope(plan[None]).excess[0] > 0
        if failing.sum() > propagator.bounded.sum() / 2:
            return None
        flows = sorted(link.saturation_flow for link in self._whole.plant.network.links.values())
        attainable = self._loosened(plan, 0.0, failing)[1].outflow.sum()
        for parts in _QUANTA:
            quantum = flows[len(flows) // 2] / parts
            holds, envelope = self._loosened(plan, float(quantum), failing)
            if holds and envelope.outflow.sum() >= 0.9 * attainable:
                break
        return quantum, envelope

    def _loosened(self, plan: Array, quantum: float, failing: Array) -> tuple[bool, Envelope]:
        """Start with every floor at the saturation flow, and lower those upstream of each excess until none is left."""
        propagator = self._propagator
        levels = np.full(len(propagator.intersections), _FLOOR_STEPS)
        unplanned = np.isin(propagator.head, propagator.head[failing])
        while True:
            floors = propagator.saturation * np.where(unplanned, 1, levels[propagator.head] / _FLOOR_STEPS)
            envelope = propagator.envelope(
                plan[None], quantum, np.ceil(floors / quantum) * quantum if quantum else floors
            )
            blamed = (envelope.excess[0] > 0) & ~unplanned
            if not blamed.any():
                return True, envelope
            lowerable = (levels[propagator.head] > 0) & ~unplanned
            # Blame passes through the intersections that have no floor left, to their own neighbours.
            while not (culprits := propagator.feeding(blamed) & lowerable).any():
                wider = blamed | propagator.feeding(blamed) | propagator.fed_by(blamed)
                if (wider == blamed).all():
                    return False, envelope
                blamed = wider
            levels[np.unique(propagator.head[culprits])] -= 1
