"""The network, its inputs and the parts with their machines, as C tables."""

import math
from collections.abc import Iterable, Iterator, Sequence

from symtraffic.controller.c_export.tables import Entry, Span, Tables
from symtraffic.controller.diagram import TRUE, Diagram
from symtraffic.controller.file.encoding import numbered_rules
from symtraffic.controller.inputs import Inputs
from symtraffic.controller.machine import Machine, Rule, Strategy
from symtraffic.controller.measurement import TOLERANCE, Ruler
from symtraffic.controller.pressure import WAITING_WEIGHT
from symtraffic.controller.runtime import Controller
from symtraffic.controller.stepping import Stepper
from symtraffic.controller.wiring import WiredPart
from symtraffic.model.partition import Cut

_NONE = -1
# C has no empty arrays. So where the look-ahead steers every signal, there is one part with nothing to do.
_IDLE_MACHINE = Machine((), (), (), (), Diagram([]), ((Rule(TRUE, TRUE, (), 0),),), ())
_IDLE_PART = WiredPart(Stepper(_IDLE_MACHINE), [], [], [], None, False, [], frozenset())

# symtraffic_types.h defines the types.
_TABLES: dict[str, tuple[str, Entry]] = {
    "LINKS": ("link_data", ()),
    "ENVELOPES": ("int32_t", 0),
    "CYCLES": ("int32_t", 0),
    "INTERSECTIONS": ("intersection_data", ()),
    "PHASES": ("phase_data", ()),
    "GREENS": ("green_data", (0, 0)),
    "TURNS": ("turn_data", (0, 0)),
    "PRIORITIES": ("double", 0),
    "PARTS": ("part_data", ()),
    "PART_LINKS": ("int32_t", 0),
    "PART_INTERSECTIONS": ("int32_t", 0),
    "PART_INPUTS": ("int32_t", 0),
    "PART_ASSUMPTIONS": ("int32_t", 0),
    "INPUTS": ("input_data", ("",)),
    "ASSUMPTIONS": ("assumption_data", ((0, 0), (0, 0), (0, 0))),
    "ASSUMED_AT": ("int32_t", 0),
    "ASSUMED_INPUTS": ("int32_t", 0),
    "ASSUMED_TARGETS": ("int32_t", 0),
    "INPUT_VARIABLES": ("int32_t", 0),
    "MACHINES": ("machine_data", ()),
    "SENSORS": ("sensor_data", (0, 0, (0, 0))),
    "CUTS": ("cut_data", (0, 0)),
    "REGISTERS": ("register_data", (0, 0, 0, 0, 0, 0)),
    "SIGNAL_OF": ("int32_t", 0),
    "MODES": ("span", ()),
    "MODE_RULES": ("int32_t", 0),
    "RULES": ("rule_data", (0, 0, 0, (0, 0))),
    "JUMPS": ("jump_data", (0, 0)),
    "CHOICE_NODES": ("int32_t", 0),
    "TABLE": ("int32_t", 0),
}


