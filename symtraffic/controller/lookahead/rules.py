"""The timing rules of the signals that may leave their plans, and the lawful ways back.

All rules are one automaton, whose states are numbered through. A signal's rules are a column of states.
"""

import numpy as np

from symtraffic.controller.lookahead.layout import Layout, integers
from symtraffic.model.plan import FORBIDDEN, TimingRule
from symtraffic.model.reach import Array

DEAD, NO_RULE = 0, 1  # the state after a forbidden phase, and one that allows everything


class TimingRules:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        by_signal = [
            layout.districts[at].leeway.rules.get(name) for name, at in zip(layout.signals, layout.signal_district)
        ]
        self.is_free = np.array([rules is not None for rules in by_signal])
        shape = max(1, *(len(rules or ()) for rules in by_signal)), len(by_signal)
        self.start, self.joining_first, self.joining_width = (
            np.full(shape, NO_RULE),
            *np.zeros((2, *shape), dtype=np.int64),
        )
        self._targets = [np.repeat([[DEAD], [NO_RULE]], layout.width, axis=1)]
        self._known: dict[TimingRule, tuple[int, Array]] = {}
        firsts: dict[tuple[int, bytes], int] = {}
        successors, size = [integers([DEAD, NO_RULE])], 2
        for signal, rules in enumerate(by_signal):
            cycle = layout.cycles[layout.cycle_first[signal] :][: layout.cycle_length[signal]]
            for slot, rule in enumerate(rules or ()):
                first, targets = self._numbered(rule)
                if (key := (first, cycle.tobytes())) not in firsts:
                    firsts[key], after = size, targets[:, cycle].T
                    steps = size + len(rule) * np.roll(np.arange(len(cycle)), -1)[:, None]
                    successors.append(np.where(after == FORBIDDEN, DEAD, steps + after).ravel())
                    size += after.size
                self.start[slot, signal] = first
                self.joining_first[slot, signal], self.joining_width[slot, signal] = firsts[key] - first, len(rule)
        self.targets = np.concatenate(self._targets)
        # By rule, step of the cycle and state: whether the plan keeps the rule from there on for ever.
        ahead = np.concatenate(successors)
        for _ in range(max(map(len, successors)).bit_length()):
            ahead = ahead[ahead]
        self.may_join = ahead != DEAD

    def after(self, states: Array, phases: Array) -> Array:
        return self.targets.take(states * self._layout.width + phases)

    def ways_back(self, states: Array, wishes: Array, planned: Array, positions: Array) -> tuple[Array, Array]:
        """A schedule in which each signal with a wish shows that phase now, and the signals for which one was found.

        It holds each phase for as long as the rules allow, until the plan can take over without breaking one.
        """
        layout, schedule = self._layout, planned.copy()
        found, signals = np.zeros(len(wishes), dtype=bool), np.flatnonzero(self.is_free & (wishes >= 0))
        shown, states = wishes[signals], self.after(states[:, signals], wishes[signals])
        is_away = states.all(axis=0)
        for step in range(1, len(planned) + 1):
            schedule[step - 1, signals] = shown
            turn = positions[step, layout.signal_district[signals]] % layout.cycle_length[signals]
            entries = self.joining_first[:, signals] + turn * self.joining_width[:, signals] + states
            is_back = is_away & self.may_join.take(entries, mode="clip").all(axis=0)
            found[signals[is_back]] = True
            is_away &= ~is_back
            if step == len(planned) or not is_away.any():
                break
            signals, states, shown = signals[is_away], states[:, is_away], shown[is_away]
            shown, states = self._lawful(states, shown, planned[step, signals], layout.phase_count[signals])
            is_away = states.all(axis=0)
        return schedule, found

    def _lawful(self, states: Array, shown: Array, planned: Array, counts: Array) -> tuple[Array, Array]:
        """The phase `shown` if the rules allow, or else the plan's, or else the first that they do; and the states."""
        following = self.after(states, shown)
        for other in (planned, *range(self._layout.width)):
            if (is_lawful := following.all(axis=0)).all():
                break
            shown = np.where(is_lawful | (other >= counts), shown, other)
            following = self.after(states, shown)
        return shown, following

    def _numbered(self, rule: TimingRule) -> tuple[int, Array]:
        if rule not in self._known:
            first, own = sum(map(len, self._targets)), np.full((len(rule), self._layout.width), FORBIDDEN)
            own[:, : len(rule[0])] = rule
            self._targets.append(np.where(own == FORBIDDEN, DEAD, own + first))
            self._known[rule] = first, own
        return self._known[rule]
