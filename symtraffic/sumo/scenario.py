"""The files and options that make up a SUMO scenario."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote

from symtraffic.errors import InputError
from symtraffic.sumo.xml_files import read_xml, root_tag

_SYNONYMS = {
    **dict.fromkeys(["n", "net"], "net-file"),
    **dict.fromkeys(["r", "routes"], "route-files"),
    **dict.fromkeys(["a", "additional"], "additional-files"),
    "b": "begin",
    "e": "end",
}
# Only options that shape the traffic reach SUMO. Others could write files, open a port or need a screen.
_TRAFFIC_OPTIONS = (
    *("step-", "scale", "default.", "carfollow", "lanechange.", "lateral-resolution", "no-internal-links"),
    *("ignore-", "max-num-vehicles", "eager-insert", "sloppy-insert", "emergency-insert"),
    *("random-depart-offset", "extrapolate-departpos", "time-to-impatience", "junction-taz", "route-steps"),
    *("routing-algorithm", "weights.", "device.rerouting.", "pedestrian.", "persontrip.", "collision.", "tls."),
    "insertion-checks",
)
_NOT_TRAFFIC = ("output", "pedestrian.jupedsim.wkt", "pedestrian.jupedsim.py", "pedestrian.remote")
# Options that can be dropped without a warning: they only report or draw, or `sumo run` has its own rule for them.
_HARMLESS = re.compile(
    r"output|log$|dump|verbose|warnings|validation|precision|human-readable|language|print-|write-|^save-"
    r"|^duration-log|^log\.|^gui|^window-|^game|^start$|^quit-on-end|^delay$|^breakpoints|^tracker-|^osg-|^registry-"
    r"|^edgedata-files|^disable-textures|^selection-file|^alternative-net-file|^demo$|^remote-port|^num-clients|threads$"
    r"|^device\.(emissions|ssm|fcd|tripinfo|vehroute|btsender|btreceiver)\.|^emissions\.|^phemlight|^waiting-time-memory"
    r"|^seed$|^random$|^time-to-teleport"
)

LOST_OPTIONS = "These options are not passed to SUMO, so the traffic may differ from the scenario's own"


@dataclass(frozen=True)
class SumoScenario:
    name: str
    network: Path
    routes: tuple[Path, ...] = ()
    additional: tuple[Path, ...] = ()
    begin: float = 0.0
    end: float | None = None  # None: until the last vehicle has left
    options: Mapping[str, str] = field(default_factory=dict)
    ignored_options: tuple[str, ...] = ()
    max_depart_delay: float | None = None  # seconds, after which a vehicle that has found no room is discarded

    @property
    def lost_options(self) -> tuple[str, ...]:
        """Those of `ignored_options` that may change the traffic. An option that is not known is one of them."""
        return tuple(option for option in self.ignored_options if not _HARMLESS.search(option))

    @property
    def tick(self) -> float:
        """The seconds in one of SUMO's own steps."""
        return seconds(self.options.get("step-length", "1"))

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.network, *self.routes, *self.additional)


def read_scenario(
    path: Path,
    routes: Sequence[Path] = (),
    additional: Sequence[Path] = (),
    begin: float | None = None,
    end: float | None = None,
) -> SumoScenario:
    """Read a `.sumocfg` or a network. The files are added to its own, and the times replace its own."""
    name = path.name.partition(".")[0] or "scenario"
    scenario = SumoScenario(name, path.resolve()) if root_tag(path) == "net" else _configured(name, path)
    scenario = replace(
        scenario,
        routes=(*scenario.routes, *(file.resolve() for file in routes)),
        additional=(*scenario.additional, *(file.resolve() for file in additional)),
        begin=scenario.begin if begin is None else begin,
        end=scenario.end if end is None else end,
    )
    for file in scenario.files:
        if not file.is_file():
            raise InputError(f"{file}: no such file. Paths in a .sumocfg are relative to its folder.")
    if not scenario.routes and not scenario.additional:
        raise InputError(f"{path}: the scenario has no traffic. Name its route files with --routes.")
    if scenario.end is not None and scenario.end <= scenario.begin:
        raise InputError(f"the time window from {scenario.begin:g} to {scenario.end:g} s is empty. Check --end.")
    return scenario


def seconds(text: str) -> float:
    """A time as SUMO writes it: seconds, or [days:]hours:minutes:seconds."""
    try:
        fields = [float(part) for part in reversed(text.split(":"))]
    except ValueError:
        fields = []
    if len(fields) not in (1, 3, 4) or not all(map(math.isfinite, fields)):
        raise InputError(f"{text!r} is not a time. Write seconds, or hours:minutes:seconds.")
    return sum(value * unit for value, unit in zip(fields, (1, 60, 3600, 86400)))


def _configured(name: str, path: Path) -> SumoScenario:
    options = {
        _SYNONYMS.get(element.tag, element.tag): _with_environment(value)
        for element in read_xml(path).iter()
        if (value := element.get("value") or element.get("v") or (element.text or "").strip())
    }

    def files(option: str) -> tuple[Path, ...]:
        names = (name.strip() for name in options.pop(option, "").split(","))
        return tuple((path.parent / os.path.expanduser(unquote(name))).resolve() for name in names if name)

    networks, routes, additional = files("net-file"), files("route-files"), files("additional-files")
    if len(networks) != 1:
        raise InputError(f"{path}: expected a network, or a .sumocfg that names one net-file.")
    begin, end = seconds(options.pop("begin", "0")), seconds(options.pop("end", "-1"))
    patience = seconds(options.pop("max-depart-delay", "-1"))
    kept = {key: value for key, value in options.items() if _shapes_traffic(key)}
    ignored = tuple(key for key in options if key not in kept)
    last, most_delay = (time if time >= 0 else None for time in (end, patience))
    return SumoScenario(name, networks[0], routes, additional, begin, last, kept, ignored, most_delay)


def _with_environment(value: str) -> str:
    """As in SUMO, `${NAME}` is an environment variable, and empty if that is not set."""
    return re.sub(r"\$\{(.+?)\}", lambda match: os.environ.get(match[1], ""), value)


def _shapes_traffic(option: str) -> bool:
    return option.startswith(_TRAFFIC_OPTIONS) and not any(word in option for word in _NOT_TRAFFIC)
