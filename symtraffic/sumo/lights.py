"""Showing chosen phases in SUMO."""

from collections import deque
from collections.abc import Mapping

from symtraffic.model.dynamics import Signals
from symtraffic.sumo.programs import GREEN, SHORTEST_GREEN, Program, change
from symtraffic.sumo.scenario import Scenario
from symtraffic.sumo.simulator import Sumo, advance
from symtraffic.sumo.wiring import SignalWiring

CRAWL = 3.0  # metres a second: a slower vehicle inside a junction is not about to leave it
POLL = 1.0  # seconds between looks at a junction that is not clear


class Lights:
    """All the signals that a controller drives."""

    def __init__(
        self,
        sumo: Sumo,
        scenario: Scenario,
        signals: Mapping[str, SignalWiring],
        programs: Mapping[str, Program],
        interval: float,
    ) -> None:
        self._sumo, self._scenario, self._signals, self._interval = sumo, scenario, signals, interval
        self._lights = {
            name: _Light(sumo, name, programs[name], signal.min_green * interval) for name, signal in signals.items()
        }

    def show(self, phases: Signals, now: float) -> None:
        """Head for `phases`, and simulate up to the last change of state within the step that starts `now`."""
        for name, phase in phases.items():
            self._lights[name].head_for(self._signals[name].states[phase], now)
        while changing := [
            light for light in self._lights.values() if light.coming and light.due < now + self._interval
        ]:
            light = min(changing, key=lambda light: light.due)
            advance(self._sumo, self._scenario, light.due)
            light.move_on()


class _Light:
    """A new phase begins with the yellow and all-red times of the signal's own program, which may outlast a step.

    Turners that waited inside the junction would lock with the cross traffic. So the red goes on while
    any are left, for as long as the minimum green can spare.
    """

    def __init__(self, sumo: Sumo, name: str, program: Program, min_green: float) -> None:
        self._sumo, self._name, self._program = sumo, name, program
        self._spare = min_green - SHORTEST_GREEN
        self._target = ""  # the green state that it shows, or is changing to
        self._to_clear: list[str] = []  # the lanes inside the junction whose green has ended
        self._deadline = 0.0
        self.coming: deque[tuple[str, float]] = deque()  # states, each with its least duration
        self.due = 0.0  # when the first of them is

    def head_for(self, state: str, now: float) -> None:
        """A change that has begun is completed first."""
        old, program = self._target, self._program
        if self.coming or state == old:
            return
        self.coming.extend([*(change(old, state, program.yellow, program.all_red) if old else ()), (state, 0.0)])
        ending = (each for each in program.connections if old and old[each.position] in GREEN)
        self._to_clear = [lane for each in ending if state[each.position] not in GREEN for lane in each.inside]
        self._target, self.due, self._deadline = state, now, now + self._spare

    def move_on(self) -> None:
        if len(self.coming) == 1 and self.due < self._deadline and self._is_blocked():
            self.due += POLL
        else:
            state, duration = self.coming.popleft()
            self._sumo.trafficlight.setRedYellowGreenState(self._name, state)
            self.due += duration

    def _is_blocked(self) -> bool:
        inside = (vehicle for lane in self._to_clear for vehicle in self._sumo.lane.getLastStepVehicleIDs(lane))
        return any(self._sumo.vehicle.getSpeed(vehicle) < CRAWL for vehicle in inside)
