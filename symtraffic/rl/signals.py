"""What both environments share: the spaces, the shield, the masks and the course of a step."""

import reprlib
from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from numpy.typing import NDArray

from symtraffic.api.common import controller_of, require_problem
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError, OutsideGuarantee
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.rl.feedback import Feedback, ObservationChoice, RewardFunction, SpaceChoice
from symtraffic.rl.moments import Counts, Flags, Lights, Moment, NetworkArrays
from symtraffic.rl.referee import Referee
from symtraffic.rl.rendering import Image, as_text
from symtraffic.rl.views import Scope, View
from symtraffic.simulate.inputs import InputStream
from symtraffic.simulate.policies import check_same_signals, own_inputs
from symtraffic.synthesis.result import Result

Info = dict[str, Any]


class StepOutcome(NamedTuple):
    """What the traffic did in one step, or how an episode begins."""

    queues: Mapping[str, float]  # after it
    counts: Counts
    phases: Signals  # what the lights really showed
    held: Signals  # each signal that is busy, with the last phase that it has been asked for
    facts: Info
    is_last: bool = False
    sent: Mapping[str, Any] | None = None  # by each link, if flows are measured


class Progress(NamedTuple):
    """Where an episode stands, before it is put in the terms of one API."""

    moment: Moment
    before: Moment | None
    info: Info
    is_last: bool = False
    corrected: frozenset[str] = frozenset()  # the signals at which the shield changed the proposal


