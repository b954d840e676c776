"""How far a district may stray from its plan: the queues that the goals allow, and the rules on each signal."""

import math
from collections.abc import Container, Iterable, Sequence

import numpy as np

from symtraffic.model.plan import LONGEST_HORIZON, Leeway, TimingRule
from symtraffic.model.reach import Array
from symtraffic.plans.envelope import Envelope
from symtraffic.plans.goals import Goal, last_below
from symtraffic.plans.timing_rules import timing_rule, turn_rule

_SETTLING_STEPS = 16  # of the horizon, beside the cycles that a way back to the plan can take
_CYCLES_AHEAD = 2


def leeway_of(envelope: Envelope, goals: Sequence[Goal], held: Container[str] = (), *, never_full: bool) -> Leeway:
    """The envelope proves `goals`. Those that bound one queue set limits, and any other holds back what it must.

    The signals `held` never depart: the file fixes them, or they have machines, which know nothing of departures.
    """
    push, roads = envelope.push, envelope.push.roads
    limits = queue_limits(envelope, goals, never_full=never_full)
    timings = dict(zip(roads.signals, push.timings))
    rules: dict[str, dict[TimingRule, None]] = {
        name: {}
        for name, timing in timings.items()
        if name not in held
        and len(roads.network.intersections[name].phases) > 1
        and all(mask.bit_count() == 1 for mask in timing)
    }
    for name, pool in push.pools.by_signal.items():
        phases = len(roads.network.intersections[name].phases)
        rules[name] = {turn_rule(phases, push.pools.masks[name], pool.longest_turn): None}
    for goal in (goal for goal in goals if not goal.levels):
        if goal.cuts and not envelope.proves(goal, np.minimum(limits, roads.capacity)):
            _hold_cells(limits, envelope, goal)
        if (rule := _rule_for(goal, envelope, limits, rules)) is None:
            for name in goal.signals:
                rules.pop(name, None)
        elif any(target < 0 for row in rule for target in row):
            rules[goal.signals[0]][rule] = None
    is_constant = (limits == limits[0]).all(axis=0)
    longest_cycle = max((len(timings[name]) for name in rules), default=0)
    return Leeway(
        min(_CYCLES_AHEAD * longest_cycle + _SETTLING_STEPS, LONGEST_HORIZON),
        roads.ratio_unit,
        {roads.links[at]: limits[: 1 if is_constant[at] else None, at].tolist() for at in np.flatnonzero(push.planned)},
        {name: tuple(each) for name, each in rules.items()},
        pools=push.pools.by_signal,
        adapts_in_recovery=True,
    )


def queue_limits(envelope: Envelope, goals: Iterable[Goal], *, never_full: bool) -> Array:
    """By (position, link): the queue that meets the plain bounds, and blocks no more than the envelope allows for."""
    roads, longest = envelope.push.roads, envelope.longest
    anything = np.where(
        roads.is_vast, roads.capacity // 2, roads.sure_capacity if never_full else roads.least_capacity + 1
    )
    is_fed = np.array([bool(roads.network.feeders[name]) for name in roads.links])
    limits = np.maximum(longest, np.where(is_fed, np.minimum(roads.free_flow_levels, anything), anything))
    limits = np.where(longest >= roads.least_capacity, anything, limits)
    is_pooled = envelope.push.pools.reserve > 0  # the sum of a pool's queues does not stop at a capacity
    limits[:, is_pooled] = np.minimum(limits, roads.least_capacity)[:, is_pooled]
    limits[:, ~envelope.push.planned] = longest[:, ~envelope.push.planned]
    peaks, last_peaks = longest.max(axis=0).tolist(), longest[envelope.lead :].max(axis=0).tolist()
    for goal in goals:
        if levels := goal.levels:
            at = roads.link_at[next(iter(goal.cuts))]
            always, in_the_end = (-1 if cut is None else last_below(cut, roads.unit) for cut in levels[:2])
            if peaks[at] <= always:
                limits[:, at] = np.minimum(limits[:, at], min(always, anything[at]))
            elif last_peaks[at] <= in_the_end:
                # It binds once the envelope is well below it, since the least gap from then on is all that counts.
                settled = np.flatnonzero(np.append(True, 2 * longest[:, at] > in_the_end + last_peaks[at]))[-1]
                limits[settled:, at] = np.minimum(limits[settled:, at], min(in_the_end, anything[at]))
            else:
                _hold_cells(limits, envelope, goal)
    limits[0] = np.maximum(limits[0], longest[0])  # nothing is on its way yet, so a start may take that room
    return limits


def spare_room(envelope: Envelope, goals: Iterable[Goal], *, never_full: bool) -> Array:
    """By link, the least gap between the envelope and its limit."""
    limits = queue_limits(envelope, goals, never_full=never_full)
    gaps = np.where(limits > envelope.push.roads.least_capacity, np.inf, limits - envelope.longest)
    return np.asarray(gaps.min(axis=0))


def _hold_cells(limits: Array, envelope: Envelope, goal: Goal) -> None:
    """Lower `limits` until the goal cannot tell them from the envelope."""
    roads, longest = envelope.push.roads, envelope.longest
    for link, cuts in goal.cuts.items():
        at = roads.link_at[link]
        for top in (min(last_below(cut, roads.unit), int(roads.capacity[at]) + 1) for cut in cuts):
            limits[:, at] = np.where(longest[:, at] <= top, np.minimum(limits[:, at], top), limits[:, at])
    for atom in goal.sums:
        scale = math.lcm(*(weight.denominator for _, weight in atom.terms))
        weights = {roads.link_at[link]: int(weight * scale) for link, weight in atom.terms if weight > 0}
        spare = last_below(atom.cut, roads.unit * scale) - sum(
            (weight * longest[:, at].astype(object) for at, weight in weights.items()), np.zeros(len(longest), object)
        )
        for at in weights:
            raised = np.minimum(longest[:, at] + spare // sum(weights.values()), limits[:, at])
            limits[:, at] = np.where(spare >= 0, raised, limits[:, at])


def _rule_for(goal: Goal, envelope: Envelope, limits: Array, free: Iterable[str]) -> TimingRule | None:
    """None if the signals that the goal reads have to keep to the plan."""
    if len(goal.signals) != 1 or goal.signals[0] not in free:
        return None
    roads = envelope.push.roads
    columns = (
        np.minimum(limits[:, at].max(keepdims=True), roads.capacity[at])
        for at in map(roads.link_at.__getitem__, goal.cuts)
    )
    (others,) = goal.views(list(columns), roads.unit, [], 1)
    push, (name,) = envelope.push, goal.signals
    return timing_rule(goal.monitor, others, push.timings[roads.signal_at[name]], push.pools.masks.get(name, 0))
