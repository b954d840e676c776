"""The report's simulations: the controller beside the baselines, on the same arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symtraffic.controller.runtime import Controller, Memory
from symtraffic.problem import Problem
from symtraffic.report.charts import bar_charts
from symtraffic.report.markup import Markup, joined, note, section, styled, table, tag
from symtraffic.report.timeline import timelines
from symtraffic.simulate.arrivals import departures_from_demand, drawn_arrivals
from symtraffic.simulate.baselines import LawfulFixedTime, LawfulMaxPressure, Planned, fair_hold, known_cycles
from symtraffic.simulate.closed_loop import Trace, run_policy, starting_queues
from symtraffic.simulate.comparison import Comparison
from symtraffic.simulate.freedom import Freedom, freedom
from symtraffic.simulate.inputs import drawn_inputs
from symtraffic.simulate.policies import Controlled, Policy
from symtraffic.simulate.review import Review, Reviewer
from symtraffic.simulate.timing import SpecTiming
from symtraffic.simulate.traffic import QueueModel
from symtraffic.spec.formula import FlowBelow, Formula, QueueBelow, SumBelow, atoms
from symtraffic.spec.units import StreetUnits
from symtraffic.text import counted

_SEED = 0
_SMALL = 200  # links; a larger network gets one shorter run, and one fixed plan
_STEPS, _FEWER_STEPS = 100, 40
_CYCLES, _MOST_STEPS = 2, 400  # a small network's run is longer where short steps need that to show its cycles
_HOLDS, _ONE_HOLD = range(1, 9), (2,)


@dataclass(frozen=True)
class DemandTrial:
    title: str
    description: str
    reviews: tuple[Review, ...]  # the controller's first, if there is one


@dataclass(frozen=True)
class ReportRuns:
    """All that the report simulates."""

    reviewer: Reviewer
    judged: Sequence[int]  # the positions in the spec of the reviewer's lines
    trials: Sequence[DemandTrial]  # the first is under random demand
    baselines: str  # in words
    freedom: Freedom | None


def report_runs(problem: Problem, controller: Controller | None) -> ReportRuns:
    timing = SpecTiming(problem.network, problem.spec, problem.assumptions)
    is_small = len(problem.network.links) <= _SMALL
    judged = [at for at, line in enumerate(problem.spec) if is_small or _reads_traffic(line.formula)]
    reviewer = Reviewer(replace(problem, spec=tuple(problem.spec[at] for at in judged)))
    traffic, start = QueueModel(problem.network), starting_queues(problem, "low", _SEED, controller)
    fixed, fixed_words = _fixed_time_baselines(problem, controller, timing, is_small=is_small)
    longest = max(map(len, known_cycles(problem, controller).values()), default=0)
    steps = max(_STEPS, min(_CYCLES * longest, _MOST_STEPS)) if is_small else max(_FEWER_STEPS, min(longest, _STEPS))
    memories: list[Memory] = []
    controlled = [Controlled(controller, watch=memories.append)] if controller else []

    def reviews(maximal: bool) -> tuple[Review, ...]:
        arrivals = drawn_arrivals(problem, steps, _SEED, maximal=maximal)
        inputs = drawn_inputs(problem, len(arrivals), _SEED, maximal=maximal)

        def run(policy: Policy) -> Review:
            return reviewer.review(
                run_policy(problem.network, traffic, policy, start, arrivals, _SEED, hardest=maximal, inputs=inputs)
            )

        best = min(
            map(run, fixed),
            key=lambda plan: (plan.count("broken"), plan.count("doubtful"), plan.trace.metrics.mean_queue),
        )
        return (*map(run, controlled), best, run(LawfulMaxPressure(timing)))

    draw = "Each step draws a demand case, and "
    random = reviews(maximal=False)
    description = f"{draw}arrivals uniformly within it.{_poisson_words(problem, random[0].trace)}"
    trials = [DemandTrial("random demand", description, random)]
    measured = freedom(controller, trials[0].reviews[0].trace, memories, timing) if controller else None
    if is_small:
        trials.append(DemandTrial("maximal demand", f"{draw}brings all that it allows.", reviews(maximal=True)))
    unjudged = " On a network this large, only the lines that read traffic are judged." * (
        len(judged) < len(problem.spec)
    )
    return ReportRuns(reviewer, judged, trials, fixed_words + unjudged, measured)


def _reads_traffic(formula: Formula) -> bool:
    return any(isinstance(atom, QueueBelow | SumBelow | FlowBelow) for atom in atoms(formula))


def _poisson_words(problem: Problem, trace: Trace) -> str:
    if not problem.demand.means:
        return ""
    departures = departures_from_demand(problem, trace.arrivals)
    outcome = (
        f"exceeded their rate and burst on {counted(len(departures), 'step')}. From the first, step {min(departures)},"
        " no guarantee holds"
        if departures
        else "kept within their rate and burst"
    )
    return f" Links with a mean flow get whole vehicles at random (Poisson), which here {outcome}."


def _fixed_time_baselines(
    problem: Problem, controller: Controller | None, timing: SpecTiming, *, is_small: bool
) -> tuple[list[Policy], str]:
    if cycles := known_cycles(problem, controller):
        steps = (allowed for cycle in cycles.values() for allowed in cycle)
        signals = (name for name, each in problem.network.intersections.items() if len(each.phases) > 1)
        has_gaps = any(len(allowed) > 1 for allowed in steps) or any(name not in cycles for name in signals)
        gaps = (
            f" Where it names no single phase, they take lawful turns of {fair_hold(problem.network)} steps." * has_gaps
        )
        whose = "the problem file's" if problem.plan else "the controller's own"
        return [Planned(timing, cycles)], f"The fixed-time plan is {whose}, never left.{gaps}"
    holds = [fair_hold(problem.network, hold) for hold in (_HOLDS if is_small else _ONE_HOLD)]
    best = f" N is the best from {holds[0]} to {holds[-1]}." * is_small
    words = f"Fixed-time N shows the phases in turn, for N steps each where those rules allow.{best}"
    return [LawfulFixedTime(timing, hold) for hold in holds], words


def runs_section(runs: ReportRuns) -> Markup:
    return section(
        "Simulated runs",
        tag("p", "Every policy gets the same start and the same arrivals. The runs illustrate; they prove nothing."),
        note(
            "A lawful baseline follows the spec's timing rules, which read one signal's phases and no queue, "
            f"and knows nothing else of the spec. {runs.baselines}"
        ),
        (_trial(runs.reviewer, trial) for trial in runs.trials),
    )


def runs_card(comparison: Comparison) -> Markup:
    """How a notebook shows a simulation."""
    units = comparison.reviewer.problem.units
    header, *rows = metric_rows(comparison.traces, units)
    standings = (tag("li", f"{review.trace.policy}: ", _standing(review)) for review in comparison.reviews)
    return styled(
        table(header, rows, kind="numbers"),
        tag("ul", standings),
        (note(f"Warning: {warning}") for warning in comparison.warnings),
        timelines(comparison.traces, comparison.reviewer.thresholds, units),
    )


def _trial(reviewer: Reviewer, trial: DemandTrial) -> Markup:
    traces = [review.trace for review in trial.reviews]
    return joined(
        tag("h3", f"Under {trial.title}"),
        note(f"{trial.description} {len(traces[0].queues)} steps, seed {_SEED}."),
        bar_charts([trace.policy for trace in traces], _measures(traces, reviewer.problem.units)),
        tag("ul", (tag("li", f"{review.trace.policy}: ", _standing(review)) for review in trial.reviews)),
        timelines(traces, reviewer.thresholds, reviewer.problem.units),
    )


def _standing(review: Review) -> Markup:
    broken, doubtful, outside = review.count("broken"), review.count("doubtful"), len(review.trace.recovering)
    return joined(
        tag("span", f"{counted(broken, 'spec line')} broken", class_="broken") if broken else "no spec line broken",
        ["; ", tag("span", f"{counted(doubtful, 'long-run goal')} in doubt", class_="doubtful")] if doubtful else None,
        f"; {counted(outside, 'step')} outside the guarantee" if outside else None,
    )


def _measures(traces: Sequence[Trace], units: StreetUnits) -> list[tuple[str, list[float]]]:
    seconds = traces[0].network.time_step
    metrics = [trace.metrics for trace in traces]
    return [
        ("mean total queue", [each.mean_queue for each in metrics]),
        (f"delay ({'s' if seconds else 'steps'} a vehicle)", [each.delay * float(seconds or 1) for each in metrics]),
        (
            f"throughput ({units.unit_for('flow') or 'vehicles a step'})",
            [each.throughput / units.scale("flow") for each in metrics],
        ),
        ("turned away", [each.turned_away for each in metrics]),
    ]


def metric_rows(traces: Sequence[Trace], units: StreetUnits) -> list[list[str]]:
    """A header, and a row for each run."""
    titles, columns = zip(*_measures(traces, units))
    rows = [[trace.policy, *(f"{value:,.1f}" for value in values)] for trace, values in zip(traces, zip(*columns))]
    return [["policy", *titles], *rows]
