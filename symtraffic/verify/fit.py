"""Whether a controller can be put on a network at all."""

from collections.abc import Collection

from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.network import Network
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
        ):
            raise _misfit(f"the plan of {listed(list(plan.phases))} is malformed")
    for part in controller.parts:
        own = plans.get(part.intersections[0])
        is_shared = all(plans.get(name) is own for name in part.intersections)
        if not is_shared or (part.follows_plan and not (own and all(link in own.envelope for link in part.links))):
            raise _misfit(f"the part {listed(part.intersections)} does not lie within one plan")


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
