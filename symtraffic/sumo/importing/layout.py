"""A signal as the queue model sees it: lane groups, and the program's stages that open them."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from symtraffic.sumo.running.wiring import HELD
from symtraffic.sumo.signals.programs import Connection, Program
from symtraffic.sumo.signals.states import GREEN, green_positions

Movement = tuple[str, str]
"""An edge that ends at a signal, and the edge after it."""

Users = Mapping[Movement, Collection[str]]
"""The vehicle classes that make each movement. A movement that nobody makes is left out."""

Limits = tuple[float, ...]
"""The most that its phase lets a link send on each step: 0 at red, and no limit on its best green."""

OWN = "own"  # the one phase of a signal that keeps its own program
CYCLES = frozenset({"bicycle", "scooter"})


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

    def yielding(self, state: str) -> int:
        """How many of its connections have no priority."""
        return sum(state[connection.position] == "g" for connection in self.connections)

    def yields(self, state: str) -> bool:
        """Whether `state` opens the group with no priority for any of its traffic."""
        return self.yielding(state) == len(self.connections)


@dataclass(frozen=True)
class StreetLayout:
    program: Program
    groups: Mapping[str, LaneGroup]  # by link
    states: Mapping[str, str]  # by phase
    used: frozenset[int]  # the positions that some vehicle passes
    split_edges: tuple[str, ...]  # those whose movements share lanes but no green phase
    free_movements: tuple[Movement, ...]  # those that are made without a green
    gapless: frozenset[str] = frozenset()  # the links that find too few gaps to count as green where they yield
    meters: Mapping[tuple[str, str], Fraction] = field(default_factory=dict)  # by (phase, link), where it yields more
    keeps_order: bool = False
    planned_changes: frozenset[tuple[str, str]] = frozenset()
    holds: Mapping[str, str] = field(default_factory=dict)  # by stage: the phase that shows it with its entries at red

    @property
    def is_own(self) -> bool:
        return OWN in self.states

    def on_its_own(self) -> "StreetLayout":
        """To the model, a signal that keeps its program serves every link all the time, at the average flow."""
        return replace(self, states={OWN: "G" * len(self.program.cycle[0].state)})

    def holding(self, entries: Collection[str]) -> "StreetLayout":
        """With one more phase before each that opens both some of `entries` and other links: it keeps those at red.

        An entry's red is a full one in every phase, since vehicles that turn on red would get past the holding.
        """

        def positions(links: Iterable[str]) -> set[int]:
            return {each.position for link in links for each in self.groups[link].connections}

        edges = {self.groups[link].edge for link in entries}
        reds = {each.position for each in self.program.connections if each.edge in edges}
        reds -= positions(self.groups.keys() - entries)
        # Two phases with one state would be no change on the street, and so would bring no new walk.
        stages = {phase: _reddened(state, reds, only="s") for phase, state in self.states.items()}
        states, holds, named = {}, {}, {state: phase for phase, state in stages.items()}
        for phase, state in stages.items():
            held = _reddened(state, reds)
            opened = {link for link in self.groups if self.opens(held, link)}
            if opened and opened != set(self.opened[phase]):
                holds[phase] = named.setdefault(held, phase + HELD)
                if holds[phase] not in self.states:
                    states[holds[phase]] = held
            states[phase] = state
        return replace(self, states=states, holds=holds, meters={})

    def own_share(self, link: str) -> float:
        """Of the time, for which its program opens `link`."""
        cycle, is_open = self.program.cycle, self.groups[link].is_open
        return sum(phase.duration for phase in cycle if is_open(phase.state)) / sum(each.duration for each in cycle)

    def opens(self, state: str, link: str) -> bool:
        return self.groups[link].is_open(state) and not (link in self.gapless and self.groups[link].yields(state))

    @cached_property
    def opened(self) -> Mapping[str, tuple[str, ...]]:
        """The links that each phase opens."""
        states = self.states.items()
        return {phase: tuple(link for link in self.groups if self.opens(state, link)) for phase, state in states}

    @cached_property
    def _greens(self) -> Mapping[str, tuple[str, ...]]:
        return {link: tuple(phase for phase in self.states if link in self.opened[phase]) for link in self.groups}

    def greens(self, link: str) -> tuple[str, ...]:
        return self._greens[link]

    def limits(self, link: str, phases: Iterable[str]) -> Limits:
        by_phase = {phase: float(self.meters.get((phase, link), math.inf)) for phase in self.greens(link)}
        return tuple(by_phase.get(phase, 0.0) for phase in phases)

    @property
    def stages(self) -> list[str]:
        """The phases that hold nobody."""
        return [phase for phase in self.states if not phase.endswith(HELD)]

    @property
    def changes(self) -> list[tuple[str, str]]:
        """From which phase to which the signal may go. Within one stage, only as its plan does."""
        order = self.stages
        between = set(zip(order, [*order[1:], order[0]]) if self.keeps_order else itertools.permutations(order, 2))
        return [
            (old, new)
            for old, new in itertools.permutations(self.states, 2)
            if (old.removesuffix(HELD), new.removesuffix(HELD)) in between or (old, new) in self.planned_changes
        ]

    def last_state(self, phase: str) -> str:
        return self.after_walk.get(phase, self.states[phase])

    def has_yielding_traffic(self, link: str) -> bool:
        return any(self.groups[link].yielding(self.states[phase]) for phase in self.greens(link))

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
            phase: _reddened(state, timed) for phase, state in self.states.items() if timed & green_positions(state)
        }


def _reddened(state: str, positions: Collection[int], only: str = "") -> str:
    return "".join("r" if at in positions and only in ("", letter) else letter for at, letter in enumerate(state))
