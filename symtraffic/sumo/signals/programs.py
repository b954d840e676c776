"""The programs of a scenario's signals, and which of them are traffic signals that a controller may drive."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import NamedTuple
from xml.etree import ElementTree

from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.signals.logics import followed_cycle, joint_state, nema_cycle, nema_stages, phases_of
from symtraffic.sumo.signals.overlaps import Pair
from symtraffic.sumo.signals.paths import lanes_to_clear, read_paths, who_yields
from symtraffic.sumo.signals.states import Phase, green_positions, is_part_of, rights, settled
from symtraffic.sumo.signals.timing import SafetyTimes, timing_of
from symtraffic.sumo.simulator import Sumo
from symtraffic.sumo.xml_files import elements

LONGEST_ACTUATED_GREEN = 50.0  # seconds

_RAILWAY_KINDS = {1: "a rail signal", 2: "a level crossing"}  # by libsumo's number for a program's type
_TRAINS = frozenset({"rail", "rail_electric", "rail_fast", "rail_urban", "subway"})


class Connection(NamedTuple):
    position: int  # its letter in a state
    edge: str
    lane: str
    target: str  # the edge that it leads to
    direction: str  # SUMO's letter: s, l, r, t and so on
    classes: frozenset[str]  # the vehicle classes that may use it


@dataclass(frozen=True)
class Program:
    """The program that a signal runs when the scenario begins."""

    cycle: tuple[Phase, ...]  # it has every change that the program can make
    stages: Mapping[str, str]  # by name, the states that a controller could show
    connections: tuple[Connection, ...] = ()  # for vehicles
    crossings: frozenset[int] = frozenset()  # the positions of its pedestrian lights
    position: tuple[float, float] = (0.0, 0.0)
    kind: str = "static"  # SUMO's `type`, or what it is if it belongs to a railway
    is_switched: bool = False  # by a WAUT, to other programs
    inside: Mapping[int, Sequence[str]] = field(default_factory=dict)  # by position, the lanes that it must clear
    yields: frozenset[Pair] = frozenset()  # the first gives way to the second, if it has no priority

    @cached_property
    def timing(self) -> SafetyTimes:
        return timing_of(self.cycle, self.crossings, self.yields, is_shown=self.kind != "NEMA")

    @property
    def left_alone_as(self) -> str | None:
        """What this is, if it is no traffic signal: its reds then protect something that the model does not see."""
        if self.kind in _RAILWAY_KINDS.values():
            return self.kind
        if self.connections and all(each.classes <= _TRAINS for each in self.connections):
            return _RAILWAY_KINDS[1]
        if not self.stages:
            return "blinking, off or never green"
        if len({each.edge for each in self.connections}) <= 1 and not (self.connections and self.crossings):
            return "a ramp meter, or a light for one road alone"
        return None

    def allows(self, state: str) -> bool:
        """Whether `state` has the greens of a stage, or under NEMA a part of them, such as a single ring's phase."""
        wholes = (stage for stage in self.stages.values() if state == stage or is_part_of(state, stage))
        return any(self.kind == "NEMA" or rights(state) == rights(stage) for stage in wholes)


def read_programs(sumo: Sumo, scenario: SumoScenario) -> dict[str, Program]:
    """Every signal of the loaded scenario, with the programs of its additional files in force."""
    logics, switched = {}, set()
    for element in (each for file in (scenario.network, *scenario.additional) for each in elements(file)):
        if element.tag == "tlLogic" and element.find("phase") is not None:
            logics[element.get("id"), element.get("programID", "<unknown>")] = element
        elif element.tag == "wautJunction":
            switched.add(element.get("junctionID"))
    lights, programs = sumo.trafficlight, {}
    for signal in lights.getIDList():
        running = lights.getProgram(signal)
        (number,) = (each.type for each in lights.getAllProgramLogics(signal) if each.programID == running)
        logic = None if number in _RAILWAY_KINDS else logics.get((signal, running))
        kind = _RAILWAY_KINDS.get(number, "off") if logic is None else logic.get("type", "static")
        cycle, stages = ((), {}) if logic is None or kind == "off" else _cycle_and_stages(logic)
        places = [sumo.junction.getPosition(each) for each in lights.getControlledJunctions(signal)]
        x, y = map(fmean, zip(*places or [(0.0, 0.0)]))
        paths = read_paths(sumo, signal)
        inside, yields = lanes_to_clear(paths), who_yields(sumo, paths)
        programs[signal] = Program(
            cycle, stages, *_controlled(sumo, signal), (x, y), kind, signal in switched, inside, yields
        )
    return programs


def actuated_programs(programs: Mapping[str, Program], signals: Iterable[str]) -> bytes:
    """An additional file that hands the stages of `signals` to SUMO's actuated control. NEMA is actuated already."""
    root = ElementTree.Element("additional")
    for signal in (each for each in signals if programs[each].kind != "NEMA"):
        logic = ElementTree.SubElement(root, "tlLogic", id=signal, type="actuated", programID="symtraffic-actuated")
        cycle, timing = programs[signal].cycle, programs[signal].timing
        for before, phase in zip([cycle[-1], *cycle], cycle):
            element = ElementTree.SubElement(logic, "phase", state=phase.state, duration=str(phase.duration))
            if phase.state == settled(phase.state) and rights(phase.state) - rights(before.state):
                least = min(timing.least_time(phase.state), phase.duration)
                element.attrib |= {"minDur": str(least), "maxDur": str(max(least, LONGEST_ACTUATED_GREEN))}
    return bytes(ElementTree.tostring(root, encoding="utf-8"))


def _cycle_and_stages(logic: ElementTree.Element) -> tuple[tuple[Phase, ...], dict[str, str]]:
    if logic.get("type") == "NEMA":
        pairs = nema_stages(logic)
        return tuple(nema_cycle(pairs)), {name: joint_state(pair) for name, pair in pairs.items()}
    cycle = tuple(followed_cycle(logic))
    phases = {f"p{number}": phase for number, phase in enumerate(phases_of(logic)) if phase in cycle}
    # Of the phases that grant the same, the longest with no yellow gives the stage its name.
    ranked = sorted(phases, key=lambda name: (phases[name].state == settled(phases[name].state), phases[name].duration))
    names = {settled(phases[name].state): name for name in ranked}
    states = {name: settled(phase.state) for name, phase in phases.items()}
    return cycle, {name: state for name, state in states.items() if names[state] == name and green_positions(state)}


def _controlled(sumo: Sumo, signal: str) -> tuple[tuple[Connection, ...], frozenset[int]]:
    """The signal's connections for vehicles, and the positions of its crossings."""
    connections, crossings = [], set()
    for position, links in enumerate(sumo.trafficlight.getControlledLinks(signal)):
        for lane, target, _ in links:
            if target.startswith(":"):
                crossings.add(position)
            elif not lane.startswith(":"):
                direction = next(link[6] for link in sumo.lane.getLinks(lane) if link[0] == target)
                classes = frozenset(sumo.lane.getAllowed(lane)) & frozenset(sumo.lane.getAllowed(target))
                edges = sumo.lane.getEdgeID(lane), sumo.lane.getEdgeID(target)
                connections.append(Connection(position, edges[0], lane, edges[1], direction, classes))
    return tuple(connections), frozenset(crossings)
