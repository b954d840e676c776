"""From JSON data back to a machine, with every promise of machine.py and diagram.py that running it relies on."""

import base64
import itertools
from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from symtraffic.controller.diagram import Diagram
from symtraffic.controller.file.fields import LARGEST_INDEX, integer, integers, number, record, require, row, typed
from symtraffic.controller.machine import Machine, Register, Rule, Sensor, Strategy
from symtraffic.model.partition import Cut

_NOT_A_NODE = -1


def decode_machine(data: object) -> Machine:
    sizes, sensors, signals, inputs, starts, registers, on_inputs, rules, strategy, fallback, response, table = record(
        data,
        "sizes sensors signals inputs starts registers input_registers rules strategy fallback response table",
        "machines",
    )
    sizes = integers(sizes, "variable sizes", 1)
    signals = integers(signals, "signals", 0, len(sizes))
    inputs = integers(inputs, "inputs", 0, len(sizes))
    require(all(sizes[variable] == 2 for variable in inputs) and (starts is None) != bool(inputs), "inputs")
    entries = decode_table(table, "diagrams")
    functions = _Functions(entries, sizes, signals)
    on_inputs = set(integers(on_inputs, "registers"))
    registers = tuple(
        _register(register, sizes, functions, on_inputs) for register in typed(registers, list, "registers")
    )
    sensors = tuple(_sensor(sensor, sizes) for sensor in typed(sensors, list, "sensors"))
    remembered = [register.variable for register in registers]
    variables = [*signals, *inputs, *remembered, *(sensor.variable for sensor in sensors)]
    require(len(set(variables)) == len(variables), "variables")
    require({sensor.ceiling for sensor in sensors} <= {None, *remembered}, "sensors")
    rules = [_rule(rule, functions) for rule in typed(rules, list, "rules")]
    require(strategy, "modes")
    diagram = Diagram(array("i", entries.astype(np.intc).tobytes()))
    modes = _strategy(strategy, rules), _strategy(fallback, rules)
    return Machine(
        sizes,
        sensors,
        signals,
        registers,
        diagram,
        *modes,
        inputs,
        functions.guard(starts) if inputs else None,
        _strategy(response, rules),
    )


def decode_table(data: object, what: str) -> NDArray[np.int32]:
    text = typed(data, str, what)
    try:
        planes = np.frombuffer(base64.b64decode(text, validate=True), np.uint8).reshape(4, -1)
    except ValueError:
        require(False, what)
    return np.stack(list(planes), axis=1).view("<i4").ravel()


class _Functions:
    """Checks a diagram, and then the references into it."""

    def __init__(self, entries: NDArray[np.int32], sizes: Sequence[int], signals: Sequence[int]) -> None:
        table = entries.data  # as a list it takes ten times the memory, which a file must earn by being valid
        require(not len(table) or entries.min() > -LARGEST_INDEX, "diagrams")
        # By position: the largest constant that the node there can give, and whether it can read a phase.
        self._largest = np.full(len(table), _NOT_A_NODE, np.int32)
        self._reads_phase = np.zeros(len(table), bool)
        phase_variables = set(signals)
        # From the last variable up. A child that is not known yet is no node, or breaks the order of the variables.
        for variable, positions in sorted(_nodes_by_variable(table, sizes).items(), reverse=True):
            nodes = np.array(positions)
            children = entries[nodes + np.arange(1, sizes[variable] + 1, dtype=np.int32)[:, None]]
            require(children.max() < len(table), "diagrams")
            inner = children >= 0
            targets = children * inner
            largest = np.where(inner, self._largest[targets], ~children)
            require(largest.min() != _NOT_A_NODE, "diagrams")
            self._largest[nodes] = largest.max(axis=0)
            self._reads_phase[nodes] = variable in phase_variables or (self._reads_phase[targets] & inner).any(axis=0)

    def checked(self, data: object, size: int, what: str) -> int:
        """A reference to a function whose values are all below `size`."""
        reference = integer(data, what, -size, len(self._largest))
        require(reference < 0 or 0 <= self._largest[reference] < size, what)
        return reference

    def guard(self, data: object) -> int:
        reference = self.checked(data, 2, "guards")
        require(reference < 0 or not self._reads_phase[reference], "guards")
        return reference


def _nodes_by_variable(table: Sequence[int], sizes: Sequence[int]) -> Mapping[int, Sequence[int]]:
    nodes: dict[int, array[int]] = defaultdict(lambda: array("i"))
    position, end, variables = 0, len(table), len(sizes)
    while position < end and 0 <= (variable := table[position]) < variables:
        nodes[variable].append(position)
        position += 1 + sizes[variable]
    require(position == end, "diagrams")
    return nodes


def _register(data: object, sizes: Sequence[int], functions: _Functions, on_inputs: set[int]) -> Register:
    what = "registers"
    variable, initial, update, reads_queues = row(data, 4, what)
    size = sizes[integer(variable, what, 0, len(sizes))]
    return Register(
        variable,
        integer(initial, what, 0, size),
        functions.checked(update, size, what),
        typed(reads_queues, bool, what),
        variable in on_inputs,
    )


def _sensor(data: object, sizes: Sequence[int]) -> Sensor:
    what = "sensors"
    variable, cut_data, ceiling, burst = record(data, "variable cuts ceiling burst", what)
    pairs = [row(cut, 2, what) for cut in typed(cut_data, list, what)]
    cuts = tuple(Cut(number(value, what), typed(inclusive, bool, what)) for value, inclusive in pairs)
    require(all(lower < upper for lower, upper in itertools.pairwise(cuts)), what)
    require(sizes[integer(variable, what, 0, len(sizes))] == len(cuts) + 1, what)
    return Sensor(variable, cuts, None if ceiling is None else integer(ceiling, what), number(burst, what))


def _rule(data: object, functions: _Functions) -> Rule:
    what = "rules"
    guard, moves, jump_data, next_mode = row(data, 4, what)
    pairs = [row(jump, 2, what) for jump in typed(jump_data, list, what)]
    jumps = tuple((functions.checked(condition, 2, what), integer(mode, what)) for condition, mode in pairs)
    return Rule(functions.guard(guard), functions.checked(moves, 2, what), jumps, integer(next_mode, what))


def _strategy(data: object, rules: Sequence[Rule]) -> Strategy:
    modes = [integers(mode, "modes", 0, len(rules)) for mode in typed(data, list, "modes")]
    for rule in map(rules.__getitem__, set(itertools.chain(*modes))):
        require(rule.next_mode < len(modes) and all(mode < len(modes) for _, mode in rule.jumps), "modes")
    return tuple(tuple(map(rules.__getitem__, mode)) for mode in modes)
