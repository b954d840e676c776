"""A part at run time: its machine and its share of a plan, joined to the network's links."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from symtraffic.controller.choices import Choice
from symtraffic.controller.inputs import Inputs
from symtraffic.controller.machine import Part
from symtraffic.controller.measurement import Reading, Ruler
from symtraffic.controller.stepping import PartMemory, Situation, Stepper
from symtraffic.controller.timetable import Timetable
from symtraffic.model.contracts import Contracts
from symtraffic.model.network import Network
from symtraffic.model.numbers import number_text
from symtraffic.model.partition import Cut
from symtraffic.text import listed


class WiredPart(NamedTuple):
    """Links and intersections are positions in the network, and `readings` has all of its links, then all inputs.

    `seen` is the same as the machine reads it, which on a chained link is a workload.
    """

    stepper: Stepper
    links: list[int]
    intersections: list[int]
    capacities: list[Ruler]  # of `links`
    timetable: Timetable | None  # under a plan of format 2, which has no look-ahead
    follows_plan: bool
    inputs: list[int]  # as positions in `readings`
    assumptions: frozenset[int]  # the monitors of those that it counts on

    @property
    def start(self) -> PartMemory:
        return self.stepper.start._replace(following=self.follows_plan)

    def fits(self, memory: PartMemory) -> bool:
        """Whether `memory` is one that this part can have."""
        positions = self.timetable.plan.lead + self.timetable.plan.period if self.timetable else 1
        return self.stepper.fits(memory) and memory.position < positions and memory.following <= self.follows_plan

    def overfull(self, readings: Sequence[Reading]) -> list[int]:
        return [link for link, capacity in zip(self.links, self.capacities) if capacity.cell_of(readings[link])]

    def exceeded(self, memory: PartMemory, readings: Sequence[Reading], *, afresh: bool = False) -> list[int]:
        """The links above the plan's envelope. That no longer binds a machine which has taken over from the plan."""
        if self.timetable is None or (self.follows_plan and not memory.following):
            return []
        above = self.timetable.exceeded(memory.position, self._own(readings), afresh=afresh)
        return [self.links[index] for index in above]

    def covers(self, readings: Sequence[Reading], seen: Sequence[Reading]) -> bool:
        exceeded = self.exceeded(self.start, readings)
        if self.overfull(readings) or (exceeded and not self.follows_plan):
            return False
        return self.stepper.covers(self._own(seen), None if exceeded else self._planned(self.start))

    def assess(
        self, memory: PartMemory, readings: Sequence[Reading], seen: Sequence[Reading], *, afresh: bool
    ) -> Situation | None:
        """None outside the guarantee. With `afresh`, a queue that only a burst accounts for is outside too."""
        exceeded = self.exceeded(memory, readings, afresh=afresh)
        if self.overfull(readings) or (exceeded and not self.follows_plan):
            return None
        if afresh and not self.follows_plan and self.stepper.holds_burst(memory, self._own(seen)):
            return None
        return self.stepper.assess(memory, self._own(seen), None if exceeded else self._planned(memory))

    def recover(
        self, memory: PartMemory, readings: Sequence[Reading], seen: Sequence[Reading], *, misled: bool
    ) -> Situation:
        overfull = bool(self.overfull(readings))
        return self.stepper.recover(memory, self._own(seen), self._planned(memory), overfull=overfull, misled=misled)

    def why_outside(
        self,
        network: Network,
        memory: PartMemory,
        readings: Sequence[Reading],
        seen: Sequence[Reading],
        *,
        afresh: bool,
    ) -> str:
        names, capacities = list(network.links), [link.capacity for link in network.links.values()]

        def holding(link: int) -> str:
            return f"link {names[link]} holds {readings[link].rounded:.12g}"

        if overfull := self.overfull(readings):
            return f"{holding(overfull[0])}, above its capacity of {number_text(capacities[overfull[0]])}"
        if overrun := self.stepper.sense(memory, self._own(seen))[1]:
            return f"{holding(self.links[overrun[0]])}, more than its rate and burst can have brought"
        if self.timetable and (exceeded := self.exceeded(memory, readings, afresh=afresh)):
            bound = self.timetable.bound(names[exceeded[0]], memory.position, afresh=afresh)
            return f"{holding(exceeded[0])}, and the plan is proved for at most {float(bound):.12g} on this step"
        fullest = sorted(self.links, key=lambda link: -readings[link].rounded / float(capacities[link]))
        return f"no move is known to keep the spec while {listed([holding(link) for link in fullest])}"

    def advance(self, situation: Situation, move: Choice) -> PartMemory:
        position = self.timetable.plan.after(situation.memory.position) if self.timetable else 0
        return self.stepper.advance(situation, move, position)

    def _own(self, readings: Sequence[Reading]) -> list[Reading]:
        return [readings[position] for position in self.links + self.inputs]

    def _planned(self, memory: PartMemory) -> Choice | None:
        return self.timetable.move(memory.position) if self.timetable and memory.following else None


def wired_parts(network: Network, parts: Sequence[Part], contracts: Contracts, inputs: Inputs) -> list[WiredPart]:
    input_at = {name: index for index, name in enumerate(inputs.names, len(network.links))}
    on_input, on_intersection = defaultdict(list), defaultdict(list)
    for position, monitor in enumerate(inputs.monitors):
        for name in monitor.inputs:
            on_input[name].append(position)
        for name in monitor.intersections:
            on_intersection[name].append(position)
    link_at = {name: index for index, name in enumerate(network.links)}
    intersection_at = {name: index for index, name in enumerate(network.intersections)}
    machines = {id(part.machine): part.machine for part in parts}
    steppers = {key: Stepper(machine) for key, machine in machines.items()}
    return [
        WiredPart(
            steppers[id(part.machine)],
            [link_at[name] for name in part.links],
            [intersection_at[name] for name in part.intersections],
            [Ruler([Cut(network.links[name].capacity)]) for name in part.links],
            Timetable(plan, part, network) if plan and not plan.leeway else None,
            part.follows_plan,
            [input_at[name] for name in part.inputs],
            frozenset(
                chain(*map(on_input.__getitem__, part.inputs), *map(on_intersection.__getitem__, part.intersections))
            ),
        )
        for part, plan in zip(parts, (contracts.plan_at.get(part.intersections[0]) for part in parts))
    ]
