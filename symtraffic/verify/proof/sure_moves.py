"""Which of a strategy's moves are sure to lead into the states of one of its rules."""

from itertools import chain, pairwise

from symtraffic.symbolic.space import FEW_NODES, Bdd
from symtraffic.verify.game.loop import ClosedLoop
from symtraffic.verify.game.transition import StepRelation


class SureMoves:
    """The answers are right for the moves that are sure to lead into `region`, as all of the strategy's must be."""

    def __init__(self, loop: ClosedLoop, step: StepRelation, region: Bdd) -> None:
        self._space, self._queues, self._step, self._region = loop.layout.space, loop.layout.queue, step, region
        neighbours = dict.fromkeys(chain.from_iterable(map(pairwise, loop.strategies[0].modes)))
        self._wider = {rule.covered: later.covered for rule, later in neighbours if rule.covered != later.covered}
        self._known: dict[Bdd, Bdd] = {}

    def into(self, states: Bdd) -> Bdd:
        """On a long road, a rule's states are the next rule's and a local condition. A move must lead into both."""
        space, narrowed = self._space, []
        while states not in self._known:
            wider = self._wider.get(states)
            if wider is not None and len(condition := space.simplified(states, wider)) <= FEW_NODES:
                narrowed.append((states, condition))
                states = wider
            else:
                self._known[states] = ~self._step.before(~space.widened(states, self._region, self._queues))
        moves = self._known[states]
        for states, condition in reversed(narrowed):
            self._known[states] = moves = moves & ~self._step.possibly_before(~condition)
        return moves
