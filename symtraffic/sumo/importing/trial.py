"""Trying a model out in SUMO."""

import bisect
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from symtraffic.sumo.importing.assembly import Model, solved
from symtraffic.sumo.importing.junction import Facts
from symtraffic.sumo.importing.survey import TrafficSurvey
from symtraffic.sumo.running.driver import Drive, drive_at, drive_by_pressure
from symtraffic.sumo.running.lag import samples
from symtraffic.sumo.running.street import Site
from symtraffic.sumo.scenario import SumoScenario
from symtraffic.sumo.simulator import DEFAULT_SEED

LONGEST_TRIAL = 3600  # seconds
MOST_TRIAL_TICKS = 12_000  # SUMO's own steps
EMPTYING_SECONDS = 300  # for which a trial goes on after the last departure, if the scenario has an end
_OVERRUN = 1.05  # a demand that lasts this many trials is still tried whole


class Trials:
    """Each covers the busiest part of a long scenario."""

    def __init__(self, scenario: SumoScenario, found: TrafficSurvey) -> None:
        seconds = min(LONGEST_TRIAL, MOST_TRIAL_TICKS * scenario.tick)
        departs = [trip.depart for trip in found.trips]
        if departs[-1] - found.begin > seconds * _OVERRUN:
            busiest = max(range(len(departs)), key=lambda at: bisect.bisect(departs, departs[at] + seconds) - at)
            begin = min(departs[busiest] - 1, departs[-1] - seconds)
            self._scenario = replace(scenario, begin=begin, end=begin + seconds)
        else:  # with no end it lasts until the roads are empty, since a backlog can make the longest queues
            self._scenario = replace(scenario, end=scenario.end and min(scenario.end, departs[-1] + EMPTYING_SECONDS))
        self._programs = found.programs

    def by_pressure(self, model: Model) -> Drive:
        return _unlocked(partial(drive_by_pressure, self._site(model), model.network))

    def by_controller(self, model: Model) -> Drive:
        """Under max-pressure if it has none, as can happen with `--turns all`."""
        if (controller := solved(model.problem).controller) is None:
            return self.by_pressure(model)
        return _unlocked(partial(drive_at, self._site(model), controller, "controller"))

    def _site(self, model: Model) -> Site:
        return Site(self._scenario, self._programs, model.wiring, model.facts.window.step)


def learnt(model: Model, run: Drive) -> Facts:
    """The model's facts, and what the run shows of each link until it locks."""
    lock, begin, step = run.totals.locked, run.site.scenario.begin, run.site.step
    steps = run.steps[: max(0, int((lock["time"] - begin) // step))] if lock else run.steps
    trials = {name: [*model.facts.trials[name], *samples(name, link.head, steps)] for name, link in model.links.items()}
    return model.facts._replace(trials=trials, tried=(begin, begin + len(steps) * step))


def _unlocked(drive: Callable[[int], Drive]) -> Drive:
    """A run that locks gets a second seed, since vehicles can also lock by chance, far from any signal."""
    run = drive(DEFAULT_SEED)
    return drive(DEFAULT_SEED + 1) if run.totals.locked else run
