"""What runs in the processes behind a SumoEnv.

libsumo holds one simulation, and a second in the same process would not repeat exactly. So a host imports it once,
and forks a process for each episode. The host is sent a seed, and then the episode is sent phases, until None.
"""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from symtraffic.errors import InputError
from symtraffic.model.dynamics import Signals
from symtraffic.problem import Problem
from symtraffic.processes.child import POLL_SECONDS, Child, outlive_thread, release_inherited
from symtraffic.processes.outcome import Outcome
from symtraffic.rl import sumo_scene
from symtraffic.rl.rendering import Stroke
from symtraffic.sumo.running.driver import read_site
from symtraffic.sumo.running.street import Site, Street, Totals, open_street
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.simulator import Sumo, prepare, silenced


class StreetNews(NamedTuple):
    """What an episode answers. The counts are in the problem's order of links."""

    queues: Sequence[int]
    moving: Sequence[int]
    approaching: Sequence[int]
    calls: Mapping[str, bool]
    phases: Signals  # what each signal shows, or is changing to
    held: Signals  # each signal that is busy, with the last phase that it has been asked for
    lights: Mapping[str, str]  # SUMO's own states
    strokes: Sequence[Stroke]  # if it is drawn
    lanes: Sequence[Stroke] = ()  # likewise, at the start
    totals: Totals | None = None  # at the end


def host(scenario: SumoScenario, problem: Problem, is_drawn: bool, scratch: str, owner: Connection) -> None:
    """An Outcome tells the owner that it is ready, and another how each episode ended."""
    outlive_thread()
    release_inherited(owner)
    tempfile.tempdir = scratch

    ready = Outcome.of(lambda: (prepare(scenario), read_site(scenario, problem.network, problem.sumo)))
    with suppress(EOFError, ConnectionError):  # the owner has gone
        (ready if ready.error else Outcome()).send(owner)
        if not ready.error:
            sumo, site = ready.value
            _run_episodes(sumo, site, is_drawn, owner)


def next_message(child: Child) -> Any:
    while not child.has_news(POLL_SECONDS):
        pass
    return child.receive()


def _run_episodes(sumo: Sumo, site: Site, is_drawn: bool, owner: Connection) -> None:
    """While an episode loads, the process of the next is forked, and that of the one before is cleared away."""
    body = partial(_episode, sumo, site, is_drawn, owner)
    spent, episode = None, Child(body)
    while True:
        seed = owner.recv()
        with suppress(OSError):  # if it has died, `receive` will say so
            episode.connection.send(seed)
        with suppress(InputError):  # the episode reports it
            prepare(site.scenario)  # again, since a file may have been rewritten
        following = Child(body)
        if spent:
            spent.close()
        ending = Outcome.of(partial(next_message, episode))
        (ending if ending.error else ending.value).send(owner)
        spent, episode = episode, following


def _episode(sumo: Sumo, site: Site, is_drawn: bool, owner: Connection, to_host: Connection) -> None:
    def run() -> None:
        with open_street(site, to_host.recv()) as street:
            news = _news(sumo, street, site, {}, is_drawn)
            owner.send(news._replace(lanes=sumo_scene.lanes(sumo)) if is_drawn else news)
            while phases := owner.recv():
                street.show(phases)
                owner.send(_news(sumo, street, site, phases, is_drawn))

    Outcome.of(partial(silenced, site.scenario, run)).send(to_host)


def _news(sumo: Sumo, street: Street, site: Site, asked: Signals, is_drawn: bool) -> StreetNews:
    reading, stages = street.read(), street.stages()

    def phase_of(signal: str, stage: str) -> str:
        """Two phases may share a stage."""
        states = site.wiring.signals[signal].states
        if states[asked[signal]] == stage:
            return asked[signal]
        return next(phase for phase, state in states.items() if state == stage)

    return StreetNews(
        list(reading.queues.values()),
        list(reading.moving.values()),
        list(reading.approaching.values()),
        dict(reading.calls),
        phases={name: phase_of(name, stages[name][0]) if name in stages else phase for name, phase in asked.items()},
        held={name: phase_of(name, stages[name][-1]) for name in street.busy_signals()},
        lights={name: sumo.trafficlight.getRedYellowGreenState(name) for name in asked},
        strokes=sumo_scene.traffic(sumo) if is_drawn else (),
        totals=street.finish() if street.is_over else None,
    )
