"""Loading a problem. The modules that use OmegaConf are imported late: most files need none of them."""

import gc
import os
import re
import reprlib
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from symtraffic.config.data import data_document
from symtraffic.config.document import parse_document
from symtraffic.config.network import network_warnings, read_network
from symtraffic.config.node import YamlNode
from symtraffic.config.partition import read_partition
from symtraffic.config.plan import read_coordinate, read_plan
from symtraffic.config.settings import read_settings
from symtraffic.config.slips import slip_warnings
from symtraffic.config.source import read_source
from symtraffic.config.spec import input_warnings, read_assume, read_inputs, read_spec
from symtraffic.config.traffic import read_demand, read_initial
from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.spec.analysis import spec_warnings
from symtraffic.spec.units import StreetUnits

_REQUIRED = ("network", "spec")
_OPTIONAL = (
    "demand",
    "initial",
    "inputs",
    "assume",
    "plan",
    "coordinate",
    "partition",
    "params",
    "solver",
    "report",
    "sumo",
)
_UTDF, _UTDF_HEAD = re.compile(r'^"?UTDFVERSION"? *[,;\t|]', re.MULTILINE), 2000  # characters


def load(path: str | os.PathLike[str] | Mapping[Any, Any], overrides: Sequence[str] = ()) -> Problem:
    """Read and validate a problem: a file, or a mapping or DictConfig with the same keys.

    Each override is a `KEY=VALUE`, such as `solver.time_limit=60`.
    Raises InputError, with the file, line, key and a likely fix.
    """
    if isinstance(path, Mapping):
        with _collector_paused():
            return _problem(*data_document(path, "problem"), "problem", overrides)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load takes the path of a problem file, or a mapping, and not {reprlib.repr(path)}.")
    text, warnings = read_source(Path(path))
    if _UTDF.search(text[:_UTDF_HEAD].replace("\r", "\n")):
        raise InputError(
            f"{path}: this is a Synchro file, and no problem yet."
            f" Import it first: symtraffic utdf import {shlex.quote(os.fspath(path))} --out town.yaml"
        )
    problem = load_text(text, overrides, os.fspath(path))
    return replace(problem, name=Path(path).stem, warnings=(*warnings, *problem.warnings))


def load_text(text: str, overrides: Sequence[str] = (), name: str = "problem") -> Problem:
    """As `load`, from the text of a file. Messages call the file `name`."""
    with _collector_paused():
        return _problem(parse_document(text, name), text, name, overrides)


def _filled_in(root: YamlNode, text: str, overrides: Sequence[str]) -> YamlNode:
    """`root` with its overrides and params. `text` holds all of its references to params."""
    if isinstance(overrides, str | Mapping) or not all(isinstance(override, str) for override in overrides):
        example = overrides if isinstance(overrides, str) else "solver.time_limit=60"
        raise InputError(f"overrides are a list of KEY=VALUE texts. Write [{example!r}].")
    if not isinstance(root.value, dict):
        raise root.error("a problem file is a mapping with `network` and `spec`. `symtraffic init` writes one.")
    if overrides:
        from symtraffic.config.overrides import apply_overrides

        apply_overrides(root, overrides, text)
    if any("${" in source for source in (text, *overrides)):
        from symtraffic.config.params import resolve_params

        resolve_params(root)
    return root


def _problem(root: YamlNode, text: str, name: str, overrides: Sequence[str]) -> Problem:
    typed = root.value.get("plan") if overrides and isinstance(root.value, dict) else None
    typed, root = typed and typed.copied_to(typed.path), _filled_in(root, text, overrides)
    root.mapping().pop("$schema", None)  # how a JSON file names its schema
    fields = root.fields(_REQUIRED, _OPTIONAL)
    network, units = read_network(fields["network"])
    demand, demand_warnings = read_demand(fields.get("demand"), network, units)
    inputs = read_inputs(fields.get("inputs"), network)
    spec, id_warnings = read_spec(fields["spec"], network, inputs, units)
    solver, solver_warnings = read_settings(fields.get("solver"), network, root.origin, units)
    assume, assume_warnings = read_assume(fields.get("assume"), network, inputs, units)
    plan = read_plan(fields.get("plan"), network, units)
    coordinate = read_coordinate(fields.get("coordinate"), network, units)
    if (plan or coordinate) and "partition" in fields:
        key = "a `plan`" if plan else "`coordinate`"
        raise fields["partition"].error(f"{key} is proved without a partition. Keep one of the two.")
    problem = Problem(
        network=network,
        demand=demand,
        initial=read_initial(fields.get("initial"), network, units),
        spec=spec,
        partition=read_partition(fields["partition"], network, units) if "partition" in fields else None,
        solver=solver,
        report=fields["report"].flag() if "report" in fields else True,
        name=name,
        warnings=(
            *solver_warnings,
            *network_warnings(network),
            *demand_warnings,
            *id_warnings,
            *assume_warnings,
            *spec_warnings(spec, network, units),
        ),
        sumo={key: node.data() for key, node in fields["sumo"].mapping().items()} if "sumo" in fields else {},
        inputs=inputs,
        assume=assume,
        plan=plan,
        coordinate=coordinate,
        former_plan=_former_plan(typed, plan, network, units),
        overrides=tuple(overrides),
        units=units,
    )
    return replace(problem, warnings=(*slip_warnings(problem), *problem.warnings, *input_warnings(problem)))


def _former_plan(
    typed: YamlNode | None, kept: Collection[str], network: Network, units: StreetUnits
) -> dict[str, tuple[str, ...]]:
    """The file's cycles for the signals that overrides took out of `plan`. None if they fit the network no longer."""
    try:
        return {name: cycle for name, cycle in read_plan(typed, network, units).items() if name not in kept}
    except InputError:
        return {}


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Loading makes many objects and no cycles, so the garbage collector would only cost time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
