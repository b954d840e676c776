"""A signal as the queue model sees it: lane groups, and the program's stages that open them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from symtraffic.sumo.signals.programs import Connection, Program
from symtraffic.sumo.signals.states import GREEN, green_positions, green_positions_of, rights

Movement = tuple[str, str]
"""An edge that ends at a signal, and the edge after it."""

Users = Mapping[Movement, Collection[str]]
"""The vehicle classes that make each movement. A movement that nobody makes is left out."""

CYCLES = frozenset({"bicycle", "scooter"})
_ON_FOOT = frozenset({"pedestrian", "wheelchair"})


class LeftAlone(Exception):
    """A signal cannot be driven. The message says why."""


@dataclass(frozen=True)
class LaneGroup:
    """The lanes of one edge that share movements. It becomes one link."""

    signal: str
    connections: tuple[Connection, ...]  # those that carry its traffic
    targets: tuple[str, ...]  # the edges that it leads to
    uncounted: frozenset[str] = frozenset()  # the vehicle classes that pass it on a cycle lane

    @property
    def edge(self) -> str:
        return self.connections[0].edge

    @property
    def lanes(self) -> list[str]:
        return sorted({connection.lane for connection in self.connections})

    def is_open(self, state: str) -> bool:
        return all(state[connection.position] in GREEN for connection in self.connections)

    def yields(self, state: str) -> bool:
        """Whether `state` opens the group with no priority for any of its traffic."""
        return all(state[connection.position] == "g" for connection in self.connections)


@dataclass(frozen=True)
class StreetLayout:
    program: Program
    groups: Mapping[str, LaneGroup]  # by link
    states: Mapping[str, str]  # by phase
    used: frozenset[int]  # the positions that some vehicle passes
    split_edges: tuple[str, ...]  # those whose movements share lanes but no green phase
    free_movements: tuple[Movement, ...]  # those that are made without a green
    gapless: frozenset[str] = frozenset()  # the links that find too few gaps to count as green where they yield

    @cached_property
    def opened(self) -> Mapping[str, tuple[str, ...]]:
        """The links that each phase opens."""

        def opens(state: str, link: str) -> bool:
            return self.groups[link].is_open(state) and not (link in self.gapless and self.groups[link].yields(state))

        return {
            phase: tuple(link for link in self.groups if opens(state, link)) for phase, state in self.states.items()
        }

    def greens(self, link: str) -> tuple[str, ...]:
        return tuple(phase for phase, opened in self.opened.items() if link in opened)

    def has_protected_and_yielding_greens(self, link: str) -> bool:
        return len({self.groups[link].yields(self.states[phase]) for phase in self.greens(link)}) > 1

    def serving(self, position: int) -> tuple[str, ...]:
        return tuple(phase for phase, state in self.states.items() if state[position] in GREEN)

    @cached_property
    def after_walk(self) -> Mapping[str, str]:
        """For each phase that lets people walk for a time, its state when that time is over."""
        own = self.program.crossings - {connection.position for connection in self.program.connections}
        timed = {at for at in own if len(self.serving(at)) < len(self.states)}
        return {
            phase: "".join("r" if at in timed else letter for at, letter in enumerate(state))
            for phase, state in self.states.items()
            if timed & green_positions(state)
        }


def lay_out(signal: str, program: Program, users: Users) -> StreetLayout:
    if program.left_alone_as:
        raise LeftAlone(program.left_alone_as)
    stages = program.stages.values()
    movements, free = _movements(program, users)
    if not movements:
        raise LeftAlone("no green phase for road traffic")
    if green_positions_of(stages) in map(green_positions, stages):
        raise LeftAlone("a meter, or a program with one stage: no greens take turns")
    groups: dict[str, LaneGroup] = {}
    split = []
    for edge in dict.fromkeys(edge for edge, _ in movements):
        every = {target: connections for (source, target), connections in movements.items() if source == edge}
        own = {target: _apart_from_cycle_lanes(connections) for target, connections in every.items()}
        found = []
        for targets in _sharing_lanes(own):
            used = [target for target in targets if (edge, target) in users] or targets
            uncounted = CYCLES if any(own[target] != every[target] for target in targets) else frozenset()
            whole = LaneGroup(signal, tuple(each for target in used for each in own[target]), tuple(targets), uncounted)
            if any(map(whole.is_open, stages)):
                found.append(whole)
            else:
                split.append(edge)
                found += (_lone_movement(whole, own[target], stages) for target in targets)
        groups.update(_named(found, own))
    driven = frozenset(each.position for key, connections in movements.items() if key in users for each in connections)
    return StreetLayout(program, groups, _kept_states(groups, program.stages), driven, tuple(split), tuple(free))


def _movements(program: Program, users: Users) -> tuple[dict[Movement, list[Connection]], list[Movement]]:
    """The movements that get a green, with the connections that their traffic can take; and those that need none."""
    movements = defaultdict(list)
    for connection in program.connections:
        if connection.classes - _ON_FOOT:
            movements[connection.edge, connection.target].append(connection)
    ever_green = green_positions_of(program.stages.values())
    controlled, free = {}, []
    for (edge, target), connections in movements.items():
        classes = users.get((edge, target), ())
        usable = [each for each in connections if not each.classes.isdisjoint(classes)] or connections
        if served := [each for each in usable if each.position in ever_green]:
            controlled[edge, target] = served
        elif classes:
            if not any(phase.state[each.position] in "soO" for phase in program.cycle for each in usable):
                raise LeftAlone(f"no green phase for the traffic from edge {edge} to edge {target}")
            free.append((edge, target))
    return controlled, free


def _apart_from_cycle_lanes(connections: Sequence[Connection]) -> Sequence[Connection]:
    """A movement's connections for motor vehicles, if it has any."""
    return [each for each in connections if each.classes - CYCLES - _ON_FOOT] or connections


