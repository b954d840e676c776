"""The inputs in the closed loop: on each step they are anything that the assumptions allow."""

import itertools
from collections.abc import Iterable, Mapping

from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.game.loop import LoopMonitor
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.spec.assumptions import Assumed


class WiredInputs:
    def __init__(self, layout: LoopVariables) -> None:
        self._layout, self._space = layout, layout.space
        self.start = self._space.true
        self.relations: dict[Variable, Bdd] = dict.fromkeys(layout.input.values(), self._space.true)
        self._ways: list[list[tuple[Bdd, list[Bdd]]]] = []  # by assumption, in the form of a monitor's failures
        for index, assumed in enumerate(layout.claim.assumptions):
            self._add(assumed, layout.assumed[index])

    def related(self, updates: Mapping[Variable, Bdd]) -> list[Variable]:
        """The assumptions' states, and the registers that may keep step with them."""
        states, bits = list(self._layout.assumed.values()), set(bits_of(self._layout.input.values()))
        return [*states, *(register for register, update in updates.items() if states and update.support & bits)]

    def excusing(self, monitor: LoopMonitor) -> LoopMonitor:
        """A run fails only if it meets the assumptions as well."""
        failures = [
            (self._space.all_of(within for within, _ in choice), [moves for _, visited in choice for moves in visited])
            for choice in itertools.product(monitor.failures, *self._ways)
        ]
        return monitor._replace(failures=failures)

    def _add(self, assumed: Assumed, state: Variable) -> None:
        layout, space = self._layout, self._space
        inputs = [layout.input[position] for position in assumed.inputs]
        letters = [
            space.all_of(variable.equals(letter >> bit & 1) for bit, variable in enumerate(inputs))
            for letter in range(2 ** len(inputs))
        ]
        edges = [[(letter, *move) for letter, move in zip(letters, row) if move] for row in assumed.rows]

        def having(colours: Iterable[int]) -> Bdd:
            return state.select(
                [space.any_of(at for at, _, shown in row if shown.intersection(colours)) for row in edges]
            )

        allowed = state.select([space.any_of(letter for letter, _, _ in row) for row in edges])
        goes_to = layout.following[state].equals
        update = state.select([space.any_of(letter & goes_to(target) for letter, target, _ in row) for row in edges])
        self.relations[state] = update & space.swapped(allowed)
        self.start &= state.equals(0) & allowed
        self._ways.append(
            [(~having(way.avoided), [having([each]) for each in sorted(way.visited)]) for way in assumed.ways]
        )
