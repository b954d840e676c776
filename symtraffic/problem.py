"""A validated problem: what `load` returns and `synthesize` takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from symtraffic.model.demand import Demand
from symtraffic.model.network import Network
from symtraffic.model.numbers import Interval
from symtraffic.model.partition import Partition
from symtraffic.model.plan import Coordination
from symtraffic.spec.assumptions import Assumptions, assumptions_of
from symtraffic.spec.formula import SpecLine
from symtraffic.spec.units import StreetUnits


@dataclass(frozen=True)
class SolverSettings:
    engine: Literal["symbolic", "explicit"] = "symbolic"
    time_limit: float | None = None  # seconds
    memory_limit: float | None = None  # MB
    jobs: int | None = None  # None: every core
    scheduler: str | None = None  # the address of a dask scheduler
    augmented: bool = False  # Definition 5: a state holds the previous signal too
    out_sink: bool = False  # Remark 1: a full link must never refuse an arrival
    slack: int = 8  # free steps before a liveness goal is pressed
    diagnosis_time: float = 10.0  # seconds for explaining a failure
    effort: float = 1.0  # multiplies the work that the search may do before it gives up
    compose: Literal["auto", "always", "never"] = "auto"
    parts: tuple[tuple[str, ...], ...] = ()  # groups of intersections; the others start alone
    adapt: bool = False  # the signals of `plan` and `coordinate` may leave their plans, as any other may
    verify: bool = True  # `run` checks the controller that it found
    verify_time: float | None = None  # seconds for a check. None: `time_limit`, or else a default


@dataclass(frozen=True)
class Problem:
    network: Network
    demand: Demand
    initial: Mapping[str, Interval]  # has every link
    spec: tuple[SpecLine, ...]
    partition: Partition | None = None  # as typed, without the thresholds of `spec` and `initial`
    solver: SolverSettings = SolverSettings()
    report: bool = True
    name: str = "problem"
    warnings: tuple[str, ...] = ()
    sumo: Mapping[str, object] = field(default_factory=dict)  # the way back to SUMO's ids, as JSON data
    inputs: tuple[str, ...] = ()
    assume: tuple[SpecLine, ...] = ()  # over inputs alone; `spec` must hold on the runs that meet it
    plan: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by signal: its cycle, from step 0 on
    coordinate: tuple[Coordination, ...] = ()  # no signal is in two
    former_plan: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False)  # what overrides removed
    overrides: tuple[str, ...] = field(default=(), compare=False)  # as typed; the other fields already follow them
    units: StreetUnits = field(default_factory=StreetUnits, compare=False)  # for answers; the fields are bare numbers

    @property
    def keeps_to_plan(self) -> bool:
        """Whether `plan` leaves nothing to decide."""
        signals = (name for name, each in self.network.intersections.items() if len(each.phases) > 1)
        return bool(self.plan) and not self.solver.adapt and all(name in self.plan for name in signals)

    @cached_property
    def assumptions(self) -> Assumptions:
        """`assume` as automata. Raises InputError if nothing meets it."""
        return assumptions_of(self.assume, self.network)