class SignalEnv(gymnasium.Env[Any, Any]):
    """An action is a phase index for each intersection, in the problem's order; if `discrete`, that of the only one.

    The plain observation holds numbers from 0 to 1: each queue as a share of its capacity, then each intersection's
    last phase as a one-hot vector, then how long each has been shown, then each input.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 4}  # noqa: RUF012 (as Gymnasium declares it)
    _measures_flows = False

    def __init__(
        self,
        problem: Problem,
        shield: Controller | Result | None,
        observation: ObservationChoice,
        observation_space: SpaceChoice,
        reward: RewardFunction | None,
        discrete: bool,
        render_mode: str | None,
    ) -> None:
        require_problem(problem, type(self).__name__)
        if shield is not None:
            shield = controller_of(shield, "shield")
            check_same_signals(shield.network, problem.network)
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise InputError(f"render_mode {render_mode!r}: choose rgb_array, ansi or None.")
        self.problem, self.shield, self.render_mode = problem, shield, render_mode
        self.arrays = NetworkArrays(problem)
        counts = self.arrays.phase_counts
        if discrete and len(counts) > 1:
            raise InputError(f"discrete=True is for a lone signal, and there are {len(counts)}. See parallel_env.")
        self._whole = Scope(self.arrays, problem.network.intersections, problem.inputs)
        self.feedback = Feedback([self._whole], observation, observation_space, reward)
        self._referee = Referee(problem, measured=self._measures_flows)
        self._outcome: StepOutcome | None = None  # None outside an episode
        self._masks: Flags | None = None  # None until they are asked for, on each step
        spaces = gymnasium.spaces
        self.action_space = spaces.Discrete(counts[0]) if discrete else spaces.MultiDiscrete(counts)
        (self.observation_space,) = self.feedback.spaces

    @abstractmethod
    def _begin(self) -> StepOutcome:
        """Start an episode, with `np_random` as the only source of chance."""

    @abstractmethod
    def _show(self, phases: Signals) -> StepOutcome:
        """Let the traffic move for one step."""

    @abstractmethod
    def _picture(self, view: View) -> Image: ...

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, Info]:
        moment, before, info, *_ = self.restart(seed)
        return self.feedback.observations(moment, before)[0], info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Info]:
        self._present()  # no episode is the first thing to complain of
        moment, before, info, is_last, _ = self.advance(self._proposal(action))
        (observation,), (reward,) = self.feedback.observations(moment, before), self.feedback.rewards(moment, before)
        # Traffic has no final state, so an episode is only ever cut short.
        return observation, reward, False, is_last, info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        self._present()
        view = View(self._whole, self._moment)
        return as_text(view, self.problem.network) if self.render_mode == "ansi" else self._picture(view)

    def action_masks(self) -> NDArray[np.bool_]:
        """For each phase of each intersection in turn, whether the shield allows it and the light can follow at once.

        Not every combination of such phases need be allowed. Each intersection has at least one.
        """
        outcome = self._present()
        if self._masks is None:  # `allowed` costs several steps' time, and wrappers ask more than once
            self._masks = self._masks_after(outcome)
        return self._masks.copy()

    def restart(self, seed: int | None) -> Progress:
        """`reset`, for either API."""
        super().reset(seed=seed)
        self._outcome = None  # in case it fails
        self._memory = self.shield.start() if self.shield else None
        self._referee.restart()
        self._input_stream = InputStream(self.problem, self.np_random)
        info = self._take_in(self._begin(), self.arrays.empty().lights)
        return Progress(self._moment, None, info)

    def advance(self, proposal: dict[str, str]) -> Progress:
        """`step`, for either API."""
        queues, before, phases = self._present().queues, self._moment, proposal
        if self.shield and self._memory:
            inputs = own_inputs(self.shield, before.inputs)
            phases, self._memory = self.shield.shield(self._memory, queues, proposal, recover=True, inputs=inputs)
        outcome = self._show(phases)
        # As in `sumo run`, lines are about the phases asked for: a long all-red does not shorten the green after it.
        self._referee.see_phases(phases, {name for name, on in before.inputs.items() if on}, outcome.sent)
        busy = np.array([name in outcome.held for name in self.arrays.phases])
        lights = self.arrays.lights_after(before.lights, self.arrays.numbers(outcome.phases), busy)
        info = self._take_in(outcome, lights)
        corrected = frozenset(name for name, phase in proposal.items() if phases[name] != phase)
        info |= {
            "phases": dict(outcome.phases),
            "corrected": bool(corrected),
            "outside_guarantee": bool(self._memory and self._memory.recovering),
            **outcome.facts,
        }
        return Progress(self._moment, before, info, outcome.is_last, corrected)

    def _take_in(self, outcome: StepOutcome, lights: Lights) -> Info:
        inputs = self._next_inputs()
        self._outcome, self._moment, self._masks = outcome, Moment(outcome.counts, lights, inputs), None
        self._referee.see_queues(outcome.queues)
        info = {"queues": dict(outcome.queues), "broken_lines": self._broken_lines()}
        return {**info, "inputs": dict(inputs)} if inputs else info

    def _masks_after(self, outcome: StepOutcome) -> Flags:
        allowed = dict(self.arrays.phases)
        if self.shield and self._memory:
            with suppress(OutsideGuarantee):
                inputs = own_inputs(self.shield, self._moment.inputs)
                allowed = self.shield.allowed(self._memory, outcome.queues, inputs).phases()
        # Where the shield wants a busy light to change, it has the last word.
        allowed |= {name: (phase,) for name, phase in outcome.held.items() if phase in allowed[name]}
        return np.array([phase in allowed[name] for name, known in self.arrays.phases.items() for phase in known])

    def _present(self) -> StepOutcome:
        if self._outcome is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._outcome

    def _proposal(self, action: object) -> dict[str, str]:
        if (indices := phase_indices(action, self.arrays.phase_counts)) is None:
            raise InputError(
                "an action is a phase index for each intersection,"
                f" below {reprlib.repr(self.arrays.phase_counts.tolist())}; {reprlib.repr(action)} is not"
            )
        return {name: known[index] for (name, known), index in zip(self.arrays.phases.items(), indices)}

    def _next_inputs(self) -> dict[str, bool]:
        """Drawn as `simulate` does."""
        return self._input_stream.draw()

    def _broken_lines(self) -> list[str]:
        return self._referee.broken_lines()


def phase_indices(action: object, counts: Any) -> list[int] | None:
    """`action` as a whole number from 0 up to below each of `counts`, if it is that."""
    try:
        indices = np.atleast_1d(np.asarray(action))
    except ValueError:  # it is ragged
        return None
    if indices.shape != (len(counts),) or indices.dtype.kind not in "iuf":
        return None
    fits = all(0 <= index < count and index % 1 == 0 for index, count in zip(indices.tolist(), counts))
    return list(map(int, indices)) if fits else None
