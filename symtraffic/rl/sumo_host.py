"""A SumoEnv's end of the conversation with its host process."""

import os
import shutil
import tempfile
import weakref
from contextlib import suppress
from functools import partial
from typing import Any

from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.processes.child import Child, has_other_threads
from symtraffic.processes.family import resident_bytes
from symtraffic.processes.outcome import Outcome
from symtraffic.rl.sumo_episodes import StreetNews, host, next_message
from symtraffic.sumo.scenario import SumoScenario

_CLOSING_SECONDS = 5  # for an episode to end by itself
_MOST_FORKED_BYTES = 300 * 2**20  # about twice what a host needs for itself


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
        self._child = Child(partial(host, scenario, problem, is_drawn, self._scratch), fresh=not _may_fork())
        self._is_in_step, self.has_episode = False, False  # in step: each question has had its proper answer

    @property
    def is_usable(self) -> bool:
        """Not in a fork of its owner, nor after an interrupt or an error, which may leave a question unanswered."""
        return os.getpid() == self._owner and self._is_in_step

    def ask(self, question: object) -> StreetNews:
        self._send(question)
        news: StreetNews = self.answer()
        return news

    def answer(self) -> Any:
        message = next_message(self._child)
        if isinstance(message, Outcome) and message.error:
            raise message.value_or_error()
        self._is_in_step, self.has_episode = True, isinstance(message, StreetNews)
        return message

    def end_episode(self) -> None:
        """Its error is not raised. After one, or if the host does not answer, the line is no longer usable."""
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
        self._is_in_step = False
        with suppress(OSError):  # if it has died, `receive` will say so
            self._child.connection.send(message)


def _may_fork() -> bool:
    """A fork of a large program, such as one with PyTorch, would make the fork of each episode slow."""
    return not has_other_threads() and resident_bytes(os.getpid()) <= _MOST_FORKED_BYTES
