"""A plan with its exact envelope, and the goals that this leaves unproved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symtraffic.model.reach import Array
from symtraffic.plans.choices import Adaptation
from symtraffic.plans.envelope import Envelope, envelopes
from symtraffic.plans.goals import Goal
from symtraffic.plans.push import Push
from symtraffic.plans.trials import Candidate

_WORTH_A_LEAD, _LARGE_ENVELOPE = 0.95, 500_000  # the cycle must fall to this part of itself; entries


@dataclass(frozen=True)
class Finding:
    goals: Sequence[Goal]
    never_full: bool  # no link may refuse an arrival
    adaptation: Adaptation
    candidates: Sequence[Candidate]  # by signal, for a later search to start from
    envelope: Envelope
    unproved: Sequence[Goal] = ()
    overflowing: Sequence[str] = ()

    @property
    def faults(self) -> int:
        return len(self.unproved) + len(self.overflowing)

    @property
    def doubts(self) -> int:
        """The faults, and the slots that get less of the cycle than their traffic needs."""
        push = self.envelope.push
        shares = (
            (push.timings[push.roads.signal_at[name]], slot)
            for name, slots in self.adaptation.slots.items()
            for slot in slots
        )
        return self.faults + sum(timing.count(slot.phases) <= slot.need * len(timing) for timing, slot in shares)

    def claimed(self) -> list[Goal]:
        """The goals that the envelope has to prove, since no game has them."""
        delegated = self.adaptation.delegated(self.goals, self.envelope.push.roads.network)
        return [goal for goal in self.goals if goal not in delegated]

    def unfit_pools(self) -> set[str]:
        """The signals whose pools may fill a link, have a turn without end, or are concerned in a fault."""
        roads, peaks = self.envelope.push.roads, self.envelope.longest.max(axis=0)
        is_full = peaks >= roads.least_capacity
        pools = self.adaptation.pools.items()
        filling = {name for name, slot in pools if any(is_full[roads.link_at[link]] for link in slot.links)}
        timings = self.envelope.push.timings
        endless = {name for name, slot in pools if set(timings[roads.signal_at[name]]) == {slot.phases}}
        return filling | endless | (self.adaptation.pools.keys() & self.troubled())

    def troubled(self) -> list[str]:
        """The intersections that the faults concern."""
        network = self.envelope.push.roads.network
        names = [name for goal in self.unproved for name in goal.intersections(network)]
        return list(dict.fromkeys([*names, *(network.links[link].head for link in self.overflowing)]))


def judged(finding: Finding, push: Push, start: Array) -> Finding:
    """`finding` with an envelope from `start`: the tightest, or one that proves all and is not worth tightening."""
    goals, suspects, proved = finding.claimed(), list[Goal](), None
    # With a given plan, the bounds themselves are the user's question.
    is_given = bool(finding.adaptation.given or finding.adaptation.coordinate)
    for envelope in envelopes(push, start):
        # A lower cycle leaves more room to depart from the plan.
        if proved and not is_given and envelope.cycle_total > _WORTH_A_LEAD * proved.cycle_total:
            break
        # The goal that failed last time is the likeliest to fail again.
        failing = next((goal for goal in (*suspects, *goals) if not envelope.proves(goal)), None)
        if failing is None and not (finding.never_full and envelope.overflowing()):
            proved = envelope
            if not (is_given or envelope.is_falling) or envelope.rows.size > _LARGE_ENVELOPE:
                break
        suspects = [failing] if failing else []
    if proved:
        return replace(finding, envelope=proved, unproved=(), overflowing=())
    unproved = [goal for goal in goals if not envelope.proves(goal)]
    overflowing = envelope.overflowing() if finding.never_full else []
    return replace(finding, envelope=envelope, unproved=unproved, overflowing=overflowing)


def rejudged(finding: Finding, adaptation: Adaptation) -> Finding:
    """The same plan under other promises of the same machines."""
    old = finding.envelope.push
    push = Push(
        old.roads, old.timings, old.period, adaptation.contracts(old.roads), adaptation.workloads, adaptation.pools
    )
    return judged(replace(finding, adaptation=adaptation), push, old.roads.start)
