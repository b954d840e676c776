"""A controller as JSON data, in the layout of docs/controller-file.md."""

import base64
import json
import sys
from array import array
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from symtraffic.controller.data import ControllerData
from symtraffic.controller.machine import Machine, Rule, Strategy
from symtraffic.model.network import Intersection, Link, Network
from symtraffic.model.plan import Leeway, Plan, TimingRule

Json = dict[str, Any]

_WIDE = 2**31


def encode_controller(controller: ControllerData) -> Json:
    # Equal machines are stored once even if they are different objects, so that equal controllers give equal bytes.
    stored: dict[str, int] = {}
    machines: list[Json] = []
    position = {}
    distinct = {id(part.machine): part.machine for part in controller.parts}
    for key, machine in distinct.items():
        encoded = _machine(machine)
        position[key] = stored.setdefault(json.dumps(encoded) if len(distinct) > 1 else "", len(machines))
        if position[key] == len(machines):
            machines.append(encoded)
    demand, contracts = controller.demand, controller.contracts
    return {
        "network": _network(controller.network),
        "demand": {
            "boxes": [{link: _numbers(bounds) for link, bounds in box.items()} for box in demand.boxes],
            "bursts": {link: str(burst) for link, burst in demand.bursts.items()},
        },
        "spec": list(controller.spec),
        "contracts": {
            "period": contracts.period,
            "queue": {link: _numbers(bounds) for link, bounds in sorted(contracts.queue.items())},
            "outflow": {link: _numbers(bounds) for link, bounds in sorted(contracts.outflow.items())},
            "settled": {link: str(bound) for link, bound in sorted(contracts.settled.items())},
            "plans": list(map(_plan, contracts.plans)),
        },
        "sumo": dict(controller.sumo),
        "inputs": {
            "names": controller.inputs.names,
            "needed": controller.inputs.needed,
            "monitors": [monitor._asdict() for monitor in controller.inputs.monitors],
        },
        "parts": [
            {
                "machine": position[id(part.machine)],
                "links": part.links,
                "intersections": part.intersections,
                "follows_plan": part.follows_plan,
                "inputs": part.inputs,
            }
            for part in controller.parts
        ],
        "machines": machines,
    }


def _numbers(values: Iterable[Fraction]) -> list[str]:
    return [str(value) for value in values]


def _plan(plan: Plan) -> Json:
    return {
        "phases": dict(plan.phases),
        "lead": plan.lead,
        "period": plan.period,
        "unit": plan.unit,
        "envelope": {link: _row(row) for link, row in plan.envelope.items()},
        "bursts": dict(plan.bursts),
        "relays": {link: _table(list(row)) for link, row in plan.relays.items()},
        "leeway": plan.leeway and _leeway(plan.leeway),
    }


def _leeway(leeway: Leeway) -> Json:
    numbers: dict[TimingRule, int] = {}
    rules = {name: [numbers.setdefault(rule, len(numbers)) for rule in each] for name, each in leeway.rules.items()}
    return {
        "horizon": leeway.horizon,
        "ratio_unit": leeway.ratio_unit,
        "limits": {link: row[0] if len(row) == 1 else _row(row) for link, row in leeway.limits.items()},
        "timing_rules": [[len(rule[0]), _table([target for row in rule for target in row])] for rule in numbers],
        "free": rules,
        "intakes": {link: {**each._asdict(), "row": _row(each.row)} for link, each in leeway.intakes.items()},
        "workloads": {link: each._asdict() for link, each in leeway.workloads.items()},
        "pools": {name: each._asdict() for name, each in leeway.pools.items()},
        **({"inflows": {link: _row(row) for link, row in leeway.inflows.items()}} if leeway.inflows else {}),
        **({"adapts_in_recovery": True} if leeway.adapts_in_recovery else {}),
    }


def _row(row: Sequence[int]) -> str:
    """A table of the entries, or if they are too large for one, of their low 31 bits and then of the rest."""
    if max(row) < _WIDE:
        return _table(row)
    return _table([entry % _WIDE for entry in row] + [entry // _WIDE for entry in row])


def _network(network: Network) -> Json:
    return {
        "time_step": None if network.time_step is None else str(network.time_step),
        "links": {name: _link(link) for name, link in network.links.items()},
        "intersections": {name: _intersection(each) for name, each in network.intersections.items()},
    }


def _link(link: Link) -> Json:
    optional = {
        "free_flow": link.free_flow != 1 and str(link.free_flow),
        "low_saturation_flow": link.low_saturation_flow and str(link.low_saturation_flow),
        "low_turns": {target: str(ratio) for target, ratio in link.low_turns.items()},
        "lost_time": link.lost_time and str(link.lost_time),
        "travel_time": link.travel_time.longest and link.travel_time,
    }
    return {
        "to": link.head,
        "from": link.tail,
        "capacity": str(link.capacity),
        "saturation_flow": str(link.saturation_flow),
        "turns": {target: str(ratio) for target, ratio in link.turns.items()},
        **{key: value for key, value in optional.items() if value},
    }


def _intersection(intersection: Intersection) -> Json:
    meters = [[*key, str(most)] for key, most in intersection.meters.items()]
    return {
        "phases": dict(intersection.phases),
        "supply": [[*turn, str(share)] for turn, share in intersection.supply.items()],
        **({"meters": meters} if meters else {}),
    }


def numbered_rules(*strategies: Strategy) -> dict[Rule, int]:
    """A number for each distinct rule, in the order of first use."""
    distinct = dict.fromkeys(chain.from_iterable(chain(*strategies)))
    return {rule: number for number, rule in enumerate(distinct)}


def _machine(machine: Machine) -> Json:
    rules = numbered_rules(machine.strategy, machine.fallback, machine.response)
    return {
        "sizes": machine.sizes,
        "sensors": [
            {
                "variable": sensor.variable,
                "cuts": [[str(cut.value), cut.inclusive] for cut in sensor.cuts],
                "ceiling": sensor.ceiling,
                "burst": str(sensor.burst),
            }
            for sensor in machine.sensors
        ],
        "signals": machine.signals,
        "inputs": machine.inputs,
        "starts": machine.starts,
        "registers": [
            [register.variable, register.initial, register.update, register.reads_queues]
            for register in machine.registers
        ],
        "input_registers": [register.variable for register in machine.registers if register.reads_inputs],
        "rules": list(rules),
        "strategy": [[rules[rule] for rule in mode] for mode in machine.strategy],
        "fallback": [[rules[rule] for rule in mode] for mode in machine.fallback],
        "response": [[rules[rule] for rule in mode] for mode in machine.response],
        "table": _table(machine.diagram.table),
    }


def _table(table: Sequence[int]) -> str:
    """Base64 of 32-bit integers: all their lowest bytes, then all the next. The high ones then compress to little."""
    entries = table if isinstance(table, array) else array("i", table)
    raw, size = entries.tobytes(), entries.itemsize
    offsets = range(size) if sys.byteorder == "little" else range(size)[::-1]
    return base64.b64encode(b"".join(raw[offset::size] for offset in offsets[:4])).decode()
