"""From JSON data back to a controller, trusting nothing: one that loads can neither crash nor loop."""

from collections.abc import Mapping
from fractions import Fraction

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.fields import integer, name, names, number, positive, record, require, row, typed
from symtraffic.controller.file.input_decoding import decode_inputs
from symtraffic.controller.file.machine_decoding import decode_machine
from symtraffic.controller.file.plan_decoding import decode_plan, require_fitting_plans
from symtraffic.controller.inputs import Inputs
from symtraffic.controller.machine import Machine, Part
from symtraffic.model.contracts import MAX_PERIOD, Contracts
from symtraffic.model.demand import Demand
from symtraffic.model.network import LONGEST_LOST_TIME, LONGEST_TRAVEL_TIME, Intersection, Link, Network, TravelTime
from symtraffic.model.numbers import Interval

MAX_VARIABLES = 10_000_000  # over all parts: sharing a machine must not let a small file demand a huge memory

_LINK_DEFAULTS: Mapping[str, object] = {
    "free_flow": "1",
    "low_saturation_flow": None,
    "low_turns": {},
    "lost_time": "0",
    "travel_time": [0, 0],
}


def decode_controller(data: object, version: int) -> ControllerData:
    network, demand, spec, contracts, sumo, inputs, parts, machines = record(
        _upgraded(data) if version == 1 else data,
        "network demand spec contracts sumo inputs parts machines",
        "sections",
    )
    network = _network(network)
    inputs = decode_inputs(inputs, network)
    controller = ControllerData(
        network,
        _demand(demand, network),
        tuple(typed(line, str, "spec lines") for line in typed(spec, list, "spec lines")),
        _parts(parts, [decode_machine(machine) for machine in typed(machines, list, "machines")], network, inputs),
        _contracts(contracts, network, version),
        typed(sumo, dict, "SUMO ids"),
        inputs,
    )
    require_fitting_plans(controller)
    return controller


def _upgraded(data: object) -> dict[str, object]:
    """Format 1 has no plans and no inputs."""
    sections = typed(data, dict, "sections")

    def with_keys(section: str, **added: object) -> list[object]:
        return [{**typed(each, dict, section), **added} for each in typed(sections.get(section), list, section)]

    return {
        **sections,
        "contracts": {**typed(sections.get("contracts"), dict, "contracts"), "plans": []},
        "inputs": {"names": [], "needed": [], "monitors": []},
        "parts": with_keys("parts", follows_plan=False, inputs=[]),
        "machines": with_keys("machines", inputs=[], starts=None, input_registers=[], response=[]),
    }


def _network(data: object) -> Network:
    time_step, link_data, intersection_data = record(data, "time_step links intersections", "network data")
    require(typed(link_data, dict, "links") and typed(intersection_data, dict, "intersections"), "network data")
    links = {link: _link(fields, link_data, intersection_data) for link, fields in link_data.items()}
    for link in links.values():
        require(all(links[target].tail == link.head and ratio <= 1 for target, ratio in link.turns.items()), "turns")
    intersections = {key: _intersection(key, fields, links) for key, fields in intersection_data.items()}
    return Network(links, intersections, None if time_step is None else positive(time_step, "network data"))


def _link(data: object, links: Mapping[str, object], intersections: Mapping[str, object]) -> Link:
    head, tail, capacity, flow, turns, free_flow, low_flow, low_turns, lost_time, travel_time = record(
        {**_LINK_DEFAULTS, **typed(data, dict, "links")},
        "to from capacity saturation_flow turns free_flow low_saturation_flow low_turns lost_time travel_time",
        "links",
    )
    link = Link(
        name(head, intersections, "link ends"),
        None if tail is None else name(tail, intersections, "link ends"),
        positive(capacity, "capacities"),
        number(flow, "saturation flows"),
        {target: positive(ratio, "turns") for target, ratio in _by_link(turns, links, "turns").items()},
        positive(free_flow, "free-flow shares"),
        None if low_flow is None else positive(low_flow, "saturation flows"),
        {target: number(ratio, "turns") for target, ratio in _by_link(low_turns, turns, "turns").items()},
        number(lost_time, "lost times"),
        TravelTime(*(integer(end, "travel times", 0) for end in row(travel_time, 2, "travel times"))),
    )
    require(link.free_flow <= 1, "free-flow shares")
    require(link.lost_time <= LONGEST_LOST_TIME, "lost times")
    require(link.travel_time.shortest <= link.travel_time.longest <= LONGEST_TRAVEL_TIME, "travel times")
    if link.has_ranges:
        require(all(low <= high for low, high in (link.saturation_range, *map(link.turn_range, link.turns))), "ranges")
    return link


