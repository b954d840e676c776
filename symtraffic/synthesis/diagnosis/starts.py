"""The starts that a partial controller covers: in words, and as an `initial` to paste."""

import json
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from symtraffic.controller.diagram import FALSE, TRUE
from symtraffic.controller.machine import Machine, Part
from symtraffic.controller.runtime import Controller
from symtraffic.controller.starts import covered_cells, nearest_covered, part_axes, within_plans
from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval
from symtraffic.spec.units import StreetUnits
from symtraffic.synthesis.diagnosis.words import paragraphs
from symtraffic.text import listed

_MOST_WRITTEN = 40


def suggested_initial(controller: Controller, initial: Mapping[str, Interval]) -> dict[str, Interval] | None:
    """A covered box within `initial` that no side can grow, as near to empty as there is one."""
    seed = nearest_covered(controller, {link: low for link, (low, _) in initial.items()}, initial)
    if seed is None:
        return None
    initial = within_plans(controller, initial)
    box = dict(initial)
    for part in (part for part in controller.parts if not part.follows_plan):
        box |= _grown(
            controller.network, part, {link: Interval(seed[link], seed[link]) for link in part.links}, initial
        )
    return {link: box[link] for link in initial}


def describe_starts(
    controller: Controller, initial: Mapping[str, Interval], box: Mapping[str, Interval], units: StreetUnits
) -> str:
    def shown(queue: Fraction, link: str) -> str:
        return units.exact(queue, "queue", link)

    never = []
    for part in (part for part in controller.parts if not part.follows_plan):
        axes = part_axes(controller.network, part)
        for link, cells in covered_cells(part).items():
            if max(cells) < axes[link].cell_of(initial[link].high):
                cut = axes[link].cuts[max(cells)]
                never.append(f"queue({link}) {'>' if cut.inclusive else '>='} {shown(cut.value, link)}")
    links = controller.network.links
    limits = [
        f"{shown(low, link) + ' <= ' if low > initial[link].low else ''}queue({link}) <= {shown(high, link)}"
        for link, (low, high) in box.items()
        if (low, high) != initial[link]
    ]
    entries = [
        f"{json.dumps(link, ensure_ascii=False)}: "
        + (f"[{shown(low, link)}, {shown(high, link)}]" if low else shown(high, link))
        for link, (low, high) in box.items()
        if low > 0 or high < links[link].capacity
    ]
    return paragraphs(
        f"The controller covers every initial state with {listed(limits, word='and')}, and maybe others.",
        f"It covers none with {listed(never, word='or')}." if never else "",
        f"To guarantee the spec from those starts, write:\n  initial: {{{', '.join(entries)}}}"
        if len(entries) <= _MOST_WRITTEN
        else "The summary has them all, as `suggested_initial`.",
    )


def _grown(
    network: Network, part: Part, box: dict[str, Interval], initial: Mapping[str, Interval]
) -> dict[str, Interval]:
    """Move each side out to its next edge in turn, so that no link takes all the room."""
    axes, stops = part_axes(network, part), {}
    for link, axis in axes.items():
        # A closed box cannot end on the open side of a cut, so the middles of the cells are stops too.
        middles = [(low + high) / 2 for low, high in pairwise(axis.edges)]
        ends = sorted(end for end in {*axis.edges, *middles} if initial[link].low <= end <= initial[link].high)
        stops[link, "low"] = [end for end in ends if end < box[link].low]
        stops[link, "high"] = [end for end in reversed(ends) if end > box[link].high]
    while any(stops.values()):
        for (link, side), ends in stops.items():
            if ends:
                wider = box | {link: box[link]._replace(**{side: ends.pop()})}
                if _covers(part.machine, [axis.cells_meeting(wider[link]) for link, axis in axes.items()]):
                    box = wider
                else:
                    ends.clear()
    return box


def _covers(machine: Machine, cells: Sequence[range]) -> bool:
    """Whether some guard of the first mode holds at every start with these `cells`, by sensor."""
    table = machine.diagram.table
    values = {register.variable: range(register.initial, register.initial + 1) for register in machine.registers}
    values.update((sensor.variable, span) for sensor, span in zip(machine.sensors, cells))
    pending = [frozenset(rule.guard for rule in machine.strategy[0])]
    seen = set(pending)
    while pending:
        guards = pending.pop() - {FALSE}
        if not guards:
            return False
        if TRUE not in guards:
            variable = min(table[node] for node in guards)
            for value in values[variable]:
                below = frozenset(table[node + 1 + value] if table[node] == variable else node for node in guards)
                if below not in seen:
                    seen.add(below)
                    pending.append(below)
    return True
