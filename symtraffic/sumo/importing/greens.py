"""What a signal's changes cost, and the minimum greens and the fixed cycle that serve its mean demand all the same."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.signals.changes import change_time
from symtraffic.sumo.signals.states import green_positions_of

START_UP_LOSS = 1.0  # seconds
LONGEST_CYCLE_SECONDS = 180  # unless the least times alone take most of that
LONGEST_SECURED_SECONDS = 60  # the minimum green of an overloaded link
FLOW_UNIT = Fraction(1, 20)

Lengths = Mapping[str, int]
"""Steps by phase: minimum greens, or a cycle that shows just these phases."""


class Strain(NamedTuple):
    """How hard a signal is asked to work."""

    utilization: float  # of the service that a cycle gives a link, the most that demand may take
    longest_min_green: float  # seconds, unless the program asks for more


STRAINS = (Strain(0.75, 15), Strain(0.85, 25), Strain(0.95, 40))
"""The first that serves the demand is taken: the less spare time a model has, the less its controller may adapt."""


class GreenTimes:
    """A phase of the model begins with the change that leads to it, and ends with its crossings' clearance.

    `discharges` are vehicles a second of green, and `demands` vehicles a step, by link.
    """

    def __init__(
        self,
        layout: StreetLayout,
        discharges: Mapping[str, float],
        demands: Mapping[str, float],
        step: float,
        strain: Strain,
    ) -> None:
        self.layout, self._discharges, self._demands, self._step = layout, discharges, demands, step
        self.strain = strain
        timing, states = layout.program.timing, layout.states
        last = {**states, **layout.after_walk}
        pairs = list(itertools.permutations(states, 2))
        changes = {(old, new): change_time(timing, last[old], states[new]) for old, new in pairs}
        self.least: dict[str, int] = {}
        self._lost: dict[str, dict[str, float]] = {link: {} for link in layout.groups}  # seconds, by link and phase
        for phase, state in states.items():
            others = [other for other in states if other != phase]
            clearances = (change_time(timing, state, states[other]) - changes[phase, other] for other in others)
            seconds = max((changes[other, phase] for other in others), default=0.0) + max(clearances, default=0.0)
            self.least[phase] = math.ceil((seconds + timing.least_time(state)) / step)
            for link in layout.opened[phase]:
                reds = (other for other in others if link not in layout.opened[other])
                self._lost[link][phase] = max((changes[other, phase] + START_UP_LOSS for other in reds), default=0.0)
        self.longest_cycle = max(
            int(LONGEST_CYCLE_SECONDS // step), 2 * sum(map(self.least.__getitem__, self.covering))
        )

    def lost_steps(self, link: str) -> int:
        return math.ceil(max(self._lost[link].values()) / self._step)

    def flow(self, link: str, min_greens: Lengths) -> Fraction:
        """The vehicles that leave in an average step of the link's least efficient minimum green."""
        return max(1, math.floor(self._flow(link, min_greens) / FLOW_UNIT)) * FLOW_UNIT

    @property
    def covering(self) -> list[str]:
        """A few phases that give every link and position a green."""
        layout = self.layout
        positions = green_positions_of(layout.states.values())
        unmet = {*map(layout.greens, layout.groups), *map(layout.serving, positions)}
        chosen: list[str] = []
        while unmet:
            needed = (phases[0] for phases in sorted(unmet) if len(phases) == 1)
            chosen.append(next(needed, None) or max(layout.states, key=lambda one: sum(one in each for each in unmet)))
            unmet = {phases for phases in unmet if chosen[-1] not in phases}
        return chosen

    def min_greens(self, links: Collection[str]) -> Lengths:
        """Start from the least times, and lengthen the greens where that saves most, until a cycle serves `links`."""
        min_greens: Lengths = self.least
        while True:
            cycle = self.cycle(min_greens, links)
            if self.serves(cycle, min_greens, links):
                return min_greens
            options = [(self._saving(min_greens, each, links), each) for each in self._longer(min_greens, cycle)]
            saving, longer = max(options, key=lambda option: option[0], default=(0.0, min_greens))
            if saving <= 0:
                return min_greens
            min_greens = longer

    def cycle(self, min_greens: Lengths, links: Collection[str], start: Lengths | None = None) -> Lengths:
        """Give the neediest of `links` one more step of green, until none lacks any or the cycle is too long."""
        opened, shares = self.layout.opened, self._shares(min_greens, links)
        lengths = dict(start or {phase: min_greens[phase] for phase in self.covering})
        while sum(lengths.values()) < self.longest_cycle:
            lacks = self._lacks(lengths, shares)
            if max(lacks.values(), default=0) <= 0:
                break
            helps = {
                phase: (sum(max(lacks.get(link, 0), 0) for link in opened[phase]), phase in lengths)
                for phase in self.layout.greens(max(lacks, key=lacks.__getitem__))
            }
            best = max(helps, key=lambda phase: helps[phase][0] / (1 if phase in lengths else min_greens[phase]))
            lengths[best] = lengths.get(best, min_greens[best] - 1) + 1
        return lengths

    def filled(self, min_greens: Lengths, served: Collection[str], others: Mapping[str, float]) -> Lengths:
        """A cycle that serves `served`, and gives the time that is left to the demands of `others`."""
        cycle = self.cycle(min_greens, served)
        shares = {link: demand / self._flow(link, min_greens) for link, demand in others.items()}
        while shares and sum(cycle.values()) < self.longest_cycle:
            lacks = self._lacks(cycle, shares)
            best = max(cycle, key=lambda phase: sum(max(lacks.get(link, 0), 0) for link in self.layout.opened[phase]))
            longer = self.cycle(min_greens, served, {**cycle, best: cycle[best] + 1})
            is_enough = max(lacks.values()) <= 0 or longer[best] * self._step > LONGEST_SECURED_SECONDS
            if is_enough or not self.serves(longer, min_greens, served):
                break
            cycle = longer
        return cycle

    def serves(self, cycle: Lengths, min_greens: Lengths, links: Collection[str]) -> bool:
        return max(self._lacks(cycle, self._shares(min_greens, links)).values(), default=0) <= 0

    def servable(self, min_greens: Lengths) -> list[str]:
        """The links that one cycle can serve together. Where that is not all, those that need least come first."""
        shares = self._shares(min_greens, self._demands)
        if self.serves(self.cycle(min_greens, shares), min_greens, shares):
            return list(shares)
        kept: list[str] = []
        for link in sorted(shares, key=shares.__getitem__):
            if self.serves(self.cycle(min_greens, [*kept, link]), min_greens, [*kept, link]):
                kept.append(link)
        return kept

    def _flow(self, link: str, min_greens: Lengths) -> float:
        return self._discharges[link] * min(self._useful(link, phase, min_greens) for phase in self._lost[link])

    def _useful(self, link: str, phase: str, min_greens: Lengths) -> float:
        """The seconds of green in an average step."""
        return self._step - self._lost[link][phase] / min_greens[phase]

    def _shares(self, min_greens: Lengths, links: Collection[str]) -> dict[str, float]:
        """The share of the time for which each link needs a green."""
        return {
            link: self._demands[link] / (self.strain.utilization * float(self.flow(link, min_greens))) for link in links
        }

    def _lacks(self, cycle: Lengths, shares: Mapping[str, float]) -> dict[str, float]:
        """The steps of green that each link needs in a cycle, less those that it gets."""
        period = sum(cycle.values())
        return {link: share * period - sum(cycle.get(p, 0) for p in self._lost[link]) for link, share in shares.items()}

    def _longer(self, min_greens: Lengths, cycle: Lengths) -> Iterator[Lengths]:
        """For each link, one more step for the phases that limit its flow, if the cycle shows them that long anyway."""
        most = int(self.strain.longest_min_green // self._step)
        for link, phases in self._lost.items():
            worst = min(self._useful(link, phase, min_greens) for phase in phases)
            limiting = [phase for phase in phases if self._useful(link, phase, min_greens) == worst]
            if all(min_greens[phase] < min(most, cycle.get(phase, most)) for phase in limiting):
                yield {phase: steps + (phase in limiting) for phase, steps in min_greens.items()}

    def _saving(self, old: Lengths, new: Lengths, links: Collection[str]) -> float:
        gains = (self._demands[link] * (1 / self._flow(link, old) - 1 / self._flow(link, new)) for link in links)
        return max(gains, default=0.0)
