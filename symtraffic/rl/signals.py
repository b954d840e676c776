"""What both environments share: the spaces, the shield, and the record of broken lines."""

import reprlib
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from numpy.typing import NDArray

from symtraffic.api.common import controller_of, require_problem
from symtraffic.controller.measurement import TOLERANCE
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError, OutsideGuarantee
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.simulate.inputs import InputStream
from symtraffic.simulate.policies import check_same_signals, own_inputs
from symtraffic.spec.monitor import RunMonitor
from symtraffic.spec.rewrite import thresholds, without_flows
from symtraffic.synthesis.result import Result

Observation = NDArray[np.float32]
Info = dict[str, Any]

_HALF_AGE = 8  # steps: a phase this old is observed as 0.5, so that the usual minimum greens are easy to tell apart


class StepOutcome(NamedTuple):
    """What the traffic did in one step."""

    queues: Mapping[str, float]  # after it
    cost: float
    is_last: bool
    facts: Info
    sent: Mapping[str, Any] | None = None  # by each link, if flows are measured


class SignalEnv(gymnasium.Env[Observation, NDArray[np.int64]]):
    """An action is a phase index for each intersection, in the problem's order.

    An observation holds numbers from 0 to 1: each queue as a share of its capacity, then each intersection's last phase
    as a one-hot vector, then how long each has been shown, then each input.
    """

    _measures_flows = False

    def __init__(self, problem: Problem, shield: Controller | Result | None) -> None:
        require_problem(problem, type(self).__name__)
        if shield is not None:
            shield = controller_of(shield, "shield")
            check_same_signals(shield.network, problem.network)
        self.problem, self.shield = problem, shield
        self._phases = {name: tuple(each.phases) for name, each in problem.network.intersections.items()}
        self._counts = np.array([len(phases) for phases in self._phases.values()])
        self._capacities = np.array([float(link.capacity) for link in problem.network.links.values()])
        formulas = [without_flows(line.formula, problem.network, lenient=True) for line in problem.spec]
        self._monitors = [
            RunMonitor(line.formula, problem.network, measured=self._measures_flows) for line in problem.spec
        ]
        self._thresholds = [
            (link, cut.value, float(cut.value)) for link, cuts in thresholds(formulas).items() for cut in cuts
        ]
        self._queues: Mapping[str, float] | None = None  # None outside an episode
        self._masks: NDArray[np.bool_] | None = None  # None until they are asked for, on each step
        self.action_space = gymnasium.spaces.MultiDiscrete(self._counts)
        size = len(self._capacities) + self._counts.sum() + len(self._counts) + len(problem.inputs)
        self.observation_space = gymnasium.spaces.Box(0, 1, (size,), np.float32)

    @abstractmethod
    def _begin(self) -> Mapping[str, float]:
        """Start an episode, with `np_random` as the only source of chance. Returns the queues."""

    @abstractmethod
    def _show(self, phases: Signals) -> StepOutcome:
        """Let the traffic move for one step."""

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        self._memory = self.shield.start() if self.shield else None
        self._shown, self._ages = np.full(len(self._counts), -1), np.zeros(len(self._counts))
        for monitor in self._monitors:
            monitor.restart()
        self._input_stream = InputStream(self.problem, self.np_random)
        return self._observe(self._begin())

    def step(self, action: NDArray[np.int64]) -> tuple[Observation, float, bool, bool, Info]:
        queues = self._present_queues()
        phases = proposal = self._proposal(action)
        if self.shield and self._memory:
            phases, self._memory = self.shield.shield(
                self._memory, queues, proposal, True, own_inputs(self.shield, self._inputs)
            )
        active = {name for name, on in self._inputs.items() if on}
        shown = np.array([known.index(phases[name]) for name, known in self._phases.items()])
        self._shown, self._ages = shown, np.where(shown == self._shown, self._ages + 1, 1)
        transition = self._show(phases)
        for monitor in self._monitors:
            monitor.see_phases(self._judged_queues, phases, active, transition.sent)
        observation, info = self._observe(transition.queues)
        info |= {
            "phases": phases,
            "corrected": phases != proposal,
            "outside_guarantee": bool(self._memory and self._memory.recovering),
            **transition.facts,
        }
        # Traffic has no final state, so an episode is only ever cut short.
        return observation, -transition.cost, False, transition.is_last, info

    def action_masks(self) -> NDArray[np.bool_]:
        """For each phase of each intersection in turn, whether some move in the shield's `allowed` shows it.

        Not every combination of such phases need be allowed. Without a shield, or outside its guarantee, all are true.
        """
        queues = self._present_queues()
        if self._masks is None:  # `allowed` costs several steps' time, and wrappers ask more than once
            self._masks = self._masks_at(queues)
        return self._masks.copy()

    def _masks_at(self, queues: Mapping[str, float]) -> NDArray[np.bool_]:
        allowed = self._phases
        if self.shield and self._memory:
            with suppress(OutsideGuarantee):
                allowed = self.shield.allowed(self._memory, queues, own_inputs(self.shield, self._inputs)).phases()
        return np.array([phase in allowed[name] for name, known in self._phases.items() for phase in known])

    def _present_queues(self) -> Mapping[str, float]:
        if self._queues is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._queues

    def _proposal(self, action: object) -> dict[str, str]:
        indices = np.atleast_1d(np.asarray(action))
        is_whole = indices.shape == self._counts.shape and indices.dtype.kind in "iuf" and (indices % 1 == 0).all()
        if not (is_whole and ((indices >= 0) & (indices < self._counts)).all()):
            raise InputError(
                f"an action is a phase index for each intersection, below {reprlib.repr(self._counts.tolist())};"
                f" {reprlib.repr(action)} is not"
            )
        return {name: known[int(index)] for (name, known), index in zip(self._phases.items(), indices)}

    def _observe(self, queues: Mapping[str, float]) -> tuple[Observation, Info]:
        self._queues, self._inputs, self._masks = queues, self._next_inputs(), None
        # A queue within rounding of a threshold is put on it, as the controller reads it.
        near = {link: exact for link, exact, rounded in self._thresholds if abs(queues[link] - rounded) <= TOLERANCE}
        self._judged_queues: dict[str, Any] = {**queues, **near}
        for monitor in self._monitors:
            monitor.see_queues(self._judged_queues)
        loads = np.array([queues[link] for link in self.problem.network.links]) / self._capacities
        one_hot = [phase == shown for count, shown in zip(self._counts, self._shown.tolist()) for phase in range(count)]
        parts = loads.clip(0, 1), one_hot, self._ages / (self._ages + _HALF_AGE), list(self._inputs.values())
        info = {"queues": dict(queues), "broken_lines": self._broken_lines()}
        if self._inputs:
            info["inputs"] = dict(self._inputs)
        return np.concatenate(parts, dtype=np.float32), info

    def _next_inputs(self) -> dict[str, bool]:
        """Drawn as `simulate` does."""
        return self._input_stream.draw()

    def _broken_lines(self) -> list[str]:
        return [line.text for line, monitor in zip(self.problem.spec, self._monitors) if monitor.broken_at is not None]
