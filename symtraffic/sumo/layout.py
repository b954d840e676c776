"""A signal as the queue model sees it: lane groups, and the program's green phases that open them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from symtraffic.errors import InputError
from symtraffic.sumo.programs import GREEN, Connection, Phase, Program, green_indices

Movement = tuple[str, str]
"""An edge that ends at a signal, and the edge after it."""

Users = Mapping[Movement, Collection[str]]
"""The vehicle classes that make each movement. A movement that nobody makes is left out."""

MOST_FREE_DUTIES = 2
"""Each duty's maximum red is a timer, and timers multiply. A signal with more keeps its phases in order."""

_NOT_ROAD_TRAFFIC = frozenset({"pedestrian", "wheelchair"})


@dataclass(frozen=True)
class LaneGroup:
    """The lanes of one edge that share movements. It becomes one link."""

    signal: str
    connections: tuple[Connection, ...]  # those that carry its traffic
    targets: tuple[str, ...]  # the edges that it leads to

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
class Layout:
    groups: Mapping[str, LaneGroup]  # by link
    states: Mapping[str, str]  # by phase
    duties: tuple[tuple[str, ...], ...]  # all traffic gets a green if one phase of each of these is shown
    notes: tuple[str, ...]

    @cached_property
    def opened(self) -> Mapping[str, tuple[str, ...]]:
        """The links that each phase opens."""
        return {
            phase: tuple(link for link, group in self.groups.items() if group.is_open(state))
            for phase, state in self.states.items()
        }

    def greens(self, link: str) -> tuple[str, ...]:
        return tuple(phase for phase, opened in self.opened.items() if link in opened)

    def is_assured(self, link: str) -> bool:
        """Whether meeting the duties gives `link` a green."""
        return any(set(duty) <= set(self.greens(link)) for duty in (*self.duties, self.states))

    def keeping(self, phases: Collection[str]) -> "Layout":
        """The layout with only `phases`, which meet every duty."""
        duties = dict.fromkeys(tuple(phase for phase in duty if phase in phases) for duty in self.duties)
        return replace(self, states={name: self.states[name] for name in phases}, duties=tuple(duties))


def lay_out(signal: str, program: Program, users: Users) -> Layout:
    """The layout of a signal. It has no groups if the program never shows a road a green."""
    greens = {f"p{number}": phase for number, phase in enumerate(program.phases) if phase.is_green}
    notes: list[str] = []
    movements = _controlled_movements(signal, program, greens.values(), users, notes)
    groups: dict[str, LaneGroup] = {}
    for edge in dict.fromkeys(edge for edge, _ in movements):
        own = {target: connections for (source, target), connections in movements.items() if source == edge}
        found = []
        for targets in _sharing_lanes(own):
            used = [target for target in targets if (edge, target) in users] or targets
            whole = LaneGroup(signal, tuple(each for target in used for each in own[target]), tuple(targets))
            if any(whole.is_open(phase.state) for phase in greens.values()):
                found.append(whole)
            else:
                notes.append(f"The movements of edge {edge} share lanes but no green phase: each is a link of its own.")
                found += (_lone_movement(signal, own[target], greens.values()) for target in targets)
        groups.update(_named(found, own))
    driven = {each.position for key, connections in movements.items() if key in users for each in connections}
    needed = driven | program.crossings
    states = _kept_states(groups, greens, needed)
    if dropped := [name for name, phase in greens.items() if phase.state not in states.values()]:
        notes.append(f"Signal {signal} leaves out {', '.join(dropped)}: each opens no link, or those of another phase.")
    duties = _duties(groups.values(), states, needed)
    if len(duties) > MOST_FREE_DUTIES:
        busy = [group for group in groups.values() if any((group.edge, target) in users for target in group.targets)]
        if len(fewer := _duties(busy, states, needed)) <= MOST_FREE_DUTIES:
            duties = fewer
    return Layout(groups, states, duties, tuple(notes))


def _controlled_movements(
    signal: str, program: Program, greens: Collection[Phase], users: Users, notes: list[str]
) -> dict[Movement, list[Connection]]:
    """The movements that get a green, with the connections that their traffic can take."""
    movements = defaultdict(list)
    for connection in program.connections:
        if connection.classes - _NOT_ROAD_TRAFFIC:
            movements[connection.edge, connection.target].append(connection)
    ever_green = frozenset().union(*(green_indices(phase.state) for phase in greens))
    controlled = {}
    for (edge, target), connections in movements.items():
        classes = users.get((edge, target), ())
        usable = [each for each in connections if not each.classes.isdisjoint(classes)] or connections
        if served := [each for each in usable if each.position in ever_green]:
            controlled[edge, target] = served
        elif classes and greens:
            if not any(phase.state[each.position] in "soO" for phase in greens for each in usable):
                raise InputError(
                    f"signal {signal} has no green phase for the traffic from edge {edge} to edge {target}. "
                    "Mend its program, or leave the signal out with --signals."
                )
            notes.append(f"Traffic from edge {edge} to edge {target} needs no green, and is not counted.")
    return controlled


def _sharing_lanes(movements: Mapping[str, Sequence[Connection]]) -> list[list[str]]:
    """The targets of one edge, grouped so that no lane serves two groups."""
    groups: list[list[str]] = []
    for target, connections in movements.items():
        lanes = {each.lane for each in connections}
        touched = [group for group in groups if any(each.lane in lanes for other in group for each in movements[other])]
        groups = [group for group in groups if group not in touched]
        groups.append([*(other for group in touched for other in group), target])
    return groups


def _lone_movement(signal: str, connections: Sequence[Connection], greens: Iterable[Phase]) -> LaneGroup:
    """One movement, on as many of its lanes as are green together."""
    together = ([each for each in connections if phase.state[each.position] in GREEN] for phase in greens)
    most: list[Connection] = max(together, key=len)
    return LaneGroup(signal, tuple(most), (connections[0].target,))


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


def _kept_states(groups: Mapping[str, LaneGroup], greens: Mapping[str, Phase], needed: set[int]) -> dict[str, str]:
    """One phase for each set of links, and others only if some traffic or crossing would get no green."""
    fullest_first = sorted(greens, key=lambda name: (-len(green_indices(greens[name].state)), -greens[name].duration))
    by_links: dict[frozenset[str], str] = {}
    for name in fullest_first:
        if opened := frozenset(link for link, group in groups.items() if group.is_open(greens[name].state)):
            by_links.setdefault(opened, name)
    kept = set(by_links.values())
    for name in fullest_first:
        waiting = needed.difference(*(green_indices(greens[other].state) for other in kept))
        if waiting & green_indices(greens[name].state):
            kept.add(name)
    return {name: phase.state for name, phase in greens.items() if name in kept}


def _duties(groups: Iterable[LaneGroup], states: Mapping[str, str], needed: set[int]) -> tuple[tuple[str, ...], ...]:
    serving = [tuple(name for name, state in states.items() if group.is_open(state)) for group in groups]
    serving += (tuple(name for name, state in states.items() if state[at] in GREEN) for at in sorted(needed))
    distinct = [duty for duty in dict.fromkeys(serving) if 0 < len(duty) < len(states)]
    return tuple(duty for duty in distinct if not any(set(other) < set(duty) for other in distinct))
