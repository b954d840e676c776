"""The `sumo` key of a problem file: how links and phases map to SUMO's edges and signal states."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.sumo.signals.programs import Program
from symtraffic.sumo.signals.states import is_part_of

T = TypeVar("T")

HELD = "_held"  # ends the name of a phase that is a stage with its entry links at red

_ADVICE = "Make the controller from a file that `symtraffic sumo import` wrote for this scenario."


@dataclass(frozen=True)
class Wait:
    """One of `phases` is shown after at most `steps` without any."""

    phases: list[str]
    steps: int


@dataclass(frozen=True)
class SignalWiring:
    """The times are the starter spec's, in steps, for the max-pressure baseline. All mappings are by phase.

    A signal with no `states` keeps its own program, and has one phase in the model.
    """

    states: dict[str, str] = field(default_factory=dict)
    min_green: dict[str, int] = field(default_factory=dict)
    max_green: dict[str, int] = field(default_factory=dict)
    max_red: list[Wait] = field(default_factory=list)
    after_walk: dict[str, str] = field(default_factory=dict)  # the state once its crossings have had their walk
    calls: dict[str, Wait] = field(default_factory=dict)  # by input: a wait that counts only if someone is there

    @property
    def after_walk_by_state(self) -> dict[str, str]:
        return {self.states[phase]: state for phase, state in self.after_walk.items()}


@dataclass(frozen=True)
class LinkWiring:
    edges: list[str]  # the last one ends at the signal
    lanes: list[str]
    to: list[str]  # the edges after the signal
    reach: float  # metres behind the queue from which a vehicle counts as part of it
    spacing: float  # metres by which each vehicle lengthens the queue
    uncounted: list[str] = field(default_factory=list)  # vehicle classes that have a lane of their own
    through: list[str] = field(default_factory=list)  # the links upstream along which its queue goes on at green


@dataclass(frozen=True)
class Wiring:
    signals: dict[str, SignalWiring]
    links: dict[str, LinkWiring]

    @property
    def inputs(self) -> tuple[str, ...]:
        return tuple(call for signal in self.signals.values() for call in signal.calls)

    @property
    def holds_traffic(self) -> bool:
        return any(phase.endswith(HELD) for signal in self.signals.values() for phase in signal.states)

    def as_data(self) -> dict[str, object]:
        return asdict(self, dict_factory=lambda fields: {key: value for key, value in fields if value})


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
        phases, stages = network.intersections[name].phases, list(filter(programs[name].allows, signal.states.values()))
        for phase in phases if signal.states or len(phases) > 1 else ():
            state = signal.states.get(phase, "")
            fits = any(is_part_of(state, stage) for stage in stages) or state in stages
            fits |= bool(programs[name].left_alone_as and state)
            if not (fits and is_part_of(signal.after_walk.get(phase, state), state)):
                raise InputError(f"phase {phase} of signal {name} is no green phase of its program. {_ADVICE}")
    for name, link in wiring.links.items():
        movements = {(each.edge, each.target) for each in programs[network.links[name].head].connections}
        if not movements >= {(link.edges[-1], target) for target in link.to}:
            raise InputError(f"link {name} has a movement that its signal in the scenario does not. {_ADVICE}")
    return wiring


def _signal(fields: Any) -> SignalWiring:
    states, least = {phase: str(state) for phase, state in fields.get("states", {}).items()}, fields.get("min_green")
    calls = {name: _wait(each) for name, each in fields.get("calls", {}).items()}
    if not all(phase in states for wait in calls.values() for phase in wait.phases):
        raise ValueError
    return SignalWiring(
        states,
        {phase: int(least[phase] if isinstance(least, Mapping) else least) for phase in states},
        {phase: int(steps) for phase, steps in fields.get("max_green", {}).items()},
        list(map(_wait, fields.get("max_red", ()))),
        {phase: str(state) for phase, state in fields.get("after_walk", {}).items() if phase in states},
        calls,
    )


def _wait(fields: Any) -> Wait:
    return Wait(list(map(str, fields["phases"])), int(fields["steps"]))


def _link(fields: Any) -> LinkWiring:
    edges, lanes, targets = ([str(name) for name in fields[key]] for key in ("edges", "lanes", "to"))
    reach, spacing = float(fields["reach"]), float(fields["spacing"])
    if not (edges and targets and 0 < reach < math.inf and 0 < spacing < math.inf):
        raise ValueError
    uncounted, through = ([str(name) for name in fields.get(key, ())] for key in ("uncounted", "through"))
    return LinkWiring(edges, lanes, targets, reach, spacing, uncounted, through)
