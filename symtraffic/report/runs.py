"""The report's simulations: the controller beside the baselines, on the same arrivals."""

from collections.abc import Sequence
from dataclasses import dataclass

from symtraffic.controller.runtime import Controller
from symtraffic.report.charts import bar_charts
from symtraffic.report.markup import Markup, joined, note, section, styled, table, tag
from symtraffic.report.timeline import timeline
from symtraffic.simulate.arrivals import drawn_arrivals
from symtraffic.simulate.closed_loop import Trace, run_policy, starting_queues
from symtraffic.simulate.comparison import Comparison
from symtraffic.simulate.inputs import drawn_inputs
from symtraffic.simulate.policies import Controlled, FixedTime, MaxPressure, Policy
from symtraffic.simulate.review import Review, Reviewer
from symtraffic.simulate.traffic import QueueModel
from symtraffic.text import counted

_SEED = 0
_SMALL = 200  # links; a larger network gets one shorter run, and one fixed plan
_STEPS, _FEWER_STEPS = 100, 40
_HOLDS, _ONE_HOLD = range(1, 9), (2,)


@dataclass(frozen=True)
class DemandTrial:
    title: str
    description: str
    reviews: tuple[Review, ...]  # the controller's first, if there is one


def simulate_trials(reviewer: Reviewer, controller: Controller | None) -> list[DemandTrial]:
    problem = reviewer.problem
    is_small = len(problem.network.links) <= _SMALL
    traffic, start = QueueModel(problem.network), starting_queues(problem, "low", _SEED, controller)

    def reviews(maximal: bool) -> tuple[Review, ...]:
        arrivals = drawn_arrivals(problem, _STEPS if is_small else _FEWER_STEPS, _SEED, maximal=maximal)
        inputs = drawn_inputs(problem, len(arrivals), _SEED, maximal=maximal)

        def run(policy: Policy) -> Review:
            return reviewer.review(
                run_policy(problem.network, traffic, policy, start, arrivals, _SEED, hardest=maximal, inputs=inputs)
            )

        plans = (run(FixedTime(hold)) for hold in (_HOLDS if is_small else _ONE_HOLD))
        best = min(
            plans, key=lambda plan: (plan.count("broken"), plan.count("doubtful"), plan.trace.metrics.mean_queue)
        )
        return (*([run(Controlled(controller))] if controller else []), best, run(MaxPressure()))

    plan = " The fixed plan is the best that holds every phase equally long, for 1 to 8 steps." * is_small
    draw = "Each step draws a demand case, and "
    trials = [DemandTrial("random demand", f"{draw}arrivals uniformly within it.{plan}", reviews(maximal=False))]
    if is_small:
        trials.append(DemandTrial("maximal demand", f"{draw}brings all that it allows.{plan}", reviews(maximal=True)))
    return trials


def runs_section(reviewer: Reviewer, trials: Sequence[DemandTrial]) -> Markup:
    return section(
        "Simulated runs",
        tag("p", "Every policy gets the same start and the same arrivals. The runs illustrate; they prove nothing."),
        (_trial(reviewer, trial) for trial in trials),
    )


def runs_card(comparison: Comparison) -> Markup:
    """How a notebook shows a simulation."""
    header, *rows = metric_rows(comparison.traces)
    standings = (tag("li", f"{review.trace.policy}: ", _standing(review)) for review in comparison.reviews)
    return styled(
        table(header, rows, kind="numbers"),
        tag("ul", standings),
        (note(f"Warning: {warning}") for warning in comparison.warnings),
        timeline(comparison.traces, comparison.reviewer.thresholds),
    )


def _trial(reviewer: Reviewer, trial: DemandTrial) -> Markup:
    traces = [review.trace for review in trial.reviews]
    return joined(
        tag("h3", f"Under {trial.title}"),
        note(f"{trial.description} {len(traces[0].queues)} steps, seed {_SEED}."),
        bar_charts([trace.policy for trace in traces], _measures(traces)),
        tag("ul", (tag("li", f"{review.trace.policy}: ", _standing(review)) for review in trial.reviews)),
        timeline(traces, reviewer.thresholds),
    )


def _standing(review: Review) -> Markup:
    broken, doubtful, outside = review.count("broken"), review.count("doubtful"), len(review.trace.recovering)
    return joined(
        tag("span", f"{counted(broken, 'spec line')} broken", class_="broken") if broken else "no spec line broken",
        ["; ", tag("span", f"{counted(doubtful, 'long-run goal')} in doubt", class_="doubtful")] if doubtful else None,
        f"; {counted(outside, 'step')} outside the guarantee" if outside else None,
    )


def _measures(traces: Sequence[Trace]) -> list[tuple[str, list[float]]]:
    seconds = traces[0].network.time_step
    metrics = [trace.metrics for trace in traces]
    return [
        ("mean total queue", [each.mean_queue for each in metrics]),
        (f"delay ({'s' if seconds else 'steps'} a vehicle)", [each.delay * float(seconds or 1) for each in metrics]),
        ("throughput (vehicles a step)", [each.throughput for each in metrics]),
        ("turned away", [each.turned_away for each in metrics]),
    ]


def metric_rows(traces: Sequence[Trace]) -> list[list[str]]:
    """A header, and a row for each run."""
    titles, columns = zip(*_measures(traces))
    rows = [[trace.policy, *(f"{value:,.1f}" for value in values)] for trace, values in zip(traces, zip(*columns))]
    return [["policy", *titles], *rows]
