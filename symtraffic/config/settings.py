"""The `solver` key. Each value is read as the type that SolverSettings declares."""

import math
import os
from fractions import Fraction
from typing import Any, get_args, get_type_hints

from symtraffic.config.node import YamlNode, suggestion
from symtraffic.model.network import Network
from symtraffic.problem import SolverSettings
from symtraffic.spec.units import StreetUnits
from symtraffic.text import shortened

MAX_COUNT = 10_000  # of jobs, and of steps of slack
SCHEDULER_VARIABLE = "SYMTRAFFIC_SCHEDULER"

_TYPES = get_type_hints(SolverSettings)
_MAY_BE_ZERO = {"slack", "diagnosis_time"}


def read_settings(
    node: YamlNode | None, network: Network, file: str, units: StreetUnits
) -> tuple[SolverSettings, list[str]]:
    """The settings, and warnings. A scheduler can run code here, so one that `file` itself names is not used."""
    given = node.fields(optional=_TYPES) if node else {}
    values: dict[str, Any] = {
        key: _parts(entry, network) if key == "parts" else _value(key, entry, units) for key, entry in given.items()
    }
    warnings = []
    if "scheduler" in given and given["scheduler"].origin == file:
        address = shortened(values.pop("scheduler"))
        warnings.append(
            given["scheduler"].located(
                f"{address!r} is ignored, because a scheduler can run code on this machine. If you trust it,"
                f" give it yourself: as the override solver.scheduler=ADDRESS, or in {SCHEDULER_VARIABLE}."
            )
        )
    values.setdefault("scheduler", os.environ.get(SCHEDULER_VARIABLE) or None)
    return SolverSettings(**values), warnings


def _value(key: str, node: YamlNode, units: StreetUnits) -> object:
    kinds = get_args(_TYPES[key]) or (_TYPES[key],)
    if bool in kinds:
        return node.flag()
    if int not in kinds and float not in kinds:
        text = node.text("a single value")
        if str not in kinds and text not in kinds:
            raise node.error(f"{shortened(text)!r} is not a choice. {suggestion(text, kinds)}")
        return text
    if key == "slack" and node.with_unit()[1]:  # the one setting that counts steps, and a maximum
        number = Fraction(math.floor(node.quantity(units, "time")))
    else:
        number = node.number() if key in _MAY_BE_ZERO else node.positive()
    if float in kinds:
        return float(number)
    if number.denominator > 1 or number > MAX_COUNT:
        raise node.error(f"must be a whole number, at most {MAX_COUNT:,}.")
    return int(number)


def _parts(node: YamlNode, network: Network) -> tuple[tuple[str, ...], ...]:
    seen = set()
    for member in (member for group in node.items() for member in group.items()):
        name = member.name("intersection", network.intersections)
        if name in seen:
            raise member.error(f"intersection {name!r} is listed twice. Keep it in one part.")
        seen.add(name)
    return tuple(tuple(str(member.value) for member in group.items()) for group in node.items() if group.items())