def _intersection(intersection: str, data: object, links: Mapping[str, Link]) -> Intersection:
    fields = {"meters": [], **typed(data, dict, "intersections")}
    phase_data, supply_data, meter_data = record(fields, "phases supply meters", "intersections")
    phases = {phase: names(green, links, "phases") for phase, green in typed(phase_data, dict, "phases").items()}
    require(phases and all(links[link].head == intersection for green in phases.values() for link in green), "phases")
    what = "supply ratios"
    supply = {}
    for entry in typed(supply_data, list, what):
        phase, source, target, share = row(entry, 4, what)
        supply[name(phase, phases, what), name(source, links, what), name(target, links, what)] = number(share, what)
    turns = ((phase, link, target) for phase, green in phases.items() for link in green for target in links[link].turns)
    require(all(turn in supply for turn in turns), what)
    meters = {}
    for entry in typed(meter_data, list, "meters"):
        phase, link, most = row(entry, 3, "meters")
        meters[phase, name(link, phases[name(phase, phases, "meters")], "meters")] = number(most, "meters")
    return Intersection(phases, supply, meters=meters)


def _by_link(data: object, links: Mapping[str, object], what: str) -> dict[str, object]:
    entries = typed(data, dict, what)
    require(entries.keys() <= links.keys(), what)
    return entries


def _number_rows(data: object, network: Network, what: str) -> dict[str, tuple[Fraction, ...]]:
    return {
        link: tuple(number(value, what) for value in typed(values, list, what))
        for link, values in _by_link(data, network.links, what).items()
    }


def _demand(data: object, network: Network) -> Demand:
    box_data, bursts = record(data, "boxes bursts", "demand")
    boxes = tuple(
        {link: Interval(*row(list(ends), 2, "demand")) for link, ends in _number_rows(box, network, "demand").items()}
        for box in typed(box_data, list, "demand")
    )
    require(boxes and all(low <= high for box in boxes for low, high in box.values()), "demand")
    bursts = _by_link(bursts, network.links, "bursts")
    return Demand(boxes, {link: positive(burst, "bursts") for link, burst in bursts.items()})


def _contracts(data: object, network: Network, version: int) -> Contracts:
    what = "contracts"
    period, queue, outflow, settled, plans = record(data, "period queue outflow settled plans", what)
    contracts = Contracts(
        integer(period, what, 1),
        _number_rows(queue, network, what),
        _number_rows(outflow, network, what),
        {link: number(bound, what) for link, bound in _by_link(settled, network.links, what).items()},
        tuple(decode_plan(plan, network, version) for plan in typed(plans, list, what)),
    )
    lengths = {len(bounds) for bounds in (*contracts.queue.values(), *contracts.outflow.values())}
    require(all(length and period % length == 0 for length in lengths) and period <= MAX_PERIOD, what)
    return contracts


def _parts(data: object, machines: list[Machine], network: Network, inputs: Inputs) -> tuple[Part, ...]:
    what, needed = "wiring of its parts", set(inputs.needed)
    parts = []
    for fields in typed(data, list, what):
        machine, links, intersections, follows, read = record(
            fields, "machine links intersections follows_plan inputs", what
        )
        part = Part(
            machines[integer(machine, what, 0, len(machines))],
            names(links, network.links, what),
            names(intersections, network.intersections, what),
            typed(follows, bool, what),
            names(read, needed, what),
        )
        phase_counts = [len(network.intersections[key].phases) for key in part.intersections]
        require(phase_counts and phase_counts == [part.machine.sizes[signal] for signal in part.machine.signals], what)
        require(len(part.links) == len(part.machine.sensors) and len(part.inputs) == len(part.machine.inputs), what)
        require({network.links[link].head for link in part.links} <= set(part.intersections), what)
        parts.append(part)
    require(sorted(link for part in parts for link in part.links) == sorted(network.links), what)
    require(sorted(key for part in parts for key in part.intersections) == sorted(network.intersections), what)
    require(sum(len(part.machine.sizes) for part in parts) <= MAX_VARIABLES, what)
    return tuple(parts)
