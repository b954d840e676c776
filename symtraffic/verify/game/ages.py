"""For how many steps in a row each green that loses time has been shown."""

from collections.abc import Mapping

from symtraffic.symbolic.space import Bdd, Variable
from symtraffic.verify.game.transition import StepRelation
from symtraffic.verify.game.variables import Green, LoopVariables


class GreenAges:
    """Counts each age on a variable of its own, unless one of the `registers` provably tells it on every run.

    `registers` come with the relations to their next values, and have their first values in `start`.
    """

    def __init__(self, layout: LoopVariables, registers: Mapping[Variable, Bdd], start: Bdd) -> None:
        self._layout, space = layout, layout.space
        self.states: dict[Green, list[Bdd]] = {}  # by age
        self.relations: dict[Variable, Bdd] = {}  # of the variables that are needed
        supports = {register: update.support for register, update in registers.items()} if layout.age else {}
        for green, age in layout.age.items():
            signal, following = layout.signal[green.head], layout.following[age]
            older = age.select([following.equals(min(count + 1, green.full_age)) for count in range(age.size)])
            counting = space.manager.ite(signal.among(green.phases), older, following.equals(0))
            near = (each for each, bits in supports.items() if each.size >= age.size and bits & {*signal.bits})
            # A signal with one phase has no bits, and its counter reads nothing else.
            for register in sorted(near if signal.bits else registers, key=lambda register: register.size):
                first = layout.projected(start, [register]) & age.equals(0)
                if told := self._told(age, StepRelation(layout, [[registers[register], counting]]), first):
                    self.states[green] = told
                    break
            else:
                self.states[green] = [age.equals(count) for count in range(age.size)]
                self.relations[age] = counting
        self.start = space.all_of(age.equals(0) for age in self.relations)

    def _told(self, age: Variable, step: StepRelation, first: Bdd) -> list[Bdd] | None:
        """For each age, the values of a register that go with it under any signals. None if one goes with two."""
        space = self._layout.space
        pairs, seen, values = space.any_of(step.rings(first, space.true)), space.false, []
        for count in range(age.size):
            values.append(space.and_exists(pairs, age.equals(count), age.bits))
            if values[-1] & seen != space.false:
                return None
            seen |= values[-1]
        return [values[0] | ~seen, *values[1:]]
