"""Why the spec is not guaranteed, with the run that shows it."""

import itertools
import json
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval
from symtraffic.model.run import Run, RunStep
from symtraffic.report.charts import BLUE, INK, RED, TILE, Panel, amount, figure, label, shortened
from symtraffic.report.markup import Markup, joined, note, pasteable, section, side_by_side, table, tag
from symtraffic.report.timeline import Thresholds
from symtraffic.spec.units import StreetUnits
from symtraffic.synthesis.result import Explanation

_MOST_LINKS = 8
_MARGIN, _HEIGHT = 44, 80


def explanation_section(
    explanation: Explanation, network: Network, thresholds: Thresholds, units: StreetUnits
) -> Markup:
    run, suggested = explanation.run, explanation.suggested_initial
    return section(
        "Why not",
        explanation_words(explanation, with_run_table=run is None),
        pasteable("The suggested start, to paste into the problem file", _initial_text(suggested, units))
        if suggested
        else None,
        _run(run, explanation, network, thresholds, units) if run and run.steps else None,
    )


def explanation_words(explanation: Explanation, *, with_run_table: bool = True) -> Markup:
    """Text that was written for a terminal: indented lines keep their alignment, and `backticks` mark code."""
    blocks = []
    for is_indented, group in itertools.groupby(explanation.text.splitlines(), lambda line: line.startswith("  ")):
        lines = list(group)
        if not is_indented:
            for pieces in (line.split("`") for line in lines):
                blocks.append(tag("p", (tag("code", text) if at % 2 else text for at, text in enumerate(pieces))))
        elif with_run_table or not lines[0].startswith("  step "):
            blocks.append(tag("pre", textwrap.dedent("\n".join(lines))))
    return joined(blocks)


def _initial_text(initial: Mapping[str, Interval], units: StreetUnits) -> str:
    return "initial:\n" + "".join(
        f"  {json.dumps(link, ensure_ascii=False)}: [{', '.join(units.exact(end, 'queue', link) for end in ends)}]\n"
        for link, ends in initial.items()
    )


def _run(run: Run, explanation: Explanation, network: Network, thresholds: Thresholds, units: StreetUnits) -> Markup:
    known = [link for link in run.steps[0].queues if all(link in step.queues for step in run.steps)]
    blamed = [link for link in explanation.links if link in known]
    links = (blamed or sorted(known, key=lambda link: link not in thresholds))[:_MOST_LINKS]
    signals = list(dict.fromkeys([*explanation.intersections, *(network.links[link].head for link in links)]))
    signals = [name for name in signals if name in run.steps[0].signals][:_MOST_LINKS]
    words = (
        "This run follows the exact dynamics."
        if run.real
        else "This run is known only in the abstraction: each queue lies somewhere in its range."
    )
    if run.loop_start is not None:
        words += f" From step {run.loop_start} on it repeats for ever."
    if len(links) < len(known):
        words += f" It shows {len(links)} of the {len(known):,} links."
    header = [
        "step",
        *(units.titled(f"queue({link})", link) for link in links),
        *(f"phase({name})" for name in signals),
    ]
    inputs = list(run.steps[0].inputs)[:_MOST_LINKS]
    header += (f"input({name})" for name in inputs)
    rows = [
        [
            f"{number}{' ↻' * (number == run.loop_start)}",
            *(_queue_text(step, link, units.scale("queue", link)) for link in links),
        ]
        + [step.signals.get(name, "no move") for name in signals]
        + ["on" if step.inputs[name] else "off" for name in inputs]
        for number, step in enumerate(run.steps)
    ]
    return joined(
        tag("h3", "A run on which the demand wins"),
        note(words, " Arrivals are in brackets." * any(step.arrivals for step in run.steps)),
        side_by_side(_plot(run, link, network, thresholds, units) for link in links),
        table(header, rows, shown=16, kind="numbers"),
    )


def _queue_text(step: RunStep, link: str, scale: Fraction) -> str:
    text = " to ".join(dict.fromkeys(amount(float(end / scale)) for end in step.queues[link]))
    arriving = step.arrivals.get(link) if step.arrivals else None
    return f"{text} (+{amount(float(arriving / scale))})" if arriving else text


def _plot(run: Run, link: str, network: Network, thresholds: Thresholds, units: StreetUnits) -> Markup:
    lows, highs = ([float(step.queues[link][end]) for step in run.steps] for end in (0, 1))
    capacity = float(network.links[link].capacity)
    levels = [float(level) for level in thresholds.get(link, ()) if 0 <= level <= capacity]
    top = min(capacity, 1.25 * max([*highs, *levels])) or capacity
    panel = Panel(_MARGIN, _MARGIN / 2, TILE - _MARGIN - 10, _HEIGHT, len(run.steps), top)
    return figure(
        TILE,
        panel.y + _HEIGHT + 20,
        "A queue on each step of the run, with the thresholds of the spec",
        label(panel.x, 10, units.titled(f"link {shortened(link, 26)}", link) + ", by step", fill=INK),
        label(panel.x - 5, panel.y + 3, amount(top / units.scale("queue", link)), "end", font_size=11),
        label(panel.x - 5, panel.y + panel.height - 3, "0", "end", font_size=11),
        panel.background(),
        panel.area(highs, BLUE, () if run.real else lows, opacity=0.25),
        panel.line(highs, BLUE),
        (panel.rule(level, RED) for level in levels),
        replace(panel, y=panel.y + _HEIGHT + 10).step_axis(),
    )
