"""Policies side by side on the same arrivals: what `simulate` does, from the command line or from Python."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, get_args

import numpy as np

from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.plan import Cycle
from symtraffic.problem import Problem
from symtraffic.simulate.arrivals import departures_from_demand, drawn_arrivals
from symtraffic.simulate.baselines import LawfulFixedTime, LawfulMaxPressure, Planned, fair_hold, known_cycles
from symtraffic.simulate.closed_loop import Start, Trace, run_policy, starting_queues
from symtraffic.simulate.demand_file import MAX_CELLS, read_arrivals, table_arrivals
from symtraffic.simulate.inputs import drawn_inputs, first_breach
from symtraffic.simulate.policies import Controlled, FixedTime, MaxPressure, Policy, check_same_signals
from symtraffic.simulate.review import Review, Reviewer
from symtraffic.simulate.timing import SpecTiming
from symtraffic.simulate.traffic import Floats, QueueModel

DEFAULT_STEPS = 200

DemandChoice = str | os.PathLike[str] | Mapping[Any, Iterable[object]]
"""`random`, `maximal`, a CSV file, or a column for each link."""


@dataclass(frozen=True)
class Comparison:
    reviewer: Reviewer
    reviews: tuple[Review, ...]  # one for each policy
    departures: Mapping[int, Sequence[str]]  # the steps whose arrivals the demand does not allow, with their links
    breach: tuple[int, str] | None = None  # the first step whose inputs break an assumption, with its text

    @property
    def traces(self) -> list[Trace]:
        return [review.trace for review in self.reviews]

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.breach:
            step, text = self.breach
            found.append(f"the inputs break the assumption `{text}` at step {step}. No guarantee holds from there on.")
        if not self.departures:
            return found
        step, links = next(iter(self.departures.items()))
        is_random = links[0] in self.reviewer.problem.demand.heaviest_means()
        return [
            *found,
            f"the arrivals leave the problem's demand on {len(self.departures)} of {len(self.traces[0].queues)} steps,"
            f" first at step {step} on link {links[0]}. No guarantee holds from there on."
            + " Random arrivals do so now and then; a higher `confidence` makes it rarer."
            * is_random,
        ]

    def runs(self) -> list[dict[str, Any]]:
        """Each policy's measures and the standing of each spec line, as JSON data."""
        return [
            {
                "policy": review.trace.policy,
                **asdict(review.trace.metrics),
                "steps_outside_guarantee": len(review.trace.recovering),
                "spec": [
                    {"formula": text, **asdict(line)} for text, line in zip(self.reviewer.requirements, review.lines)
                ],
            }
            for review in self.reviews
        ]


def compare(
    problem: Problem,
    controller: Controller | None,
    policies: Sequence[str] | None,
    demand: DemandChoice,
    steps: int | None,
    seed: int,
    start: Start,
    *,
    dashes: str = "",
) -> Comparison:
    """Messages put `dashes` before the name of an argument."""
    most = MAX_CELLS // max(len(problem.network.links), 100)
    if steps is not None and not (isinstance(steps, Integral) and 1 <= steps <= most):
        raise InputError(f"{dashes}steps {steps}: give a whole number from 1 to {most:,}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"{dashes}seed {seed}: give a whole number that is 0 or more.")
    if start not in get_args(Start):
        raise InputError(f"{dashes}start {start}: choose low, random or high.")
    if controller:
        check_same_signals(controller.network, problem.network)
    cycles = known_cycles(problem, controller)
    fixed = "plan" if cycles else "lawful-fixed"
    names = dict.fromkeys(policies or [*["controller"] * bool(controller), fixed, "lawful-max-pressure"])
    timing = SpecTiming(problem.network, problem.spec, problem.assumptions)
    chosen = [_policy(name, controller, cycles, timing, fair_hold(problem.network), dashes) for name in names]
    arrivals, given = np.hsplit(_arrivals(problem, demand, steps, seed, dashes), [len(problem.network.links)])
    is_maximal = isinstance(demand, str) and demand == "maximal"
    inputs = dict(zip(problem.inputs, given.T > 0)) or drawn_inputs(problem, len(arrivals), seed, maximal=is_maximal)
    queues = starting_queues(problem, start, seed, controller)
    traffic, reviewer = QueueModel(problem.network), Reviewer(problem)
    traces = (
        run_policy(problem.network, traffic, policy, queues, arrivals, seed, hardest=is_maximal, inputs=inputs)
        for policy in chosen
    )
    reviews = tuple(map(reviewer.review, traces))
    return Comparison(reviewer, reviews, departures_from_demand(problem, arrivals), first_breach(problem, inputs))


def _policy(
    name: str, controller: Controller | None, cycles: Mapping[str, Cycle], timing: SpecTiming, hold: int, dashes: str
) -> Policy:
    if name == "plan" and cycles:
        return Planned(timing, cycles)
    if name == "controller" and controller:
        return Controlled(controller)
    if name == "plan" and controller:
        raise InputError(f"{dashes}policy plan: this controller has no fixed-time plan. Try lawful-fixed:N.")
    if name in ("controller", "plan"):
        raise InputError(f"{dashes}policy {name} needs a CONTROLLER too; `symtraffic run` writes one.")
    if name == "max-pressure":
        return MaxPressure()
    if name == "lawful-max-pressure":
        return LawfulMaxPressure(timing)
    if fixed := re.fullmatch(r"(lawful-)?fixed(?:-time)?(?::([1-9][0-9]{0,8}))?", str(name)):
        hold = int(fixed[2] or hold)
        return LawfulFixedTime(timing, hold) if fixed[1] else FixedTime(hold)
    raise InputError(
        f"{dashes}policy {name}: choose controller, plan, max-pressure, or fixed:N with N steps a phase. "
        "lawful-max-pressure and lawful-fixed:N keep the spec's timing rules."
    )


def _arrivals(problem: Problem, demand: DemandChoice, steps: int | None, seed: int, dashes: str) -> Floats:
    if isinstance(demand, str) and demand in ("random", "maximal"):
        return drawn_arrivals(problem, steps or DEFAULT_STEPS, seed, maximal=demand == "maximal")
    if isinstance(demand, str | os.PathLike):
        if not os.path.exists(demand):
            raise InputError(f"{dashes}demand {demand}: give random, maximal, or the path of a CSV file that exists.")
        arrivals = read_arrivals(Path(demand), problem.network, problem.inputs)
    else:
        arrivals = table_arrivals(demand, problem.network, problem.inputs)
    if steps and steps > len(arrivals):
        raise InputError(f"{dashes}steps {steps}: the demand has only {len(arrivals)} steps. Leave {dashes}steps out.")
    return arrivals[:steps]
