"""A fixed cycle that can wait, as an automaton."""

from collections.abc import Container, Sequence
from itertools import groupby
from typing import NamedTuple

from symtraffic.spec.automaton import Automaton, Edge
from symtraffic.spec.formula import Shows


class Rota(NamedTuple):
    """A signal shows the phases of `cycle` in turn. One that is `held` lasts any time, and the others as in `cycle`."""

    cycle: tuple[str, ...]  # by step, from the start of a green
    held: tuple[str, ...]

    @staticmethod
    def of(cycle: Sequence[str], held: Container[str]) -> "Rota":
        """It begins with the whole of the green that `cycle` shows on step 0. That must have several phases."""
        start = next(step for step in range(0, -len(cycle), -1) if cycle[step - 1] != cycle[0])
        return Rota((*cycle[start:], *cycle[:start]), tuple(phase for phase in dict.fromkeys(cycle) if phase in held))

    def automaton(self, intersection: str) -> Automaton:
        """After the start, a state is the step last shown. A green that is held counts as one step."""
        greens = ([phase] if phase in self.held else list(steps) for phase, steps in groupby(self.cycle))
        shown = [phase for green in greens for phase in green]
        entering = [Edge(Shows(intersection, phase), state) for state, phase in enumerate(shown, 1)]
        leaving = (
            (staying, onward) if phase in self.held else (onward,)
            for phase, staying, onward in zip(shown, entering, [*entering[1:], entering[0]])
        )
        return Automaton(((entering[0],), *leaving))
