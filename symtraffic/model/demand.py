"""Arrivals from outside the network: a union of boxes (Assumption 1), with bursts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from symtraffic.model.numbers import ZERO, Interval

DemandBox = Mapping[str, Interval]
"""Bounds on one step's arrivals. A link that is left out gets none."""

NO_ARRIVALS = Interval(ZERO, ZERO)


class MeanFlow(NamedTuple):
    """Poisson arrivals, from which a link's rate and burst were derived."""

    mean: Fraction  # vehicles a step
    confidence: Fraction


@dataclass(frozen=True)
class Demand:
    """Each step's arrivals lie in any one of `boxes`, of which there is at least one.

    For a link in `bursts`, a box's upper bound is a rate. A guarantee allows any n consecutive steps to bring
    `burst + n * rate`, with the largest rate in any box. A proof of impossibility uses only the boxes themselves.
    """

    boxes: tuple[DemandBox, ...]
    bursts: Mapping[str, Fraction] = field(default_factory=dict)  # positive only
    # By box, or empty. They shape simulated arrivals and reports; no guarantee reads them.
    means: tuple[Mapping[str, MeanFlow], ...] = field(default=(), compare=False)

    def heaviest_means(self) -> dict[str, MeanFlow]:
        """For each link with random arrivals, those of its heaviest case. Their confidence holds for any mixture."""
        found: dict[str, MeanFlow] = {}
        for link, flow in (item for case in self.means for item in case.items()):
            found[link] = max(flow, found.get(link, flow))
        return found

    def peak(self, link: str) -> Fraction:
        """The most that `link` can receive on every step for ever."""
        return max(box.get(link, NO_ARRIVALS).high for box in self.boxes)

    def with_bursts(self, more: Mapping[str, Fraction]) -> Demand:
        added = {link: self.bursts.get(link, ZERO) + burst for link, burst in more.items() if burst}
        return replace(self, bursts={**self.bursts, **added}) if added else self

    def surging(self) -> Demand:
        """A demand without bursts that covers this one: each step may bring a whole burst."""

        def raised(box: DemandBox, link: str) -> Interval:
            return Interval(box.get(link, NO_ARRIVALS).low, self.peak(link) + self.bursts[link])

        return Demand(tuple({**box, **{link: raised(box, link) for link in self.bursts}} for box in self.boxes))

    def steady_boxes(self) -> tuple[DemandBox, ...]:
        """The boxes with each bursty link's rate in all of them: its allowance grows whichever box is drawn."""
        least = {link: min(ZERO, *(box.get(link, NO_ARRIVALS).low for box in self.boxes)) for link in self.bursts}
        rates = {link: Interval(low, self.peak(link)) for link, low in least.items()}
        return tuple({**box, **rates} for box in self.boxes)
