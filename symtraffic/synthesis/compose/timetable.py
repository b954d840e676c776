"""The search for a periodic plan that keeps every queue bound in the worst case."""

from collections.abc import Sequence

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.spec.formula import Formula, intersections_read
from symtraffic.synthesis.compose.envelope import NOISE, Propagator
from symtraffic.synthesis.compose.sequences import lawful_sequences, signal_rules
from symtraffic.synthesis.compose.waves import retimed
from symtraffic.synthesis.tasks import Subproblem

PERIODS = (*range(1, 13), 14, 15, 16, 18, 20, 24)
_CHOICES = 48  # sequences kept for an intersection
_PERIODS_SEARCHED = 4
_EFFORT = 4_000_000  # for improving one period's plan: links times steps, summed over the plans tried


def find_plan(whole: Subproblem, propagator: Propagator) -> Array | None:
    """The plan with the least excess over the queue bounds that was found, by (step of the cycle, intersection)."""
    network = whole.plant.network
    local: dict[str, list[Formula]] = {name: [] for name in network.intersections}
    for formula in whole.formulas:
        if len(read := intersections_read(formula, network)) == 1:
            local[read[0]].append(formula)
    rules = {name: signal_rules(network, name, formulas) for name, formulas in local.items()}
    flows = propagator.mean_flows()
    incoming = [np.flatnonzero(propagator.head == at) for at in range(len(rules))]

    starts = []
    for period in PERIODS:
        lawful = [
            lawful_sequences(rules[name], len(each.phases), period) for name, each in network.intersections.items()
        ]
        if all(map(len, lawful)):
            choices = [_best_alone(propagator, links, flows, options) for links, options in zip(incoming, lawful)]
            plan = np.stack([options[0] for options in choices], axis=1)
            excess = propagator.envelope(plan[None]).excess.sum()
            if not excess:
                return retimed(propagator, plan, choices)
            starts.append((excess, period, plan, choices))
    best: tuple[float, Array | None] = (np.inf, None)
    for _, _, plan, choices in sorted(starts, key=lambda start: start[:2])[:_PERIODS_SEARCHED]:
        best = min(best, _improved(propagator, plan, choices), key=lambda found: found[0])
        if not best[0]:
            break
    return best[1]


def _best_alone(propagator: Propagator, links: Array, flows: Array, sequences: Array) -> Array:
    """The sequences that would do best if vehicles came evenly, the best first."""
    served = propagator.green[links][:, sequences] * propagator.saturation[links, None, None]
    queue = peak = np.zeros(served.shape[:2])
    for _ in range(3):
        for service in np.moveaxis(served, 2, 0):
            queue = np.maximum(queue - service, 0) + flows[links, None]
            peak = np.maximum(peak, queue)
    shortfall = np.maximum(flows[links, None] - served.mean(axis=2) - NOISE, 0)
    room = np.maximum(propagator.limit[links] - propagator.burst[links], 1)[:, None]
    strain = ((peak + 100 * shortfall) / room) ** 2 * np.where(propagator.bounded[links], 1, 0.1)[:, None]
    return np.asarray(sequences[np.argsort(strain.sum(axis=0).round(9), kind="stable")[:_CHOICES]])


def _improved(propagator: Propagator, plan: Array, choices: Sequence[Array]) -> tuple[float, Array]:
    """Change one intersection near the trouble at a time, for as long as that helps."""

    def costs(plans: Array) -> tuple[Array, Array]:
        envelope = propagator.envelope(plans)
        # Shorter queues everywhere break ties, and lead off the plateaus.
        return envelope.excess, envelope.excess.sum(axis=1) + 0.01 * envelope.queue.max(axis=1).sum(axis=1)

    (excess,), (cost,) = costs(plan[None])
    effort, improving = _EFFORT, True
    while improving and excess.any():
        improving = False
        for at in _suspects(propagator, excess):
            plans = np.repeat(plan[None], len(choices[at]), axis=0)
            plans[:, :, at] = choices[at]
            effort -= len(plans) * len(plan) * len(excess)
            if effort < 0 or not excess.any():
                return float(excess.sum()), plan
            excesses, trial_costs = costs(plans)
            if trial_costs[best := trial_costs.argmin()] < cost - 1e-6:
                plan, excess, cost, improving = plans[best], excesses[best], trial_costs[best], True
    return float(excess.sum()), plan


def _suspects(propagator: Propagator, excess: Array) -> list[int]:
    """The intersections that serve the links in excess, then those one and two links away."""
    near, found = excess > 0, {}
    for _ in range(3):
        found.update(dict.fromkeys(propagator.head[near].tolist()))
        near = near | propagator.fed_by(near) | propagator.feeding(near)
    return list(found)
