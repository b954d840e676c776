"""The `solver` key. OmegaConf converts each value to the type that SolverSettings declares."""

from dataclasses import fields, replace
from typing import cast, get_args, get_type_hints

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from symtraffic.config.node import Node, shortened, suggestion
from symtraffic.model.network import Network
from symtraffic.problem import SolverSettings

MAX_COUNT = 10_000  # of jobs, and of steps of slack

_TYPES = get_type_hints(SolverSettings)
_MAY_BE_ZERO = {"slack", "diagnosis_time"}


def read_settings(node: Node, network: Network) -> SolverSettings:
    given = node.fields(optional=[field.name for field in fields(SolverSettings)])
    parts = _parts(given.pop("parts"), network) if "parts" in given else ()
    config = OmegaConf.structured(SolverSettings)
    for key, value in given.items():
        try:
            config = OmegaConf.merge(config, {key: _checked(key, value)})
        except OmegaConfBaseException:
            typed = value.text("a value")
            raise value.error(f"{shortened(typed)!r} is not a choice. {suggestion(typed, _choices(key))}") from None
    return replace(cast(SolverSettings, OmegaConf.to_object(config)), parts=parts)


def _checked(key: str, node: Node) -> object:
    """OmegaConf alone would take 7 for true, NaN for a time and -1 for a count, and would refuse 1/2."""
    kinds = get_args(_TYPES[key]) or (_TYPES[key],)
    if bool in kinds:
        return node.flag()
    if int not in kinds and float not in kinds:
        text = node.text("a single value")
        if "${" in text or text == "???":
            raise node.error(f"{shortened(text)!r} is not a value. Write the value itself.")
        return text
    number = node.number() if key in _MAY_BE_ZERO else node.positive()
    if float in kinds:
        return float(number)
    if number.denominator > 1 or number > MAX_COUNT:
        raise node.error(f"must be a whole number, at most {MAX_COUNT:,}.")
    return int(number)


def _choices(key: str) -> list[str]:
    return [choice for choice in get_args(_TYPES[key]) if isinstance(choice, str)]


def _parts(node: Node, network: Network) -> tuple[tuple[str, ...], ...]:
    seen = set()
    for member in (member for group in node.items() for member in group.items()):
        name = member.name("intersection", network.intersections)
        if name in seen:
            raise member.error(f"intersection {name!r} is listed twice. Keep it in one part.")
        seen.add(name)
    return tuple(tuple(str(member.value) for member in group.items()) for group in node.items() if group.items())
