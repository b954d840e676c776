"""A true run on which the plan of a problem file breaks a line. A bound that is merely not proved has none."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from symtraffic.model.dynamics import Queues
from symtraffic.model.numbers import ONE, ZERO
from symtraffic.model.run import Run, RunStep
from symtraffic.model.street import Street
from symtraffic.problem import Problem
from symtraffic.spec.formula import atoms, inputs_read
from symtraffic.spec.monitor import RunMonitor
from symtraffic.synthesis.diagnosis.replay import real_step
from symtraffic.synthesis.diagnosis.words import describe_run, paragraphs, places, quoted_lines
from symtraffic.synthesis.proved import fixed_cycles
from symtraffic.synthesis.result import Explanation, Result


def with_plan_run(result: Result, draft: Explanation) -> Explanation | None:
    problem, cycles = result.problem, fixed_cycles(result.nearest) if result.nearest else {}
    if not (problem.plan and result.nearest and len(cycles) == len(problem.network.intersections)):
        return None
    # Only an overloaded link is still growing when its envelope repeats.
    steps = 4 * max(plan.lead + plan.period for plan in result.nearest.plans)
    lines = [
        at for at, _, _ in result.shortfalls if at is not None and not inputs_read(atoms(problem.spec[at].formula))
    ]
    if not (lines and (found := _breach(problem, cycles, lines, steps))):
        return None
    line, run = found
    links, intersections = places(problem.network, [problem.spec[line].formula])
    others = "" if len(problem.plan) == len(cycles) else ", with the best cycles found for the other signals"
    text = paragraphs(
        draft.text,
        f"The plan really breaks this line{others}:{quoted_lines(problem, [line])}",
        describe_run(run, links, intersections, problem.units),
    )
    return replace(draft, text=text, lines=(line,), links=links, intersections=intersections, run=run)


def _breach(
    problem: Problem, cycles: Mapping[str, Sequence[str]], lines: Sequence[int], steps: int
) -> tuple[int, Run] | None:
    """Under the top of each demand case; and again, with all that can arrive at once as a queue of a line peaks."""
    network, bursts = problem.network, problem.demand.bursts
    read = places(network, (problem.spec[line].formula for line in lines))[0]
    for box in problem.demand.boxes:
        steady = {link: arrivals.high for link, arrivals in box.items()}
        line, calm = _run(problem, cycles, lines, [steady] * steps)
        if line is not None:
            return line, calm
        surge = {**steady, **{link: steady.get(link, ZERO) + burst for link, burst in bursts.items()}}
        peaking: dict[int, list[str]] = {}
        for link in (link for link in read if bursts or network.most_late(link)):
            peak = max(range(1, steps), key=[each.queues[link] for each in calm.steps].__getitem__)
            peaking.setdefault(peak, []).append(link)
        for peak, links in peaking.items():
            line, run = _run(problem, cycles, lines, [*[steady] * (peak - 1), surge, steady], held=links)
            if line is not None:
                return line, run
    return None


def _run(
    problem: Problem,
    cycles: Mapping[str, Sequence[str]],
    lines: Sequence[int],
    arrivals: Sequence[Queues],
    held: Collection[str] = (),
) -> tuple[int | None, Run]:
    """From the longest initial queues, until one of `lines` is broken.

    Vehicles on their way bunch. On the `held` links they dawdle, and then hurry to join the last step's queue.
    """
    network, taken = problem.network, list[RunStep]()
    monitors = {line: RunMonitor(problem.spec[line].formula, network, measured=True) for line in lines}
    street = Street(network, {link: start.high for link, start in problem.initial.items()})
    for time, arriving in enumerate(arrivals):
        signals = {name: cycle[time % len(cycle)] for name, cycle in cycles.items()}
        taken.append(real_step(street, signals, arriving, {}))
        haste = {**street.bunching(signals), **dict.fromkeys(held, ONE if time == len(arrivals) - 2 else ZERO)}
        queues, street = street.queues, street.after(signals, arriving, haste=haste)
        for line, monitor in monitors.items():
            monitor.see_queues(queues)
            monitor.see_phases(queues, signals, sent=street.sent)
            if monitor.broken_at is not None:
                return line, Run(tuple(taken), real=True)
    return None, Run(tuple(taken), real=True)
