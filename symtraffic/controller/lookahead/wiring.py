"""The look-ahead at run time: joined to the network's names, the measured queues and the memory."""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from symtraffic.controller.data import ControllerData
from symtraffic.controller.lookahead.backup import NO_WISH, Backup, LookAhead, Outlook
from symtraffic.controller.lookahead.layout import integers, up
from symtraffic.controller.lookahead.pools import NOT_HELD, PoolChooser
from symtraffic.controller.lookahead.workloads import WorkloadMeter
from symtraffic.controller.measurement import TOLERANCE, Reading
from symtraffic.controller.moves import ListedMoves
from symtraffic.model.plan import LARGEST_AMOUNT
from symtraffic.model.reach import Array

PackedBackup = tuple[bytes, ...]


class Survey(NamedTuple):
    outlook: Outlook
    queues: Array  # by the layout's links, with those of a pool apart
    readings: list[Reading]  # as the machines read them
    outside: list[int]  # the links that leave no safe schedule, as positions in the network
    afresh: set[str]  # the intersections with machines that must have room for a full burst


class WiredLookAhead:
    def __init__(self, controller: ControllerData) -> None:
        self.core, network = LookAhead(controller), controller.network
        layout, link_at = self.core.layout, {name: at for at, name in enumerate(network.links)}
        signal_at = {name: at for at, name in enumerate(network.intersections)}
        self.links = integers(map(link_at.get, layout.links))
        self.signals = integers(map(signal_at.get, layout.signals))
        self._capacities = [network.links[name].capacity for name in layout.links]
        self._fullest = np.array([float(each) + TOLERANCE for each in self._capacities])
        self._district_at = dict(zip(layout.signals, layout.signal_district.tolist()))
        self._playing = [name for part in controller.parts if not part.follows_plan for name in part.intersections]
        self._has_machine = np.isin(layout.signals, self._playing)
        self.meter = WorkloadMeter(controller) if any(each.leeway.workloads for each in layout.districts) else None
        if self.meter:
            self.metered = integers(map(link_at.get, self.meter.links))
            self.metered_district = integers(self._district_at[network.links[name].head] for name in self.meter.links)
        self.pools = PoolChooser(controller, layout)
        self.start = _packed(self.core.start)

    def fits(self, packed: PackedBackup) -> bool:
        """Whether it is a backup that this look-ahead can have."""
        if list(map(len, packed)) != list(map(len, self.start)):
            return False
        layout, (position, schedule, states, *amounts, held) = self.core.layout, self._unpacked(packed)
        stages = np.where(self._has_machine, layout.width, layout.stage_count)
        ranges = (position, layout.lead + layout.period), (schedule, stages), (states, len(self.core.rules.targets))
        is_in_range = all(((values >= 0) & (values < stop)).all() for values, stop in ranges)
        is_member = held[self.pools.signal] == 1 + self.pools.phase
        holds_members = np.count_nonzero(held != NOT_HELD) == np.count_nonzero(is_member)
        return is_in_range and bool(holds_members) and all((each >= 0).all() for each in amounts)

    def positions(self, packed: PackedBackup) -> list[int]:
        """Where it stands in each plan that has leeway."""
        return list(map(int, self._unpacked(packed).position))

    def schedule_end(self, packed: PackedBackup) -> tuple[int, dict[str, int]]:
        """How many steps ahead the backup ends, with each signal's stage there. That is always the plan's."""
        schedule = self._unpacked(packed).schedule
        return len(schedule) - 1, dict(zip(self.core.layout.signals, schedule[-1].tolist()))

    def survey(self, packed: PackedBackup, readings: Sequence[Reading], shaken: Collection[str]) -> Survey:
        """`shaken` has the intersections that were outside the guarantee a step ago."""
        layout, rounded = self.core.layout, np.array([each.rounded for each in readings])
        exact = {at: Fraction(each.exact) for at, each in enumerate(readings) if each.exact is not None}
        queues = (
            np.minimum(_in_units(rounded, exact, self.links, layout.unit), layout.capacity + 1) * layout.is_measured
        )
        overfull = (rounded[self.links] > self._fullest) & layout.is_measured
        for at in np.flatnonzero((queues >= layout.least_capacity) & layout.is_measured).tolist() if exact else ():
            overfull[at] = readings[self.links[at]].exceeds(self._capacities[at])
        summed = np.minimum(self.pools.summed(queues), layout.capacity + 1)
        outlook = self.core.outlook(self._unpacked(packed), summed, overfull, self._districts(shaken))
        outside, seen = self.links[outlook.outside].tolist(), list(readings)
        if meter := self.meter:
            workloads = meter.workloads(_in_units(rounded, exact, self.metered, meter.unit))
            # What a link may send counts on room in its workload for the bursts that are still to come.
            parts = np.maximum(workloads, meter.upstream) + meter.burst * outlook.afresh[self.metered_district]
            outside += self.metered[parts > meter.bound].tolist()
            for at, reading in zip(self.metered[meter.chained].tolist(), meter.readings(workloads)):
                seen[at] = reading
        afresh = {
            name for name in self._playing if name in self._district_at and outlook.afresh[self._district_at[name]]
        }
        return Survey(outlook, queues, seen, sorted(set(outside)), afresh)

    def moved(
        self, survey: Survey, proposed: Sequence[int | None], outside: Collection[str]
    ) -> tuple[Iterator[tuple[int, int]], PackedBackup]:
        """Each intersection's position with its stage, and the next backup. Those `outside` are recovering."""
        proposal = integers(NO_WISH if proposed[at] is None else proposed[at] for at in self.signals.tolist())
        backup, permitted = survey.outlook.backup, self.pools.permitted(survey.queues, survey.outlook.backup.held)
        wishes = self.pools.stages(proposal, permitted, backup.schedule[0])
        schedule = self.core.chosen(survey.outlook, wishes, self._districts(outside))
        phases, held = self.pools.phases(schedule[0], proposal, permitted, survey.queues)
        return zip(self.signals.tolist(), phases.tolist()), _packed(self.core.advance(survey.outlook, schedule, held))

    def allowed(self, survey: Survey) -> Iterator[tuple[Sequence[str], ListedMoves]]:
        """By district, the signals that have no machine, with some of their safe moves."""
        layout, pools, stages = self.core.layout, self.pools, list(self.core.moves(survey.outlook))
        permitted = pools.permitted(survey.queues, survey.outlook.backup.held)
        wishes = [np.full_like(stages[0], phase) for phase in (NO_WISH, *np.unique(pools.phase).tolist())]
        moves = np.array([pools.phases(each, wish, permitted, survey.queues)[0] for wish in wishes for each in stages])
        members: dict[int, list[int]] = {}
        for at in np.flatnonzero(~self._has_machine).tolist():
            members.setdefault(self._district_at[layout.signals[at]], []).append(at)
        for signals in members.values():
            yield [layout.signals[at] for at in signals], ListedMoves(moves[:, signals].tolist())

    def _districts(self, intersections: Collection[str]) -> Array:
        found = np.zeros(len(self.core.layout.districts), dtype=bool)
        found[[self._district_at[name] for name in intersections if name in self._district_at]] = True
        return found

    def _unpacked(self, packed: PackedBackup) -> Backup:
        pairs = zip(packed, self.core.start)
        return Backup(*(np.frombuffer(data, np.int64).reshape(like.shape) for data, like in pairs))


def _packed(backup: Backup) -> PackedBackup:
    return tuple(each.tobytes() for each in backup)


def _in_units(rounded: Array, exact: dict[int, Fraction], links: Array, units: Array) -> Array:
    """Rounded up. A float within TOLERANCE of a whole number of units is read as lying on it."""
    floats = np.minimum(rounded[links], LARGEST_AMOUNT)
    queues = np.ceil(np.clip((floats - TOLERANCE) * units, 0, LARGEST_AMOUNT)).astype(np.int64)
    for at, (link, unit) in enumerate(zip(links.tolist(), units.tolist())) if exact else ():
        if link in exact:
            queues[at] = up(exact[link], unit)
    return queues
