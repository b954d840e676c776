"""From JSON data back to a plan, with all that running it relies on."""

from array import array
from collections.abc import Sequence

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.fields import integer, name, names, record, require, typed
from symtraffic.controller.file.machine_decoding import decode_table
from symtraffic.model.network import Network
from symtraffic.model.plan import Cycle, Plan

_WHAT = "plans"
_MOST_STEPS = 100_000


def decode_plan(data: object, network: Network) -> Plan:
    phases, lead, period, unit, envelope, bursts, relays = record(
        data, "phases lead period unit envelope bursts relays", _WHAT
    )
    steps = integer(lead, _WHAT, 0, _MOST_STEPS) + integer(period, _WHAT, 1, _MOST_STEPS)
    cycles = {key: _cycle(key, cycle, period, network) for key, cycle in typed(phases, dict, _WHAT).items()}
    links = {link for key in cycles for link in network.incoming[key]}

    def rows(by_link: object) -> dict[str, Sequence[int]]:
        return {name(link, links, _WHAT): _row(row, steps) for link, row in typed(by_link, dict, _WHAT).items()}

    envelope, relays = rows(envelope), rows(relays)
    bursts = {link: integer(burst, _WHAT) for link, burst in typed(bursts, dict, _WHAT).items()}
    require(envelope.keys().isdisjoint(relays) and bursts.keys() <= envelope.keys() | relays.keys(), _WHAT)
    return Plan(cycles, lead, period, integer(unit, _WHAT, 1), envelope, bursts, relays)


def require_fitting_plans(controller: ControllerData) -> None:
    """A part lies within one plan or none. If it follows that, the plan has one move a step and bounds its links."""
    contracts = controller.contracts
    require(len(contracts.plan_at) == sum(len(plan.phases) for plan in contracts.plans), _WHAT)
    for part in controller.parts:
        plan = contracts.plan_at.get(part.intersections[0])
        require(all(contracts.plan_at.get(key) is plan for key in part.intersections), _WHAT)
        if part.follows_plan:
            require(plan and all(link in plan.envelope for link in part.links), _WHAT)
            require(plan and {len(each) for key in part.intersections for each in plan.phases[key]} == {1}, _WHAT)


def _cycle(key: str, data: object, period: int, network: Network) -> Cycle:
    known = network.intersections[name(key, network.intersections, _WHAT)].phases
    cycle = tuple(names(allowed, known, _WHAT) for allowed in typed(data, list, _WHAT))
    require(cycle and all(cycle) and period % len(cycle) == 0, _WHAT)
    return cycle


def _row(data: object, steps: int) -> Sequence[int]:
    entries = decode_table(data, _WHAT)
    require(len(entries) == steps and entries.min() >= 0, _WHAT)
    return array("i", entries.tolist())
