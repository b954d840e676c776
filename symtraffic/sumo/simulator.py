"""Running SUMO as a library: silently, reproducibly, and without writing beside the scenario's files."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from symtraffic.errors import InputError, MissingDependency
from symtraffic.processes.limits import supervised
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.xml_files import names_files, without_outputs

T = TypeVar("T")
Sumo = Any
"""The libsumo module, while a simulation is loaded."""

DEFAULT_SEED = 42
STANDSTILL = 1800
"""A scenario with no end is over when nothing is to come, and the same vehicles have been there for these seconds."""
LONGEST_STANDSTILL = 86_400  # seconds, whatever is to come. It is also for how long a flow with no end lasts
_RIDING = 3  # libsumo's number for that stage of a person's plan

INSTANT = 1e-6  # seconds: times that differ by less are the same
_TO_THE_ROOT = "../" * 64  # from any folder


class SumoSession(NamedTuple):
    sumo: Sumo
    outputs: Path  # the folder of all that SUMO writes. Its files are complete after `sumo.close()`


@contextmanager
def loaded(
    scenario: SumoScenario, seed: int, options: Mapping[str, str] = {}, additional: Sequence[Path] = ()
) -> Iterator[SumoSession]:
    """Load `scenario` into this process, with teleporting off and collisions counted.

    It stays loaded until `sumo.close()` or the end of the process, which should be one of its own: see `isolated`.
    """
    sumo = _libsumo()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def listed(files: Sequence[Path]) -> str:
            return ",".join(str(without_outputs(file, folder)) for file in files)

        settings = {
            **scenario.options,
            "net-file": listed([scenario.network]),
            "route-files": listed(scenario.routes),
            "additional-files": listed([*scenario.additional, *additional]),
            # SUMO puts this before the last part of every output's path, also of one that no file names.
            "output-prefix": f"{_TO_THE_ROOT}{folder.relative_to(folder.anchor)}/",
            "begin": scenario.begin,
            "end": scenario.end,
            "seed": seed,
            "time-to-teleport": -1,
            "collision.check-junctions": "true",
            "collision.action": "warn",
            "no-step-log": "true",
            "no-warnings": "true",
            "xml-validation": "never",
            **options,
        }
        sumo.start(["sumo", *(f"--{key}={value}" for key, value in settings.items() if value not in ("", None))])
        yield SumoSession(sumo, folder)


def isolated(scenario: SumoScenario, work: Callable[[], T]) -> T:
    """Return `silenced(scenario, work)` from a child process.

    A second simulation in one process can give other results for the same seed.
    """
    _libsumo()  # imported here, once for all children
    return supervised(lambda _send: silenced(scenario, work), time_limit=None, memory_limit=None)


def silenced(scenario: SumoScenario, work: Callable[[], T]) -> T:
    """Return `work()`, with SUMO's errors as InputError. This process never prints again, so it should be a child."""
    sumo = _libsumo()
    # SUMO's C++ code writes to the standard streams directly.
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
        try:
            return work()
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            log.seek(0)
            said = " ".join(f"{log.read()} {error}".split()).removesuffix(" Process Error")
            raise InputError(f"SUMO cannot run {scenario.name}: {said[:1000]}") from None


def prepare(scenario: SumoScenario) -> Sumo:
    """Import SUMO and scan the files here, so that the children of this process need not."""
    for file in scenario.files:
        names_files(file)
    return _libsumo()


def simulate(scenario: SumoScenario, seed: int, work: Callable[[Sumo], T], options: Mapping[str, str] = {}) -> T:
    """Load `scenario` in a child process, and return `work(sumo)`."""

    def load_and_work() -> T:
        with loaded(scenario, seed, options) as simulation:
            return work(simulation.sumo)

    return isolated(scenario, load_and_work)


class Ending:
    """Tells when a scenario is over. SUMO itself would go on past its end."""

    def __init__(self, sumo: Sumo, scenario: SumoScenario) -> None:
        self._sumo, self._end = sumo, scenario.end
        self._on_road: tuple[str, ...] = ()
        self._last_change = self._next_look = scenario.begin

    def is_reached(self) -> bool:
        now: float = self._sumo.simulation.getTime()
        if self._end is not None:
            return now > self._end - INSTANT
        before, self._on_road = self._on_road, self._sumo.vehicle.getIDList()
        if before != self._on_road or not self._on_road:
            self._last_change = now
        if now - self._last_change > STANDSTILL and now > self._next_look:
            is_more_to_come = self._has_demand_left() or any(self._will_move(each, now) for each in self._on_road)
            if not is_more_to_come or now - self._last_change > LONGEST_STANDSTILL:
                return True
            self._next_look = now + STANDSTILL
        return not self._sumo.simulation.getMinExpectedNumber()

    def _will_move(self, vehicle: str, now: float) -> bool:
        vehicles = self._sumo.vehicle
        if not vehicles.isStopped(vehicle):
            return bool(vehicles.getWaitingTime(vehicle) < STANDSTILL / 2)
        (stop,) = vehicles.getStops(vehicle, 1)
        return bool(now < max(stop.until, now + stop.duration) < self._last_change + LONGEST_STANDSTILL)

    def _has_demand_left(self) -> bool:
        """Whether SUMO expects more than are there. It does not count those who wait for a ride or a rider."""
        simulation, persons = self._sumo.simulation, self._sumo.person
        vehicles = sum(not self._sumo.vehicle.isStoppedTriggered(each) for each in self._on_road)
        people = sum(
            bool(persons.getVehicle(each)) or persons.getStage(each).type != _RIDING for each in persons.getIDList()
        )
        return bool(simulation.getMinExpectedNumber() > vehicles + len(simulation.getPendingVehicles()) + people)


def _libsumo() -> Sumo:
    try:
        with redirect_stdout(StringIO()):
            import libsumo
    except ImportError as error:
        raise MissingDependency(
            f"SUMO is not available ({error}). Install it with: pip install 'symtraffic[sumo]'. "
            "It needs the system's libGL and X11 libraries too."
        ) from None
    return libsumo
