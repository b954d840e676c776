"""From JSON data back to a plan, with all that running it relies on."""

from collections.abc import Sequence
from dataclasses import replace

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.fields import LARGEST_INDEX, integer, name, names, record, require, typed
from symtraffic.controller.file.leeway_decoding import decode_leeway, decode_row, require_room_to_look_ahead
from symtraffic.model.network import Network
from symtraffic.model.plan import LARGEST_AMOUNT, Cycle, Plan

_WHAT = "plans"
_MOST_STEPS = 100_000


def decode_plan(data: object, network: Network, version: int) -> Plan:
    fields = {**typed(data, dict, _WHAT), "leeway": None} if version < 3 else data
    phases, lead, period, unit, envelope, bursts, relays, leeway = record(
        fields, "phases lead period unit envelope bursts relays leeway", _WHAT
    )
    steps = integer(lead, _WHAT, 0, _MOST_STEPS) + integer(period, _WHAT, 1, _MOST_STEPS)
    cycles = {key: _cycle(key, cycle, period, network) for key, cycle in typed(phases, dict, _WHAT).items()}
    links = {link for key in cycles for link in network.incoming[key]}
    most = LARGEST_INDEX if leeway is None else LARGEST_AMOUNT

    def rows(by_link: object) -> dict[str, Sequence[int]]:
        entries = typed(by_link, dict, _WHAT).items()
        return {name(link, links, _WHAT): decode_row(row, steps, most, _WHAT) for link, row in entries}

    envelope, relays = rows(envelope), rows(relays)
    bursts = {link: integer(burst, _WHAT, 0, most) for link, burst in typed(bursts, dict, _WHAT).items()}
    require(envelope.keys().isdisjoint(relays) and bursts.keys() <= envelope.keys() | relays.keys(), _WHAT)
    plan = Plan(cycles, lead, period, integer(unit, _WHAT, 1), envelope, bursts, relays)
    return plan if leeway is None else replace(plan, leeway=decode_leeway(leeway, plan, network))


def require_fitting_plans(controller: ControllerData) -> None:
    """A part lies within one plan or none. If it follows that, the plan has one move a step and bounds its links."""
    contracts = controller.contracts
    require(len(contracts.plan_at) == sum(len(plan.phases) for plan in contracts.plans), _WHAT)
    require_room_to_look_ahead(controller)
    for part in controller.parts:
        plan = contracts.plan_at.get(part.intersections[0])
        require(all(contracts.plan_at.get(key) is plan for key in part.intersections), _WHAT)
        if plan and plan.leeway:
            is_free = any(key in plan.leeway.rules for key in part.intersections)
            require(not any(part.machine.strategy) if part.follows_plan else not is_free, _WHAT)
        if part.follows_plan:
            require(plan and all(link in plan.envelope for link in part.links), _WHAT)
            alone = (key for key in part.intersections if not (plan and plan.leeway and key in plan.leeway.pools))
            require(plan and all(len(each) == 1 for key in alone for each in plan.phases[key]), _WHAT)


def _cycle(key: str, data: object, period: int, network: Network) -> Cycle:
    known = network.intersections[name(key, network.intersections, _WHAT)].phases
    cycle = tuple(names(allowed, known, _WHAT) for allowed in typed(data, list, _WHAT))
    require(cycle and all(cycle) and period % len(cycle) == 0, _WHAT)
    return cycle
