"""Running a scenario in SUMO under a controller or a baseline."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.dynamics import Signals
from symtraffic.model.network import Network
from symtraffic.sumo.running.calls import Courtesy, Rankings
from symtraffic.sumo.running.max_pressure import TimedMaxPressure
from symtraffic.sumo.running.pressure import Pressure
from symtraffic.sumo.running.street import Site, StreetReading, Totals, open_street
from symtraffic.sumo.running.wiring import read_wiring
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.signals.audit import Shown
from symtraffic.sumo.signals.programs import actuated_programs, read_programs
from symtraffic.sumo.simulator import DEFAULT_SEED, isolated, simulate
from symtraffic.text import listed

StreetPolicy = Literal["controller", "step", "own", "actuated", "max-pressure"]
CONTROLLED: tuple[StreetPolicy, ...] = ("controller", "step")
BASELINES: tuple[StreetPolicy, ...] = ("own", "actuated", "max-pressure")

ChoosePhases = Callable[[StreetReading, Rankings], tuple[Signals, bool]]
"""From a reading and each signal's phases by pressure, to the phases and whether the step is outside the guarantee."""


class DrivenStep(NamedTuple):
    queues: Mapping[str, int]
    joined: Mapping[str, int]  # how many of them are new since the step before
    phases: Signals  # empty while SUMO runs the signals itself
    recovering: bool
    calls: frozenset[str] = frozenset()  # the inputs that are on


@dataclass(frozen=True)
class Drive:
    policy: StreetPolicy
    site: Site
    steps: tuple[DrivenStep, ...]
    shown: tuple[Shown, ...]
    totals: Totals

    @property
    def driven_states(self) -> list[Shown]:
        """Those of `shown` that no signal's own program chose."""
        return [each for each in self.shown if self.site.wiring.signals[each.signal].states]


def read_site(scenario: SumoScenario, network: Network, sumo_key: Mapping[str, object]) -> Site:
    """`sumo_key` is the `sumo` mapping of a problem or a controller."""
    programs = simulate(scenario, DEFAULT_SEED, lambda sumo: read_programs(sumo, scenario))
    return Site(scenario, programs, read_wiring(sumo_key, network, programs), float(network.time_step or 0))


def drive(scenario: SumoScenario, controller: Controller, policy: StreetPolicy, seed: int) -> Drive:
    """Run `scenario` once. Every policy acts on the controller's signals, and is measured on its links."""
    site = read_site(scenario, controller.network, controller.sumo)
    return drive_at(site, controller, policy, seed)


def drive_at(site: Site, controller: Controller, policy: StreetPolicy, seed: int) -> Drive:
    if policy == "max-pressure":
        return drive_by_pressure(site, controller.network, seed)
    if unknown := [name for name in controller.inputs.needed if name not in site.wiring.inputs]:
        raise InputError(
            f"the controller needs input {listed(unknown)}. SUMO gives only those that `symtraffic sumo import` wrote."
        )
    if policy in CONTROLLED:
        # Most pressure is on the backlog at the edge, so it is no guide where that has to wait.
        proposes = policy == "controller" and not site.wiring.holds_traffic
        return _run(site, controller.network, policy, _controlled(controller, proposes=proposes), seed)
    return _run(site, controller.network, policy, lambda _reading, _rankings: ({}, False), seed)


def drive_by_pressure(site: Site, network: Network, seed: int) -> Drive:
    policy = TimedMaxPressure(site.wiring)
    return _run(site, network, "max-pressure", lambda _reading, rankings: (policy.step(rankings), False), seed)


def _run(site: Site, network: Network, policy: StreetPolicy, decide: ChoosePhases, seed: int) -> Drive:
    actuated = actuated_programs(site.programs, site.wiring.signals if policy == "actuated" else ())
    pressure = Pressure(network, site)

    def run() -> tuple[tuple[DrivenStep, ...], tuple[Shown, ...], Totals]:
        steps, courtesy = [], Courtesy(site.wiring)
        phases: Signals = {}
        with open_street(site, seed, actuated) as street:
            while not street.is_over:
                reading = street.read()
                rankings = pressure.rankings(reading, phases, street.busy_signals())
                phases, recovering = decide(reading, courtesy.ranked(rankings, reading.calls, phases))
                calls = frozenset(name for name, on in reading.calls.items() if on)
                steps.append(DrivenStep(reading.queues, reading.joined, phases, recovering, calls))
                street.show(phases)
            return tuple(steps), tuple(street.shown), street.finish()

    return Drive(policy, site, *isolated(site.scenario, run))


def _controlled(controller: Controller, *, proposes: bool) -> ChoosePhases:
    """Propose the phases with most pressure, which the controller may overrule; or leave all to its own `step`."""
    memory = controller.start()

    def decide(reading: StreetReading, rankings: Rankings) -> tuple[Signals, bool]:
        nonlocal memory
        proposal = {name: ranking[0] for name, ranking in rankings.items() if proposes}
        inputs = {name: reading.calls[name] for name in controller.inputs.needed}
        phases, memory = controller.shield(memory, reading.queues, proposal, recover=True, inputs=inputs)
        return phases, memory.recovering

    return decide
