"""A short drive of a controller through the real runtime, which the checker only has a model of."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from random import Random

import numpy as np

from symtraffic.controller.runtime import Controller, Memory
from symtraffic.controller.starts import nearest_covered
from symtraffic.errors import OutsideGuarantee
from symtraffic.model.dynamics import Queues, Signals
from symtraffic.model.plan import Plan
from symtraffic.problem import Problem
from symtraffic.simulate.hostile import (
    RESTLESS,
    STUBBORN,
    ExactTraffic,
    FloatTraffic,
    Temper,
    hostile_arrivals,
    hostile_proposals,
    wild_queues,
)
from symtraffic.simulate.inputs import InputStream
from symtraffic.simulate.policies import own_inputs
from symtraffic.simulate.shadow import Shadow
from symtraffic.spec.bounds import queue_bound
from symtraffic.spec.evaluate import Step
from symtraffic.spec.formula import Green, Input, Shows, SpecLine, atoms
from symtraffic.spec.monitor import judge

_USUAL_STEPS, _MOST_STEPS = 40, 200
_LINK_STEPS, _FEWEST_STEPS = 40_000, 10  # a large network gets fewer steps, so that it stays cheap beside solving
_MOST_LINES = 100  # that are judged, beside all plain bounds


def fault_in_drive(problem: Problem, controller: Controller, *, covered: bool = False) -> str | None:
    """What goes wrong under hostile demand and a hostile policy. With `covered`, it starts where `controller` can.

    The drive is in floats. A fault counts only if exact arithmetic repeats it.
    """
    start: Queues | None = {link: high for link, (_, high) in problem.initial.items()}
    if start and covered and not controller.covers(start):
        start = nearest_covered(controller, start, problem.initial)
    if start is None or (covered and not controller.covers(start)):
        return None
    for temper, steps in _drives(controller):
        attempt = partial(_fault, problem, controller, temper, steps)
        if attempt(FloatTraffic(problem.network, start)) and (fault := attempt(ExactTraffic(problem.network, start))):
            return fault
    return _fault_in_recovery(problem, controller) if _affordable(controller) == _MOST_STEPS else None


def _affordable(controller: Controller) -> int:
    return max(_FEWEST_STEPS, min(_MOST_STEPS, _LINK_STEPS // len(controller.network.links)))


def _drives(controller: Controller) -> Iterator[tuple[Temper, int]]:
    """Where that is cheap, the first sees each plan begin to repeat, and there is a second."""
    wanted = max([_USUAL_STEPS, *(plan.lead + 2 * plan.period for plan in controller.contracts.plans)])
    affordable = _affordable(controller)
    yield STUBBORN, min(wanted, affordable)
    if affordable == _MOST_STEPS:
        yield RESTLESS, _USUAL_STEPS


def _fault(
    problem: Problem, controller: Controller, temper: Temper, steps: int, traffic: FloatTraffic | ExactTraffic
) -> str | None:
    arrivals, proposals = hostile_arrivals(problem, temper, traffic.number), hostile_proposals(problem.network, temper)
    inputs = InputStream(problem, np.random.default_rng(0))
    memory, trace, shadow = controller.start(), list[Step](), Shadow(controller, traffic.number)
    plans = [plan for plan in controller.contracts.plans if plan.leeway]
    for step in range(steps):
        queues, events = traffic.queues, inputs.draw(temper.inputs)
        if lost := _wrong_place(controller, plans, memory, step) or _passed_limit(plans, queues, step):
            return f"on step {step} {lost}"
        try:
            signals, memory = controller.shield(memory, queues, next(proposals), inputs=own_inputs(controller, events))
        except OutsideGuarantee as error:
            return f"on step {step} it refuses to move: {error}"
        if wrong := _wrong_phase(plans, signals, step) or shadow.departure(queues, events, signals, memory):
            return f"on step {step}, {wrong}"
        sent, is_refusing = traffic.step(signals, next(arrivals))
        if is_refusing and problem.solver.out_sink:
            return f"on step {step} a link refuses an arrival, which solver.out_sink forbids"
        trace.append((queues, signals, {name for name, is_on in events.items() if is_on}, sent))
    return _broken_line(problem, _judged_lines(problem, trace), trace)


def _fault_in_recovery(problem: Problem, controller: Controller) -> str | None:
    """Queues that jump about reach the rules that a short run misses. The lines that read no queue must hold still."""
    if not controller.wired_parts:
        return None
    proposals, inputs = hostile_proposals(problem.network, RESTLESS), InputStream(problem, np.random.default_rng(0))
    memory, trace, shadow = controller.start(), list[Step](), Shadow(controller, Fraction)
    for step, queues in zip(range(_USUAL_STEPS), wild_queues(problem.network)):
        events = inputs.draw(STUBBORN.inputs)
        signals, memory = controller.shield(memory, queues, next(proposals), True, own_inputs(controller, events))
        if wrong := shadow.departure(queues, events, signals, memory):
            return f"on step {step} of a recovery, {wrong}"
        trace.append((queues, signals, {name for name, is_on in events.items() if is_on}))
    lines = [
        line for line in problem.spec if all(isinstance(atom, Green | Shows | Input) for atom in atoms(line.formula))
    ]
    broken = _broken_line(problem, lines[:_MOST_LINES], trace)
    return broken and f"in recovery, {broken}"


def _broken_line(problem: Problem, lines: Sequence[SpecLine], trace: Sequence[Step]) -> str | None:
    for line in lines:
        if (broken_at := judge(line.formula, problem.network, trace).broken_at) is not None:
            return f"on step {broken_at} it breaks the spec `{line.text}`"
    return None


def _wrong_place(controller: Controller, plans: Sequence[Plan], memory: Memory, step: int) -> str | None:
    """Signals that may leave a plan can hide this for longer than a drive lasts, so it is read from the memory."""
    if not (look_ahead := controller.look_ahead):
        return None
    ahead, stages = look_ahead.schedule_end(memory.backup)
    for plan, position in zip(plans, look_ahead.positions(memory.backup), strict=True):
        if position != (due := _position(plan, step)):
            return f"it stands at position {position} of its plan, and not at {due}"
        for name, cycle in plan.phases.items():
            phase, *others = cycle[(step + ahead) % len(cycle)]
            if not others and stages[name] != list(controller.network.intersections[name].phases).index(phase):
                return f"its schedule for {name} does not end in its plan"
    return None


def _position(plan: Plan, step: int) -> int:
    return min(step, plan.lead + (step - plan.lead) % plan.period)


def _passed_limit(plans: Sequence[Plan], queues: Queues, step: int) -> str | None:
    """The proof counts on a limit even where the spec would allow more."""
    for plan in plans:
        position = _position(plan, step)
        for link, row in plan.leeway.limits.items() if plan.leeway else ():
            if queues[link] * plan.unit > row[position % len(row)]:
                return f"the queue of link {link} is longer than its proof allows"
    return None


def _wrong_phase(plans: Sequence[Plan], signals: Signals, step: int) -> str | None:
    for plan in plans:
        for name, cycle in plan.phases.items():
            if signals[name] not in cycle[step % len(cycle)] and not (plan.leeway and name in plan.leeway.rules):
                return f"{name} shows {signals[name]}, which its plan does not allow then"
    return None


def _judged_lines(problem: Problem, trace: list[Step]) -> list[SpecLine]:
    """The plain bounds that a queue has reached, and a sample of the other lines."""

    reached, others = [], []
    for line in problem.spec:
        if not (bound := queue_bound(line.formula)):
            others.append(line)
        elif max(float(step[0][bound.atom.link]) for step in trace) >= float(bound.atom.cut.value):
            reached.append(line)
    return reached + Random(0).sample(others, min(len(others), _MOST_LINES))