def _sharing_lanes(movements: Mapping[str, Sequence[Connection]]) -> list[list[str]]:
    """The targets of one edge, grouped so that no lane serves two groups."""
    groups: list[list[str]] = []
    for target, connections in movements.items():
        lanes = {each.lane for each in connections}
        touched = [group for group in groups if any(each.lane in lanes for other in group for each in movements[other])]
        groups = [group for group in groups if group not in touched]
        groups.append([*(other for group in touched for other in group), target])
    return groups


def _lone_movement(whole: LaneGroup, connections: Sequence[Connection], stages: Iterable[str]) -> LaneGroup:
    """One movement, on as many of its lanes as are green together."""
    together = ([each for each in connections if state[each.position] in GREEN] for state in stages)
    most: list[Connection] = max(together, key=len)
    return LaneGroup(whole.signal, tuple(most), (connections[0].target,), whole.uncounted)


def _named(groups: Sequence[LaneGroup], movements: Mapping[str, Sequence[Connection]]) -> dict[str, LaneGroup]:
    """A link has its edge's id, followed by its directions if the edge has several links."""
    if len(groups) == 1:
        return {groups[0].edge: groups[0]}
    named, seen = {}, Counter[str]()
    for group in groups:
        directions = "".join(dict.fromkeys(movements[target][0].direction for target in group.targets))
        seen[directions] += 1
        named[f"{group.edge}:{directions}{seen[directions] if seen[directions] > 1 else ''}"] = group
    return named


def _kept_states(groups: Mapping[str, LaneGroup], stages: Mapping[str, str]) -> dict[str, str]:
    """One stage for each set of links, and others only if some position would get no green.

    A stage that grants less than another is part of a change, such as a pedestrian clearance or an early cut-off.
    """
    full = [name for name, state in stages.items() if not any(rights(state) < rights(each) for each in stages.values())]
    full.sort(key=lambda name: (-len(green_positions(stages[name])), -len(rights(stages[name]))))
    by_links: dict[frozenset[str], str] = {}
    for name in full:
        if opened := frozenset(link for link, group in groups.items() if group.is_open(stages[name])):
            by_links.setdefault(opened, name)
    kept = set(by_links.values())
    for name in full:
        if green_positions(stages[name]) - green_positions_of(stages[other] for other in kept):
            kept.add(name)
    return {name: state for name, state in stages.items() if name in kept}
