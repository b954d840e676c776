"""The goals' automata in the closed loop."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import cast

from symtraffic.symbolic.space import Bdd, Variable, bits_of
from symtraffic.verify.game.loop import LoopMonitor
from symtraffic.verify.game.sums import surely_below
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.game.variables import LoopVariables
from symtraffic.verify.spec.automaton import GoalAutomaton
from symtraffic.verify.spec.goals import Below, Compound, Showing, SurelyBelow, Term


class Watcher:
    """Runs the automaton of one goal on a variable of its own, unless a register provably tells all that matters."""

    def __init__(
        self, layout: LoopVariables, index: int, automaton: GoalAutomaton, sums: Mapping[Term, Bdd] | None = None
    ) -> None:
        """`sums` stand in for the goal's own."""
        self._index, self._sums = index, dict(sums or {})
        self._layout, self._space, self._automaton = layout, layout.space, automaton
        self.goal, self.state = layout.claim.goals[index], layout.monitors[index]
        self._fault = f"{layout.claim.names.goals[index]} is broken"
        self._propositions = [self._predicate(proposition) for proposition in self.goal.propositions]
        self._edges = [[(self._predicate(edge.guard), edge) for edge in edges] for edges in automaton.edges]
        goes_to, any_of = layout.following[self.state].equals, self._space.any_of
        self.relation = self.state.select(
            [any_of(guard & goes_to(edge.target) for guard, edge in edges) for edges in self._edges]
        )
        self._broken = ~self.state.select([any_of(guard for guard, _ in edges) for edges in self._edges])
        self.read: list[Variable] = []
        for kind, subject in ((kind, int(subject)) for kind, subject in self.goal.subjects):
            self.read.append(layout.queue[subject] if kind == "queue" else self._shown(kind, subject))
            if kind == "queue" and subject in layout.capped:
                self.read.append(layout.capped[subject].reading)

    def monitor(self) -> LoopMonitor:
        return LoopMonitor(self._fault, self._broken, self._failures(self.state.select))

    def given(self, sums: Mapping[Term, bool]) -> Bdd:
        """The relation on a step on which the goal's sums have these values, whatever the cells say."""
        values = {total: self._space.true if holds else self._space.false for total, holds in sums.items()}
        return Watcher(self._layout, self._index, self._automaton, values).relation if sums else self.relation

    def candidates(self, supports: Mapping[Variable, set[str]]) -> list[Variable]:
        """The registers that read something that the goal reads. The most alike come first."""
        bits = set(bits_of(self.read))
        found = [register for register, support in supports.items() if support & bits and self.state.size > 1]
        return sorted(found, key=lambda register: abs(register.size - self.state.size))

    def through(self, register: Variable, update: Bdd, start: Bdd, moves: Bdd) -> LoopMonitor | None:
        """The monitor without its own variable, if the pairs of values that `moves` can reach allow that.

        No pair may be able to break the goal. For liveness, the register must also decide the automaton's state.
        """
        layout, space, pairs = self._layout, self._space, self._space.false
        breaking = layout.projected(moves & self._broken, [register, self.state])
        step = StepRelation(layout, [[moves, update, self.relation]])
        for ring in step.rings(layout.projected(start, [register, self.state]), space.true):
            if ring & breaking != space.false:
                return None
            pairs |= ring
        if not self._automaton.failures:
            return LoopMonitor(self._fault, space.false, [])
        seen, at = space.false, []
        for state in range(self.state.size):
            at.append(space.and_exists(pairs, self.state.equals(state), self.state.bits))
            if at[-1] & seen != space.false:
                return None
            seen |= at[-1]

        def select(options: Sequence[Bdd]) -> Bdd:
            return space.any_of(values & option for values, option in zip(at, options))

        return LoopMonitor(self._fault, space.false, self._failures(select))

    def _failures(self, select: Callable[[Sequence[Bdd]], Bdd]) -> list[tuple[Bdd, list[Bdd]]]:
        def having(colours: Iterable[int]) -> Bdd:
            coloured = ([guard for guard, edge in edges if edge.colours.intersection(colours)] for edges in self._edges)
            return select([self._space.any_of(guards) for guards in coloured])

        return [
            (
                select([self._space.true] * self.state.size) & ~having(avoided),
                [having([each]) for each in sorted(visited)],
            )
            for avoided, visited in self._automaton.failures
        ]

    def _shown(self, kind: str, position: int) -> Variable:
        return self._layout.input[position] if kind == "input" else self._layout.signal[position]

    def _predicate(self, term: Term) -> Bdd:
        layout, subjects = self._layout, self.goal.subjects
        match term:
            case Below(int(queue), cut):
                return layout.below(int(subjects[queue][1]), cut)
            case Showing(int(signal), phases):
                return self._shown(subjects[signal][0], int(subjects[signal][1])).among(phases)
            case SurelyBelow(queues, weights, cut):
                if term not in self._sums:
                    roads = (int(subjects[cast(int, queue)][1]) for queue in queues)
                    self._sums[term] = surely_below(layout, list(zip(roads, weights)), cut)
                return self._sums[term]
            case Compound("!", (operand,)):
                return ~self._predicate(operand)
            case Compound("&" | "|" as operator, operands):
                return (self._space.all_of if operator == "&" else self._space.any_of)(map(self._predicate, operands))
            case int(proposition):
                return self._propositions[proposition]
        raise TypeError(f"not a Boolean formula over queues and signals: {term}")
