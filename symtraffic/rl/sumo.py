"""The environment on a SUMO scenario. Signal changes are safe whatever the policy does, but nothing is proved."""

import os
import weakref
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import gymnasium

from symtraffic.controller.runtime import Controller
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.processes.child import POLL_SECONDS, Child, has_other_threads
from symtraffic.processes.limits import supervised
from symtraffic.processes.outcome import Outcome
from symtraffic.rl.signals import SignalEnv, StepOutcome
from symtraffic.sumo.running.driver import read_site
from symtraffic.sumo.running.street import Site, Street, open_street
from symtraffic.sumo.scenario import SumoScenario, read_scenario
from symtraffic.sumo.simulator import isolated
from symtraffic.synthesis.result import Result

File = str | os.PathLike[str]

_CLOSING_SECONDS = 5  # for SUMO to end by itself, and remove its files


class SumoEnv(SignalEnv):
    """`problem` is what `symtraffic sumo import` made of `scenario`. The other arguments are those of `sumo run`.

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
    ) -> None:
        super().__init__(problem, shield)
        work = partial(_site, read_scenario(Path(scenario), _paths(routes), _paths(additional), begin, end), problem)
        self._site = supervised(work, time_limit=None, memory_limit=None, fresh=has_other_threads())
        self._episode: _Episode | None = None

    def close(self) -> None:
        if self._episode:
            self._episode.close()
        self._episode = self._queues = None

    def _begin(self) -> Mapping[str, float]:
        self.close()
        self._episode = _Episode(self._site, int(self.np_random.integers(2**31)))
        return self._episode.receive().queues

    def _show(self, phases: Signals) -> StepOutcome:
        assert self._episode
        return self._episode.show(phases)

    def _next_inputs(self) -> dict[str, bool]:
        """People at crossings come from SUMO, and any other input is drawn."""
        assert self._episode
        return {name: self._episode.calls.get(name, drawn) for name, drawn in super()._next_inputs().items()}


class _Episode:
    """One run of SUMO, in a process of its own: libsumo holds one simulation, and a second would not repeat exactly."""

    def __init__(self, site: Site, seed: int) -> None:
        self._child = Child(partial(_serve, site, seed), fresh=has_other_threads())
        self.close = weakref.finalize(self, _end, self._child, os.getpid())
        self._is_over = False
        self.calls: Mapping[str, bool] = {}  # as last read

    def show(self, phases: Signals) -> StepOutcome:
        if self._is_over:
            raise gymnasium.error.ResetNeeded("the scenario is over; call reset()")
        with suppress(OSError):  # if it has died, `receive` will say so
            self._child.connection.send(dict(phases))
        return self.receive()

    def receive(self) -> StepOutcome:
        self._is_over = True
        while not self._child.has_news(POLL_SECONDS):
            pass
        message: StepOutcome | Outcome = self._child.receive()
        if isinstance(message, Outcome):
            raise message.value_or_error()
        self._is_over, self.calls = message.is_last, message.facts.pop("calls")
        return message


def _end(child: Child, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        with suppress(OSError):
            child.connection.send(None)
            child.has_news(_CLOSING_SECONDS)
        child.close()


def _site(scenario: SumoScenario, problem: Problem, _send: object) -> Site:
    return read_site(scenario, problem.network, problem.sumo)


def _serve(site: Site, seed: int, connection: Connection) -> None:
    """Answer each set of phases with a transition, until None comes. The last message tells how that ended."""

    def run() -> None:
        with open_street(site, seed) as street:
            connection.send(_transition(street))
            while phases := connection.recv():
                street.show(phases)
                connection.send(_transition(street))

    Outcome.of(lambda: isolated(site.scenario, run)).send(connection)


def _transition(street: Street) -> StepOutcome:
    reading = street.read()
    waiting = float(sum(reading.queues.values()) - sum(reading.moving.values()))
    facts: dict[str, Any] = {"waiting": waiting, "busy": street.busy_signals(), "calls": dict(reading.calls)}
    if street.is_over:
        totals = street.finish()
        facts["totals"] = {"delay": totals.delay, **totals._asdict()}
    return StepOutcome(reading.queues, waiting, street.is_over, facts)


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
