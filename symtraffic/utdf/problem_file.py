"""An imported town as a problem file, headed by all that was found or assumed."""

import itertools
import math
import textwrap
from collections.abc import Iterator
from pathlib import Path

from symtraffic.config.node import escaped
from symtraffic.utdf.arrivals import Arrivals
from symtraffic.utdf.importer import Town
from symtraffic.utdf.network_text import OPEN, decimal, inner_name, inner_roads, length_unit, mapping, network_lines
from symtraffic.utdf.notes import Finding

_WIDTH = 118
_CYCLES = 60, 180  # seconds: the usual range on an arterial
_FINE_RATES = 20  # vehicles an hour. A rate that is nearer than this to its mean is written in tenths

_ALWAYS = "No right turn on red is counted: such vehicles wait for their green."
_NETWORK = (
    "A link is a lane group, named by its node and column. Its capacity is ample, so that a queue is proved even where "
    "it overflows; the storage is in `spec`. A queue is taken not to block the lanes beside it or the signal before."
)
_DEMAND = (
    "Random arrivals at the edge, and where a count exceeds what the signal before sends. Each rate makes the queue of "
    "one red least, within the room that the plan leaves. A confidence covers stretches of every length at once: at "
    "75%, one red gets just over the textbook's 95th percentile. A burst with no rate allows for the choice of lanes."
)
_SPEC = (
    "A minimum includes the clearance and the pedestrians' time. A queue must fit its bay, or else the road from the "
    "signal before. A road from the edge has no bound."
)
_PLAN = (
    "The file's own timing. The model loses time at the start of a green, so each offset lies before the file's by the "
    "busiest group's lost time, less 2 s of start-up. The override `plan=null` looks for another timing."
)


def problem_text(town: Town) -> str:
    sections = (
        _findings(town),
        (*_comment(_NETWORK), *network_lines(town)),
        (*_comment(_DEMAND), *_demand(town)),
        ("initial: {default: 0}",),
        (*_comment(_SPEC), *_spec(town)),
        _coordinate(town),
        (*_comment(_PLAN), *_plan(town)),
    )
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def _findings(town: Town) -> Iterator[str]:
    yield from _comment(f"Imported from {Path(town.sheet.dialect.file).name}. {_ALWAYS}")
    for finding in Finding:
        if details := town.notes.details.get(finding):
            yield from ("#", *_comment(finding.value))
            if any(details.values()):
                for subject, detail in details.items():
                    yield from _comment(f"{subject}: {detail}", "#   ")
            else:
                yield from _comment(", ".join(details), "#   ")


def _comment(text: str, prefix: str = "# ") -> list[str]:
    printable = escaped("".join(letter if letter.isprintable() else " " for letter in text))
    return textwrap.wrap(printable, _WIDTH, initial_indent=prefix, subsequent_indent=prefix)


def _demand(town: Town) -> Iterator[str]:
    yield "demand:"
    lead = "-"
    for name, arrivals in town.arrivals.items():
        if (text := _arrivals(arrivals, town.confidence)) or name not in town.fed:
            yield f"  {lead} {name}: {text or 0}"
            lead = " "


def _arrivals(arrivals: Arrivals, confidence: float) -> str | None:
    mean, rate, burst = arrivals
    if not mean:
        return mapping({"rate": 0, "burst": decimal(burst)}) if round(burst, 1) else None
    # Rounded down, since that makes the burst no smaller.
    rate = math.floor(rate) if rate - mean > _FINE_RATES else max(math.floor(10 * rate), 10 * mean + 1) / 10
    return mapping({"mean": f"{mean} veh/h", "rate": f"{decimal(rate)} veh/h", "confidence": f"{confidence:g}%"})


def _spec(town: Town) -> Iterator[str]:
    yield "spec:"
    for signal in town.signals:
        if signal.schedule.has_order:
            yield f"  - ring_order({signal.name})"
        for movement in signal.schedule.movements:
            if movement.least > 1:
                yield f"  - min_green({signal.name}, {movement.name}, {movement.least} s)"
        for link in signal.links:
            if link.group.flow and link.storage:
                bound = f"- G queue({link.group.name}) <= {decimal(link.storage, 2)} {length_unit(town)}"
                yield f"  {bound}" if link.has_bound else f"  # overloaded: {bound[2:]}"


def _coordinate(town: Town) -> Iterator[str]:
    """A signal that keeps to no other's cycle is a group of its own, so that it is retimed and not left to a game."""
    grouped = {signal.name for group in town.groups for signal in group}
    yield "coordinate:"
    for group in (*town.groups, *([signal] for signal in town.signals if signal.name not in grouped)):
        cycle, names = group[0].schedule.cycle, ", ".join(signal.name for signal in group)
        yield from textwrap.wrap(f"signals: [{names}]", _WIDTH, initial_indent="  - ", subsequent_indent=" " * 6)
        yield f"    cycle: [{min(cycle, _CYCLES[0])} s, {max(cycle, _CYCLES[1])} s]"


def _plan(town: Town) -> Iterator[str]:
    yield "plan:"
    inner = inner_roads(town)
    for signal in town.signals:
        stages = itertools.groupby("_".join(each.name for each in shown) for shown in signal.schedule.shown)
        phases = ", ".join(f"{phase}: {len(list(seconds))} s" for phase, seconds in stages)
        yield f"  {signal.name}: {{phases: [{phases}], offset: {signal.offset} s}}"
        if signal.name in inner:
            yield f"  {inner_name(signal)}: {{phases: [{OPEN}: 1 s]}}"
