"""A coarser closed loop for the quick proof. It has every run of the real one, and far fewer variables.

Behind the reading of a capped sensor lie its ceiling, the real queue and the checker's estimate. The
outline hides them: they may be anything that the road's usual invariant allows. A move that can end
that invariant counts as a fault, so the outline is right on every run that has had no fault.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.game.loop import ClosedLoop
from symtraffic.verify.game.transition import StepRelation, image, scheduled


class Outline:
    def __init__(self, loop: ClosedLoop) -> None:
        self._loop, self._layout, self._space = loop, loop.layout, loop.layout.space
        layout = loop.layout
        self._hidden = {
            road: [layout.estimate.get(road, layout.queue[road]), layout.queue[road], layout.capped[road].ceiling]
            for road in loop.usual
        }
        self._owner = {bit: road for road, variables in self._hidden.items() for bit in bits_of(variables)}
        self._capped = {
            each for road, hidden in self._hidden.items() for each in [*hidden, layout.capped[road].reading]
        }
        self._steps: dict[tuple[Bdd, ...], Bdd] = {}

    def blurred(self, function: Bdd) -> Bdd:
        """Where `function` holds for some usual value of what is hidden."""
        read = function.support if self._owner else ()
        for road in sorted({self._owner[bit] for bit in read if bit in self._owner}):
            function = self._space.and_exists(function, self._loop.usual[road], bits_of(self._hidden[road]))
        return function

    def transition(
        self,
        boxes: Sequence[Mapping[Variable, Bdd]],
        rules: Sequence[Bdd] = (),
        staying: Bdd | None = None,
        care: Bdd | None = None,
    ) -> StepRelation:
        """With `staying`, a monitor may read only those hidden values with which the move is one of these.

        With `care`, the relation is right on those moves alone.
        """
        memory, shown = dict(self._loop.memory), list(map(self.blurred, rules))
        for monitor in self._layout.monitors.values():
            if staying is not None and monitor in memory and self._owner.keys() & memory[monitor].support:
                memory[monitor] &= staying
        simplified = cache(lambda relation: relation if care is None else self._space.simplified(relation, care))
        alternatives = ([*shown, *map(simplified, self._relations({**memory, **box}))] for box in boxes)
        return StepRelation(self._layout, alternatives)

    def faults(self) -> Bdd:
        """The moves on which something other than the controller's rules may go wrong."""
        loop, space = self._loop, self._space
        faults = [*loop.misread.values(), *loop.forbidden.values(), *(each.broken for each in loop.monitors)]
        for road, usual in loop.usual.items():
            unusual = ~space.swapped(usual)
            ahead = [*self._hidden[road], self._layout.capped[road].reading]
            steps = {self._road_step(road, {**loop.memory, **box}) for box in loop.queues}
            faults += (self._for_some_next(ahead, [unusual, *step]) for step in steps)
        return space.any_of(sorted(map(self.blurred, faults), key=lambda moves: -moves.level))

    def related_memories(self) -> Bdd:
        """An invariant: how the clocks, registers and monitors hang together, whatever the queues do."""
        loop, layout, space = self._loop, self._layout, self._space
        memory = {
            variable: relation
            for variable, relation in loop.memory.items()
            if variable not in self._capped
            and (variable in loop.related or relation.support <= {*variable.bits, *layout.following[variable].bits})
        }
        # Without a monitor that leaves the clocks, which read nothing but themselves.
        moves = loop.strategies[0].moves() if loop.related else space.true
        followed = StepRelation(layout, [[self.blurred(relation) for relation in memory.values()]])
        return space.any_of(followed.rings(layout.projected(loop.start, list(memory)), moves))

    def _relations(self, relations: Mapping[Variable, Bdd]) -> Iterator[Bdd]:
        yield from (self.blurred(relation) for variable, relation in relations.items() if variable not in self._capped)
        for road, hidden in self._hidden.items():
            yield self.blurred(self._for_some_next(hidden, self._road_step(road, relations)))

    def _road_step(self, road: int, relations: Mapping[Variable, Bdd]) -> tuple[Bdd, ...]:
        """Relations that together give the road's next values from its reading. Their product would be large."""
        estimate, queue, ceiling = self._hidden[road]
        traffic = (self._loop.usual[road], *(relations.get(each, self._space.true) for each in (queue, estimate)))
        if traffic not in self._steps:
            self._steps[traffic] = image(self._space, self._space.true, scheduled(traffic, bits_of(self._hidden[road])))
        return relations[self._layout.capped[road].reading], self._steps[traffic], relations[ceiling]

    def _for_some_next(self, variables: Sequence[Variable], relations: Sequence[Bdd]) -> Bdd:
        ahead = bits_of(self._layout.following[variable] for variable in variables)
        return image(self._space, self._space.true, scheduled(relations, ahead))
