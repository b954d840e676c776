"""The environment on a SUMO scenario. Signal changes are safe whatever the policy does, but nothing is proved."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from symtraffic.controller.runtime import Controller
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.rl.feedback import ObservationChoice, RewardFunction, SpaceChoice
from symtraffic.rl.moments import Counts
from symtraffic.rl.rendering import Canvas, Image
from symtraffic.rl.signals import SignalEnv, StepOutcome
from symtraffic.rl.sumo_episodes import StreetNews
from symtraffic.rl.sumo_host import SumoHost
from symtraffic.rl.views import View
from symtraffic.sumo.scenario import read_scenario
from symtraffic.synthesis.result import Result

File = str | os.PathLike[str]


class SumoEnv(SignalEnv):
    """`problem` is what `symtraffic sumo import` made of `scenario`. The files and times are those of `sumo run`.

    An episode is one run of the scenario. The reward is minus the vehicles that stand in a queue after the step.
    """

    def __init__(
        self,
        problem: Problem,
        scenario: File,
        shield: Controller | Result | None = None,
        *,
        routes: File | Iterable[File] = (),
        additional: File | Iterable[File] = (),
        begin: float | None = None,
        end: float | None = None,
        observation: ObservationChoice = None,
        observation_space: SpaceChoice = None,
        reward: RewardFunction | None = None,
        discrete: bool = False,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(problem, shield, observation, observation_space, reward, discrete, render_mode)
        files = read_scenario(Path(scenario), _paths(routes), _paths(additional), begin, end)
        self._host = SumoHost(files, problem, is_drawn=render_mode == "rgb_array")
        self._host.start()

    def close(self) -> None:
        self._host.close()
        self._outcome = None

    def _begin(self) -> StepOutcome:
        news = self._host.begin(int(self.np_random.integers(2**31)))
        if self.render_mode == "rgb_array":
            self._canvas = Canvas(news.lanes)
        return self._outcome_of(news, {})

    def _show(self, phases: Signals) -> StepOutcome:
        if self._news.totals or not self._host.has_episode:
            raise gymnasium.error.ResetNeeded("the scenario is over; call reset()")
        return self._outcome_of(self._host.show(phases), phases)

    def _outcome_of(self, news: StreetNews, asked: Signals) -> StepOutcome:
        self._news, links, totals = news, self.problem.network.links, news.totals
        queues, moving, approaching = np.array([news.queues, news.moving, news.approaching], float)
        counts = Counts(queues, approaching, queues - moving, np.zeros(len(links)))
        facts: dict[str, Any] = {
            "waiting": float(counts.waiting.sum()),
            "busy": list(news.held),
            "asked": dict(asked),
            "lights": news.lights,
        }
        if totals:
            facts["totals"] = {"delay": totals.delay, **totals._asdict()}
        return StepOutcome(dict(zip(links, news.queues)), counts, news.phases, news.held, facts, is_last=bool(totals))

    def _picture(self, view: View) -> Image:
        return self._canvas.picture(self._news.strokes)

    def _next_inputs(self) -> dict[str, bool]:
        """People at crossings come from SUMO, and any other input is drawn."""
        return {name: self._news.calls.get(name, drawn) for name, drawn in super()._next_inputs().items()}


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
