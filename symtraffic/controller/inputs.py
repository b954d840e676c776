"""Inputs at run time: reading them, and noticing when they break an assumption. The C runtime follows this file."""

import reprlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from symtraffic.controller.keyed import Keyed, as_mapping
from symtraffic.errors import InputError
from symtraffic.text import listed

BROKEN = -1

InputValues = Keyed[bool]


class AssumptionMonitor(NamedTuple):
    """It starts in state 0. A letter has bit i if input i is on."""

    text: str
    inputs: tuple[str, ...]
    intersections: tuple[str, ...]  # those whose goals read one of the inputs
    targets: tuple[int, ...]  # the next state or BROKEN, for each letter of each state in turn

    @property
    def states(self) -> int:
        return len(self.targets) >> len(self.inputs)

    def after(self, state: int, values: InputValues) -> tuple[int, bool]:
        """The next state, and whether the assumption is kept. If it is not, this step counts as a run's first."""
        letter = sum(values[name] << bit for bit, name in enumerate(self.inputs))
        target = self.targets[(state << len(self.inputs)) + letter]
        return (max(self.targets[letter], 0), False) if target == BROKEN else (target, True)


@dataclass(frozen=True)
class Inputs:
    names: tuple[str, ...] = ()  # all that the problem declares
    needed: tuple[str, ...] = ()  # those that a formula reads
    monitors: tuple[AssumptionMonitor, ...] = ()

    def read(self, given: InputValues | None) -> dict[str, bool]:
        """The value of each of `names`. One that is not needed may be left out, and is then off."""
        if (by_name := as_mapping({} if given is None else given)) is None:
            raise InputError(f"the inputs must map each name to True or False, and not be {reprlib.repr(given)}")
        values = dict(self._all_off)
        for name, value in by_name.items():
            if name not in values:
                known = f"its inputs are {listed(self.names)}" if self.names else "its problem declares none"
                raise InputError(f"the controller has no input {reprlib.repr(name)}; {known}")
            if not _is_flag(value):
                raise InputError(f"input {name!r} is {reprlib.repr(value)}; give True or False")
            values[name] = bool(value)
        if missing := [name for name in self.needed if name not in by_name]:
            raise InputError(
                f"no value is given for input {listed(map(repr, missing))}; "
                f"give one on every step, as in inputs={{{missing[0]!r}: False}}"
            )
        return values

    def fits(self, states: Sequence[int]) -> bool:
        """Whether the monitors can have these states."""
        return len(states) == len(self.monitors) and all(at < each.states for at, each in zip(states, self.monitors))

    def watch(self, states: Sequence[int], values: InputValues) -> tuple[tuple[int, ...], list[int]]:
        """The monitors' next states, and the positions of those whose assumption `values` breaks."""
        steps = [monitor.after(state, values) for monitor, state in zip(self.monitors, states)]
        return tuple(state for state, _ in steps), [position for position, (_, kept) in enumerate(steps) if not kept]

    @cached_property
    def _all_off(self) -> dict[str, bool]:
        return dict.fromkeys(self.names, False)


def _is_flag(value: object) -> bool:
    """numpy's Booleans, 0 and 1 count too."""
    return isinstance(value, Hashable) and value in {False, True}
