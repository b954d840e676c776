"""Green waves: retiming a safe plan so that it also serves average traffic well."""

from collections.abc import Sequence

import numpy as np

from symtraffic.model.reach import Array
from symtraffic.synthesis.compose.envelope import Propagator

_SWEEPS = 60
_PLANS_CHECKED = 8
_LEAST_GAIN = 0.03  # of the longest wait anywhere; quiet districts stay as they are, so their parts stay alike


def retimed(propagator: Propagator, plan: Array, choices: Sequence[Array]) -> Array:
    """Let each intersection take the sequence that suits the platoons that reach it, again and again.

    The best plan on the way is kept, if its worst case is no worse than that of `plan`.
    """
    width = max(map(len, choices))
    options = np.stack([np.resize(sequences, (width, len(plan))) for sequences in choices])
    links = np.arange(len(propagator.links))
    # By (step, link, option).
    service = propagator.green[links[:, None], np.moveaxis(options, 2, 0)[:, propagator.head]]
    service = service * propagator.saturation[:, None]
    rng, seen, current = np.random.default_rng(0), [], plan
    for _ in range(_SWEEPS):
        present, gains = _average_traffic(propagator, current)
        seen.append((present.sum(), current))
        queue, waiting = np.zeros(service.shape[1:]), np.zeros((len(options), width))
        for tick in range(3 * len(plan)):
            queue = np.maximum(queue - service[tick % len(plan)], 0) + gains[tick % len(plan), :, None]
            if tick >= 2 * len(plan):
                np.add.at(waiting, propagator.head, queue)
        worthwhile = present - waiting.min(axis=1) > _LEAST_GAIN * present.max()
        if not worthwhile.any():
            break
        best = options[np.arange(len(options)), waiting.round(9).argmin(axis=1)].T
        # Neighbours that all moved at once would chase each other for ever.
        current = np.where(worthwhile & (rng.random(len(options)) < 0.5), best, current)
    allowed = propagator.envelope(plan[None]).excess
    for _, candidate in sorted(seen, key=lambda found: found[0])[:_PLANS_CHECKED]:
        if (propagator.envelope(candidate[None]).excess <= allowed).all():
            return candidate
    return plan


def _average_traffic(propagator: Propagator, plan: Array) -> tuple[Array, Array]:
    """Under half the peak demand: each intersection's queues over a cycle, and each link's gain at each step."""
    service = propagator.green[np.arange(len(propagator.links)), plan[:, propagator.head]] * propagator.saturation
    queue, queues, gains = np.zeros(service.shape[1]), np.empty(service.shape), np.empty(service.shape)
    for _ in range(20):
        for tick, served in enumerate(service):
            leaving = np.minimum(queue, served)
            gains[tick] = propagator.inflows(leaving) + propagator.arrivals / 2
            queues[tick] = queue = queue - leaving + gains[tick]
    return np.bincount(propagator.head, queues.sum(axis=0), plan.shape[1]), gains
