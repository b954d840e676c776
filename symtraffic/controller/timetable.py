"""One part's share of a plan, prepared for running. The C export's runtime follows this file."""

from collections.abc import Sequence
from fractions import Fraction

from symtraffic.controller.choices import Choice
from symtraffic.controller.machine import Part
from symtraffic.controller.measurement import Reading
from symtraffic.model.network import Network
from symtraffic.model.plan import Plan


class Timetable:
    def __init__(self, plan: Plan, part: Part, network: Network) -> None:
        self.plan = plan
        # By intersection and step: the first phase that is allowed, which is the only one for a part that follows.
        self.cycles = [
            [list(network.intersections[name].phases).index(allowed[0]) for allowed in plan.phases[name]]
            for name in part.intersections
        ]
        self._planned = [(index, link) for index, link in enumerate(part.links) if link in plan.envelope]

    def move(self, position: int) -> Choice:
        return [cycle[position % len(cycle)] for cycle in self.cycles]

    def bound(self, link: str, position: int, *, afresh: bool) -> Fraction:
        """A run that starts `afresh` has every burst still to come, so none can account for a queue."""
        plan = self.plan
        return Fraction(plan.envelope[link][position], plan.unit) if afresh else plan.longest(link, position)

    def exceeded(self, position: int, readings: Sequence[Reading], *, afresh: bool) -> list[int]:
        """Which of the part's `readings` lie above the envelope."""
        return [
            index for index, link in self._planned if readings[index].exceeds(self.bound(link, position, afresh=afresh))
        ]
