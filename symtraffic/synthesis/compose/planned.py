"""Contracts from a fixed-time plan. Its envelope proves what it can, and signals that it cannot serve get games."""

from collections.abc import Collection
from dataclasses import replace
from itertools import chain

import numpy as np

from symtraffic.model.network import Group
from symtraffic.plans.choices import Adaptation, find_slots
from symtraffic.plans.finder import Finder
from symtraffic.plans.finding import Finding, judged, rejudged
from symtraffic.plans.goals import goals_of
from symtraffic.plans.intakes import intakes_of, needed_allowances
from symtraffic.plans.leeway import leeway_of, spare_room
from symtraffic.plans.pools import poolable
from symtraffic.plans.retiming import retimed
from symtraffic.plans.roads import Roads, TooLargeForAPlan
from symtraffic.plans.workloads import Sizer
from symtraffic.spec.formula import Formula
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.narrowing import Narrowing
from symtraffic.synthesis.compose.proposal import Composition, Game, Proposal, Proposals
from symtraffic.synthesis.diagnosis.shortfalls import shortfalls
from symtraffic.synthesis.diagnosis.words import named
from symtraffic.synthesis.effort import ENTRIES_A_NODE, NEEDED_PART

_MOST_ROUNDS = 8
_MOST_REVISIONS = 8  # of the intakes. What a reacting signal sends comes back to it, though far weaker
_CELLS_A_STEP = 5  # of the cycle: a link in a slot can wait for over two cycles, and a step is about two cells
_SEARCH_SHARE = 0.5  # of the work that is left, for one search
_RETIMING_SHARE = 1.5  # the same where the plan itself is what the user asks for


def planned_contracts(district: District) -> Proposals:
    try:
        yield from _Planner(district).proposals()
    except TooLargeForAPlan as reason:
        district.skipped.append(f"a fixed-time plan, since {reason}")


