"""The cells on which a claim is checked."""

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction

from symtraffic.model.partition import Cut
from symtraffic.verify.claims.claim import Claim
from symtraffic.verify.rows import Lasso
from symtraffic.verify.spec.goals import thresholds


class Cells:
    """One link's range, cut up. The closure of cell i is [edges[i], edges[i + 1]]."""

    def __init__(self, capacity: Fraction, cuts: Iterable[Cut]) -> None:
        self.cuts = sorted(cut for cut in set(cuts) if (Fraction(0), False) < cut < (capacity, True))
        self.edges = [Fraction(0), *(cut.value for cut in self.cuts), capacity]

    def __len__(self) -> int:
        return len(self.cuts) + 1

    def holding(self, queue: Fraction) -> int:
        return bisect_right(self.cuts, (queue, False))

    def below(self, cut: Cut) -> int:
        """How many cells lie wholly below `cut`."""
        return len(self) if cut >= (self.edges[-1], True) else bisect_right(self.cuts, cut)


def grid(claim: Claim) -> list[Cells]:
    """By road: cells on which the sensor, the atoms and the initial set are all constant. They refine the solver's."""
    asked = [_cuts_at(*road.promises, road.enforced) for road in claim.roads]
    for goal in claim.goals:
        for position, (kind, subject) in enumerate(goal.subjects):
            if kind == "queue":
                asked[int(subject)] += thresholds(goal.propositions, position)
    for cuts, longest in zip(asked, claim.lead_in.longest if claim.lead_in else ()):
        cuts.append(Cut(longest.value(0)))
    sensors = (sensor for machine in claim.machines for sensor in machine.sensors)
    found = []
    for road, sensor, atoms in zip(claim.roads, sensors, asked):
        cuts = [
            *sensor.cuts,
            *atoms,
            *road.cuts,
            Cut(road.made_for),
            Cut(road.initial.low, False),
            Cut(road.initial.high),
        ]
        # A queue can lie a burst above its estimate: the real burst, and the one that the sensor allows for.
        if road.burst:
            cuts += (Cut(value + road.burst, inclusive) for value, inclusive in sensor.cuts)
            cuts += (Cut(value - road.burst, inclusive) for value, inclusive in atoms)
        if sensor.ceiling is not None:
            cuts += (Cut(value + sensor.burst) for value, _ in sensor.cuts)
        found.append(Cells(road.capacity, cuts))
    return found


def _cuts_at(*rows: Lasso | None) -> list[Cut]:
    return [Cut(Fraction(amount, row.unit)) for row in rows if row for amount in set(row.amounts)]
