"""A scenario in SUMO, one step of the model at a time: read the queues, show phases, and in the end take the totals."""

import math
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean
from types import MappingProxyType
from typing import NamedTuple
from xml.etree import ElementTree

from symtraffic.errors import InputError
from symtraffic.model.dynamics import Signals
from symtraffic.sumo.running.calls import Buttons
from symtraffic.sumo.running.lights import Light
from symtraffic.sumo.running.losses import Discards, Lock, Waits
from symtraffic.sumo.running.sensors import Sensors
from symtraffic.sumo.running.wiring import Wiring
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.signals.audit import Shown
from symtraffic.sumo.signals.paths import lane_after
from symtraffic.sumo.signals.programs import Program
from symtraffic.sumo.simulator import INSTANT, Ending, SumoSession, loaded

STANDING = 1.0  # metres a second
CRAWL = 3.0  # metres a second: a slower vehicle inside a junction is not about to leave it

_TRIPS, _STATISTICS = "trips.xml", "statistics.xml"
_OUTPUTS = {
    "tripinfo-output": _TRIPS,
    "tripinfo-output.write-unfinished": "true",
    "tripinfo-output.write-undeparted": "true",
    "statistic-output": _STATISTICS,
}


class Site(NamedTuple):
    """A scenario with all that it takes to drive its signals."""

    scenario: SumoScenario
    programs: Mapping[str, Program]
    wiring: Wiring
    step: float  # seconds


class StreetReading(NamedTuple):
    queues: Mapping[str, int]
    joined: Mapping[str, int]  # how many of them are new since the reading before
    moving: Mapping[str, int]  # how many of them are not standing
    calls: Mapping[str, bool] = MappingProxyType({})  # by input
    approaching: Mapping[str, int] = MappingProxyType({})  # the vehicles that are bound for a queue, and not yet in it


class Totals(NamedTuple):
    """Means are seconds over all vehicles that were due, unfinished, undeparted and discarded ones included."""

    time_loss: float
    depart_delay: float
    vehicles: int
    arrived: int
    collisions: int
    pedestrians: int
    pedestrian_delay: float | None  # the mean time loss of their walks
    longest_wait: float  # for which any vehicle stood still, or anyone at a crossing
    discarded: int  # by `max-depart-delay`. Each counts as waiting to depart until the end
    locked: Lock | None

    @property
    def delay(self) -> float:
        return self.time_loss + self.depart_delay


