"""Running SUMO inside this process: silently, and without writing beside the scenario's files."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from symtraffic.errors import InputError, MissingDependency
from symtraffic.sumo.scenario import Scenario, read_xml

Sumo = Any
"""The libsumo module, while a simulation is loaded. A process has one simulation at a time."""

DEFAULT_SEED = 42
STANDSTILL = 1800
"""A scenario with no end is over when, for this many seconds, vehicles are on the road and none arrives."""

_INPUT_FILE_TAGS = ("rerouter", "variableSpeedSign", "calibrator")  # elsewhere, `file` names an output


@contextmanager
def simulation(
    scenario: Scenario, seed: int, options: Mapping[str, str] = {}, extra_files: Sequence[Path] = ()
) -> Iterator[Sumo]:
    """Load `scenario` with teleporting off. SUMO's errors become InputError."""
    sumo = _libsumo()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        additional = [*(_without_outputs(file, folder) for file in scenario.additional), *extra_files]
        settings = {
            **scenario.options,
            "net-file": scenario.network,
            "route-files": ",".join(map(str, scenario.routes)),
            "additional-files": ",".join(map(str, additional)),
            "begin": scenario.begin,
            "end": scenario.end,
            "seed": seed,
            "time-to-teleport": -1,
            "no-step-log": "true",
            "no-warnings": "true",
            "xml-validation": "never",
            **options,
        }
        log = folder / "log"
        try:
            with _output_to(log):
                try:
                    sumo.start(
                        ["sumo", *(f"--{key}={value}" for key, value in settings.items() if value not in ("", None))]
                    )
                    yield sumo
                finally:
                    sumo.close()
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            said = " ".join(f"{log.read_text(errors='replace')} {error}".split()).removesuffix(" Process Error")
            raise InputError(f"SUMO cannot run {scenario.name}: {said[:1000]}") from None


def instants(sumo: Sumo, scenario: Scenario, interval: float) -> Iterator[float]:
    """The times `interval` apart until the scenario is over. SUMO is advanced to each."""
    now = last_change = scenario.begin
    on_road: tuple[str, ...] = ()
    while scenario.end is None or now < scenario.end:
        yield now
        now += interval
        advance(sumo, scenario, now)
        if scenario.end is None:
            before, on_road = on_road, sumo.vehicle.getIDList()
            if before != on_road or not on_road:
                last_change = now
            if not sumo.simulation.getMinExpectedNumber() or now - last_change > STANDSTILL:
                return


def advance(sumo: Sumo, scenario: Scenario, time: float) -> None:
    """Simulate up to `time`, but not past the scenario's end, where SUMO itself would go on."""
    time = time if scenario.end is None else min(time, scenario.end)
    if time > sumo.simulation.getTime():
        sumo.simulationStep(time)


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


def _without_outputs(file: Path, folder: Path, includers: Sequence[Path] = ()) -> Path:
    """A copy of an additional file in `folder`, whose detectors and the like write nothing."""
    if file in includers:
        raise InputError(f"{file} includes itself. Remove the <include>.")
    root = read_xml(file)
    for element in root.iter():
        for key in {"file", "dest", "output"} & element.attrib.keys():
            is_input = key == "file" and element.tag in _INPUT_FILE_TAGS
            element.set(key, str(file.parent / element.attrib[key]) if is_input else "NUL")
        if element.tag == "param" and element.get("key") == "file":
            element.set("value", "NUL")
        if element.tag == "include":
            included = (file.parent / element.get("href", "")).resolve()
            element.set("href", str(_without_outputs(included, folder, [*includers, file])))
    copy = Path(tempfile.mkdtemp(dir=folder)) / file.name.removesuffix(".gz")
    ElementTree.ElementTree(root).write(copy, encoding="utf-8")
    return copy


@contextmanager
def _output_to(log: Path) -> Iterator[None]:
    """Divert the process's standard output and error, to which SUMO's C++ code writes directly."""
    sys.stdout.flush()
    sys.stderr.flush()
    originals = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        with log.open("wb") as stream:
            for descriptor in originals:
                os.dup2(stream.fileno(), descriptor)
        yield
    finally:
        for descriptor, original in originals.items():
            os.dup2(original, descriptor)
            os.close(original)
