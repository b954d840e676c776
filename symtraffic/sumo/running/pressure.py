"""The pressure of each phase on the street, where a change costs time and a green can be blocked."""

from collections.abc import Collection, Mapping

from symtraffic.model.dynamics import Signals
from symtraffic.model.network import Network
from symtraffic.sumo.running.street import Site, StreetReading
from symtraffic.sumo.signals.states import PRIORITY, level

MOVING_WEIGHT = 2.0  # a vehicle that moves on green would have to stop, and wait through two changes
YIELDING_WEIGHT = 0.5  # a vehicle at red that would only get a green without priority


class Pressure:
    """Max-pressure with weights. A vehicle that stands at green is blocked, and counts only for a protected green."""

    def __init__(self, network: Network, site: Site) -> None:
        self._network = network
        self._levels = {
            name: {
                phase: {link: _level(site, name, phase, link, link in opened) for link in network.incoming[name]}
                for phase, opened in intersection.phases.items()
            }
            for name, intersection in network.intersections.items()
        }

    def rankings(self, reading: StreetReading, shown: Signals, busy: Collection[str]) -> dict[str, list[str]]:
        """Each signal's phases, best first. A signal keeps its phase on a tie, or if its lights are `busy`."""
        return {name: self._ranking(name, reading, shown.get(name, ""), name in busy) for name in self._levels}

    def _ranking(self, signal: str, reading: StreetReading, shown: str, is_busy: bool) -> list[str]:
        phases = self._levels[signal]
        now: Mapping[str, int] = phases.get(shown, {})

        def rank(phase: str) -> tuple[bool, float, bool]:
            pressure = sum(
                self._pressure(link, reading, now.get(link, 0), then) for link, then in phases[phase].items()
            )
            return is_busy and phase != shown, -pressure, phase != shown

        return sorted(phases, key=rank)

    def _pressure(self, link: str, reading: StreetReading, level_now: int, level_then: int) -> float:
        queue, moving = reading.queues[link], reading.moving[link]
        if not level_then:
            return 0.0
        if level_now:
            weighted = MOVING_WEIGHT * moving + (queue - moving) * (level_then > level_now)
        else:
            weighted = queue * (1 if level_then == PRIORITY else YIELDING_WEIGHT)
        turns = self._network.links[link].turns.items()
        return max(0.0, weighted - sum(float(ratio) * reading.queues[target] for target, ratio in turns))


def _level(site: Site, signal: str, phase: str, link: str, is_open: bool) -> int:
    """The best right that a phase grants a link, if it lets all of it go or the model takes it to."""
    wired, state = site.wiring.links[link], site.wiring.signals[signal].states.get(phase)
    if state is None:  # it keeps its own program
        return 0
    own = (each for each in site.programs[signal].connections if each.lane in wired.lanes and each.target in wired.to)
    levels = [level(state[each.position]) for each in own]
    return max(levels, default=PRIORITY * is_open) if is_open or all(levels) else 0
