"""The states in which a machine can take over from a plan."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache

from symtraffic.symbolic.space import Bdd
from symtraffic.verify.claims.claim import LeadIn
from symtraffic.verify.game.monitors import Watcher
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.plan.timeline import sure_steps
from symtraffic.verify.rows import Clock, Row
from symtraffic.verify.spec.goals import Term, sums_in


def within(layout: LoopVariables, plan: LeadIn, position: int) -> Bdd:
    """The cells that reach into the envelope. At position 0 they are the envelope, since its bounds are cuts."""
    bounds = reversed(list(enumerate(plan.longest)))
    return layout.space.all_of(layout.reaching(road, layout.queue[road], row.value(position)) for road, row in bounds)


def watched(
    layout: LoopVariables, plan: LeadIn, memory: Iterable[Bdd], watchers: Sequence[Watcher]
) -> Callable[[int], StepRelation]:
    """The step of `memory` and of the monitors, at each position of the plan.

    A plan can keep a sum on a cell that leaves it in doubt, so here a sum counts as true where the envelope shows it.
    The goals were proved for the plan on just these values, so no monitor runs out of edges. And a goal only gains
    from a sum that is true, so a run that meets it on them meets it on the real queues.
    """
    sure = [_sure_sums(plan, watcher) for watcher in watchers]
    relations = list(memory)

    @cache
    def step(values: tuple[tuple[bool, ...], ...]) -> StepRelation:
        monitors = (watcher.given(dict(zip(sums, own))) for watcher, sums, own in zip(watchers, sure, values))
        return StepRelation(layout, [[*relations, *monitors]])

    return lambda position: step(tuple(tuple(bool(row.value(position)) for row in sums.values()) for sums in sure))


def _sure_sums(plan: LeadIn, watcher: Watcher) -> dict[Term, Row]:
    subjects = enumerate(watcher.goal.subjects)
    longest = {position: Row(*plan.longest[int(road)]) for position, (kind, road) in subjects if kind == "queue"}
    return {total: sure_steps(total, longest) for total in sums_in(watcher.goal.propositions)}


def followed(
    layout: LoopVariables, plan: LeadIn, start: Bdd, memory: Callable[[int], StepRelation], *, bounded: bool
) -> Iterator[Bdd]:
    """The states on each step of the plan, until they repeat. Queues are anywhere, within the envelope if `bounded`."""
    space, clock = layout.space, Clock.of([*plan.shown, *(plan.longest if bounded else ())])
    possible = cache(lambda position: within(layout, plan, position) if bounded else space.true)
    seen: dict[int, Bdd] = {}
    states, position = start & possible(0), 0
    while not states <= seen.get(position, space.false):
        yield states
        seen[position] = states | seen.get(position, space.false)
        shown = space.all_of(layout.showing(signal, row.at(position)) for signal, row in enumerate(plan.shown))
        states = memory(position).after(states & shown)
        position = clock.after(position)
        states &= possible(position)
