"""What one run of the model checker decides, and how a problem and a controller give rise to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from symtraffic.controller.machine import Part
from symtraffic.controller.runtime import Controller
from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Cuts
from symtraffic.model.plant import Plant
from symtraffic.model.run import Run
from symtraffic.problem import Problem
from symtraffic.spec.formula import Formula
from symtraffic.spec.rewrite import conjuncts, without_flows


@dataclass(frozen=True)
class Report:
    """The answer of `verify`. A refusal's message names what fails, and its `run` shows how, if a run can."""

    passed: bool
    message: str
    run: Run | None = None


class Goal(NamedTuple):
    name: str  # for messages
    formula: Formula  # has no flow atom


class Promise(NamedTuple):
    name: str
    by_tick: tuple[Formula, ...]  # what must hold at each step of the plant's cycle; Boolean


@dataclass(frozen=True)
class Claim:
    """Every run of `parts` on `plant` from `initial` has a move at each step, meets `goals` and keeps `promises`."""

    plant: Plant
    parts: tuple[Part, ...]
    made_for: Network  # as the controller knows it: it numbers the phases, and refuses queues above these capacities
    initial: Mapping[str, Interval]
    goals: tuple[Goal, ...]
    promises: tuple[Promise, ...] = ()
    cuts: Cuts = field(default_factory=dict)  # the user's, which can only make the check more precise
    out_sink: bool = False
    only_covered: bool = False  # leave out the initial states at which the controller has no move


def make_claim(
    problem: Problem,
    controller: Controller,
    plant: Plant,
    parts: Sequence[Part],
    goals: Iterable[Goal],
    promises: Iterable[Promise] = (),
    *,
    only_covered: bool,
) -> Claim:
    """A claim that holds no more of the network than `plant` does, so that it is cheap to send to a worker."""
    links, intersections = plant.network.links, plant.network.intersections
    made_for = Network(
        {name: controller.network.links[name] for name in links},
        {name: controller.network.intersections[name] for name in intersections},
    )
    cuts = {name: problem.partition.axes[name].cuts for name in links} if problem.partition else {}
    initial = {name: problem.initial[name] for name in links}
    return Claim(
        plant,
        tuple(parts),
        made_for,
        initial,
        tuple(goals),
        tuple(promises),
        cuts,
        problem.solver.out_sink,
        only_covered,
    )


def spec_goals(problem: Problem) -> list[Goal]:
    """The conjuncts of the spec, each named after its line."""
    return [
        Goal(f"the spec `{line.text}`" + (f" (line {line.line})" if line.line else ""), conjunct)
        for line in problem.spec
        for conjunct in conjuncts(without_flows(line.formula, problem.network))
    ]
