"""The signals to import, each with its timing and its lane groups."""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from symtraffic.errors import InputError
from symtraffic.text import listed
from symtraffic.utdf.lane_groups import LaneGroup, read_lane_groups
from symtraffic.utdf.notes import Finding, Notes, Unusable
from symtraffic.utdf.roads import SIGNAL, Road, node_type, road_to
from symtraffic.utdf.schedule import Schedule, schedule_of
from symtraffic.utdf.service import Service, service_of
from symtraffic.utdf.sheet import Sheet
from symtraffic.utdf.timing import SECOND, Timing, nodes_of, read_timing

MAX_SIGNALS = 2000
OVERLOAD = 0.95  # of the capacity. Above it, random arrivals build queues that last for many cycles

_START_UP = 2 * SECOND  # the part of a lost time that passes at the start of a green


@dataclass(frozen=True)
class Served:
    """A lane group that is a link of the problem."""

    group: LaneGroup
    service: Service
    road: Road | None

    @property
    def load(self) -> float:
        return self.group.flow / self.service.capacity if self.service.capacity else float("inf")

    @property
    def storage(self) -> float | None:
        """The length that its queue may have."""
        return self.group.bay or (self.road and self.road.length)

    @property
    def has_bound(self) -> bool:
        return bool(self.group.flow and self.storage) and not self.is_overloaded

    @property
    def is_overloaded(self) -> bool:
        return bool(self.group.flow) and self.load >= OVERLOAD


@dataclass(frozen=True)
class Signal:
    """One controller, which is named after its first node."""

    nodes: list[int]
    timing: Timing
    schedule: Schedule
    links: list[Served]

    @property
    def name(self) -> str:
        return str(self.nodes[0])

    @property
    def offset(self) -> int:
        """The model loses all time at the start of a green. So it starts earlier, to move traffic at the true time."""
        busiest = max(self.links, key=lambda link: link.group.flow if link.service.lost_time else -1)
        lead = max(busiest.service.lost_time - _START_UP, 0)
        return round((self.schedule.start - lead) / SECOND) % self.schedule.cycle


def read_signals(sheet: Sheet, chosen: Collection[str], notes: Notes) -> list[Signal]:
    controllers = _controllers(sheet, chosen, notes)
    groups = {
        name: [each for node in nodes for each in read_lane_groups(sheet, node)] for name, nodes in controllers.items()
    }
    has_volumes = any(group.flow for each in groups.values() for group in each)
    signals = []
    for name, nodes in controllers.items():
        if has_volumes and not any(group.flow for group in groups[name]):
            notes.add(Finding.NO_VOLUMES, nodes[0])
            continue
        try:
            signals.append(
                _signal(sheet, name, nodes, [each for each in groups[name] if each.flow or not has_volumes], notes)
            )
        except Unusable as reason:
            notes.add(Finding.NO_TIMING, nodes[0], str(reason))
        else:
            _describe(signals[-1], notes)
    if not signals:
        reasons = (f"{name}: {why}" for name, why in notes.details.get(Finding.NO_TIMING, {}).items())
        raise InputError(
            f"{sheet.dialect.file}: there is no signal with a timing and lane groups to import"
            f" ({listed(reasons, 3, '; ') or 'no node is a signal'}). Give the signals their phases in Synchro."
        )
    return signals


def _controllers(sheet: Sheet, chosen: Collection[str], notes: Notes) -> dict[int, list[int]]:
    """With their nodes. Choosing one node chooses its controller."""
    unclaimed = {node for node in sheet.sections["Nodes"] if node_type(sheet, node) == SIGNAL}
    known = dict.fromkeys(map(str, sorted(unclaimed)))
    if unknown := [name for name in chosen if name not in known]:
        raise InputError(
            f"--signals: {sheet.dialect.file} has no signal {listed(unknown, word='or')}."
            f" Its signals are {listed(known, 30)}."
        )
    claims = {name: nodes_of(sheet, name) for name in sheet.sections["Timeplans"]}
    controllers = {}
    # A node that another controller runs may have kept timing rows of its own.
    for name in sorted(claims, key=lambda name: -len(claims[name])):
        if nodes := [node for node in claims[name] if node in unclaimed]:
            controllers[name] = nodes
            unclaimed.difference_update(nodes)
    for node in sorted(unclaimed):
        if not chosen or str(node) in chosen:
            notes.add(Finding.NO_TIMING, node, "no controller runs it")
    wanted = {name: nodes for name, nodes in controllers.items() if not chosen or {*map(str, nodes)} & {*chosen}}
    if len(wanted) > MAX_SIGNALS:
        raise InputError(
            f"{sheet.dialect.file}: at most {MAX_SIGNALS:,} signals are imported. Pick some with --signals."
        )
    return dict(sorted(wanted.items()))


def _signal(sheet: Sheet, controller: int, nodes: list[int], groups: list[LaneGroup], notes: Notes) -> Signal:
    timing = read_timing(sheet, controller)
    schedule, links = schedule_of(timing), []
    for group in groups:
        if service := service_of(group, timing, schedule):
            links.append(Served(group, service, road_to(sheet, group.node, group.direction)))
        elif group.flow:
            notes.add(Finding.NO_GREEN, group.name, f"{group.flow} veh/h")
    if not links:
        raise Unusable("its phases serve no lane group")
    return Signal(nodes, timing, schedule, links)


def _describe(signal: Signal, notes: Notes) -> None:
    findings = {
        Finding.NO_VOLUMES_AT_ALL: not any(link.group.flow for link in signal.links),
        Finding.ACTUATED: signal.timing.is_actuated,
        Finding.STAGES: not signal.schedule.keeps_rings,
    }
    for finding in itertools.compress(findings, findings.values()):
        notes.add(finding, signal.name)
    if len(signal.nodes) > 1:
        notes.add(Finding.SHARED, signal.name, f"nodes {listed(map(str, signal.nodes), word='and')}")
    if rounded := ", ".join(_rounded(signal)):
        notes.add(Finding.ROUNDED, signal.name, rounded)
    for number, split in signal.timing.splits.items():
        if split.least > SECOND * (kept := _seconds(signal, number)):
            notes.add(Finding.SHORT_SPLIT, f"{signal.name} D{number}", f"{kept} s of {split.least / SECOND:g} s")
    for link in signal.links:
        if link.group.yields:
            notes.add(Finding.PERMITTED, link.group.name)
        if link.group.is_estimated:
            notes.add(Finding.ESTIMATED, link.group.name)
        if link.is_overloaded:
            detail = f"{link.group.flow} veh/h, with a capacity of {link.service.capacity:.0f}"
            notes.add(Finding.OVERLOADED, link.group.name, detail)


def _seconds(signal: Signal, split: int) -> int:
    return sum(movement.seconds for movement in signal.schedule.movements if split in movement.splits)


def _rounded(signal: Signal) -> Iterator[str]:
    times = {"cycle": (signal.timing.cycle, signal.schedule.cycle)}
    times |= {f"D{number}": (split.length, _seconds(signal, number)) for number, split in signal.timing.splits.items()}
    return (f"{name} {old / SECOND:g} to {new}" for name, (old, new) in times.items() if old != SECOND * new)
