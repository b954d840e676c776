"""A fixed-time plan as SUMO's own static programs, which show what the driver would show for it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from symtraffic.errors import InputError
from symtraffic.report.plan.timing import stretches
from symtraffic.sumo.running.lights import Light
from symtraffic.sumo.running.street import Site
from symtraffic.sumo.signals.audit import Shown, violations
from symtraffic.text import listed

PROGRAM_ID = "symtraffic"
_SECOND = 1000  # SUMO's clock counts milliseconds, and so do all times here
_SETTLING_CYCLES = 2  # after which a light has forgotten how it began


class Exported(NamedTuple):
    text: str  # an additional file
    signals: Sequence[str]
    warnings: Sequence[str]


class _Cycle(NamedTuple):
    offset: int  # from step 0 to the start of the first state
    states: Sequence[tuple[str, int]]  # each with its duration
    is_late: bool  # whether a phase has to wait for the one before it


def static_programs(site: Site, plan: Mapping[str, Sequence[str]]) -> Exported:
    """`plan` has each signal's phase on each step of its cycle. Step 0 is when the scenario begins."""
    driven = (name for name, wired in site.wiring.signals.items() if wired.states)
    signals = [name for name in driven if name in plan and not site.programs[name].left_alone_as]
    if not signals:
        raise InputError("the plan is for no traffic signal of the scenario. Give it a signal that takes turns.")
    cycles = {name: _cycle(site, name, plan[name]) for name in signals}
    root = ElementTree.Element("additional")
    for name, cycle in cycles.items():
        _audit(site, name, cycle)
        offset = (round(site.scenario.begin * _SECOND) + cycle.offset) % sum(duration for _, duration in cycle.states)
        logic = ElementTree.SubElement(root, "tlLogic", id=name, type="static", programID=PROGRAM_ID)
        logic.set("offset", _time_text(offset))
        for state, duration in cycle.states:
            ElementTree.SubElement(logic, "phase", duration=_time_text(duration), state=state)
    ElementTree.indent(root)
    warnings = {
        "These signals have no fixed cycle to export, and keep their own programs": [
            name for name in site.wiring.signals if name not in cycles
        ],
        "At these signals a phase is too short for its change and its least green, so the next one begins late": [
            name for name, cycle in cycles.items() if cycle.is_late
        ],
        "The scenario switches the programs of these signals (WAUT), which ends their plan": [
            name for name in cycles if site.programs[name].is_switched
        ],
    }
    text = ElementTree.tostring(root, encoding="unicode") + "\n"
    return Exported(text, signals, [f"{sentence}: {listed(names)}." for sentence, names in warnings.items() if names])


def _cycle(site: Site, signal: str, phases: Sequence[str]) -> _Cycle:
    """Drive a light through the plan, with nobody left in the junction, until it repeats itself."""
    wired = site.wiring.signals[signal]
    light = Light(site.programs[signal], wired.after_walk_by_state, is_blocked=lambda _lanes: False)
    step = round(site.step * _SECOND)
    tick, period = math.gcd(step, round(site.scenario.tick * _SECOND)), step * len(phases)

    def turn(begin: int) -> Iterator[tuple[str, bool]]:
        """The state on each tick of one cycle, and whether a stage then waits its turn."""
        for time in range(begin, begin + period, tick):
            if time % step == 0:
                light.ask_for(wired.states[phases[time % period // step]])
            yield light.state_at(time / _SECOND), len(light.stages) > 1

    *_, before, last = (list(turn(number * period)) for number in range(_SETTLING_CYCLES + 2))
    states, waits = zip(*last)
    if before != last or all(waits):
        raise InputError(
            f"the cycle of signal {signal} is too short for its changes and least greens. "
            "Give each phase at least the minimum green of the imported spec."
        )
    shown, starts, ticks = zip(*stretches(states))
    return _Cycle(starts[0] * tick, [(state, tick * count) for state, count in zip(shown, ticks)], any(waits))


def _audit(site: Site, signal: str, cycle: _Cycle) -> None:
    """Only the last of three turns is judged, since the first begins in the middle of some greens and yellows."""
    states, durations = zip(*cycle.states)
    times = itertools.accumulate(durations * 3, initial=-2 * sum(durations))
    shown = (Shown(time / _SECOND, signal, state) for time, state in zip(times, states * 3))
    if faults := [each.what for each in violations(shown, site.programs[signal].timing) if each.time >= 0]:
        raise AssertionError(f"the program for signal {signal} is unsafe: {faults[0]}")


def _time_text(milliseconds: int) -> str:
    return f"{milliseconds / _SECOND:.12g}"
