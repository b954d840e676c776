"""The cells on which a weighted sum of queues is surely below a cut."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from symtraffic.model.partition import Cut
from symtraffic.symbolic.space import Bdd
from symtraffic.verify.game.variables import LoopVariables


def surely_below(layout: LoopVariables, terms: Sequence[tuple[int, Fraction]], cut: Cut) -> Bdd:
    """`terms` are roads with their weights. The highest value on a box is itself a cut: reached, or only approached."""
    space = layout.space
    terms = sorted(terms, key=lambda term: -layout.variables.index(layout.queue[term[0]]))
    tops = [_tops(layout, road, weight) for road, weight in terms]
    least, most = (sum((end(top.value for top in row) for row in tops), Fraction(0)) for end in (min, max))
    settled, open_sums = space.false, {Cut(Fraction(0)): space.true}
    for (road, _), row in zip(terms, tops):
        least, most = least - min(row).value, most - max(row).value  # of the terms still to come
        cells = [layout.queue[road].equals(cell) for cell in range(len(row))]
        sums: dict[Cut, Bdd] = defaultdict(lambda: space.false)
        for total, boxes in open_sums.items():
            for top, cell in zip(row, cells):
                value, reached = total.value + top.value, total.inclusive and top.inclusive
                if (value + most, reached) <= cut:
                    settled |= cell & boxes
                elif value + least <= cut.value:
                    sums[Cut(value, reached)] |= cell & boxes
        open_sums = sums
    return settled


def _tops(layout: LoopVariables, road: int, weight: Fraction) -> list[Cut]:
    """The highest value of one term on each cell."""
    cells = layout.cells[road]
    if weight > 0:
        return [*(Cut(weight * value, closed) for value, closed in cells.cuts), Cut(weight * cells.edges[-1])]
    return [Cut(Fraction(0)), *(Cut(weight * value, not closed) for value, closed in cells.cuts)]
