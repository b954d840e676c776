"""What a plan sends to an open link, as a rate and a burst. A game that counts on those needs no timetable."""

import math
from itertools import accumulate

from symtraffic.model.plan import Intake
from symtraffic.model.reach import Array
from symtraffic.plans.choices import Adaptation, Allowance
from symtraffic.plans.envelope import Envelope

# Above the mean inflow, so that what a departure from the plan has added drains again. Also above a burst that is
# needed, since granting it makes a little more come back.
MARGIN = 1.02
_LEAST_MARGIN, _MOST_MARGIN = 1.01, 1.05  # within these, an allowance stays as it is


def needed_allowances(envelope: Envelope, adaptation: Adaptation, *, tighten: bool = True) -> dict[str, Allowance]:
    """Those of `adaptation`, revised where they are too small, or with `tighten` too large."""
    roads, needed = envelope.push.roads, {}

    def revised(amount: int, need: float, most: float = math.inf) -> int:
        fits = min(_LEAST_MARGIN * need, most) <= amount and not (
            tighten and amount > min(_MOST_MARGIN * need + 1, most)
        )
        return amount if fits else math.ceil(min(MARGIN * need, most))

    for name, (rate, burst) in adaptation.intakes.items():
        inflows = envelope.inflows[:, roads.link_at[name]]
        rate = revised(rate, inflows[envelope.lead :].mean(), inflows.max())
        # Planned feeders get one step's traffic as room to depart.
        is_planned = any(envelope.push.planned[roads.link_at[each]] for each in roads.network.feeders[name])
        need = max(max(_row(inflows, rate, envelope.lead)) - rate * (not is_planned), 0) + _burst(envelope, name)
        needed[name] = Allowance(rate, revised(burst, need))
    return needed


def intakes_of(envelope: Envelope, adaptation: Adaptation) -> dict[str, Intake]:
    """The allowances must be those that are needed."""
    intakes = {}
    for name, (rate, burst) in adaptation.intakes.items():
        row = _row(envelope.inflows[:, envelope.push.roads.link_at[name]], rate, envelope.lead)
        intakes[name] = Intake(rate, row, _burst(envelope, name), rate + burst)
    return intakes


def _burst(envelope: Envelope, name: str) -> int:
    push, roads = envelope.push, envelope.push.roads
    return int((roads.received(push.bursts * ~push.saturated) + roads.late)[roads.link_at[name]])


def _row(inflows: Array, rate: int, lead: int) -> list[int]:
    """v[t+1] = max(v[t] - rate, 0) + inflow[t]. The rate is at least the mean, so a second cycle closes it."""

    def run(queue: int, steps: Array) -> list[int]:
        return list(accumulate(steps.tolist(), lambda before, inflow: max(before - rate, 0) + inflow, initial=queue))

    *first, entry = run(0, inflows[:lead])
    return first + run(max(entry, run(entry, inflows[lead:])[-1]), inflows[lead:])[:-1]
