"""The formulas of a problem file, and the inputs that they read."""

from collections.abc import Callable, Collection, Iterator
from functools import partial

from symtraffic.config import repetition
from symtraffic.config.node import YamlNode
from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.spec.assumptions import assumptions_of
from symtraffic.spec.formula import Formula, Input, SpecLine, atoms, inputs_read
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.scanner import Tally
from symtraffic.spec.text import formula_text
from symtraffic.spec.units import StreetUnits
from symtraffic.text import listed, shortened


def read_inputs(node: YamlNode | None, network: Network) -> tuple[str, ...]:
    found: dict[str, None] = {}
    for entry, name, _ in repetition.names(node, _ids(network)) if node else ():
        if name in found or not name:
            raise entry.error(f"input {shortened(name)!r} is declared twice. Keep one." if name else "a name is empty.")
        found[name] = None
    return tuple(found)


def read_spec(
    node: YamlNode, network: Network, inputs: Collection[str], units: StreetUnits
) -> tuple[tuple[SpecLine, ...], list[str]]:
    """The lines, and warnings about how their ids were read."""
    if node.is_null or node.value == []:
        raise node.error("there is no formula, so there is nothing to guarantee. Add one, such as G queue(LINK) <= 30.")
    lines, warnings = _lines(node, network, inputs, units, assumed=False)
    return tuple(line for _, line in lines), warnings


def read_assume(
    node: YamlNode | None, network: Network, inputs: Collection[str], units: StreetUnits
) -> tuple[tuple[SpecLine, ...], list[str]]:
    if node is None:
        return (), []
    found, warnings = _lines(node, network, inputs, units, assumed=True)
    lines = []
    for entry, line in found:
        if other := next((atom for atom in atoms(line.formula) if not isinstance(atom, Input)), None):
            raise entry.error(
                f"an assumption may read only inputs, and `{shortened(line.text)}` reads "
                f"`{shortened(formula_text(other))}`. Say what arrives under `demand`, and what must hold under `spec`."
            )
        lines.append(line)
    try:
        assumptions_of(lines, network)
    except InputError as error:
        raise node.error(str(error)) from None
    return tuple(lines), warnings


def input_warnings(problem: Problem) -> Iterator[str]:
    if not problem.inputs:
        return
    read = set(inputs_read(atom for line in (*problem.spec, *problem.assume) for atom in atoms(line.formula)))
    if unread := [name for name in problem.inputs if name not in read]:
        yield f"inputs: no formula reads {listed(unread)}"
    for name, assumption in problem.assumptions.items():
        letters = {letter for row in assumption.table.rows for letter, move in enumerate(row) if move}
        if not any(name in assumption.switched_on(letter) for letter in letters):
            yield f"assume: input {shortened(name)} can never be on, so the lines that wait for it ask nothing"


def _ids(network: Network) -> dict[str, Collection[str]]:
    return {"link": network.links, "intersection": network.intersections}


def _lines(
    node: YamlNode, network: Network, inputs: Collection[str], units: StreetUnits, *, assumed: bool
) -> tuple[list[tuple[YamlNode, SpecLine]], list[str]]:
    declared, tally, lines = dict.fromkeys(inputs), Tally(), []
    instances, warnings = repetition.formulas(node, {**_ids(network), "input": declared})
    parse = partial(parse_formula, network=network, inputs=declared, tally=tally, units=units, assumed=assumed)
    for instance in instances:
        file_uses = tally.file_uses
        formula = _formula(instance, parse)
        in_vehicles = formula_text(formula) if tally.file_uses > file_uses else None
        line = SpecLine(instance.text, formula, instance.node.line, instance.origin, in_vehicles)
        lines.append((instance.node, line))
        warnings += map(instance.node.located, dict.fromkeys(tally.warnings))
        tally.warnings.clear()
    return lines, warnings


def _formula(written: repetition.Instance, parse: Callable[[str], Formula]) -> Formula:
    node, text, _ = written
    try:
        return parse(text)
    except InputError as error:
        instance = "" if text == str(node.value).strip() else f"in `{shortened(text)}`, "
        split = text.count("(") > text.count(")") and not node.quoted
        hint = "\nIf YAML cut the formula short at a comma or a #, put it in 'single quotes'." if split else ""
        raise node.error(f"{instance}{error}{hint}") from None
