"""The timing rules of the signals that may leave their plans, and the lawful ways back.

All rules are one automaton, whose states are numbered through. A signal's rules are a column of states.
"""

from collections.abc import Sequence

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
        # By signal and phase: what follows it in the cycle, and how long it lasts there.
        self.next_phase, self.green = np.zeros((2, len(by_signal), layout.width), dtype=np.int64)
        firsts: dict[tuple[int, bytes], int] = {}
        successors, size = [integers([DEAD, NO_RULE])], 2
        for signal, rules in enumerate(by_signal):
            cycle = layout.cycles[layout.cycle_first[signal] :][: layout.cycle_length[signal]]
            onward = np.arange(1, len(cycle) + 1) % len(cycle)
            changes = cycle != cycle[onward]
            self.next_phase[signal, cycle[changes]] = cycle[onward[changes]]
            self.green[signal] = np.bincount(cycle, minlength=layout.width) // np.maximum(
                np.bincount(cycle[changes], minlength=layout.width), 1
            )
            for slot, rule in enumerate(rules or ()):
                first, targets = self._numbered(rule)
                if (key := (first, cycle.tobytes())) not in firsts:
                    firsts[key], after = size, targets[:, cycle].T
                    steps = size + len(rule) * onward[:, None]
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
        return np.asarray(self.targets.take(states * self._layout.width + phases))

    def ways_back(self, states: Array, wishes: Array, planned: Array, positions: Array) -> tuple[Array, Array]:
        """Two schedules in which each signal with a wish shows that phase now, and for whom each was found.

        In the first, a signal holds each phase for as long as its rules allow, until the plan can take over without
        breaking one. In the second it is hurried: it leaves the wish as soon as it may, and goes round its cycle with
        greens one step too long.
        """
        layout, schedules = self._layout, np.stack([planned, planned])
        found = np.zeros((2, len(wishes)), dtype=bool)
        hurried, signals = np.nonzero([self.is_free & (wishes >= 0)] * 2)  # by way that is still followed
        shown, states = wishes[signals], self.after(states[:, signals], wishes[signals])
        green_left, turns = np.zeros_like(signals), positions.take(layout.signal_district, axis=1) % layout.cycle_length
        for step in range(1, layout.free_horizon):
            schedules[hurried, step - 1, signals] = shown
            entries = (self.joining_first + turns[step] * self.joining_width).take(signals, axis=1) + states
            is_lawful, due = states.all(axis=0), planned[step][signals]
            is_back = is_lawful & self.may_join.take(entries, mode="clip").all(axis=0)
            is_back &= (hurried == 0) | (due != shown) | (green_left > 1)
            if not (is_away := is_lawful & ~is_back).all():
                found[hurried[is_back], signals[is_back]], away = True, is_away.nonzero()[0]
                hurried, signals, states, shown, due, green_left = (
                    each.take(away, axis=-1) for each in (hurried, signals, states, shown, due, green_left)
                )
            if not len(signals):
                break
            before, wanted = shown, np.where(hurried & (green_left <= 0), self.next_phase[signals, shown], shown)
            shown, states = self._lawful(states, (wanted, before, due), layout.stage_count[signals])
            green_left = np.where(shown == before, green_left - 1, self.green[signals, shown])
        return schedules, found

    def _lawful(self, states: Array, preferred: Sequence[Array], counts: Array) -> tuple[Array, Array]:
        """The first of `preferred` that the rules allow, or else the first phase that they do; and the states."""
        shown, following = preferred[0], self.after(states, preferred[0])
        for other in (*preferred[1:], *range(self._layout.width)):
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
