"""From JSON data back to a plan's leeway, with all that keeps the look-ahead within its arrays and within 64 bits."""

from array import array
from collections.abc import Container, Sequence

import numpy as np

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.fields import integer, integers, name, names, record, require, row, typed
from symtraffic.controller.file.machine_decoding import decode_table
from symtraffic.model.network import Network
from symtraffic.model.plan import (
    FINEST_RATIO_UNIT,
    FORBIDDEN,
    LARGEST_AMOUNT,
    LONGEST_HORIZON,
    MOST_HANDED_ON,
    Intake,
    Leeway,
    Plan,
    Pool,
    TimingRule,
    Workload,
)

_WHAT = "leeway"
_MOST_POOLED = 1024  # phases
_MOST_ENTRIES = 100_000_000  # of each of the look-ahead's arrays


def decode_leeway(data: object, plan: Plan, network: Network) -> Leeway:
    horizon, ratio_unit, limits, tables, free, intakes, workloads, pools, inflows, adapts = record(
        {"inflows": {}, "adapts_in_recovery": False, **typed(data, dict, _WHAT)},
        "horizon ratio_unit limits timing_rules free intakes workloads pools inflows adapts_in_recovery",
        _WHAT,
    )
    steps, rules = plan.lead + plan.period, list(map(_rule, typed(tables, list, _WHAT)))
    open_links = {link for key in plan.phases for link in network.incoming[key]} - plan.envelope.keys()
    leeway = Leeway(
        integer(horizon, _WHAT, 1, LONGEST_HORIZON + 1),
        integer(ratio_unit, _WHAT, 1, FINEST_RATIO_UNIT + 1),
        {link: _limits(each, steps) for link, each in _by_name(limits, plan.envelope).items()},
        {
            key: tuple(rules[at] for at in integers(numbers, _WHAT, 0, len(rules)))
            for key, numbers in _by_name(free, plan.phases).items()
        },
        {link: _intake(each, steps) for link, each in _by_name(intakes, open_links).items()},
        {link: _workload(each) for link, each in _by_name(workloads, open_links).items()},
        {key: _pool(each, key, plan, network) for key, each in _by_name(pools, free).items()},
        {
            link: decode_row(each, steps, LARGEST_AMOUNT, _WHAT)
            for link, each in _by_name(inflows, network.links).items()
        },
        typed(adapts, bool, _WHAT),
    )
    require(leeway.inflows.keys() == set(filter(network.shortest_travel, [*plan.envelope, *leeway.intakes])), _WHAT)
    require(plan.lead and not plan.relays and len(leeway.limits) == len(plan.envelope), _WHAT)
    require(plan.phases and all(plan.phases), _WHAT)  # the layout takes a nameless tail for no tail
    for key, own in leeway.rules.items():
        require(
            all(len(rule[0]) == len(network.intersections[key].phases) + (key in leeway.pools) for rule in own), _WHAT
        )
    for link in (*plan.envelope, *open_links):
        _require_fitting(link, plan, leeway, network)
    return leeway


def decode_row(data: object, steps: int, stop: int, what: str) -> Sequence[int]:
    entries = decode_table(data, what).astype(np.int64)
    require(len(entries) in (steps, 2 * steps) and entries.min() >= 0, what)
    if len(entries) > steps:
        entries = entries[:steps] + (entries[steps:] << 31)
    require(entries.max() < stop, what)
    return array("q", entries.tobytes())


def require_room_to_look_ahead(controller: ControllerData) -> None:
    """All plans share the arrays, which are padded to the widest signal and the longest horizon."""
    network, plans = controller.network, [(plan, plan.leeway) for plan in controller.contracts.plans if plan.leeway]
    if plans:
        cycles = [(key, cycle) for plan, _ in plans for key, cycle in plan.phases.items()]
        width = max(len(network.intersections[key].phases) + len(set(cycle)) + 1 for key, cycle in cycles)
        rules = [(own, plan.phases[key]) for plan, leeway in plans for key, own in leeway.rules.items()]
        depths = [
            *(len(own) for own, _ in rules),
            *map(len, network.feeders.values()),
            *(each.horizon for _, each in plans),
            *(link.travel_time.shortest for link in network.links.values()),
        ]
        pairs = {(id(rule), cycle): len(rule) * (len(cycle) + width) for own, cycle in rules for rule in own}
        breadth = len(network.links) + len(network.intersections)
        uses = sum(len(rule) for own, _ in rules for rule in own)  # each is read in full, even if it is shared
        require(max(breadth * max(depths) * width, sum(pairs.values()), uses * width) <= _MOST_ENTRIES, _WHAT)
        _require_shares_of_turns(network)


