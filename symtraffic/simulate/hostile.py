"""Traffic and a policy that do their worst. The traffic is in floats or exact, with the same draws in both."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from random import Random
from typing import Any, NamedTuple

import numpy as np

from symtraffic.model.demand import NO_ARRIVALS
from symtraffic.model.dynamics import Queues, Signals
from symtraffic.model.network import Network
from symtraffic.model.reach import Array
from symtraffic.model.street import Street
from symtraffic.problem import Problem
from symtraffic.simulate.traffic import QueueModel

_NOISE = 1e-12  # of a float's value


class Temper(NamedTuple):
    spell: int  # about the steps for which the policy asks for one phase, and the demand keeps to one corner
    lulls: float  # the chance that the next spell brings the least
    inputs: float  # the chance that an input is on, where the assumptions leave the choice


STUBBORN = Temper(spell=14, lulls=0.15, inputs=0.8)  # makes queues and waits long
RESTLESS = Temper(spell=2, lulls=0.5, inputs=0.4)  # tries the rules on changes of phase


def hostile_proposals(network: Network, temper: Temper) -> Iterator[Signals]:
    random, phases = Random(0), {name: list(each.phases) for name, each in network.intersections.items()}
    proposal = {name: random.choice(known) for name, known in phases.items()}
    while True:
        yield proposal
        proposal |= {name: random.choice(known) for name, known in phases.items() if random.random() < 2 / temper.spell}


def hostile_arrivals(problem: Problem, temper: Temper, number: type) -> Iterator[dict[str, Any]]:
    """Spells at the top of one demand case, with whole bursts. The lulls between them let bursts build up again."""
    demand, random = problem.demand, np.random.default_rng(0)
    links = list(dict.fromkeys(link for box in demand.boxes for link in box))

    def amounts(values: list[Any]) -> Array:
        return np.array(values, float if number is float else object)

    lows, highs = (
        amounts([[box.get(link, NO_ARRIVALS)[end] for link in links] for box in demand.boxes]) for end in (0, 1)
    )
    saved = bursts = amounts([demand.bursts.get(link, 0) for link in links])
    rates, case, is_lull = highs.max(axis=0), 0, False
    while True:
        bursting = (random.random(len(links)) < 1 / temper.spell) & (highs[case] > 0)
        arriving = lows[case] if is_lull else highs[case] + saved * bursting
        saved = np.minimum(bursts, saved + rates - arriving)
        yield dict(zip(links, arriving.tolist()))
        if random.random() < 1 / temper.spell:
            case, is_lull = int(random.integers(len(highs))), not is_lull and random.random() < temper.lulls


def wild_queues(network: Network) -> Iterator[Queues]:
    """They follow no dynamics. On some steps all are short, and on some they may pass their capacities."""
    random = Random(0)
    while True:
        most = random.choice((20, 50, 100, 120))  # per cent
        yield {name: link.capacity * random.randint(0, most) / 100 for name, link in network.links.items()}


class ExactTraffic:
    """The ranges are at their hardest, and vehicles bunch onto a red."""

    number = Fraction

    def __init__(self, network: Network, start: Queues) -> None:
        self._street = Street(network.hardest(), start)
        self.queues: Mapping[str, Any] = start

    def step(self, signals: Signals, arrivals: Queues) -> tuple[Mapping[str, Any], bool]:
        """What each link sent, and whether any refused an arrival."""
        self._street = street = self._street.after(signals, arrivals, haste=self._street.bunching(signals))
        self.queues = street.queues
        return street.sent, bool(street.refused)


class FloatTraffic:
    """The same, many times quicker. Its queues err on the short side, so that a bound that is just kept seems kept."""

    number = float

    def __init__(self, network: Network, start: Queues) -> None:
        self._links, self._model = list(network.links), QueueModel(network.hardest())
        self._phases = {
            name: {phase: at for at, phase in enumerate(each.phases)} for name, each in network.intersections.items()
        }
        self._street = self._model.start(np.array([start[link] for link in self._links], float))
        self.queues: Mapping[str, Any] = start

    def step(self, signals: Signals, arrivals: Queues) -> tuple[Mapping[str, Any], bool]:
        phases = np.array([numbers[signals[name]] for name, numbers in self._phases.items()], np.intp)
        arriving = np.array([arrivals.get(link, 0.0) for link in self._links])
        self._street, sent, refused, _ = self._model.step(self._street, phases, arriving)
        self.queues = dict(zip(self._links, (self._street.queues.clip(0) * (1 - _NOISE)).tolist()))
        return dict(zip(self._links, sent.tolist())), bool((refused > _NOISE * self._model.capacities).any())
