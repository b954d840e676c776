"""From a shape to its automaton.

Spot takes exponential time over a deadline, so the shapes in which deadlines occur are built here by progression:
safety, `F G` of safety, `G` of co-safety, and their Boolean combinations. Spot gets the rest.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from symtraffic.spec.automaton import Mark
from symtraffic.spec.general import SMALL, spot_template
from symtraffic.spec.progression import BROKEN, MET, Duty, Progression, TooLarge
from symtraffic.spec.shape import (
    FOREVER,
    Shape,
    as_window,
    is_safety,
    joined,
    negated,
    proposition_count,
    unrolled_size,
    window,
)
from symtraffic.spec.table import MARKED, PLAIN, Colours, Table, complemented, explored, intersection, simplified
from symtraffic.spec.template import Template

_MAX_PROPOSITIONS = 10
_MAX_MOVES = 100_000
_EFFORT = 1_500_000


@lru_cache(maxsize=1024)
def template_of(shape: Shape) -> Template | None:
    """None if the automaton is too large."""
    is_simple = is_safety(shape) or _is_persistence(shape) or _is_persistence(negated(shape))
    if is_simple or unrolled_size(shape) > SMALL:
        with suppress(TooLarge):
            return progressed_template(shape)
        if is_simple and proposition_count(shape) <= _MAX_PROPOSITIONS:
            return None  # Spot would do no better
    return spot_template(shape)


def progressed_template(shape: Shape) -> Template:
    count = proposition_count(shape)
    if count > _MAX_PROPOSITIONS:
        raise TooLarge
    return Template.from_table(_Builder(range(2**count)).table(shape))


def _is_persistence(shape: Shape) -> bool:
    return shape.is_unbounded("F") and shape.operands[0].is_unbounded("G") and is_safety(shape.operands[0])


class _Builder:
    def __init__(self, letters: range) -> None:
        self._letters, self._limit = letters, _MAX_MOVES // len(letters)
        self._progression = Progression(_EFFORT)

    def table(self, shape: Shape) -> Table:
        opposite = negated(shape)
        for build in (self._safety, self._persistence, self._delay, self._recurrence, self._conjunction):
            if table := build(shape):
                return simplified(table)
            if table := build(opposite):
                return simplified(complemented(simplified(table)))
        template = spot_template(shape)
        if template is None or len(template.edges) > self._limit:
            raise TooLarge
        return simplified(template.tabulated(self._letters))

    def _after(self, duty: Duty) -> list[Duty]:
        return [self._progression.after(duty, letter) for letter in self._letters]

    def _safety(self, shape: Shape) -> Table | None:
        if not is_safety(shape):
            return None

        def moves(duty: Duty) -> Iterator[tuple[Duty, Colours] | None]:
            return (None if rest == BROKEN else (rest, PLAIN) for rest in self._after(duty))

        return Table(explored(self._progression.duty(shape), moves, self._limit))

    def _persistence(self, shape: Shape) -> Table | None:
        """`F G safety`: try `G safety`, start again after each failure, and fail finitely often."""
        if not _is_persistence(shape):
            return None
        rows = self.table(shape.operands[0]._replace(first=0)).rows
        return Table(tuple(tuple(move or (0, MARKED) for move in row) for row in rows), Mark("Fin", 0), 1)

    def _delay(self, shape: Shape) -> Table | None:
        """`X[n] anything`: n idle states lead to its automaton."""
        operator, body, first, last = as_window(shape)
        if not first or last not in (first, FOREVER):
            return None
        table = self.table(body if first == last else window(operator, body, 0, FOREVER))
        idle = (((state + 1, PLAIN),) * len(self._letters) for state in range(first))
        rest = (tuple(move and (move[0] + first, move[1]) for move in row) for row in table.rows)
        return table._replace(rows=(*idle, *rest))

    def _recurrence(self, shape: Shape) -> Table | None:
        """`G co-safety`, by breakpoints: the duties of one round must all be met, while those of the next collect."""
        if shape.first or not (shape.is_unbounded("G") and is_safety(negated(shape.operands[0]))):
            return None
        progression = self._progression
        fresh = progression.duty(shape.operands[0])

        def moves(state: tuple[Duty, Duty]) -> Iterator[tuple[tuple[Duty, Duty], Colours] | None]:
            for now, later in zip(self._after(state[0]), self._after(progression.all_of([state[1], fresh]))):
                if BROKEN in (now, later):
                    yield None
                else:
                    yield ((later, MET), MARKED) if now == MET else ((now, later), PLAIN)

        return Table(explored((MET, MET), moves, self._limit), Mark("Inf", 0), 1)

    def _conjunction(self, shape: Shape) -> Table | None:
        parts = _factors(shape)
        if len(parts) < 2:
            return None
        safe = list(filter(is_safety, parts))
        live = [part for part in parts if not is_safety(part)]
        return intersection([self.table(part) for part in (joined("&", safe), *live)], self._limit)


def _factors(shape: Shape) -> list[Shape]:
    if shape.operator == "&":
        return [factor for operand in shape.operands for factor in _factors(operand)]
    if shape.operator == "G" or (shape.is_unbounded("F") and shape.operands[0].is_unbounded("G")):
        return [window(shape.operator, factor, shape.first, shape.last) for factor in _factors(shape.operands[0])]
    return [shape]
