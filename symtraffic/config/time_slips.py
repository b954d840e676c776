"""Lost times and travel times that are valid, but can hardly be meant."""

import itertools
from collections.abc import Iterator, Sequence

from symtraffic.model.network import Network
from symtraffic.problem import Problem
from symtraffic.spec.formula import Formula, Green, Op, Shows, atoms, negation
from symtraffic.spec.rewrite import conjuncts
from symtraffic.text import listed


def time_warnings(problem: Problem) -> Iterator[str]:
    network, typed = problem.network, problem.units.travel_times
    timed = (name for name, (_, longest) in typed.items() if longest and name not in problem.units.speeds)
    if unfed := [name for name in timed if not network.feeders[name]]:
        yield (
            f"The `travel_time` of these links does nothing, since no link turns into them: {listed(unfed)}."
            " It belongs on the link that vehicles turn into. Arrivals from `demand` join a queue at once."
        )
    if crowded := [name for name in network.most_moving if not network.sure_capacity(name)]:
        yield (
            f"The vehicles on their way could fill these links: {listed(crowded)}. The proof then counts on no room"
            " there, and so on no flow into them. Check their capacity, which is that of the whole road, and their"
            " travel time."
        )
    if network.has_lost_time:
        yield from _swallowed_greens(problem)


def _swallowed_greens(problem: Problem) -> Iterator[str]:
    network = problem.network
    planned = {
        name: _shortest_green(network, name, cycle)
        for signal, cycle in problem.plan.items()
        for name in network.incoming[signal]
    }
    least = {name: steps for name, steps in _minimum_greens(problem).items() if name not in planned}
    for noun, greens in (("the minimum green", least), ("a green of the `plan`", planned)):
        if swallowed := [name for name, steps in greens.items() if 0 < steps <= network.links[name].lost_time]:
            yield (
                f"Lost time takes all of {noun} on these links, so that it moves no vehicle: {listed(swallowed)}."
                " A green's time includes its lost time: add the yellow and the all-red to it."
            )


def _shortest_green(network: Network, link: str, cycle: Sequence[str]) -> int:
    """0 if the link's signal never changes."""
    phases = network.green_phases(link)
    is_green = [phase in phases for phase in cycle]
    if all(is_green):
        return 0
    red = is_green.index(False)
    return min(
        (len(list(steps)) for green, steps in itertools.groupby(is_green[red:] + is_green[:red]) if green), default=0
    )


def _minimum_greens(problem: Problem) -> dict[str, int]:
    """By link: the steps that `min_green` gives it, on its own or through all of its phases."""
    network, held = problem.network, dict[Formula, int]()
    for piece in (piece for line in problem.spec for piece in conjuncts(line.formula)):
        match piece:
            case Op("G", (Op("|", (state, Op("X", (other,)), Op("G", (same,), (1, steps)))),)):
                for atom in atoms(state) if state == same == negation(other) and _is_choice(state) else ():
                    held[atom] = max(held.get(atom, 0), steps)

    def through_phases(name: str) -> int:
        phases = network.green_phases(name)
        is_ever_red = len(phases) < len(network.intersections[head := network.links[name].head].phases)
        return min((held.get(Shows(head, phase), 0) for phase in phases if is_ever_red), default=0)

    return {name: max(held.get(Green(name), 0), through_phases(name)) for name in network.links}


def _is_choice(state: Formula) -> bool:
    """A green, a phase, or the phases of a movement. A minimum red has a negation."""
    return not isinstance(state, Op) or state.operator == "|"
