"""People who wait for a phase of their own. Each such call is an input of the controller."""

import re
from collections.abc import Mapping, Sequence

from symtraffic.model.dynamics import Signals
from symtraffic.sumo.running.wiring import Wiring
from symtraffic.sumo.signals.states import green_positions_of
from symtraffic.sumo.simulator import Sumo

_CROSSING = re.compile(r":.*_c[0-9]+")  # as netconvert names its edge

Rankings = Mapping[str, Sequence[str]]
"""Each signal's phases, best first."""


class Buttons:
    """A call is on while someone stands at, or steps up to, a crossing that its phases serve."""

    def __init__(self, sumo: Sumo, wiring: Wiring) -> None:
        self._sumo = sumo
        self._crossings: dict[str, set[str]] = {}
        for name, signal in wiring.signals.items():
            links = sumo.trafficlight.getControlledLinks(name) if signal.calls else ()
            for call, wait in signal.calls.items():
                served = green_positions_of(signal.states[phase] for phase in wait.phases)
                lanes = (lane for at, each in enumerate(links) if at in served for link in each for lane in link[:2])
                self._crossings[call] = set(filter(_CROSSING.fullmatch, map(sumo.lane.getEdgeID, lanes)))

    def read(self) -> dict[str, bool]:
        persons = self._sumo.person
        wanted = set(map(persons.getNextEdge, persons.getIDList())) if self._crossings else set()
        return {call: not wanted.isdisjoint(crossings) for call, crossings in self._crossings.items()}


class Courtesy:
    """Puts a phase that is called first, once it has been red for as long as anyone may wait.

    So the first person after a long green need not wait out the deadline.
    """

    def __init__(self, wiring: Wiring) -> None:
        self._calls = [(name, *call) for name, signal in wiring.signals.items() for call in signal.calls.items()]
        self._red = {call: -1 for _, call, _ in self._calls}  # for how many steps

    def ranked(self, rankings: Rankings, calls: Mapping[str, bool], shown: Signals) -> Rankings:
        """Call this once a step, with the phases of the step before."""
        found = dict(rankings)
        for name, call, wait in self._calls:
            self._red[call] = 0 if shown.get(name) in wait.phases else self._red[call] + 1
            if calls[call] and self._red[call] >= wait.steps:
                found[name] = sorted(found[name], key=wait.phases.__contains__, reverse=True)
        return found
