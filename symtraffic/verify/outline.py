"""A coarser closed loop for the quick proof. It has every run of the real one, and far fewer variables.

Behind the reading of a capped sensor lie its ceiling, the real queue and the checker's estimate. The
outline hides them: they may be anything that the link's usual invariant allows. A move that can end
that invariant counts as a fault, so the outline is right on every run that has had no fault.
"""

from collections.abc import Iterator, Mapping, Sequence

from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.loop import ClosedLoop
from symtraffic.verify.transition import Transition


class Outline:
    def __init__(self, loop: ClosedLoop) -> None:
        self._loop, self._layout, self._space = loop, loop.layout, loop.space
        layout = loop.layout
        self._hidden = {
            link: [capped.ceiling, layout.queue[link], layout.estimate.get(link, layout.queue[link])]
            for link, capped in layout.capped.items()
        }
        self._owner = {bit: link for link, variables in self._hidden.items() for bit in bits_of(variables)}
        self._capped = {
            each for link, hidden in self._hidden.items() for each in [*hidden, layout.capped[link].reading]
        }

    def blurred(self, function: Bdd) -> Bdd:
        """Where `function` holds for some usual value of what is hidden."""
        for link in sorted({self._owner[bit] for bit in function.support if bit in self._owner}):
            function = self._space.and_exists(function, self._loop.usual[link], bits_of(self._hidden[link]))
        return function

    def transition(self, boxes: Sequence[Mapping[Variable, Bdd]]) -> Transition:
        return Transition(self._layout, (list(self._relations({**self._loop.memory, **box})) for box in boxes))

    def faults(self) -> Bdd:
        """The moves on which something other than the controller's rules may go wrong."""
        loop, space = self._loop, self._space
        faults = [
            *loop.machines[0].misread.values(),
            *loop.forbidden.values(),
            *(each.broken for each in loop.monitors),
        ]
        for link, usual in loop.usual.items():
            unusual = ~space.substitute(self._layout.to_following, usual)
            ahead = self._following_bits([*self._hidden[link], self._layout.capped[link].reading])
            steps = {self._link_step(link, {**loop.memory, **box}) for box in loop.queues}
            faults += (space.and_exists(step, unusual, ahead) for step in steps)
        return space.any_of(sorted(map(self.blurred, faults), key=lambda moves: -moves.level))

    def related_memories(self) -> Bdd:
        """An invariant: how the clocks, registers and monitors hang together, whatever the queues do."""
        loop, layout, space = self._loop, self._layout, self._space
        memory = {variable: relation for variable, relation in loop.memory.items() if variable not in self._capped}
        if any(monitor.size > 1 and monitor in memory for monitor in layout.monitors.values()):
            rules = (rule for mode in loop.machines[0].modes for rule in mode)
            moves = space.any_of(dict.fromkeys(moves for rule in rules for moves, _ in rule.branches))
        else:
            # Every monitor is a register. That leaves the clocks, which read nothing but themselves.
            moves = space.true
            memory = {
                variable: relation
                for variable, relation in memory.items()
                if relation.support <= {*variable.bits, *layout.following[variable].bits}
            }
        followed = Transition(layout, [[self.blurred(relation) for relation in memory.values()]])
        start = space.exists(bits_of(variable for variable in layout.variables if variable not in memory), loop.start)
        return space.any_of(followed.rings(start, moves))

    def _relations(self, relations: Mapping[Variable, Bdd]) -> Iterator[Bdd]:
        yield from (self.blurred(relation) for variable, relation in relations.items() if variable not in self._capped)
        for link, hidden in self._hidden.items():
            yield self.blurred(self._space.exists(self._following_bits(hidden), self._link_step(link, relations)))

    def _link_step(self, link: str, relations: Mapping[Variable, Bdd]) -> Bdd:
        variables = [*self._hidden[link], self._layout.capped[link].reading]
        return self._space.all_of(
            [self._loop.usual[link], *(relations[each] for each in variables if each in relations)]
        )

    def _following_bits(self, variables: Sequence[Variable]) -> list[str]:
        return bits_of(self._layout.following[variable] for variable in variables)
