"""Whether a controller can be put on a network at all."""

from collections.abc import Collection

from symtraffic.config.node import listed
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.network import Network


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
