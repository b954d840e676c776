"""The cycles that the user gives some signals: `plan`, in which a found plan is saved too, and `coordinate`."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

import yaml

from symtraffic.config.node import YamlNode, escaped
from symtraffic.config.street import read_range
from symtraffic.model.network import Network
from symtraffic.model.plan import LONGEST_PERIOD, Coordination
from symtraffic.spec.units import StreetUnits

_PLAIN_NAME = re.compile(r"(?!(?:null|true|false|yes|no|on|off)$)[a-z]\w*", re.ASCII | re.IGNORECASE)


def read_plan(node: YamlNode | None, network: Network, units: StreetUnits) -> dict[str, tuple[str, ...]]:
    """By signal, the phase of each step of its cycle, from step 0 on."""
    entries = node.by_name("intersection", network.intersections) if node else {}
    return {name: _cycle(entry, name, network, units) for name, entry in entries.items() if not entry.is_null}


def _cycle(node: YamlNode, signal: str, network: Network, units: StreetUnits) -> tuple[str, ...]:
    fields, shown = node.fields(["phases"], ["offset"]), list[str]()
    for item in fields["phases"].items():
        if not isinstance(item.value, dict) or len(item.value) != 1:
            raise item.error("expected one phase and its steps, as in `phases: [main: 8, side: 4]`.")
        ((phase, time),) = item.by_name(f"phase of {signal} called", network.intersections[signal].phases).items()
        if not (steps := _steps(time, units)):
            raise time.error("must be above 0. Leave out a phase that is not shown.")
        if len(shown) + steps > LONGEST_PERIOD:
            raise time.error(f"the cycle is longer than {LONGEST_PERIOD} steps. Use a longer `time_step`.")
        shown += [phase] * steps
    if not shown:
        raise fields["phases"].error("there is no phase. Write them like [main: 8, side: 4].")
    first = -_steps(fields["offset"], units) % len(shown) if "offset" in fields else 0
    return (*shown[first:], *shown[:first])


def _steps(node: YamlNode, units: StreetUnits) -> int:
    """Rounding has no safe side here: it would prove another plan than the one on the street."""
    if (steps := node.quantity(units, "time")).denominator > 1:
        raise node.error(f"this is {float(steps):g} steps, and a plan needs whole ones. Change it, or `time_step`.")
    return int(steps)


def read_coordinate(node: YamlNode | None, network: Network, units: StreetUnits) -> tuple[Coordination, ...]:
    groups, seen = [], set[str]()
    for entry in node.items() if node else ():
        fields = entry.fields(["signals"], ["cycle"])
        signals = [item.name("intersection", network.intersections) for item in fields["signals"].items()]
        if not signals:
            raise fields["signals"].error("there is no signal. List those that share a cycle.")
        for name in signals:
            if name in seen:
                raise fields["signals"].error(f"signal {name!r} is listed twice. It can share only one cycle.")
            seen.add(name)
        groups.append(Coordination(tuple(signals), *_cycle_lengths(fields.get("cycle"), units)))
    return tuple(groups)


def _cycle_lengths(node: YamlNode | None, units: StreetUnits) -> tuple[int, int]:
    if node is None:
        return 1, LONGEST_PERIOD
    low, high = read_range(node, lambda end: end.above_zero(end.quantity(units, "time")))
    shortest, longest = math.ceil(low), min(math.floor(high), LONGEST_PERIOD)
    if shortest > longest:
        raise node.error(f"a cycle has whole steps, and at most {LONGEST_PERIOD}. Change it, or `time_step`.")
    return shortest, longest


def plan_text(cycles: Mapping[str, Sequence[str]]) -> str:
    """The `plan` key, to paste into a problem file."""
    return "plan:\n" + "".join(f"  {_quoted(name)}: {_cycle_text(tuple(cycle))}\n" for name, cycle in cycles.items())


@lru_cache(maxsize=4096)
def _cycle_text(cycle: tuple[str, ...]) -> str:
    offset = next((step for step, phase in enumerate(cycle) if phase != cycle[step - 1]), 0)
    stages = itertools.groupby(cycle[offset:] + cycle[:offset])
    phases = ", ".join(f"{_quoted(phase)}: {len(list(steps))}" for phase, steps in stages)
    return f"{{phases: [{phases}], offset: {offset}}}"


def _quoted(name: str) -> str:
    """A dumper would take seconds for the plain names of a city."""
    if _PLAIN_NAME.fullmatch(name):
        return name
    return yaml.safe_dump(escaped(name), default_style='"', allow_unicode=True, width=10**9).rstrip()
