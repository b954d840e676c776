"""A game that is easier for the controller than the real network, solved from its opponent's side.

On each step the controller picks the phases, the opponent a corner of the demand, the controller the next cells among
those that the bounds allow, and the opponent the next inputs. Every real run under such a demand is a play.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from operator import or_
from typing import cast

from symtraffic.budget import NodeBudget
from symtraffic.model.partition import Cut
from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.claims.claim import Claim
from symtraffic.verify.game.ages import GreenAges
from symtraffic.verify.game.inputs import WiredInputs
from symtraffic.verify.game.monitors import Watcher
from symtraffic.verify.game.sums import surely_below
from symtraffic.verify.game.traffic import QueueSteps
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.spec.goals import SpecGoal, SurelyBelow, Term, sums_in
from symtraffic.verify.spec.translation import automaton_of

Summands = tuple[tuple[int, Fraction], ...]
WayToFail = tuple[Bdd, Sequence[Bdd]]
"""As in `LoopMonitor.failures`."""


class EasyGame:
    def __init__(self, claim: Claim, frozen: Collection[int] | None = None) -> None:
        """With `frozen` there are no dynamics: those roads keep their cells, and the others may go anywhere."""
        self._claim, self._frozen = claim, frozen
        self._automata = [automaton_of(goal.shape) for goal in claim.goals]
        self._layout = LoopVariables(claim, self._automata)
        self._space = self._layout.space

    def is_lost(self, effort: NodeBudget | None, *, everywhere: bool = False) -> bool:
        """Whether the opponent wins from some initial state, or from all. Raises OutOfBudget."""
        space = self._space
        with space.limited_to(effort):
            self._build()
            for lost in self._losses():
                spared = self._start & ~self._for_some_inputs(lost)
                if spared == space.false or (spared != self._start and not everywhere):
                    return True
        return False

    def _losses(self) -> Iterator[Bdd]:
        """Ever more states from which the opponent wins. A few steps to a broken goal are often enough."""
        for states in self._attracted(self._space.true, self._broken, []):
            yield states
        yield self._won(self._space.true, self._broken | self._forced(states), self._failures)

    def _build(self) -> None:
        claim, layout, space = self._claim, self._layout, self._space
        sums = _SumValues(layout)
        watchers = [
            Watcher(layout, index, automaton, sums.truths(goal))
            for index, (goal, automaton) in enumerate(zip(claim.goals, self._automata))
        ]
        inputs = WiredInputs(layout)
        monitors = [inputs.excusing(watcher.monitor()) for watcher in watchers]
        self._broken = space.any_of(monitor.broken for monitor in monitors)
        self._failures = [failure for monitor in monitors for failure in monitor.failures]
        self._choices, self._legal = bits_of([*layout.signal, *sums.variables]), sums.possible
        self._assumed = layout.projected(space.all_of(inputs.relations.values()), layout.variables)

        memory = {watcher.state: watcher.relation for watcher in watchers} | inputs.relations
        self._start = space.all_of(state.equals(0) for state in [*layout.monitors.values(), *layout.assumed.values()])
        for road, cells, queue in zip(claim.roads, layout.cells, layout.queue):
            self._start &= queue.among(range(cells.holding(road.initial.low), cells.holding(road.initial.high) + 1))
        if self._frozen is None:
            ages = GreenAges(layout, {}, space.true)
            memory, self._start = memory | ages.relations, self._start & ages.start
            corners = QueueSteps(layout, ages).queue_relations()
        else:
            corners = [{layout.queue[road]: self._unchanged(layout.queue[road]) for road in self._frozen}]
        self._steps = [StepRelation(layout, [[*memory.values(), *queues.values()]]) for queues in corners]

    def _unchanged(self, queue: Variable) -> Bdd:
        return queue.select([self._layout.following[queue].equals(cell) for cell in range(queue.size)])

    def _won(self, moves: Bdd, exits: Bdd, failures: Sequence[WayToFail]) -> Bdd:
        """Where the opponent can force one of `exits`, or a play within `moves` that fails: Zielonka's recursion."""
        false = self._space.false
        failures = [way for way in failures if all(moves & way[0] & each != false for each in (moves, *way[1]))]
        if not (at_hand := [visited for within, visited in failures if moves <= within]):
            return reduce(or_, self._attracted(moves, exits, failures))
        visited = min(at_hand, key=len)
        if len(visited) == 1:  # any one of several will do
            visited = [reduce(or_, (each[0] for each in at_hand if len(each) == 1))]
        states = self._space.true
        while True:
            staying = moves & self._forced(states)
            if (kept := states & self._cornered(exits | staying)) == states:
                for goal in visited:
                    kept &= self._won(moves & ~goal, exits | (staying & goal), failures)
            if kept == states:
                return states
            states = kept

    def _attracted(self, moves: Bdd, exits: Bdd, failures: Sequence[WayToFail]) -> Iterator[Bdd]:
        """The same as it grows, where a play can fail only by giving up some of `moves` for good."""
        states = self._space.false
        while True:
            yield states
            descending = exits | (moves & self._forced(states))
            if (more := states | self._cornered(descending)) == states:
                for within in dict.fromkeys(within for within, _ in failures):
                    more |= self._won(moves & within, descending, failures)
            if more == states:
                return
            states = more

    def _forced(self, states: Bdd) -> Bdd:
        """The moves after which the opponent can see to it that the next state is one of `states`."""
        others = ~self._for_some_inputs(states)
        return self._space.any_of(~step.before(others) for step in self._steps)

    def _cornered(self, moves: Bdd) -> Bdd:
        """The states at which the controller has no move but these."""
        return self._space.charge(~self._space.and_exists(self._legal, ~moves, self._choices))

    def _for_some_inputs(self, states: Bdd) -> Bdd:
        return self._space.and_exists(self._assumed, states, bits_of(self._layout.input.values()))


