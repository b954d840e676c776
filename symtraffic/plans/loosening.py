"""Room to leave a plan.

A signal that promised just what its plan sends would be pinned to the plan, since a red link sends nothing. So each
of its links may send a margin more on any step, as wide as the signals downstream can absorb. While its queues
are short, the signal is then free, and its game can always fall back on the plan.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from symtraffic.model.contracts import MAX_PERIOD, Contracts
from symtraffic.model.partition import Cut
from symtraffic.model.reach import Array
from symtraffic.plans.choices import roomy_level, stated_bounds
from symtraffic.plans.envelope import Envelope, Push, alternatives
from symtraffic.plans.finder import Finding, judged
from symtraffic.plans.goals import Timing

_LEVELS = 10  # a margin is a whole number of these parts of the saturation flow
_EVEN_CELLS = 20  # beside the cuts on which the plan wins


class _LoosePush(Push):
    """The links with a margin are served as the plan says, and send as if they were not bound to it."""

    def __init__(self, plan: Push, freed: Sequence[Timing], margins: dict[str, int]) -> None:
        roads = plan.roads
        saturated = {name: (roads.network.links[name].saturation_flow,) for name in margins}
        contracts = replace(plan.contracts, outflow={**plan.contracts.outflow, **saturated})
        super().__init__(roads, plan.timings, plan.period, contracts)
        self.sending = alternatives(freed, plan.period)
        self._margins = np.array([margins.get(name, -1) for name in roads.links])

    def offered(self, row: Array, step: int) -> Array:
        roads = self.roads
        most = roads.most[np.arange(len(row)), self.serving[step % self.period, 0, roads.head]]
        planned = np.minimum(roads.ready(row + self.bursts, upwards=True), most)
        loose = np.minimum(planned + self._margins, roads.saturation)
        return np.where(self._margins >= 0, loose, super().offered(row, step))


def loosened(finding: Finding, names: Collection[str]) -> Finding | None:
    """The plan with as many of the signals `names` free as its slack allows.

    The margins start at the saturation flow, and those upstream of each broken goal are lowered until none is left.
    """
    push, network = finding.envelope.push, finding.envelope.push.roads.network
    taken = {name for group in finding.adaptation.groups for name in group}
    levels = {name: _LEVELS for name in network.intersections if name in names and name not in taken}
    while levels and MAX_PERIOD % push.period == 0:
        freed = [
            (2 ** len(each.phases) - 1,) if name in levels else timing
            for (name, each), timing in zip(network.intersections.items(), push.timings)
        ]
        margins = {
            link: int(push.roads.saturation[push.roads.link_at[link]]) * level // _LEVELS
            for name, level in levels.items()
            for link in network.incoming[name]
        }
        envelope = next(_LoosePush(push, freed, margins).envelopes(push.roads.start), None)
        if envelope is None:
            return None
        broken = (goal for goal in finding.claimed() if not envelope.proves(goal))
        if not (blamed := {name for goal in broken for name in goal.intersections(network)}):
            return _freed(finding, envelope, freed, list(levels))
        lowerable = {name for name, level in levels.items() if level}
        if not (culprits := _nearest_upstream(finding, blamed, lowerable)):
            return None
        levels.update((name, levels[name] - 1) for name in culprits)
        levels = {name: level for name, level in levels.items() if level}
    return None


def _nearest_upstream(finding: Finding, names: set[str], among: set[str]) -> set[str]:
    network, seen = finding.envelope.push.roads.network, set[str]()
    while names:
        tails = {network.links[link].tail for name in names for link in network.incoming[name]}
        names = {tail for tail in tails if tail is not None} - seen
        if names & among:
            break
        seen |= names
    return names & among


def _freed(finding: Finding, loose: Envelope, timings: Sequence[Timing], names: Sequence[str]) -> Finding | None:
    """What the free signals promise, and the envelope of the others under those promises."""
    push, roads, network = loose.push, loose.push.roads, loose.push.roads.network
    sent = np.zeros((push.period, len(roads.links)), dtype=int)
    for step, row in enumerate(loose.rows):
        sent[step % push.period] = np.maximum(sent[step % push.period], push.offered(row, step))
    stated = stated_bounds(finding.goals)
    queue, outflow, cuts = dict(push.contracts.queue), dict(push.contracts.outflow), {}
    for link in (link for name in names for link in network.incoming[name]):
        at, capacity = roads.link_at[link], network.links[link].capacity
        top = min(stated.get(link, capacity), capacity)
        highest = min(Fraction(int(loose.longest[:, at].max()), roads.unit), top)
        queue[link] = (max(highest, roomy_level(network, link)) if network.feeders[link] else capacity,)
        outflow[link] = tuple(Fraction(each, roads.unit) for each in sent[:, at].tolist())
        planned = (Fraction(each, roads.unit) for each in set(loose.rows[:, at].tolist()))
        cuts[link] = sorted(map(Cut, {*planned, *(top * count / _EVEN_CELLS for count in range(1, _EVEN_CELLS))}))
    adaptation = finding.adaptation.with_free([*finding.adaptation.free, *((name,) for name in names)])
    freed = Push(roads, timings, push.period, Contracts(push.period, queue, outflow))
    found = judged(replace(finding, adaptation=adaptation, cuts=cuts), freed, roads.start)
    return found if found and not found.faults else None
