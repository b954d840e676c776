"""Whether a play of the abstraction can happen on the true dynamics."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.dynamics import Queues, Signals
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Partition
from symtraffic.model.run import Run, RunStep
from symtraffic.model.street import Street
from symtraffic.problem import Problem
from symtraffic.spec.formula import Formula
from symtraffic.spec.monitor import accepts_lasso, judge
from symtraffic.spec.rewrite import thresholds
from symtraffic.symbolic.counterstrategy import Play

_MOST_TRIES = 3000
_MOST_EXTRA_STEPS = 100  # for the queues to settle into an exact cycle


class _Moment(NamedTuple):
    at: int  # the step of the play
    street: Street
    arrivals: Queues
    is_bunching: bool


def abstract_run(play: Play, partition: Partition, problem: Problem) -> Run:
    def span(link: str, cell: int) -> Interval:
        axis = partition.axes[link]
        low, high = axis.closure(range(cell, cell + 1))
        return Interval(low, min(axis.capacity, high + problem.demand.bursts.get(link, 0)))

    order = [link for link in problem.network.links if link in partition.axes]
    steps = (
        RunStep({link: span(link, cells[link]) for link in order}, signals, inputs=inputs)
        for (cells, signals), inputs in zip(play.steps, play.inputs)
    )
    return Run(tuple(steps), play.loop_start)


def real_run(play: Play, partition: Partition, problem: Problem, formula: Formula) -> Run | None:
    """A true run under the play's signals that breaks `formula`, with the links that it reads in the play's cells.

    Only corners of the demand and of the first box are tried, with every range at its hardest. Vehicles on their way
    either hurry or bunch.
    """
    network = problem.network
    arrivals = [{link: ends[side] for link, ends in box.items()} for side in (1, 0) for box in problem.demand.boxes]
    paces = (True, False) if any(map(network.most_late, network.most_moving)) else (False,)
    choices = [(each, is_bunching) for each in arrivals for is_bunching in paces]
    starts = (Street(network, queues) for queues in _starts(play, partition))
    stack = [[_Moment(0, start, *choice)] for start in starts for choice in choices][::-1]
    watched = thresholds([formula])
    seen: set[object] = set()
    while stack and len(seen) < _MOST_TRIES:
        if len(path := stack.pop()) > len(play.steps) + _MOST_EXTRA_STEPS:
            continue
        at, street, arriving, is_bunching = path[-1]
        if (key := (at, street.key, id(arriving), is_bunching)) in seen:
            continue
        seen.add(key)
        following, signals = at + 1 if at + 1 < len(play.steps) else play.loop_start, play.steps[at][1]
        after = street.after(signals, arriving, haste=street.bunching(signals) if is_bunching else None)
        earlier = next((index for index, moment in enumerate(path) if moment[:2] == (following, after)), None)
        if following is None or earlier is not None:
            refuses = earlier is None and problem.solver.out_sink and after.refused
            if refuses or _breaks(problem, formula, play, path, earlier):
                steps = (
                    real_step(each.street, play.steps[each.at][1], each.arrivals, play.inputs[each.at]) for each in path
                )
                return Run(tuple(steps), earlier, real=True)
        elif all(
            partition.axes[link].cell_of(after.queues[link]) == play.steps[following][0][link] for link in watched
        ):
            stack += ([*path, _Moment(following, after, *choice)] for choice in reversed(choices))
    return None


def real_step(street: Street, signals: Signals, arrivals: Queues, inputs: Mapping[str, bool]) -> RunStep:
    return RunStep({link: Interval(queue, queue) for link, queue in street.queues.items()}, signals, arrivals, inputs)


def _starts(play: Play, partition: Partition) -> Iterator[Queues]:
    """The top corner of the first box, its middle and its bottom corner; an open end is approached closely."""
    for height in (Fraction(1), Fraction(1, 2), Fraction(0)):
        start = {}
        for link, axis in partition.axes.items():
            cell = play.steps[0][0][link]
            low, high = axis.closure(range(cell, cell + 1))
            point = low + height * (high - low)
            start[link] = point if axis.cell_of(point) == cell else (999 * point + (low + high) / 2) / 1000
        yield start


def _breaks(problem: Problem, formula: Formula, play: Play, path: Sequence[_Moment], loop_start: int | None) -> bool:
    trace = [
        (street.queues, play.steps[at][1], {name for name, on in play.inputs[at].items() if on})
        for at, street, *_ in path
    ]
    if loop_start is not None:
        return not accepts_lasso(formula, problem.network, trace, loop_start)
    return judge(formula, problem.network, trace).broken_at is not None
