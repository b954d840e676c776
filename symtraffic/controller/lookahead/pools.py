"""Which phase of a pool is shown: one whose queue is long enough beside the others, and then for the whole turn."""

import numpy as np

from symtraffic.controller.data import ControllerData
from symtraffic.controller.lookahead.layout import Layout, integers
from symtraffic.model.reach import Array

NOT_HELD = 0


class PoolChooser:
    """Arrays are by member: a phase of a pool, with its link. `held` has, by signal, 1 + the member's phase."""

    def __init__(self, controller: ControllerData, layout: Layout) -> None:
        link_at, members = {name: at for at, name in enumerate(layout.links)}, []
        for signal, (name, district) in enumerate(zip(layout.signals, layout.signal_district)):
            if pool := layout.districts[district].leeway.pools.get(name):
                phases = controller.network.intersections[name].phases
                members += [
                    (signal, list(phases).index(phase), link_at[phases[phase][0]], len(pool.phases) - 1, pool.short)
                    for phase in pool.phases
                ]
        self.signal, self.phase, self.link, self.others, self.short = integers(members).reshape(-1, 5).T
        self._stage = layout.stage_count[self.signal] - 1

    def summed(self, queues: Array) -> Array:
        """`queues`, with each pool's total on all of its links."""
        totals, summed = np.zeros(self.signal.max(initial=0) + 1, dtype=np.int64), queues.copy()
        np.add.at(totals, self.signal, queues[self.link])
        summed[self.link] = totals[self.signal]
        return summed

    def permitted(self, queues: Array, held: Array) -> Array:
        """If the link runs empty during its turn, the others must then be short too."""
        own, shown = queues[self.link], held[self.signal]
        may_begin = self.summed(queues)[self.link] - own <= self.others * np.maximum(own, self.short)
        return np.where(shown == NOT_HELD, may_begin, shown == 1 + self.phase)

    def stages(self, proposal: Array, permitted: Array, backup: Array) -> Array:
        """A proposed member stands for its pool, or if it is not permitted, for the `backup`'s stage."""
        stages, is_proposed = proposal.copy(), proposal[self.signal] == self.phase
        stages[self.signal[is_proposed]] = np.where(permitted, self._stage, backup[self.signal])[is_proposed]
        return stages

    def phases(self, stages: Array, proposal: Array, permitted: Array, queues: Array) -> tuple[Array, Array]:
        """With each pool's stage replaced by the member proposed, or else the longest; and what is then held."""
        phases, held = stages.copy(), np.full_like(stages, NOT_HELD)
        order = np.lexsort((-self.phase, queues[self.link], proposal[self.signal] == self.phase))
        for member in order[(permitted & (stages[self.signal] == self._stage))[order]].tolist():
            phases[self.signal[member]], held[self.signal[member]] = self.phase[member], 1 + self.phase[member]
        return phases, held
