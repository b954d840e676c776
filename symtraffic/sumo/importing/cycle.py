"""The fixed cycle under which a signal's queue bounds are lowest."""

from collections.abc import Iterator, Mapping

from symtraffic.sumo.importing.bounds import LinkLoad, Promise
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.signals.states import green_positions_of

LONGEST_CYCLE_SECONDS = 150  # unless the minimum greens alone take most of that
SLACK_WEIGHT = 0.6  # in the choice of a cycle. A short one needs less slack, but carries less when a surge falls to it
_PATIENCE_SECONDS = 30  # by which a cycle may grow with no gain: one phase's extra step pays only after the others'

Lengths = Mapping[str, int]
"""Steps by phase: minimum greens, or a cycle that shows just these phases."""
Plan = tuple[str, ...]
"""The phase of each step of a cycle."""


def stretched(plan: Plan, length: int) -> Plan:
    """With its greens lengthened in proportion."""
    return tuple(plan[step * len(plan) // length] for step in range(length))


def promises(layout: StreetLayout, loads: Mapping[str, LinkLoad], plan: Plan) -> dict[str, Promise]:
    return {link: load.promise(layout.limits(link, plan)) for link, load in loads.items()}


def total_bound(layout: StreetLayout, loads: Mapping[str, LinkLoad], plan: Plan) -> float:
    """A link that would lose its bound counts twice."""
    return sum(
        (each.longest + SLACK_WEIGHT * each.slack) * (2 - each.is_served)
        for each in promises(layout, loads, plan).values()
    )


def best_cycle(layout: StreetLayout, loads: Mapping[str, LinkLoad], least: Lengths, step: float) -> Plan:
    """Start from a few phases that serve everyone, and take in each other phase if that lowers the bounds."""

    def in_order(cycle: Lengths) -> Plan:
        return tuple(phase for phase in layout.states for _ in range(cycle.get(phase, 0)))

    def cost(cycle: Lengths) -> float:
        return total_bound(layout, loads, in_order(cycle))

    def grown(phases: list[str]) -> Lengths:
        """Each further step goes to the phase where it does most good."""
        best = cycle = {phase: least[phase] for phase in phases}
        longest = max(LONGEST_CYCLE_SECONDS // step, 2 * sum(cycle.values()))
        while sum(cycle.values()) < min(longest, sum(best.values()) + _PATIENCE_SECONDS / step):
            cycle = min(_longer(cycle), key=cost)
            best = min(best, cycle, key=cost)
        return best

    best = grown(covering(layout))
    for phase in layout.states:
        best = best if phase in best else min(best, grown([*best, phase]), key=cost)
    return in_order(best)


def covering(layout: StreetLayout) -> list[str]:
    """A few phases that give every link and position a green."""
    positions = green_positions_of(layout.states.values())
    unmet = {*map(layout.greens, layout.groups), *map(layout.serving, positions)}
    chosen: list[str] = []
    while unmet:
        needed = (phases[0] for phases in sorted(unmet) if len(phases) == 1)
        chosen.append(next(needed, None) or max(layout.stages, key=lambda one: sum(one in each for each in unmet)))
        unmet = {phases for phases in unmet if chosen[-1] not in phases}
    return chosen


def _longer(cycle: Lengths) -> Iterator[dict[str, int]]:
    return ({**cycle, phase: steps + 1} for phase, steps in cycle.items())
