"""The largest corridor and the largest one-way grid that one game solves in a minute."""

import math
from collections.abc import Callable, Iterator

from bench.study import problems
from bench.study.measure import measure
from bench.study.rows import OK, Row

LIMIT_SECONDS = 60
GRIDS = (9, 12, 15, 16, 20, 25, 30, 36)  # signals: 3 x 3, 3 x 4, 3 x 5, 4 x 4, and so on

_FIRST_CORRIDORS = (200, 400)
_MOST_PROBES = 5
_AIM, _NEAR_ENOUGH = 0.85, 0.7  # as shares of the limit
_MOST_GROWTH = 2  # from one probe to the next


def largest_rows(quick: bool) -> Iterator[Row]:
    def corridor(size: int) -> Row:
        return measure(Row("corridor", size), problems.family("corridor", size), LIMIT_SECONDS)

    yield from [corridor(2)] if quick else corridor_probes(corridor)
    for signals in (2,) if quick else GRIDS:
        row = measure(Row("one-way-grid", signals), problems.one_way_grid(signals), LIMIT_SECONDS)
        yield row
        if row.status != OK:
            return


def corridor_probes(probe: Callable[[int], Row]) -> Iterator[Row]:
    """A probe near the limit takes a minute, so aim just below it, along the power law through the last two."""
    solved: list[Row] = []
    size, too_large = _FIRST_CORRIDORS[0], math.inf
    for _ in range(_MOST_PROBES):
        row = probe(size)
        yield row
        if row.status != OK:
            too_large = size
        elif row.process >= _NEAR_ENOUGH * LIMIT_SECONDS:
            return
        else:
            solved.append(row)
        best = solved[-1].size if solved else 0
        size = _aimed(solved) if too_large == math.inf else (best + too_large) // 2
        if size <= best:
            return


def _aimed(solved: list[Row]) -> int:
    if len(solved) < len(_FIRST_CORRIDORS):
        return _FIRST_CORRIDORS[len(solved)]
    small, large = solved[-2:]
    power = max(1, math.log(large.process / small.process) / math.log(large.size / small.size))
    return int(large.size * min(_MOST_GROWTH, (_AIM * LIMIT_SECONDS / large.process) ** (1 / power)))