class _SumValues:
    """A box may leave a sum of queues open. The controller then picks its value, which all atoms on that sum share."""

    def __init__(self, layout: LoopVariables) -> None:
        cuts: dict[Summands, set[Cut]] = defaultdict(set)
        for goal in layout.claim.goals:
            for atom in sums_in(goal.propositions):
                summands, cut, _ = _upright(goal, atom)
                cuts[summands].add(cut)
        self.variables: list[Variable] = []
        self.possible = layout.space.true
        self._below: dict[tuple[Summands, Cut], Bdd] = {}
        for summands, own in cuts.items():
            self.variables.append(value := layout.space.variable(len(own) + 1))
            for cell, cut in enumerate(sorted(own)):
                self._below[summands, cut] = below = ~value.at_least(cell + 1)
                self.possible &= below | ~surely_below(layout, summands, cut)
                self.possible &= ~below | ~surely_below(layout, *_opposite(summands, cut))

    def truths(self, goal: SpecGoal) -> dict[Term, Bdd]:
        found: dict[Term, Bdd] = {}
        for atom in sums_in(goal.propositions):
            summands, cut, is_same = _upright(goal, atom)
            found[atom] = self._below[summands, cut] if is_same else ~self._below[summands, cut]
        return found


def _upright(goal: SpecGoal, atom: SurelyBelow) -> tuple[Summands, Cut, bool]:
    """The atom or its negation, whichever has a positive first weight; and whether that is the atom."""
    roads = (int(goal.subjects[cast(int, queue)][1]) for queue in atom.queues)
    summands = tuple(sorted(zip(roads, atom.weights)))
    return (summands, atom.cut, True) if summands[0][1] > 0 else (*_opposite(summands, atom.cut), False)


def _opposite(summands: Summands, cut: Cut) -> tuple[Summands, Cut]:
    return tuple((road, -weight) for road, weight in summands), Cut(-cut.value, not cut.inclusive)
