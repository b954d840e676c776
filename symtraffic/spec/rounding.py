"""Times in a formula that are not whole steps. Each is rounded so that the guarantee covers what was typed."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Literal

Demands = Literal["more", "less"]
"""Whether the part of a formula that holds a time must come to ask more than was typed, or less."""


class Polarities:
    """Collects the times, and the stretches of the text that stand negated or count both ways."""

    def __init__(self) -> None:
        self.times: list[int] = []  # positions in the text
        self._flips: list[int] = []
        self._two_way_starts: list[int] = []
        self._two_way_ends: list[int] = []

    def negate(self, start: int, end: int) -> None:
        self._flips += start, end

    def count_both_ways(self, start: int, end: int) -> None:
        self._two_way_starts.append(start)
        self._two_way_ends.append(end)

    def sides(self, *, assumed: bool) -> Iterator[tuple[int, Demands | None]]:
        """By position; None if no side is safe. A goal must get stronger, and an assumption weaker."""
        flips, starts, ends = map(sorted, (self._flips, self._two_way_starts, self._two_way_ends))
        for time in self.times:
            if bisect_left(starts, time) > bisect_left(ends, time):
                yield time, None
            else:
                yield time, "less" if bisect_left(flips, time) % 2 != assumed else "more"
