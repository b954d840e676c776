"""The states in which a machine can take over from a plan."""

from collections.abc import Iterator
from functools import cache

from symtraffic.symbolic.space import Bdd
from symtraffic.verify.claims.claim import LeadIn
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.rows import Clock


def within(layout: LoopVariables, plan: LeadIn, position: int) -> Bdd:
    """The cells that reach into the envelope. At position 0 they are the envelope, since its bounds are cuts."""
    bounds = reversed(list(enumerate(plan.longest)))
    return layout.space.all_of(layout.reaching(road, layout.queue[road], row.value(position)) for road, row in bounds)


def followed(layout: LoopVariables, plan: LeadIn, start: Bdd, memory: StepRelation, *, bounded: bool) -> Iterator[Bdd]:
    """The states on each step of the plan, until they repeat. Queues are anywhere, within the envelope if `bounded`."""
    space, clock = layout.space, Clock.of([*plan.shown, *(plan.longest if bounded else ())])
    possible = cache(lambda position: within(layout, plan, position) if bounded else space.true)
    seen: dict[int, Bdd] = {}
    states, position = start & possible(0), 0
    while not states <= seen.get(position, space.false):
        yield states
        seen[position] = states | seen.get(position, space.false)
        shown = space.all_of(layout.showing(signal, row.at(position)) for signal, row in enumerate(plan.shown))
        position = clock.after(position)
        states = memory.after(states & shown) & possible(position)
