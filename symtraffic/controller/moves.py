"""Joint phases: what each costs when the controller chooses, and the set that it shows to a user."""

import math
from collections.abc import Iterable, Iterator, Sequence

from symtraffic.controller.choices import Choice, Choices
from symtraffic.controller.keyed import as_mapping
from symtraffic.controller.pressure import total
from symtraffic.model.network import Network


def phase_costs(merits: Sequence[Sequence[float]], proposal: Sequence[int | None]) -> list[list[float]]:
    """Costs for `Choices.cheapest`: the merit that a phase gives up, and more than all merit for leaving `proposal`."""
    penalty = 1.0 + 4.0 * total([max(row) for row in merits])
    costs = []
    for row, proposed in zip(merits, proposal):
        if proposed is None:
            top = max(row)
            costs.append([top - merit for merit in row])
        else:
            costs.append([penalty + (row[proposed] - merit) for merit in row])
            costs[-1][proposed] = 0.0
    return costs


class ListedMoves:
    """A few moves, with the calls of `Choices`."""

    def __init__(self, moves: Iterable[Choice]) -> None:
        self._moves = dict.fromkeys(map(tuple, moves))

    def __contains__(self, move: Choice) -> bool:
        return tuple(move) in self._moves

    def __iter__(self) -> Iterator[Choice]:
        return iter(self._moves)

    def count(self) -> int:
        return len(self._moves)

    def possible(self) -> list[list[int]]:
        return [sorted(set(phases)) for phases in zip(*self._moves)]


class AllowedMoves:
    """Joint phases that keep the guarantee, as mappings from intersection to phase.

    It supports `in` and iteration. There can be more moves than `len` could return, so ask `count()`.
    """

    def __init__(self, network: Network, parts: Sequence[tuple[Sequence[str], Choices | ListedMoves]]) -> None:
        self._phases = {name: tuple(intersection.phases) for name, intersection in network.intersections.items()}
        self._parts = parts

    def __contains__(self, move: object) -> bool:
        if (phases := as_mapping(move)) is None or phases.keys() != self._phases.keys():
            return False
        return all(phases[name] in known for name, known in self._phases.items()) and all(
            [self._phases[name].index(phases[name]) for name in names] in moves for names, moves in self._parts
        )

    def __iter__(self) -> Iterator[dict[str, str]]:
        # An odometer, because itertools.product would first list every move of each part.
        phases = dict.fromkeys(self._phases, "")
        wheels: list[Iterator[Choice]] = [iter(self._parts[0][1])]
        while wheels:
            move = next(wheels[-1], None)
            if move is None:
                wheels.pop()
                continue
            for name, phase in zip(self._parts[len(wheels) - 1][0], move):
                phases[name] = self._phases[name][phase]
            if len(wheels) == len(self._parts):
                yield dict(phases)
            else:
                wheels.append(iter(self._parts[len(wheels)][1]))

    def __repr__(self) -> str:
        return f"<allowed moves of {len(self._phases)} intersections>"

    def count(self) -> int:
        return math.prod(moves.count() for _, moves in self._parts)

    def phases(self) -> dict[str, tuple[str, ...]]:
        """The phases that each intersection shows in some allowed move. Not every combination need be allowed."""
        possible = {name: row for names, moves in self._parts for name, row in zip(names, moves.possible())}
        return {name: tuple(known[phase] for phase in possible[name]) for name, known in self._phases.items()}
