"""The processes behind a SumoEnv.

libsumo holds one simulation, and a second in the same process would not repeat exactly. So a host imports it once,
and forks a process for each episode. The host is sent a seed, and then the episode is sent phases, until None.
"""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.processes.child import POLL_SECONDS, Child, has_other_threads, outlive_thread, release_inherited
from symtraffic.processes.outcome import Outcome
from symtraffic.rl import sumo_scene
from symtraffic.rl.rendering import Stroke
from symtraffic.sumo.running.driver import read_site
from symtraffic.sumo.running.street import Site, Street, Totals, open_street
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.simulator import Sumo, isolated, prepare

_CLOSING_SECONDS = 5  # for an episode to end by itself


class StreetNews(NamedTuple):
    """What an episode answers. The counts are by link."""

    queues: Mapping[str, int]
    moving: Mapping[str, int]
    approaching: Mapping[str, int]
    calls: Mapping[str, bool]
    phases: Signals  # what each signal shows, or is changing to
    held: Signals  # each signal that is busy, with the last phase that it has been asked for
    lights: Mapping[str, str]  # SUMO's own states
    strokes: Sequence[Stroke]  # if it is drawn
    lanes: Sequence[Stroke] = ()  # likewise, at the start
    totals: Totals | None = None  # at the end


class SumoHost:
    """Any thread may use it, one at a time. A copy, as in a pickle or a fork, starts a process of its own."""

    def __init__(self, scenario: SumoScenario, problem: Problem, is_drawn: bool) -> None:
        self._arguments = scenario, problem, is_drawn
        self._line: _Line | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return SumoHost, self._arguments

    @property
    def has_episode(self) -> bool:
        return bool(self._line and self._line.is_usable and self._line.has_episode)

    def start(self) -> "_Line":
        """Raises an InputError if the problem does not fit the scenario."""
        self.close()
        line = self._line = _Line(*self._arguments)
        self._finalizer = weakref.finalize(self, line.close)
        try:
            line.answer()
        except BaseException:
            self.close()
            raise
        return line

    def begin(self, seed: int) -> StreetNews:
        if self._line:
            self._line.end_episode()
        line = self._line if self._line and self._line.is_usable else self.start()
        return line.ask(seed)

    def show(self, phases: Signals) -> StreetNews:
        assert self._line
        return self._line.ask(dict(phases))

    def close(self) -> None:
        if self._line:
            self._line = None
            self._finalizer()


class _Line:
    """One host process, and where the conversation with it stands."""

    def __init__(self, scenario: SumoScenario, problem: Problem, is_drawn: bool) -> None:
        self._owner, self._scratch = os.getpid(), tempfile.mkdtemp()
        self._child = Child(partial(_host, scenario, problem, is_drawn, self._scratch), fresh=has_other_threads())
        self._owes_answer, self.has_episode = True, False

    @property
    def is_usable(self) -> bool:
        """Not in a fork of its owner, nor after an interrupt or a crash has left a question open."""
        return os.getpid() == self._owner and not self._owes_answer

    def ask(self, question: object) -> StreetNews:
        self._send(question)
        news: StreetNews = self.answer()
        return news

    def answer(self) -> Any:
        while not self._child.has_news(POLL_SECONDS):
            pass
        message = self._child.receive()
        self._owes_answer, self.has_episode = False, isinstance(message, StreetNews)
        if isinstance(message, Outcome) and message.error:
            raise message.value_or_error()
        return message

    def end_episode(self) -> None:
        """Nobody wants its errors any more. If the host does not answer, the line is no longer usable."""
        if self.is_usable and self.has_episode:
            self._send(None)
            if self._child.has_news(_CLOSING_SECONDS):
                with suppress(Exception):
                    self.answer()

    def close(self) -> None:
        if os.getpid() == self._owner:
            self.end_episode()
            self._child.close()
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, message: object) -> None:
        self._owes_answer = True
        with suppress(OSError):  # if it has died, `receive` will say so
            self._child.connection.send(message)


def _host(scenario: SumoScenario, problem: Problem, is_drawn: bool, scratch: str, connection: Connection) -> None:
    """An Outcome tells that it is ready, and another how each episode ended."""
    outlive_thread()
    release_inherited(connection)
    tempfile.tempdir = scratch

    def site() -> Site:
        prepare(scenario)
        return read_site(scenario, problem.network, problem.sumo)

    ready = Outcome.of(site)
    (ready if ready.error else Outcome()).send(connection)
    with suppress(EOFError, OSError):  # the owner has gone
        while True:
            Outcome.of(partial(_fork_episode, ready.value, connection.recv(), is_drawn, connection)).send(connection)


def _fork_episode(site: Site, seed: int, is_drawn: bool, connection: Connection) -> None:
    sumo = prepare(site.scenario)  # again, since a file may have been rewritten

    def run() -> None:
        with open_street(site, seed) as street:
            news = _news(sumo, street, site, {}, is_drawn)
            connection.send(news._replace(lanes=sumo_scene.lanes(sumo)) if is_drawn else news)
            while phases := connection.recv():
                street.show(phases)
                connection.send(_news(sumo, street, site, phases, is_drawn))

    isolated(site.scenario, run)


def _news(sumo: Sumo, street: Street, site: Site, asked: Signals, is_drawn: bool) -> StreetNews:
    reading, stages = street.read(), street.stages()

    def phase_of(signal: str, stage: str) -> str:
        """Two phases may share a stage."""
        states = site.wiring.signals[signal].states
        return next(phase for phase in (asked[signal], *states) if states[phase] == stage)

    return StreetNews(
        reading.queues,
        reading.moving,
        reading.approaching,
        dict(reading.calls),
        phases={name: phase_of(name, stages[name][0]) if name in stages else phase for name, phase in asked.items()},
        held={name: phase_of(name, stages[name][-1]) for name in street.busy_signals()},
        lights={name: sumo.trafficlight.getRedYellowGreenState(name) for name in asked},
        strokes=sumo_scene.traffic(sumo) if is_drawn else (),
        totals=street.finish() if street.is_over else None,
    )