class _Planner:
    def __init__(self, district: District) -> None:
        self._district, self._budget, self._network = district, district.budget, district.network
        self._roads = Roads(district.network, district.demand, district.whole.initial)
        self._goals = list(goals_of(district.whole.lines, district.network, district.whole.assumptions))
        self._sizer, self._never_full = Sizer(self._roads, self._goals), district.whole.settings.out_sink
        self._narrowing = Narrowing(district, self._goals)

    def proposals(self) -> Proposals:
        chosen = [name for group in self._district.groups if len(group) > 1 for name in self._district.fixed & {*group}]
        district = self._district
        slots = {name: each for name, each in find_slots(self._roads).items() if name not in district.timed}
        pooled = poolable(self._roads, slots, self._goals)
        adaptation = self._freeing(Adaptation(slots, district.given, district.coordinate, pooled=pooled), chosen)
        finding: Finding | None = None
        for _ in range(_MOST_ROUNDS):
            if (finding := self._found(adaptation, finding)) is None:
                return
            tried = yield self._proposal(finding)
            if self._narrowing.narrows(tried, finding.adaptation):
                tried = yield self._proposal(finding)
            if tried.coverage == "guaranteed":
                return
            if finding.faults and not tried.failed and (lower := self._from_a_lower_start(finding)):
                yield lower
            adaptation = self._changed(finding, tried)
            if adaptation == finding.adaptation or self._district.is_spent:
                return
            if adaptation.slots != finding.adaptation.slots and not adaptation.free:
                finding = None  # a longer slot may need another period

    def _found(self, adaptation: Adaptation, earlier: Finding | None) -> Finding | None:
        """A plan whose intakes are as its games will take them. A slot for whose pool it has no room gets a game."""
        finding = self._search(adaptation, earlier)
        if finding and (settled := self._settled(finding)) and settled.faults > finding.faults:
            finding = self._search(settled.adaptation, settled)
        if (finding := finding and self._settled(finding)) is None:
            return None
        if unfit := finding.unfit_pools():
            played = replace(finding.adaptation, pooled=finding.adaptation.pooled - unfit)
            return self._found(self._sizer.sized(played), finding if played.pools else None)
        return self._roomier(finding) or finding

    def _roomier(self, finding: Finding) -> Finding | None:
        """With the room that the planned links can spare for the reacting signals, if that breaks nothing."""
        if finding.faults or not (finding.adaptation.workloads and finding.envelope.push.planned.any()):
            return None
        spare = spare_room(finding.envelope, self._goals, never_full=self._never_full)
        roomier = self._settled(rejudged(finding, self._sizer.sized(finding.adaptation, spare)))
        return roomier if roomier and not roomier.faults and not roomier.unfit_pools() else None

    def _search(self, adaptation: Adaptation, earlier: Finding | None) -> Finding | None:
        """A signal whose rules no cycle keeps is left to a game."""
        finder, district = self._finder(adaptation), self._district
        if (lawless := finder.lawless()) and not district.timed.issuperset(lawless):
            finder = self._finder(adaptation := self._freeing(adaptation, lawless))
        work, finding = self._budget.left * ENTRIES_A_NODE, None
        if district.former and not (earlier or adaptation.slots or adaptation.free):
            finding = retimed(finder, district.former, work * _RETIMING_SHARE)
        finding = finding or finder.best(work * _SEARCH_SHARE, earlier)
        self._budget.spent += finder.work // ENTRIES_A_NODE
        if finding is None:
            self._district.skipped.append(
                "a fixed-time plan, since no lawful cycles with a short common period were found"
            )
        return finding

    def _finder(self, adaptation: Adaptation) -> Finder:
        settings = self._district.whole.settings
        return Finder(
            self._roads, self._goals, adaptation, settings.effort, never_full=self._never_full, jobs=settings.jobs
        )

    def _settled(self, finding: Finding) -> Finding | None:
        for _ in range(_MOST_REVISIONS):
            if (needed := needed_allowances(finding.envelope, finding.adaptation)) == finding.adaptation.intakes:
                return finding
            finding = rejudged(finding, self._sizer.resized(replace(finding.adaptation, intakes=needed)))
        self._district.skipped.append("games beside a plan, since too much of what they send comes back to them")
        return None

    def _proposal(self, finding: Finding) -> Proposal:
        adaptation, envelope, groups = finding.adaptation, finding.envelope, finding.adaptation.groups
        lines: dict[Group, dict[int, tuple[Formula, ...]]] = {group: {} for group in groups}
        unproved = set(finding.unproved)
        for goal, group in adaptation.delegated(self._goals, self._network).items():
            if not envelope.proves(goal):
                lines[group][goal.position] = (*lines[group].get(goal.position, ()), goal.formula)
                unproved.add(goal)
        proved, playing = [goal for goal in self._goals if goal not in unproved], [*chain(*groups)]
        held = () if self._district.whole.settings.adapt else self._district.timed
        leeway = leeway_of(envelope, proved, {*playing, *held}, never_full=self._never_full)
        leeway = replace(leeway, intakes=intakes_of(envelope, adaptation), workloads=adaptation.workloads)
        nodes = min(self._district.nodes_for(NEEDED_PART), self._budget.left // 2)
        title = "the given plan" if len(adaptation.given) == len(self._roads.signals) else "a fixed-time plan"
        title += f", with games for {named('intersection', playing)}" if groups else ""
        timings = dict(zip(self._roads.signals, envelope.push.timings))
        cells = {name: _CELLS_A_STEP * len(timings[name]) for name in adaptation.slots}
        return Proposal(
            title if envelope.push.planned.any() else "a game for each signal that reacts",
            envelope.contracts(leeway),
            [self._narrowing.narrowed(Game(group, lines[group], nodes, cells.get(group[0], 0))) for group in groups],
            shortfalls(finding, self._district.whole.lines),
        )

    def _from_a_lower_start(self, finding: Finding) -> Proposal | None:
        """The same plan, if it is only the longest initial queues that it cannot cope with."""
        if all(low == high for low, high in map(self._roads.initial.__getitem__, self._roads.links)):
            return None
        start = self._roads.up(self._roads.initial[name].low for name in self._roads.links)
        if np.array_equal(start, self._roads.start):
            return None
        lower = judged(finding, finding.envelope.push, start)
        if lower.faults or lower.unfit_pools():
            return None
        if needed_allowances(lower.envelope, lower.adaptation, tighten=False) != lower.adaptation.intakes:
            return None
        proposal = self._proposal(lower)
        return replace(proposal, title=f"{proposal.title}, from shorter queues", covers_initial=False)

    def _changed(self, finding: Finding, tried: Composition) -> Adaptation:
        """A lost slot gets more of the cycle, and a lost signal longer queues. Where the plan fails, signals react."""
        adaptation, lost = finding.adaptation, [name for piece in tried.failed for name in piece.game.group]
        if slots := [name for name in lost if name in adaptation.slots]:
            return self._freeing(adaptation.with_longer_slots(slots), ())
        if not finding.faults and (longer := self._sizer.lengthened(adaptation, lost)):
            return longer
        feeding = (self._network.links[link].tail for name in lost for link in self._network.incoming[name])
        return self._freeing(adaptation, [*finding.troubled(), *filter(None, feeding)])

    def _freeing(self, adaptation: Adaptation, names: Collection[str]) -> Adaptation:
        """With games for `names`, and for the signals that the demand cases leave no other way."""
        wanted = {*names, *(name for group in adaptation.free for name in group)}
        while True:
            # A goal that reads a free intersection needs one game for all that it reads.
            groups = [group for group in self._district.groups if not wanted.isdisjoint(group)]
            groups = [group for group in groups if self._district.timed.isdisjoint(group)]
            adaptation = self._sizer.sized(adaptation.with_free(groups))
            if (needed := self._sizer.needed_for_cases(adaptation)) <= wanted:
                return adaptation
            wanted |= needed
