"""SUMO's signal programs: their green phases, and safe changes between any two of them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree import ElementTree

from symtraffic.sumo.simulator import Sumo

GREEN = "Gg"  # with and without priority. A stop-then-go arrow, `s`, counts as red.
DEFAULT_YELLOW = 3.0  # seconds, for a program that has none
SHORTEST_GREEN = 5  # seconds
ACTUATED_GREEN = {"minDur": "5", "maxDur": "50"}


class Phase(NamedTuple):
    state: str  # a letter for each of the signal's indices
    duration: float

    @property
    def is_yellow(self) -> bool:
        return "y" in self.state.lower()

    @property
    def is_green(self) -> bool:
        """Many yellow phases keep some connections green, so a green letter is not enough."""
        return bool(green_indices(self.state)) and not self.is_yellow and "u" not in self.state


class Connection(NamedTuple):
    position: int  # its letter in a state
    edge: str
    lane: str
    target: str  # the edge that it leads to
    direction: str  # SUMO's letter: s, l, r, t and so on
    classes: frozenset[str]  # the vehicle classes that may use it
    inside: tuple[str, ...] = ()  # its lanes within the junction


@dataclass(frozen=True)
class Program:
    """The program that a signal runs when the scenario begins."""

    phases: tuple[Phase, ...]
    connections: tuple[Connection, ...]  # for vehicles
    crossings: frozenset[int]  # the positions of its pedestrian lights

    @property
    def yellow(self) -> float:
        """The longest time for which any connection stays yellow."""
        longest = 0.0
        for letters in zip(*(phase.state.lower() for phase in self.phases)):
            elapsed = 0.0
            for letter, phase in zip(letters, self.phases):
                elapsed = elapsed + phase.duration if letter == "y" else 0.0
                longest = max(longest, elapsed)
        return longest or DEFAULT_YELLOW

    @property
    def all_red(self) -> float:
        """The longest clearance with no green that follows a yellow."""
        pairs = zip(self.phases, (*self.phases[1:], *self.phases[:1]))
        clearances = (after for before, after in pairs if before.is_yellow and set(after.state) <= set("rsu"))
        return max((phase.duration for phase in clearances), default=0.0)


def green_indices(state: str) -> frozenset[int]:
    return frozenset(position for position, letter in enumerate(state) if letter in GREEN)


def change(old: str, new: str, yellow: float, all_red: float) -> list[Phase]:
    """The yellow and the red between two green phases. They fall on whatever loses its green or its priority.

    Nothing gains a right before `new`, so each state allows no more than `old` does.
    """
    loses = [was in GREEN and becomes not in ("G", was) for was, becomes in zip(old, new, strict=True)]
    if not any(loses):
        return []
    states = ("".join(letter if lost else was for was, lost in zip(old, loses)) for letter in "yr")
    return [Phase(state, duration) for state, duration in zip(states, (yellow, all_red))]


def read_programs(sumo: Sumo) -> dict[str, Program]:
    """Every signal of the loaded scenario, with the programs of its additional files in force."""
    return {signal: _program(sumo, signal) for signal in sumo.trafficlight.getIDList()}


def actuated_programs(programs: Mapping[str, Program], signals: Iterable[str]) -> bytes:
    """An additional file that hands the phases of `signals` to SUMO's actuated control."""
    root = ElementTree.Element("additional")
    for signal in signals:
        logic = ElementTree.SubElement(root, "tlLogic", id=signal, type="actuated", programID="symtraffic-actuated")
        for phase in programs[signal].phases:
            limits = ACTUATED_GREEN if phase.is_green else {}
            ElementTree.SubElement(logic, "phase", limits, state=phase.state, duration=str(phase.duration))
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def _program(sumo: Sumo, signal: str) -> Program:
    lights = sumo.trafficlight
    running = (logic for logic in lights.getAllProgramLogics(signal) if logic.programID == lights.getProgram(signal))
    phases = tuple(Phase(phase.state, phase.duration) for logic in running for phase in logic.phases)
    connections, crossings = [], set()
    for position, links in enumerate(lights.getControlledLinks(signal)):
        for lane, target, via in links:
            if target.startswith(":"):
                crossings.add(position)
            elif not lane.startswith(":"):
                direction = next(link[6] for link in sumo.lane.getLinks(lane) if link[0] == target)
                classes = frozenset(sumo.lane.getAllowed(lane)) & frozenset(sumo.lane.getAllowed(target))
                edges = sumo.lane.getEdgeID(lane), sumo.lane.getEdgeID(target)
                inside = tuple(_lanes_from(sumo, via))
                connections.append(Connection(position, edges[0], lane, edges[1], direction, classes, inside))
    return Program(phases, tuple(connections), frozenset(crossings))


def _lanes_from(sumo: Sumo, lane: str) -> Iterator[str]:
    """An internal lane and those that follow it. A turn that waits inside the junction has two."""
    while lane:
        yield lane
        lane = next((link[4] for link in sumo.lane.getLinks(lane)), "")