class Street:
    """Until `is_over`, call `read` and then `show`. Then call `finish`."""

    def __init__(self, simulation: SumoSession, site: Site) -> None:
        self._sumo, self._outputs, self._site = simulation.sumo, simulation.outputs, site
        self._sensors, self._ending = Sensors(self._sumo, site.wiring.links), Ending(self._sumo, site.scenario)
        self._buttons = Buttons(self._sumo, site.wiring)
        self._waiting: Mapping[str, set[str]] = {link: set() for link in site.wiring.links}
        self._lights: dict[str, Light] = {}  # of the signals that have been taken from their programs
        self._states: dict[str, str] = {}  # as last read back, of those and of any that keeps its program by choice
        self._step_ends = site.scenario.begin
        self._waits, self._discards = Waits(self._sumo), Discards(self._sumo, site.scenario)
        self.is_over = False
        self.shown: list[Shown] = []  # each change of those signals, as read back from SUMO

    def read(self) -> StreetReading:
        before, self._waiting = self._waiting, self._sensors.read()
        queues, joined, moving = (dict.fromkeys(self._waiting, 0) for _ in range(3))
        speed_of = self._sumo.vehicle.getSpeed
        for link, vehicles in self._waiting.items():
            if vehicles:
                queues[link], joined[link] = len(vehicles), len(vehicles - before[link])
                moving[link] = sum([speed_of(vehicle) > STANDING for vehicle in vehicles])
        return StreetReading(queues, joined, moving, self._buttons.read(), self._sensors.approaching)

    def busy_signals(self) -> list[str]:
        """Those that must finish a change or a least green before they can begin another."""
        now = self._sumo.simulation.getTime()
        return [name for name, light in self._lights.items() if light.is_busy(now)]

    def stages(self) -> dict[str, tuple[str, ...]]:
        """Of each signal that has left its program: the stage that it shows or is changing to, and those that wait."""
        return {name: light.stages for name, light in self._lights.items()}

    def show(self, phases: Signals) -> None:
        """Head for `phases`, and simulate one step.

        A signal runs its own program until it is named, and for good if it is no traffic signal or has no states.
        """
        for name, phase in phases.items():
            signal, program = self._site.wiring.signals[name], self._site.programs[name]
            if name not in self._states and not program.left_alone_as:
                self._states[name] = ""
                if signal.states:
                    self._lights[name] = Light(program, signal.after_walk_by_state, self._is_blocked)
            if name in self._lights:
                self._lights[name].ask_for(signal.states[phase])
        self._step_ends = min(self._step_ends + self._site.step, self._site.scenario.end or float("inf"))
        while (now := self._sumo.simulation.getTime()) < self._step_ends - INSTANT:
            self._tick(now)
        self._waits.note()
        self.is_over = self._ending.is_reached()

    def finish(self) -> Totals:
        now, lock, discarded = self._sumo.simulation.getTime(), self._waits.lock(), self._discards.due
        self._sumo.close()
        trips = ElementTree.parse(self._outputs / _TRIPS)
        vehicles = [element.attrib for element in trips.iter("tripinfo") if element.get("id") not in discarded]
        if not (count := len(vehicles) + len(discarded)):
            raise InputError("no vehicle departs in the time window. Check the route files, --begin and --end.")
        walks = (list(map(_walk_delay, person.iter("walk"))) for person in trips.iter("personinfo"))
        losses = [sum(each) for each in walks if each]
        safety = ElementTree.parse(self._outputs / _STATISTICS).iter("safety")
        depart_delays = [float(vehicle["departDelay"]) for vehicle in vehicles]
        return Totals(
            time_loss=math.fsum(float(vehicle["timeLoss"]) for vehicle in vehicles) / count,
            depart_delay=fmean([*depart_delays, *(now - due for due in discarded.values())]),
            vehicles=count,
            arrived=sum(float(vehicle["arrival"]) >= 0 and not vehicle["vaporized"] for vehicle in vehicles),
            collisions=sum(int(each.attrib["collisions"]) for each in safety),
            pedestrians=len(losses),
            pedestrian_delay=fmean(losses) if losses else None,
            longest_wait=self._waits.longest,
            discarded=len(discarded),
            locked=lock,
        )

    def _tick(self, now: float) -> None:
        """One of SUMO's own steps."""
        signals = self._sumo.trafficlight
        for name, light in self._lights.items():
            if (state := light.state_at(now)) != self._states[name]:
                signals.setRedYellowGreenState(name, state)
        self._sumo.simulationStep()
        self._discards.discard()
        for name, before in self._states.items():
            if (state := signals.getRedYellowGreenState(name)) != before:
                self._states[name] = state
                self.shown.append(Shown(now, name, state))

    def _is_blocked(self, lanes: Iterable[str]) -> bool:
        """Whoever has yet to pass a place to wait inside the junction would be stopped there by the next green."""
        inside = ((lane, vehicle) for lane in lanes for vehicle in self._sumo.lane.getLastStepVehicleIDs(lane))
        return any(lane_after(self._sumo, lane) or self._sumo.vehicle.getSpeed(each) < CRAWL for lane, each in inside)


def _walk_delay(walk: ElementTree.Element) -> float:
    """SUMO gives an unfinished walk no time loss, but it does count the waiting."""
    return max(0.0, float(walk.get("timeLoss", 0)), float(walk.get("waitingTime", 0)))


@contextmanager
def open_street(site: Site, seed: int, additional: bytes = b"<additional/>") -> Iterator[Street]:
    """Start SUMO in this process, which should be one of its own. `additional` is the text of one more file."""
    with tempfile.NamedTemporaryFile(suffix=".xml", buffering=0) as file:
        file.write(additional)
        with loaded(site.scenario, seed, _OUTPUTS, [Path(file.name)]) as simulation:
            yield Street(simulation, site)
