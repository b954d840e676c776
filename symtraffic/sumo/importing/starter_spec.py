"""A signal's timing rules and queue bounds as formulas."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from symtraffic.model.network import Network
from symtraffic.spec.text import id_text, subject_text
from symtraffic.sumo.importing.junction import Junction
from symtraffic.sumo.importing.waits import ServingPhases


def starter_spec(signal: str, junction: Junction, bounds: Mapping[str, int], network: Network) -> Iterator[str]:
    def subject(kind: str, name: str) -> str:
        """SUMO's edges and signals may share an id."""
        return subject_text(kind, name) if name in network.links and name in network.intersections else id_text(name)

    name = id_text(signal)
    if len(junction.layout.states) > 1:
        yield from _greens(name, subject("intersection", signal), junction)
        yield from _order(name, junction)
        yield from _max_reds(name, junction, junction.calls(signal), partial(subject, "link"))
    yield from (f"G queue({id_text(link)}) <= {bounds[link]}" for link in junction.loads if link in bounds)


def _greens(name: str, alone: str, junction: Junction) -> Iterator[str]:
    least = {phase: junction.min_greens[phase] for phase in junction.layout.states}
    if len(set(least.values())) == 1:
        yield f"min_green({alone}, {max(least.values())})"
    else:
        yield from (f"min_green({name}, {id_text(phase)}, {steps})" for phase, steps in least.items())
    yield from (f"max_green({name}, {id_text(phase)}, {steps})" for phase, steps in junction.max_greens.items())


def _order(name: str, junction: Junction) -> Iterator[str]:
    phases, changes = junction.layout.states, junction.layout.changes
    for phase in phases:
        following = [phase, *(new for old, new in changes if old == phase)]
        if len(following) < len(phases):
            yield f"G ({_shows(name, phase)} -> X ({' | '.join(_shows(name, each) for each in following)}))"


def _max_reds(
    name: str, junction: Junction, calls: Mapping[ServingPhases, str], link_text: Callable[[str], str]
) -> Iterator[str]:
    """A limit is stated on the links that it concerns, and on the phases if it is for a crossing or no link."""
    layout = junction.layout
    for duty, (steps, is_for_walkers) in junction.max_reds.items():
        links = [link for link in layout.groups if layout.greens(link) == duty]
        served = " | ".join(_shows(name, phase) for phase in duty)
        if duty in calls:
            yield f"G (input({id_text(calls[duty])}) -> F[0:{steps}] {served if len(duty) == 1 else f'({served})'})"
        elif links and not is_for_walkers:
            yield from (f"max_red({link_text(link)}, {steps})" for link in links)
        elif len(duty) == 1:
            yield f"max_red({name}, {id_text(duty[0])}, {steps})"
        else:
            yield f"G F[0:{steps}] ({served})"


def _shows(name: str, phase: str) -> str:
    return f"phase({name}) == {id_text(phase)}"
