"""What the user's observation and reward functions are given."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symtraffic.problem import Problem
from symtraffic.rl.moments import Moment, NetworkArrays
from symtraffic.spec.joint import split


class Scope:
    """Some signals, with the links that lead to them and the inputs that concern them."""

    def __init__(self, arrays: NetworkArrays, signals: Iterable[str], inputs: Iterable[str]) -> None:
        self.arrays, self.signals, self.inputs = arrays, tuple(signals), tuple(inputs)
        incoming = (link for name in self.signals for link in arrays.network.incoming[name])
        self.links = tuple(sorted(incoming, key=arrays.link_at.__getitem__))
        self.link_positions = np.array([arrays.link_at[name] for name in self.links], np.intp)
        self.signal_positions = np.array([arrays.signal_at[name] for name in self.signals], np.intp)
        input_positions = np.array([arrays.inputs.index(name) for name in self.inputs], np.intp)
        self.columns = arrays.detailed_columns(self.link_positions, self.signal_positions, input_positions)


def signal_scopes(problem: Problem, arrays: NetworkArrays) -> list[Scope]:
    """One for each signal. An input that the spec ties to some signals concerns only those."""
    network = problem.network
    tied: dict[str, set[str]] = {name: set() for name in arrays.inputs}
    for piece in split([line.formula for line in problem.spec] if tied else [], network):
        signals = {name for kind, name in piece.variables if kind == "phase"}
        signals |= {network.links[name].head for kind, name in piece.variables if kind == "queue"}
        for kind, name in piece.variables:
            if kind == "input":
                tied[name] |= signals
    return [
        Scope(arrays, [signal], [name for name, signals in tied.items() if signal in signals or not signals])
        for signal in network.intersections
    ]


class View:
    """The whole network between two steps, or an agent's own signal with the links that lead to it.

    Each mapping is a new dict, in the problem's order.
    """

    def __init__(self, scope: Scope, moment: Moment, before: Moment | None = None) -> None:
        self._scope, self._moment, self._before = scope, moment, before

    def __repr__(self) -> str:
        return f"<View: signals={len(self.signals)}, links={len(self._scope.links)}>"

    @property
    def signals(self) -> tuple[str, ...]:
        return self._scope.signals

    @property
    def before(self) -> View | None:
        """The view one step earlier, which itself has none. None after a reset."""
        return View(self._scope, self._before) if self._before else None

    @property
    def queues(self) -> dict[str, float]:
        return self._by_link(self._moment.counts.queues)

    @property
    def capacities(self) -> dict[str, float]:
        return self._by_link(self._scope.arrays.capacities)

    @property
    def approaching(self) -> dict[str, float]:
        """The vehicles that are on their way to each queue."""
        return self._by_link(self._moment.counts.approaching)

    @property
    def ahead(self) -> dict[str, float]:
        """The queues that each link feeds, each times its turn ratio. A link's pressure is its queue less this."""
        return self._by_link(self._scope.arrays.ahead(self._moment.counts.queues))

    @property
    def waiting(self) -> dict[str, float]:
        """The vehicles that did not move on in the step just taken."""
        return self._by_link(self._moment.counts.waiting)

    @property
    def turned_away(self) -> dict[str, float]:
        """The vehicles that a full link refused in that step."""
        return self._by_link(self._moment.counts.turned_away)

    @property
    def green(self) -> dict[str, bool]:
        return self._by_link(self._moment.lights.green_ages > 0)

    @property
    def time_to_lose(self) -> dict[str, float]:
        """The steps of its lost time that each link would still lose if it were green from now on."""
        return self._by_link(self._scope.arrays.time_to_lose(self._moment.lights))

    @property
    def phases(self) -> dict[str, str | None]:
        """What each signal shows, or is changing to. None before the first step."""
        known, numbers = self._scope.arrays.phases, self._by_signal(self._moment.lights.phases)
        return {name: known[name][number] if number >= 0 else None for name, number in numbers.items()}

    @property
    def ages(self) -> dict[str, int]:
        """For how many steps in a row."""
        return self._by_signal(self._moment.lights.ages)

    @property
    def busy(self) -> dict[str, bool]:
        """Whether each signal must finish a change or a least green before it can begin another."""
        return self._by_signal(self._moment.lights.busy)

    @property
    def inputs(self) -> dict[str, bool]:
        """Those of the coming step."""
        return {name: self._moment.inputs[name] for name in self._scope.inputs}

    def _by_link(self, values: NDArray[Any]) -> dict[str, Any]:
        return dict(zip(self._scope.links, values[self._scope.link_positions].tolist()))

    def _by_signal(self, values: NDArray[Any]) -> dict[str, Any]:
        return dict(zip(self._scope.signals, values[self._scope.signal_positions].tolist()))
