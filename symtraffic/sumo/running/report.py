"""The page of a run in SUMO: the controller beside the baselines, and how well the model fitted."""

import os
from collections import Counter
from collections.abc import Sequence

import numpy as np

from symtraffic.controller.runtime import Controller
from symtraffic.files import write_atomically
from symtraffic.model.network import Network
from symtraffic.report.charts import PANEL, RED, WIDTH, Panel, bar_charts, figure, label
from symtraffic.report.markup import Markup, document, facts, note, section, table, tag
from symtraffic.report.timeline import timeline
from symtraffic.simulate.closed_loop import Metrics, Trace
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.rewrite import thresholds, without_flows
from symtraffic.sumo.running.evidence import ASSUMPTIONS, CAVEAT, Evidence, comparison, losses, queue_table
from symtraffic.sumo.running.street_map import street_map

_MOST_LINKS = 4  # named for one assumption
_LABEL_WIDTH, _ROW_HEIGHT = 150, 20


def write_report(
    name: str, seed: int, controller: Controller, runs: Sequence[Evidence], path: str | os.PathLike[str]
) -> None:
    """The first of `runs` is the controller's."""
    ours, totals = runs[0], runs[0].drive.totals
    inside = 1 - len(ours.steps_outside_guarantee) / len(ours.drive.steps)
    title = f"{name} in SUMO, seed {seed}"
    headlines = [
        ("delay a vehicle", f"{totals.delay:.1f} s"),
        ("arrived", f"{totals.arrived:,} of {totals.vehicles:,}"),
        ("collisions", str(totals.collisions)),
        ("longest wait", f"{totals.longest_wait:.0f} s"),
        ("states that cut a safety time", str(len({(each.time, each.signal) for each in ours.violations}))),
        ("steps inside the guarantee", f"{inside:.1%}"),
    ]
    page = document(
        title,
        tag(
            "header",
            tag("h1", title),
            tag("p", CAVEAT),
            facts(headlines),
            [tag("p", line, class_="broken") for line in losses(runs)],
        ),
        _delay_section(runs),
        _street_section(runs),
        _fit_section(ours),
        _spec_section(controller, runs),
        _queue_section(controller, runs),
    )
    write_atomically(path, page)


def _delay_section(runs: Sequence[Evidence]) -> Markup:
    header, *rows = comparison(runs)
    totals = [run.drive.totals for run in runs]
    measures: list[tuple[str, Sequence[float]]] = [
        ("delay (s a vehicle)", [each.delay for each in totals]),
        ("arrived", [each.arrived for each in totals]),
    ]
    return section(
        "Delay",
        note("Time loss plus depart delay, over all vehicles, unfinished ones included. Teleporting is off."),
        bar_charts([run.drive.policy for run in runs], measures),
        table(header, rows, kind="numbers"),
    )


def _street_section(runs: Sequence[Evidence]) -> Markup:
    header, *rows = queue_table(runs)
    return section(
        "The streets",
        street_map(runs[0].drive.site, runs[0].longest_queues),
        note("The shade is each link's longest queue under the controller. North is up."),
        table(header, rows, kind="numbers"),
    )


def _fit_section(run: Evidence) -> Markup:
    steps = len(run.drive.steps)
    marked = {"outside the guarantee": set(run.steps_outside_guarantee)}
    rows = []
    for assumption, meaning in ASSUMPTIONS.items():
        marked[assumption] = run.lapsed_steps(assumption)
        links = Counter(lapse.link for lapse in run.lapses if lapse.assumption == assumption).most_common(_MOST_LINKS)
        where = ", ".join(f"{link} ({count})" for link, count in links)
        rows.append([assumption, meaning, f"{len(marked[assumption]):,} of {steps:,}", where])
    pieces = []
    for row, (title, numbers) in enumerate(marked.items()):
        panel = Panel(_LABEL_WIDTH, row * _ROW_HEIGHT, WIDTH - _LABEL_WIDTH, _ROW_HEIGHT - 6, steps)
        colours = [RED if step in numbers else PANEL for step in range(steps)]
        pieces += [label(0, panel.y + panel.height / 2, title), panel.band(colours)]
    bottom = len(marked) * _ROW_HEIGHT + 6
    axis = Panel(_LABEL_WIDTH, bottom, WIDTH - _LABEL_WIDTH, 0, steps).step_axis()
    return section(
        "How well the model fits",
        note(
            "A step is outside the guarantee when the measured queues are ones that the proof does not cover; the "
            "controller then recovers. SUMO can leave an assumption and stay inside, since bounds have room to spare."
        ),
        figure(WIDTH, bottom + 12, "the steps on which SUMO left the model", pieces, axis),
        table(["assumption", "left when", "steps", "most often on"], rows),
    )


def _spec_section(controller: Controller, runs: Sequence[Evidence]) -> Markup:
    def standing(run: Evidence, line: str) -> str:
        if line not in run.broken_at:
            return "not judged"
        step = run.broken_at[line]
        return "not broken" if step is None else tag("span", f"broken at step {step}", class_="broken")

    lines = sorted(controller.spec, key=lambda line: runs[0].broken_at[line] is None)
    return section(
        "The spec, line by line",
        note("Where SUMO runs the signals itself, only the lines on queues are judged."),
        table(
            ["formula", *(run.drive.policy for run in runs)],
            [[tag("code", line), *(standing(run, line) for run in runs)] for line in lines],
        ),
    )


def _queue_section(controller: Controller, runs: Sequence[Evidence]) -> Markup:
    network = controller.network
    formulas = [without_flows(parse_formula(line, network), network) for line in controller.spec]
    levels = {link: sorted({cut.value for cut in cuts}) for link, cuts in thresholds(formulas).items()}
    charts = (timeline([_trace(run, network)], levels) for run in runs if run.drive.steps[0].phases)
    return section("Queues and signals", charts)


def _trace(run: Evidence, network: Network) -> Trace:
    steps, totals = run.drive.steps, run.drive.totals
    queues = np.array([[step.queues[link] for link in network.links] for step in steps], float)
    joined = np.array([[step.joined[link] for link in network.links] for step in steps], float)
    known = {name: list(intersection.phases) for name, intersection in network.intersections.items()}
    phases = np.array([[known[name].index(step.phases[name]) for name in known] for step in steps])
    metrics = Metrics(
        mean_queue=float(queues.sum(axis=1).mean()),
        delay=totals.delay / float(network.time_step or 1),
        throughput=totals.arrived / len(steps),
        turned_away=0.0,  # in SUMO they wait to be inserted
    )
    outside = tuple(run.steps_outside_guarantee)
    calls = {name: np.array([name in step.calls for step in steps]) for name in run.drive.site.wiring.inputs}
    return Trace(
        run.drive.policy, network, queues, phases, joined, np.zeros_like(queues), outside, metrics, inputs=calls
    )
