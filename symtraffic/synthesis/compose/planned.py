"""Contracts from a fixed-time plan. Its envelope proves what it can, and signals that it cannot serve get games."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.network import Group
from symtraffic.model.numbers import ZERO
from symtraffic.plans.choices import Adaptation, find_slots
from symtraffic.plans.finder import Finder, Finding, judged
from symtraffic.plans.goals import goals_of
from symtraffic.plans.roads import Roads, TooLargeForAPlan
from symtraffic.spec.formula import Formula
from symtraffic.synthesis.compose.district import District
from symtraffic.synthesis.compose.proposal import Composition, Game, Proposal, Proposals
from symtraffic.synthesis.compose.split import joined
from symtraffic.synthesis.compose.widening import widenings
from symtraffic.synthesis.diagnosis.shortfalls import shortfalls
from symtraffic.synthesis.diagnosis.words import named
from symtraffic.synthesis.effort import ENTRIES_A_NODE, NEEDED_PART

_MOST_ROUNDS = 6
_CELLS_A_STEP = 5  # of the cycle: a link in a slot can wait for over two cycles, and a step is about two cells
_RELAY_ROOM = (Fraction(3, 2), Fraction(3))  # times its peak under the plan: at first, and once its game is lost
_SEARCH_SHARE = 0.5  # of the work that is left, for one search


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
        self._peaks: dict[str, Fraction] = {}  # the longest queues under the first plan

    def proposals(self) -> Proposals:
        adaptation = Adaptation(find_slots(self._roads)).with_free(self._chosen_groups())
        finding: Finding | None = None
        for _ in range(_MOST_ROUNDS):
            if (finding := self._search(adaptation, finding)) is None:
                return
            adaptation = finding.adaptation
            tried = yield self.proposal(finding)
            if tried.coverage == "guaranteed":
                yield from widenings(self._district, finding, self.proposal)
                return
            if finding.faults and not tried.failed and (lower := self._from_a_lower_start(finding)):
                yield lower
            changed = self._changed(adaptation, finding, tried)
            if changed == adaptation or self._district.is_spent:
                return
            # A longer slot may need another period, so the search then starts afresh.
            adaptation, finding = changed, finding if changed.slots == adaptation.slots or changed.free else None

    def proposal(self, finding: Finding) -> Proposal:
        adaptation = finding.adaptation
        groups = adaptation.groups
        lines: dict[Group, dict[int, tuple[Formula, ...]]] = {group: {} for group in groups}
        for goal, group in adaptation.delegated(self._goals, self._network).items():
            if not finding.envelope.proves(goal):
                lines[group][goal.position] = (*lines[group].get(goal.position, ()), goal.formula)
        nodes = min(self._district.nodes_for(NEEDED_PART), self._budget.left // 3)
        title = "a fixed-time plan"
        if groups:
            title += f", with {named('intersection', [name for group in groups for name in group])} free to adapt"
        timings = dict(zip(self._roads.signals, finding.envelope.push.timings))
        cells = {name: _CELLS_A_STEP * len(timings[name]) for name in adaptation.slots}
        games = [Game(group, lines[group], nodes, finding.cuts, cells.get(group[0], 0)) for group in groups]
        missed = shortfalls(finding, self._district.whole.lines)
        return Proposal(title, finding.envelope.contracts(), games, missed)

    def _search(self, adaptation: Adaptation, earlier: Finding | None) -> Finding | None:
        """A signal whose rules no cycle keeps is left to a game."""
        settings = self._district.whole.settings
        finder = Finder(self._roads, self._goals, adaptation, never_full=settings.out_sink)
        if lawless := finder.lawless():
            finder = Finder(self._roads, self._goals, self._freeing(adaptation, lawless), never_full=settings.out_sink)
        finding = finder.best(settings.effort, self._budget.left * _SEARCH_SHARE * ENTRIES_A_NODE, earlier)
        self._budget.spent += finder.work // ENTRIES_A_NODE
        if finding is None:
            self._district.skipped.append("a fixed-time plan, since the signals' cycles have no short common period")
        elif not self._peaks:
            peaks = finding.envelope.longest.max(axis=0).tolist()
            self._peaks = {link: Fraction(peak, self._roads.unit) for link, peak in zip(self._roads.links, peaks)}
        return finding

    def _chosen_groups(self) -> tuple[Group, ...]:
        """The groups of `solver.parts` that have several intersections: the user wants a game for each."""
        fixed = self._district.fixed
        return tuple(group for group in self._district.groups if len(group) > 1 and not fixed.isdisjoint(group))

    def _from_a_lower_start(self, finding: Finding) -> Proposal | None:
        """The same plan, if it is only the longest initial queues that it cannot cope with."""
        start = self._roads.up(self._roads.initial[name].low for name in self._roads.links)
        lower = judged(finding, finding.envelope.push, start)
        if lower is None or lower.faults:
            return None
        proposal = self.proposal(lower)
        return replace(proposal, title=f"{proposal.title}, from shorter queues", covers_initial=False)

    def _changed(self, adaptation: Adaptation, finding: Finding, tried: Composition) -> Adaptation:
        """A part that fails gets more of the cycle, or milder neighbours."""
        lost = [piece.game.group for piece in tried.failed]
        if slots := [name for name, *_ in lost if name in adaptation.slots]:
            return adaptation.with_longer_slots(slots)
        free = {name for group in adaptation.free for name in group}
        is_crowding = finding.faults or not free.isdisjoint(self._upstream(lost))
        if free and is_crowding and not adaptation.relays:
            return self._relaying(adaptation, _RELAY_ROOM[0])
        if lost and adaptation == self._relaying(adaptation, _RELAY_ROOM[0]) and adaptation.relays:
            return self._relaying(adaptation, _RELAY_ROOM[1])
        return self._freeing(replace(adaptation, relays={}), finding.troubled())

    def _relaying(self, adaptation: Adaptation, room: Fraction) -> Adaptation:
        network = self._network
        links = (link for group in adaptation.free for name in group for link in network.incoming[name])
        relays = {link: math.ceil(room * self._peaks[link]) + ZERO for link in links if network.links[link].turns}
        return replace(adaptation, relays=relays)

    def _freeing(self, adaptation: Adaptation, names: Collection[str]) -> Adaptation:
        """A goal that reads a free intersection needs one game for all that it reads."""
        wanted = {*names, *(name for group in adaptation.free for name in group)}
        groups = joined(self._district.groups, adaptation.free)
        return adaptation.with_free([group for group in groups if not wanted.isdisjoint(group)])

    def _upstream(self, groups: Collection[Group]) -> Iterator[str | None]:
        for group in groups:
            tails = (self._network.links[link].tail for name in group for link in self._network.incoming[name])
            yield from (tail for tail in tails if tail not in group)
