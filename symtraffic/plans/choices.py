"""Where a plan leaves signals to choose for themselves, and what they promise in return."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from symtraffic.model.contracts import Contracts
from symtraffic.model.network import Group, Network
from symtraffic.model.plan import Coordination, Workload
from symtraffic.plans.goals import Goal
from symtraffic.plans.roads import Roads

_FULLNESS = Fraction(1, 2)
_WORTH_A_SLOT = 0.75  # phases share a slot if that takes at most this part of the green that they need apart
_SLOT_MARGINS = (1.1, 1.35)  # over the green that a slot's traffic needs: at first, and once its game is lost


class Slot(NamedTuple):
    """A stretch of the cycle that goes to any of several phases, whose links never all surge at once."""

    phases: int  # a bit mask
    links: tuple[str, ...]
    need: float  # the part of the cycle that their traffic takes
    failures: int = 0

    @property
    def share(self) -> float:
        return self.need * _SLOT_MARGINS[self.failures]


class Allowance(NamedTuple):
    """Any n steps bring at most `burst + n * rate`, in the plan's unit."""

    rate: int
    burst: int


@dataclass(frozen=True)
class Adaptation:
    slots: Mapping[str, tuple[Slot, ...]] = field(default_factory=dict)  # by intersection
    given: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the cycles that the problem file fixes
    coordinate: tuple[Coordination, ...] = ()
    free: tuple[Group, ...] = ()  # these may show any phase at any time
    pooled: frozenset[str] = frozenset()  # these signals need no game for their one slot
    # The links of the free signals that react. Any other open link counts as sending all that it can.
    workloads: Mapping[str, Workload] = field(default_factory=dict)
    intakes: Mapping[str, Allowance] = field(default_factory=dict)  # of each open link that another part feeds

    @property
    def groups(self) -> list[Group]:
        return [*self.free, *((name,) for name in self.slots if name not in self.pooled)]

    @property
    def pools(self) -> dict[str, Slot]:
        return {name: slots[0] for name, slots in self.slots.items() if name in self.pooled}

    def with_free(self, groups: Sequence[Group]) -> Adaptation:
        names = {name for group in groups for name in group}
        slots = {name: slots for name, slots in self.slots.items() if name not in names}
        return replace(self, slots=slots, free=tuple(groups))

    def with_longer_slots(self, names: Iterable[str]) -> Adaptation:
        """A slot that has had its last chance gives way to a green for each phase."""
        slots = dict(self.slots)
        for name in names:
            slots[name] = tuple(slot._replace(failures=slot.failures + 1) for slot in slots[name])
            if slots[name][0].failures == len(_SLOT_MARGINS):
                del slots[name]
        return replace(self, slots=slots)

    def stages(self, network: Network) -> dict[str, tuple[int, ...]]:
        """By intersection, the bit masks of phases that its cycle is made of."""
        free, stages = {name for group in self.free for name in group}, {}
        for name, intersection in network.intersections.items():
            count, slots = len(intersection.phases), self.slots.get(name, ())
            masks = (next((each.phases for each in slots if each.phases >> bit & 1), 1 << bit) for bit in range(count))
            stages[name] = (2**count - 1,) if name in free else tuple(dict.fromkeys(masks))
        return stages

    def open_links(self, network: Network) -> list[str]:
        """Those that machines answer for."""
        played = (slots for name, slots in self.slots.items() if name not in self.pooled)
        in_slots = (link for slots in played for slot in slots for link in slot.links)
        return [*(link for group in self.free for name in group for link in network.incoming[name]), *in_slots]

    def is_chained(self, network: Network, link: str) -> bool:
        """Whether its machine reads a workload in place of its queue."""
        return link in self.workloads and link not in self.intakes and bool(network.feeders[link])

    def delegated(self, goals: Iterable[Goal], network: Network) -> dict[Goal, Group]:
        """The goals that games have to meet: each that reads just one group's phases and the queues that it reads."""
        home = {name: group for group in self.groups for name in group}
        links = {link for link in self.open_links(network) if not self.is_chained(network, link)}
        found = {}
        for goal in goals if home else ():
            groups = {home.get(name) for name in goal.intersections(network)}
            if len(groups) == 1 and (group := groups.pop()) and links.issuperset(goal.cuts):
                found[goal] = group
        return found

    def contracts(self, roads: Roads) -> Contracts:
        """An open link keeps within its workload, or else short enough not to block its feeders."""
        network, home = roads.network, {name: group for group in self.free for name in group}
        pooled = (link for slot in self.pools.values() for link in slot.links)
        queue, outflow = {}, {name: (network.links[name].saturation_flow,) for name in pooled}
        for name in self.open_links(network):
            link = network.links[name]
            if name in self.workloads:
                queue[name] = (Fraction(self.workloads[name].bound, roads.unit),)
                continue
            is_fed = network.feeders[name] and link.tail not in home.get(link.head, ())
            queue[name] = (max(roomy_level(network, name), roads.initial[name].high) if is_fed else link.capacity,)
            outflow[name] = (link.saturation_flow,)
        return Contracts(1, queue, outflow)


def roomy_level(network: Network, link: str) -> Fraction:
    """The queue up to which a link blocks nothing. One that blocks sooner than at half full is kept at that."""
    return max(network.free_flow_level(link), network.sure_capacity(link) * _FULLNESS)


def find_slots(roads: Roads) -> dict[str, tuple[Slot, ...]]:
    boxes = roads.demand.steady_boxes()
    if len(boxes) == 1:
        return {}
    network = roads.network
    arrivals = np.array(
        [roads.up(box[name].high if name in box else Fraction(0) for name in roads.links) for box in boxes]
    )
    from_feeders = roads.carried(roads.arrivals, roads.saturation) - roads.arrivals
    needs = (arrivals + from_feeders) / roads.saturation  # by (box, link)
    found = {}
    for name, intersection in network.intersections.items():
        # Each is a slot of one phase, with the part of the time that it needs in each demand box.
        slots = {
            Slot(1 << bit, green, 0): needs[:, [roads.link_at[link] for link in green]].max(axis=1)
            for bit, green in enumerate(intersection.phases.values())
            if green and all(len(network.green_phases(link)) == 1 for link in green)
        }
        while pair := next(
            (
                (one, other)
                for one, other in itertools.combinations(slots, 2)
                if (slots[one] + slots[other]).max() < _WORTH_A_SLOT * (slots[one].max() + slots[other].max())
            ),
            None,
        ):
            need = slots.pop(pair[0]) + slots.pop(pair[1])
            slots[Slot(pair[0].phases | pair[1].phases, pair[0].links + pair[1].links, float(need.max()))] = need
        if shared := tuple(slot for slot in slots if slot.phases.bit_count() > 1):
            found[name] = shared
    return found
