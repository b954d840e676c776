"""Whether a controller can be put on a network at all."""

from collections.abc import Collection, Mapping
from functools import lru_cache

from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.network import Network
from symtraffic.model.plan import FORBIDDEN, Leeway, Plan, Pool, TimingRule
from symtraffic.verify.wording import listed


def require_fit(network: Network, controller: Controller) -> None:
    """The same links must lead to the same intersections, which must have the controller's phases, by name.

    All else may differ: capacities, flows, turns, and the order and the greens of the phases.
    """
    own = controller.network
    _require_same("link", network.links, own.links)
    _require_same("intersection", network.intersections, own.intersections)
    for name, intersection in own.intersections.items():
        if missing := [phase for phase in intersection.phases if phase not in network.intersections[name].phases]:
            raise _misfit(f"intersection {name} lacks the controller's phase {listed(missing)}")
    wired = sorted(name for part in controller.parts for name in part.intersections)
    if wired != sorted(network.intersections):
        raise _misfit("the controller's parts do not have every intersection once")
    for part in controller.parts:
        incoming = [link for name in part.intersections for link in network.incoming[name]]
        if sorted(incoming) != sorted(part.links):
            raise _misfit(
                f"other links lead to {listed(part.intersections)} than those that the controller reads there"
            )
    _require_sound_plans(controller)


def require_inputs(declared: Collection[str], controller: Controller) -> None:
    read = [*controller.inputs.needed, *(name for part in controller.parts for name in part.inputs)]
    if missing := sorted(set(read).difference(declared)):
        raise _misfit(f"the problem lacks the controller's input {listed(missing)}")


def _require_sound_plans(controller: Controller) -> None:
    """Loading a file checks this too, but a solver hands its controller over directly."""
    plans = {name: plan for plan in controller.contracts.plans for name in plan.phases}
    for plan in controller.contracts.plans:
        rows = [*plan.envelope.values(), *plan.relays.values()]
        if not (
            all(len(row) == plan.lead + plan.period and min(row) >= 0 for row in rows)
            and all(plan.period % len(cycle) == 0 and plans[name] is plan for name, cycle in plan.phases.items())
            and all(
                allowed and set(allowed) <= controller.network.intersections[name].phases.keys()
                for name, cycle in plan.phases.items()
                for allowed in set(cycle)
            )
            and (plan.leeway is None or _is_sound_leeway(plan, plan.leeway, controller.network))
        ):
            raise _misfit(f"the plan of {listed(list(plan.phases))} is malformed")
    for part in controller.parts:
        own = plans.get(part.intersections[0])
        is_shared = all(plans.get(name) is own for name in part.intersections)
        if not is_shared or (part.follows_plan and not (own and all(link in own.envelope for link in part.links))):
            raise _misfit(f"the part {listed(part.intersections)} does not lie within one plan")
        if own and own.leeway and not _has_one_driver(part, own, own.leeway):
            raise _misfit(f"the part {listed(part.intersections)} must be left either to its plan or to its machine")


def _is_sound_leeway(plan: Plan, leeway: Leeway, network: Network) -> bool:
    links = {link for name in plan.phases for link in network.incoming[name]}
    steps, intakes, workloads = plan.lead + plan.period, leeway.intakes, leeway.workloads
    return (
        min(plan.lead, leeway.horizon, leeway.ratio_unit) > 0
        and not plan.relays
        and all(links.issuperset([*network.feeders[link], *network.links[link].turns]) for link in links)
        and leeway.limits.keys() == plan.envelope.keys()
        and all(len(row) in (1, steps) for row in leeway.limits.values())
        and leeway.inflows.keys() == set(filter(network.shortest_travel, [*plan.envelope, *intakes]))
        and all(len(row) == steps for row in leeway.inflows.values())
        and all(
            name in plan.phases
            and all(_width(rule) == len(network.intersections[name].phases) + (name in leeway.pools) for rule in rules)
            for name, rules in leeway.rules.items()
        )
        and all(
            name in leeway.rules and _is_sound_pool(pool, network.intersections[name].phases)
            for name, pool in leeway.pools.items()
        )
        and links.difference(plan.envelope).issuperset([*intakes, *workloads])
        and all(len(row) == steps and min(row) >= 0 and 0 <= rate <= limit for rate, row, _, limit in intakes.values())
        and len({len(each.rates) for each in workloads.values()}) <= 1
        and all(rates and min(*rates, burst, bound) >= 0 for rates, burst, bound in workloads.values())
        and all(feeder in workloads for link in workloads.keys() - intakes for feeder in network.feeders[link])
    )


def _is_sound_pool(pool: Pool, phases: Mapping[str, tuple[str, ...]]) -> bool:
    greens = {phases.get(phase, ()) for phase in pool.phases}
    return 2 <= len(greens) == len(pool.phases) and all(len(green) == 1 for green in greens)


@lru_cache(maxsize=4096)
def _width(rule: TimingRule) -> int | None:
    """Its number of phases; None if it is no automaton."""
    is_sound = all(len(row) == len(rule[0]) and all(FORBIDDEN <= to < len(rule) for to in row) for row in rule)
    return len(rule[0]) if rule and is_sound else None


def _has_one_driver(part: Part, plan: Plan, leeway: Leeway) -> bool:
    if not part.follows_plan:
        return leeway.rules.keys().isdisjoint(part.intersections)
    pooled = {(name, leeway.pools[name].phases) for name in part.intersections if name in leeway.pools}
    is_decided = all(
        len(each) == 1 or (name, each) in pooled for name in part.intersections for each in plan.phases[name]
    )
    return is_decided and not any(part.machine.strategy)


def _require_same(kind: str, given: Collection[str], known: Collection[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise _misfit(f"the controller does not know {kind} {listed(unknown)}")
    if missing := [name for name in known if name not in given]:
        raise _misfit(f"the problem lacks the controller's {kind} {listed(missing)}")


def _misfit(cause: str) -> InputError:
    return InputError(
        f"the controller does not fit this network: {cause}. Check that both files belong together, "
        "or make a new controller with `symtraffic run`"
    )