class PartTables(Tables):
    def __init__(self, controller: Controller) -> None:
        super().__init__(_TABLES)
        self._most_variables = self._most_choice_nodes = 1
        self._registers = 0
        self._machines: dict[Stepper, tuple[Entry, ...]] = {}
        self._add_network(controller)
        self._add_inputs(controller.inputs, controller.network.intersections)
        self._add_parts(controller)
        counted = ("LINKS", "INTERSECTIONS", "PHASES", "PARTS", "INPUTS", "ASSUMPTIONS")
        self.sizes |= {name: self.count(name) for name in counted} | {
            "REGISTERS": max(self._registers, 1),
            "VARIABLES": self._most_variables,
            "CHOICE_NODES": self._most_choice_nodes,
            "LOOKS_AHEAD": int(controller.look_ahead is not None),
        }
        self.constants |= {
            "PERIOD": controller.contracts.period,
            "NEEDS_INPUTS": int(bool(controller.inputs.needed)),
            "TOLERANCE": TOLERANCE,
            "WAITING_WEIGHT": WAITING_WEIGHT,
        }

    def _add_parts(self, controller: Controller) -> None:
        district_at, unit_at = _districts(controller), _workload_units(controller)
        machines: dict[tuple[Stepper, tuple[int | None, ...]], int] = {}
        bursty: dict[int, int] = {}
        for part in controller.wiring or [_IDLE_PART]:
            stepper, plan = part.stepper, part.timetable and part.timetable.plan
            if (key := (stepper, tuple(map(unit_at.get, part.links)))) not in machines:
                machines[key] = len(machines)
                self._add_machine(*key)
            spans = self.add("PART_LINKS", part.links), self.add("PART_INTERSECTIONS", part.intersections)
            clock = (plan.lead, plan.lead + plan.period, plan.unit) if plan else (0, 1, 1)
            bursty_plan = bursty.setdefault(id(plan), len(bursty)) if plan and plan.bursts else _NONE
            district = district_at.get(part.intersections[0], _NONE) if part.intersections else _NONE
            planned = int(part.follows_plan), *clock, bursty_plan, district
            inputs = self.add("PART_INPUTS", (position - len(controller.network.links) for position in part.inputs))
            read = inputs, self.add("PART_ASSUMPTIONS", sorted(part.assumptions))
            self.add("PARTS", [(machines[key], self._registers, *spans, *read, *planned)])
            self._registers += len(stepper.machine.registers)

    def _add_network(self, controller: Controller) -> None:
        network, gauge = controller.network, controller.gauge
        plan_at = controller.contracts.plan_at
        columns = gauge.capacities, gauge.flows, gauge.turns, gauge.priorities
        for (name, link), capacity, flow, turns, priorities in zip(network.links.items(), *columns):
            spans = self.add("TURNS", turns), self.add("PRIORITIES", priorities)
            plan = plan_at.get(link.head)
            plan = None if plan and plan.leeway else plan  # the look-ahead has tables of its own
            row, burst = (plan.envelope.get(name, ()), plan.bursts.get(name, 0)) if plan else ((), 0)
            fullest = Ruler([Cut(link.capacity)]).borders[0]
            self.add("LINKS", [(name, capacity, fullest, flow, *spans, self.add("ENVELOPES", row), burst)])
        cycles = {
            at: cycle
            for part in controller.wiring
            if part.timetable
            for at, cycle in zip(part.intersections, part.timetable.cycles)
        }
        for at, ((name, intersection), greens) in enumerate(zip(network.intersections.items(), gauge.greens)):
            phases = [(phase, self.add("GREENS", green)) for phase, green in zip(intersection.phases, greens)]
            self.add("INTERSECTIONS", [(name, self.add("PHASES", phases), self.add("CYCLES", cycles.get(at, ())))])

    def _add_inputs(self, inputs: Inputs, intersections: Iterable[str]) -> None:
        position_of = {name: position for position, name in enumerate(intersections)}
        number = {name: position for position, name in enumerate(inputs.names)}
        self.add("INPUTS", [(name,) for name in inputs.names])
        for monitor in inputs.monitors:
            read = self.add("ASSUMED_INPUTS", (number[name] for name in monitor.inputs))
            places = self.add("ASSUMED_AT", map(position_of.__getitem__, monitor.intersections))
            self.add("ASSUMPTIONS", [(read, self.add("ASSUMED_TARGETS", monitor.targets), places)])

    def _add_machine(self, stepper: Stepper, units: Sequence[int | None]) -> None:
        """`units` has, for each sensor, the unit of the workload that it reads; or None for a queue."""
        sensors = []
        for index, (sensor, ruler, unit) in enumerate(zip(stepper.machine.sensors, stepper.rulers, units)):
            borders = zip(ruler.borders, stepper.burst_rulers.get(index, ruler).borders)
            if unit:
                with_burst = (Cut(cut.value + sensor.burst) for cut in sensor.cuts)
                borders = zip(_whole_borders(sensor.cuts, unit), _whole_borders(with_burst, unit))
            ceiling = _NONE if sensor.ceiling is None else sensor.ceiling
            sensors.append((sensor.variable, ceiling, self.add("CUTS", borders)))
        if stepper not in self._machines:
            self._machines[stepper] = self._add_logic(stepper.machine)
        self.add("MACHINES", [(self.add("SENSORS", sensors), *self._machines[stepper])])

    def _add_logic(self, machine: Machine) -> tuple[Entry, ...]:
        """All of a machine but its sensors."""
        registers = [
            (
                each.variable,
                machine.sizes[each.variable],
                each.initial,
                each.update,
                int(each.reads_queues),
                int(each.reads_inputs),
            )
            for each in machine.registers
        ]
        rules = numbered_rules(machine.strategy, machine.fallback, machine.response)
        entries = [(rule.guard, rule.moves, rule.next_mode, self.add("JUMPS", rule.jumps)) for rule in rules]
        first_rule, _ = self.add("RULES", entries)

        def modes(strategy: Strategy) -> Span:
            spans = [self.add("MODE_RULES", (first_rule + rules[rule] for rule in mode)) for mode in strategy]
            return self.add("MODES", spans)

        signal_of = {variable: signal for signal, variable in enumerate(machine.signals)}
        choice_nodes = self.add("CHOICE_NODES", _choice_nodes(machine))
        self._most_variables = max(self._most_variables, len(machine.sizes))
        self._most_choice_nodes = max(self._most_choice_nodes, choice_nodes[1])
        return (
            self.add("TABLE", machine.diagram.table),
            self.add("REGISTERS", registers),
            modes(machine.strategy),
            modes(machine.fallback),
            modes(machine.response),
            self.add("SIGNAL_OF", (signal_of.get(variable, _NONE) for variable in range(len(machine.sizes)))),
            choice_nodes,
            self.add("INPUT_VARIABLES", machine.inputs),
            machine.starts or 0,
        )


def _districts(controller: Controller) -> dict[int, int]:
    """By position of each intersection that the look-ahead knows."""
    wired = controller.look_ahead
    return dict(zip(wired.signals.tolist(), wired.core.layout.signal_district.tolist())) if wired else {}


def _workload_units(controller: Controller) -> dict[int, int]:
    """By position of each chained link."""
    if not ((wired := controller.look_ahead) and (meter := wired.meter)):
        return {}
    return dict(zip(wired.metered[meter.chained].tolist(), meter.unit[meter.chained].tolist()))


def _whole_borders(cuts: Iterable[Cut], unit: int) -> list[float]:
    """The most units that lie below each cut. A float holds that exactly, unless it is far above any workload."""
    return [float(math.floor(value * unit) if inclusive else math.ceil(value * unit) - 1) for value, inclusive in cuts]


def _choice_nodes(machine: Machine) -> Iterator[int]:
    table, signals = machine.diagram.table, set(machine.signals)
    position = 0
    while position < len(table):
        if table[position] in signals:
            yield position
        position += 1 + machine.sizes[table[position]]
