"""From JSON data back to a controller's inputs."""

from symtraffic.controller.file.fields import integers, names, record, require, typed
from symtraffic.controller.inputs import BROKEN, AssumptionMonitor, Inputs
from symtraffic.model.network import Network

_WHAT = "inputs"


def decode_inputs(data: object, network: Network) -> Inputs:
    declared, needed, monitors = record(data, "names needed monitors", _WHAT)
    declared = tuple(typed(name, str, _WHAT) for name in typed(declared, list, _WHAT))
    needed = names(needed, set(declared), _WHAT)
    require(len(set(declared)) == len(declared), _WHAT)
    known = set(needed)
    return Inputs(declared, needed, tuple(_monitor(each, known, network) for each in typed(monitors, list, _WHAT)))


def _monitor(data: object, known: set[str], network: Network) -> AssumptionMonitor:
    text, inputs, intersections, targets = record(data, "text inputs intersections targets", _WHAT)
    inputs = names(inputs, known, _WHAT)
    states = len(typed(targets, list, _WHAT)) >> len(inputs)
    require(states and states << len(inputs) == len(targets), _WHAT)
    return AssumptionMonitor(
        typed(text, str, _WHAT),
        inputs,
        names(intersections, network.intersections, _WHAT),
        integers(targets, _WHAT, BROKEN, states),
    )
