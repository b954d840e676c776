"""The environment on the queue model, where a shield's guarantee is a proof."""

from functools import cached_property
from numbers import Integral
from typing import Literal, get_args

from symtraffic.controller.measurement import TOLERANCE
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.rl.feedback import ObservationChoice, RewardFunction, SpaceChoice
from symtraffic.rl.moments import Counts
from symtraffic.rl.rendering import Image, Schematic
from symtraffic.rl.signals import SignalEnv, StepOutcome
from symtraffic.rl.views import View
from symtraffic.simulate.arrivals import ArrivalStream
from symtraffic.simulate.closed_loop import Start, starting_queues
from symtraffic.simulate.comparison import DEFAULT_STEPS
from symtraffic.simulate.review import OUT_SINK
from symtraffic.simulate.traffic import Floats, QueueModel
from symtraffic.synthesis.result import Result


class TrafficEnv(SignalEnv):
    """The problem's queue model. With a `shield`, each action is corrected to the nearest move that keeps the spec.

    An episode has `steps` steps, or no end if that is None. `demand` and `start` are those of `symtraffic simulate`.
    The reward is minus the vehicles that waited in the step, or were turned away.
    """

    _measures_flows = True

    def __init__(
        self,
        problem: Problem,
        shield: Controller | Result | None = None,
        *,
        steps: int | None = DEFAULT_STEPS,
        demand: Literal["random", "maximal"] = "random",
        start: Start = "random",
        observation: ObservationChoice = None,
        observation_space: SpaceChoice = None,
        reward: RewardFunction | None = None,
        discrete: bool = False,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(problem, shield, observation, observation_space, reward, discrete, render_mode)
        if steps is not None and not (isinstance(steps, Integral) and steps > 0):
            raise InputError(f"steps {steps!r}: give a whole number above 0, or None for no end.")
        if demand not in ("random", "maximal"):
            raise InputError(f"demand {demand!r}: choose random or maximal.")
        if start not in get_args(Start):
            raise InputError(f"start {start!r}: choose low, random or high.")
        self._steps, self._demand, self._start = steps, demand, start
        self._traffic = QueueModel(problem.network)

    def _begin(self) -> StepOutcome:
        queues = starting_queues(self.problem, self._start, int(self.np_random.integers(2**63)), self.shield)
        self._state = self._traffic.start(queues)
        self._arrivals = ArrivalStream(self.problem, self.np_random, maximal=self._demand == "maximal")
        self._step, self._has_refused = 0, False
        return StepOutcome(
            self._by_link(queues), self.arrays.empty().counts._replace(queues=queues), phases={}, held={}, facts={}
        )

    def _show(self, phases: Signals) -> StepOutcome:
        before, arrivals = self._state, self._arrivals.draw()
        conditions = self._traffic.conditions(self.np_random, hardest=self._demand == "maximal")
        self._state, outflow, refused, _ = self._traffic.step(before, self.arrays.numbers(phases), arrivals, conditions)
        queues, is_refused = self._state.queues, refused > TOLERANCE
        approaching = self._traffic.on_their_way(self._state.moving)
        counts = Counts(queues, approaching, before.queues - outflow, refused * is_refused)
        self._step += 1
        self._has_refused |= bool(is_refused.any())
        amounts = {"waiting": counts.waiting, "arrivals": arrivals, "turned_away": counts.turned_away}
        facts = {key: float(by_link.sum()) for key, by_link in amounts.items()}
        is_last = self._steps is not None and self._step >= self._steps
        return StepOutcome(self._by_link(queues), counts, phases, {}, facts, bool(is_last), self._by_link(outflow))

    def _picture(self, view: View) -> Image:
        return self._schematic.picture(view)

    @cached_property
    def _schematic(self) -> Schematic:
        return Schematic(self.problem.network)

    def _by_link(self, amounts: Floats) -> dict[str, float]:
        return dict(zip(self.problem.network.links, amounts.tolist()))

    def _broken_lines(self) -> list[str]:
        lines = super()._broken_lines()
        return [*lines, OUT_SINK] if self._has_refused and self.problem.solver.out_sink else lines