def _require_shares_of_turns(network: Network) -> None:
    """The look-ahead divides every supply ratio by its turn ratio."""
    for key, intersection in network.intersections.items():
        turns = ((network.links[source], target) for _, source, target in intersection.supply)
        require(all(source.head == key and target in source.turns for source, target in turns), _WHAT)


def _require_fitting(link: str, plan: Plan, leeway: Leeway, network: Network) -> None:
    feeders = network.feeders[link]
    require(all(network.links[each].head in plan.phases for each in (*feeders, *network.links[link].turns)), _WHAT)
    require(
        all(network.links[each].saturation_flow * plan.unit * len(feeders) <= LARGEST_AMOUNT for each in feeders), _WHAT
    )
    if leeway.is_chained(network, link):
        require(all(each in leeway.workloads for each in feeders), _WHAT)
        require(sum(leeway.workloads[each].bound + 1 for each in feeders) <= LARGEST_AMOUNT, _WHAT)
        bound = leeway.workloads[link].bound
        require(0 < bound <= MOST_HANDED_ON * (bound - leeway.upstream(network, link)), _WHAT)


def _by_name(data: object, known: Container[str]) -> dict[str, object]:
    return {name(key, known, _WHAT): value for key, value in typed(data, dict, _WHAT).items()}


def _amount(data: object) -> int:
    return integer(data, _WHAT, 0, LARGEST_AMOUNT)


def _limits(data: object, steps: int) -> Sequence[int]:
    return decode_row(data, steps, LARGEST_AMOUNT, _WHAT) if isinstance(data, str) else [_amount(data)]


def _rule(data: object) -> TimingRule:
    phases, table = row(data, 2, _WHAT)
    targets = decode_table(table, _WHAT)
    states, rest = divmod(len(targets), integer(phases, _WHAT, 1))
    require(states and not rest and targets.min() >= FORBIDDEN and targets.max() < states, _WHAT)
    return tuple(map(tuple, targets.reshape(states, phases).tolist()))


def _intake(data: object, steps: int) -> Intake:
    rate, entries, burst, limit = record(data, "rate row burst limit", _WHAT)
    require(_amount(rate) <= _amount(limit), _WHAT)
    return Intake(rate, decode_row(entries, steps, LARGEST_AMOUNT, _WHAT), _amount(burst), limit)


def _pool(data: object, key: str, plan: Plan, network: Network) -> Pool:
    phases, longest_turn, rate, short = record(data, "phases longest_turn rate short", _WHAT)
    known = network.intersections[key].phases
    pool = Pool(names(phases, known, _WHAT), integer(longest_turn, _WHAT, 1), _amount(rate), _amount(short))
    links = {known[phase] for phase in pool.phases}
    require(
        2 <= len(links) == len(pool.phases) <= _MOST_POOLED
        and pool.phases == tuple(filter(pool.phases.__contains__, known)),
        _WHAT,
    )
    require(all(len(green) == 1 and green[0] in plan.envelope for green in links), _WHAT)
    require(all(len(allowed) == 1 or allowed == pool.phases for allowed in plan.phases[key]), _WHAT)
    require(set(plan.phases[key]) != {pool.phases}, _WHAT)
    return pool


def _workload(data: object) -> Workload:
    rates, burst, bound = record(data, "rates burst bound", _WHAT)
    require(rates := integers(rates, _WHAT, 0, LARGEST_AMOUNT), _WHAT)
    return Workload(rates, _amount(burst), _amount(bound))
