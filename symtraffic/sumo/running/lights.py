"""Showing the stages that a policy asks for at one signal, safely whatever it asks."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

from symtraffic.sumo.signals.changes import change
from symtraffic.sumo.signals.programs import Program
from symtraffic.sumo.signals.states import MAY_GO, RED_AMBER, YELLOW, Phase, Right, rights
from symtraffic.sumo.simulator import INSTANT

LONGEST_EXTENSION = 7.0  # seconds by which an all-red can grow


class Light:
    """A stage lasts its least time and a change runs to its end. Stages that are asked for meanwhile wait their turn.

    Turners that waited inside the junction would lock with the cross traffic. So the all-red goes on for a while if
    `is_blocked` finds any on the lanes that it is given. A stage in `after_walk` changes to that state by itself,
    when its walk is over, so that its crossings clear while its vehicles still move.
    """

    def __init__(
        self, program: Program, after_walk: Mapping[str, str], is_blocked: Callable[[Iterable[str]], bool]
    ) -> None:
        self._program, self._after_walk, self._is_blocked = program, after_walk, is_blocked
        self._stage = ""  # the one that it shows, or is changing to
        self._shown = ""
        self._asked: deque[str] = deque()
        self._coming: deque[Phase] = deque()
        self._due = -math.inf  # until when the state that is shown must stay
        self._ended: dict[Right, float] = {}  # when each right last did
        self._begun: dict[int, float] = {}  # when each position last turned green
        self._to_clear: list[str] = []  # the lanes inside the junction whose green has ended
        self._extension_ends = 0.0
        # Nothing older than the longest intergreen or head start bears on a change, so the same few recur.
        timing = program.timing
        self._memory = max([0.0, *timing.intergreens.values(), *timing.head_starts.values()])
        self._change = lru_cache(lambda old, new, ended, begun: change(timing, old, new, dict(ended), dict(begun)))

    def ask_for(self, stage: str) -> None:
        if stage not in self._asked and (self._asked or stage != self._stage):
            self._asked.append(stage)

    @property
    def stages(self) -> tuple[str, ...]:
        """The one that it shows or is changing to, and then those that wait their turn."""
        return self._stage, *self._asked

    def is_busy(self, now: float) -> bool:
        """Whether another stage would have to wait."""
        return bool(self._asked or self._coming) or now < self._due - INSTANT

    def state_at(self, now: float) -> str:
        """Call this before each of SUMO's steps. A state's time counts from when it is first returned."""
        while now > self._due - INSTANT and (self._coming or self._plan(now)) and not self._is_clearing(now):
            state, duration, _ = self._coming.popleft()
            self._ended.update(dict.fromkeys(rights(self._shown) - rights(state), now))
            gained = rights(state) - rights(self._shown)
            self._begun.update((right.position, now) for right in gained if right.level == MAY_GO)
            if gained:
                self._to_clear = []
            self._shown, self._due = state, now + duration
            self._extension_ends = self._due + LONGEST_EXTENSION
        return self._shown

    def _plan(self, now: float) -> bool:
        """Line up the next change, if there is one."""
        timing, old = self._program.timing, self._shown
        if self._asked:
            self._stage = new = self._asked.popleft()
        elif (new := self._after_walk.get(old, old)) == old or old != self._stage:
            return False
        ended_ago = frozenset((right, now - time) for right, time in self._ended.items() if now - time < self._memory)
        begun_ago = frozenset((at, now - time) for at, time in self._begun.items() if now - time < self._memory)
        self._coming.extend(self._change(old or "r" * len(new), new, ended_ago, begun_ago))
        self._coming.append(Phase(new, timing.least_time(new) if new == self._stage else 0.0))
        stopped = {right.position for right in rights(old)} - {right.position for right in rights(new)}
        self._to_clear = [lane for position in stopped for lane in self._program.inside.get(position, ())]
        return True

    def _is_clearing(self, now: float) -> bool:
        """Whether the all-red is due to end, and should go on. It does not while other stages wait."""
        is_all_red = set(self._shown).isdisjoint(YELLOW + RED_AMBER)
        following = self._coming[0].state
        goes_next = len(self._coming) == 1 or RED_AMBER in following or not rights(following) <= rights(self._shown)
        may_wait = not self._asked and now < self._extension_ends - INSTANT
        return is_all_red and goes_next and may_wait and self._is_blocked(self._to_clear)
