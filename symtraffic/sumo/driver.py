"""Running a scenario in SUMO under a controller or a baseline, and what SUMO measures."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from symtraffic.controller.pressure import phase_pressures
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.dynamics import Signals
from symtraffic.model.network import Network
from symtraffic.sumo.lights import Lights
from symtraffic.sumo.programs import actuated_programs, read_programs
from symtraffic.sumo.scenario import Scenario
from symtraffic.sumo.sensors import Sensors
from symtraffic.sumo.simulator import Sumo, instants, simulate
from symtraffic.sumo.wiring import Wiring, read_wiring

Policy = Literal["controller", "own", "actuated", "max-pressure"]
BASELINES: tuple[Policy, ...] = ("own", "actuated", "max-pressure")

Decide = Callable[[Mapping[str, int]], tuple[Signals, bool]]
"""From the queues to the phases, and whether the step is outside the guarantee."""


class Step(NamedTuple):
    queues: Mapping[str, int]
    joined: Mapping[str, int]  # how many of them are new since the step before
    phases: Signals  # empty while SUMO runs the signals itself
    recovering: bool


class Totals(NamedTuple):
    """Means are seconds over all vehicles that were due, unfinished and undeparted ones included."""

    time_loss: float
    depart_delay: float
    vehicles: int
    arrived: int
    collisions: int

    @property
    def delay(self) -> float:
        return self.time_loss + self.depart_delay


@dataclass(frozen=True)
class Drive:
    policy: Policy
    steps: tuple[Step, ...]
    totals: Totals


def drive(scenario: Scenario, controller: Controller, policy: Policy, seed: int) -> Drive:
    """Run `scenario` once. Every policy acts on the controller's signals, and is measured on its links."""
    network = controller.network
    programs = simulate(scenario, seed, read_programs)
    wiring = read_wiring(controller.sumo, network, programs)
    interval = float(network.time_step or 0)
    decide = {"controller": _controlled(controller), "max-pressure": _max_pressure(network, wiring)}.get(policy)

    def run(sumo: Sumo) -> tuple[Step, ...]:
        steps = []
        sensors, lights = Sensors(sumo, wiring.links), Lights(sumo, scenario, wiring.signals, programs, interval)
        waiting: Mapping[str, set[str]] = {link: set() for link in network.links}
        for now in instants(sumo, scenario, interval):
            before, waiting = waiting, sensors.read()
            queues = {link: len(vehicles) for link, vehicles in waiting.items()}
            joined = {link: len(vehicles - before[link]) for link, vehicles in waiting.items()}
            phases, recovering = decide(queues) if decide else ({}, False)
            steps.append(Step(queues, joined, phases, recovering))
            lights.show(phases, now)
        return tuple(steps)

    with tempfile.TemporaryDirectory() as scratch:
        trips, statistics, actuated = (Path(scratch, name) for name in ("trips.xml", "statistics.xml", "actuated.xml"))
        actuated.write_bytes(actuated_programs(programs, wiring.signals if policy == "actuated" else ()))
        outputs = {
            "tripinfo-output": str(trips),
            "tripinfo-output.write-unfinished": "true",
            "tripinfo-output.write-undeparted": "true",
            "statistic-output": str(statistics),
        }
        steps = simulate(scenario, seed, run, outputs, [actuated])
        return Drive(policy, steps, _totals(trips, statistics))


def _controlled(controller: Controller) -> Decide:
    memory = controller.start()

    def decide(queues: Mapping[str, int]) -> tuple[Signals, bool]:
        nonlocal memory
        phases, memory = controller.step(memory, queues, recover=True)
        return phases, memory.recovering

    return decide


def _max_pressure(network: Network, wiring: Wiring) -> Decide:
    """Plain max-pressure would spend its time on yellows, so it keeps the minimum green, and its phase on a tie."""
    shown: dict[str, str] = {}
    hold = dict.fromkeys(network.intersections, 0)

    def decide(queues: Mapping[str, int]) -> tuple[Signals, bool]:
        for name, pressures in phase_pressures(network, queues).items():
            hold[name] -= 1
            best = max(pressures, key=pressures.__getitem__)
            if name not in shown or (hold[name] <= 0 and pressures[best] > pressures[shown[name]]):
                shown[name], hold[name] = best, wiring.signals[name].min_green
        return dict(shown), False

    return decide


def _totals(trips: Path, statistics: Path) -> Totals:
    vehicles = [element.attrib for _, element in ElementTree.iterparse(trips) if element.tag == "tripinfo"]
    if not vehicles:
        raise InputError("no vehicle departs in the scenario's time window. Check the route files, --begin and --end.")
    return Totals(
        time_loss=fmean(float(vehicle["timeLoss"]) for vehicle in vehicles),
        depart_delay=fmean(float(vehicle["departDelay"]) for vehicle in vehicles),
        vehicles=len(vehicles),
        arrived=sum(float(vehicle["arrival"]) >= 0 and not vehicle["vaporized"] for vehicle in vehicles),
        collisions=sum(int(safety.attrib["collisions"]) for safety in ElementTree.parse(statistics).iter("safety")),
    )
