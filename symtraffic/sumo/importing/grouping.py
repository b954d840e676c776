"""From a signal's program to its layout: which lanes make a link, and which stages are worth a phase."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from symtraffic.sumo.importing.layout import CYCLES, LaneGroup, Movement, StreetLayout, Users
from symtraffic.sumo.signals.programs import Connection, Program
from symtraffic.sumo.signals.states import GREEN, green_positions, green_positions_of, rights

_ON_FOOT = frozenset({"pedestrian", "wheelchair"})


class LeftAlone(Exception):
    """A signal cannot be driven. The message says why."""


def lay_out(signal: str, program: Program, users: Users, *, keep_order: bool) -> StreetLayout:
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
    states = _kept_states(groups, program.stages)
    return StreetLayout(program, groups, states, driven, tuple(split), tuple(free), keeps_order=keep_order)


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
