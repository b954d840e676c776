"""The `sumo` key of a problem file: how links and phases map to SUMO's edges and signal states."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.sumo.programs import Program

T = TypeVar("T")

_ADVICE = "Make the controller from a file that `symtraffic sumo import` wrote for this scenario."


@dataclass(frozen=True)
class SignalWiring:
    min_green: int  # steps; the max-pressure baseline keeps it too
    states: dict[str, str]  # by phase


@dataclass(frozen=True)
class LinkWiring:
    edges: list[str]  # the last one ends at the signal
    lanes: list[str]
    to: list[str]  # the edges after the signal
    reach: float  # metres behind the queue from which a vehicle counts as part of it
    spacing: float  # metres by which each vehicle lengthens the queue


@dataclass(frozen=True)
class Wiring:
    signals: dict[str, SignalWiring]
    links: dict[str, LinkWiring]

    def as_data(self) -> dict[str, object]:
        return asdict(self)


def read_wiring(data: Mapping[str, Any], network: Network, programs: Mapping[str, Program]) -> Wiring:
    """The wiring of `network`, checked against the signals of the scenario in which it is to run."""
    if not data or network.time_step is None:
        raise InputError(f"the controller has no `sumo` mapping, or no `time_step`. {_ADVICE}")

    def entry(section: str, name: str, read: Callable[[Any], T]) -> T:
        try:
            return read(data[section][name])
        except (KeyError, TypeError, ValueError, AttributeError):
            raise InputError(f"the controller's sumo.{section}.{name} is missing or malformed. {_ADVICE}") from None

    wiring = Wiring(
        {name: entry("signals", name, _signal) for name in network.intersections},
        {name: entry("links", name, _link) for name in network.links},
    )
    for name, signal in wiring.signals.items():
        if name not in programs:
            raise InputError(f"the controller drives signal {name}, which the scenario does not have. {_ADVICE}")
        own = {phase.state for phase in programs[name].phases if phase.is_green}
        for phase in network.intersections[name].phases:
            if signal.states.get(phase) not in own:
                raise InputError(f"phase {phase} of signal {name} is no green phase of its program. {_ADVICE}")
    for name, link in wiring.links.items():
        movements = {(each.edge, each.target) for each in programs[network.links[name].head].connections}
        if not movements >= {(link.edges[-1], target) for target in link.to}:
            raise InputError(f"link {name} has a movement that its signal in the scenario does not. {_ADVICE}")
    return wiring


def _signal(fields: Any) -> SignalWiring:
    return SignalWiring(int(fields["min_green"]), {phase: str(state) for phase, state in fields["states"].items()})


def _link(fields: Any) -> LinkWiring:
    edges, lanes, targets = ([str(name) for name in fields[key]] for key in ("edges", "lanes", "to"))
    reach, spacing = float(fields["reach"]), float(fields["spacing"])
    if not (edges and targets and 0 < reach < math.inf and 0 < spacing < math.inf):
        raise ValueError
    return LinkWiring(edges, lanes, targets, reach, spacing)
