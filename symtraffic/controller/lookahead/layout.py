"""All plans with leeway as arrays of whole numbers, each rounded to the safe side. No step is taken here.

The links are the planned ones and the intakes. A signal's stages are its phases, and then the sets of phases among
which its pool or its machine chooses.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from symtraffic.controller.data import ControllerData
from symtraffic.model.plan import FINEST_RATIO_UNIT, LARGEST_AMOUNT, Leeway, Plan, Workload
from symtraffic.model.reach import Array
from symtraffic.model.times import Times


def up(amount: Fraction, unit: int) -> int:
    return min(-(-amount.numerator * unit // amount.denominator), LARGEST_AMOUNT)


def down(amount: Fraction, unit: int) -> int:
    return min(amount.numerator * unit // amount.denominator, LARGEST_AMOUNT)


def integers(values: Iterable[object]) -> Array:
    return np.array(list(values), dtype=np.int64)


class PlannedDistrict(NamedTuple):
    number: int
    plan: Plan
    leeway: Leeway


class Feed(NamedTuple):
    """Turn ratios by (slot, link), padded with zeros."""

    feeder: Array
    share: Array  # in 1 / `ratio_unit`
    ratio_unit: Array | int  # by link, unless all have the same: numpy divides far faster by one number

    @staticmethod
    def of(feeders: Sequence[Sequence[tuple[int, int]]], ratio_units: Sequence[int]) -> "Feed":
        table = np.zeros((2, max(1, *map(len, feeders), 1), len(feeders)), dtype=np.int64)
        for link, row in enumerate(feeders):
            for slot, pair in enumerate(row):
                table[:, slot, link] = pair
        return Feed(table[0], table[1], ratio_units[0] if len(set(ratio_units)) == 1 else integers(ratio_units))

    def received(self, sent: Array) -> Array:
        """R' `sent`, rounded up. The last axis is by link."""
        shares = sent.take(self.feeder, axis=-1)
        shares *= self.share
        return np.asarray((np.add.reduce(shares, axis=-2) + (self.ratio_unit - 1)) // self.ratio_unit)


class Blocking(NamedTuple):
    """The turns on which a planned link, within its limit, can hold up another."""

    source: Array
    target: Array
    room: Array  # the target's capacity, less its burst and all that can be on their way
    above: Array  # by (turn, stage of the source): the terms of the outflow that each free place allows
    below: Array


class Layout:
    def __init__(self, controller: ControllerData) -> None:
        self._network, self._contracts = network, _ = controller.network, controller.contracts
        plans = [(plan, plan.leeway) for plan in controller.contracts.plans if plan.leeway]
        self.districts = [PlannedDistrict(number, *pair) for number, pair in enumerate(plans)]
        self.lead, self.period = np.transpose([(each.plan.lead, each.plan.period) for each in self.districts])
        home = {name: each for each in self.districts for name in each.plan.phases}
        self.signals = [name for name in network.intersections if name in home]
        self.signal_district = integers(home[name].number for name in self.signals)
        self._pools = {name: pool for each in self.districts for name, pool in each.leeway.pools.items()}
        self._pool_of = {
            network.intersections[name].phases[phase][0]: pool
            for name, pool in self._pools.items()
            for phase in pool.phases
        }
        self._lay_cycles([home[name].plan for name in self.signals])

        self._home = {
            name: district
            for name, link in network.links.items()
            if (district := home.get(link.head)) and (name in district.plan.envelope or name in district.leeway.intakes)
        }
        self.links = list(self._home)
        self._link_at = {name: at for at, name in enumerate(self.links)}
        signal_at = {name: at for at, name in enumerate(self.signals)}
        links = map(network.links.__getitem__, self.links)
        ends = [(signal_at[link.head], signal_at.get(link.tail or "", signal_at[link.head])) for link in links]
        self.head, self.tail = integers(ends).reshape(-1, 2).T.copy()
        self.district = self.signal_district[self.head]
        self.is_measured = np.array([name in each.plan.envelope for name, each in self._home.items()], dtype=bool)
        self.unit = integers(each.plan.unit for each in self._home.values())
        self.adapts_in_recovery = integers(each.leeway.adapts_in_recovery for each in self.districts)
        self._lay_amounts(controller)
        self._lay_rows()
        self._lay_flows()
        self._lay_blocking()
        self._lay_times()
        # A schedule ends with so many steps of the plan that every green is as old as the plan's.
        self.free_horizon = max(each.leeway.horizon for each in self.districts)
        self.horizon = self.free_horizon + self.times.longest_loss

    def positions(self, first: Array, count: int) -> Array:
        """By step and district, in the plans' rows."""
        steps = first + np.arange(count)[:, None]
        return np.where(steps < self.lead, steps, self.lead + (steps - self.lead) % self.period)

    def _lay_cycles(self, plans: Sequence[Plan]) -> None:
        self._stages: dict[str, list[tuple[str, ...]]] = {}
        cycles = []
        for name, plan in zip(self.signals, plans):
            alone = ((phase,) for phase in self._network.intersections[name].phases)
            pooled = [self._pools[name].phases] if name in self._pools else []
            numbers = {stage: at for at, stage in enumerate(dict.fromkeys([*alone, *pooled, *plan.phases[name]]))}
            self._stages[name] = list(numbers)
            cycles.append([numbers[stage] for stage in plan.phases[name]])
        self.width = max(map(len, self._stages.values()))
        # Of those that the look-ahead itself may choose.
        self.stage_count = integers(
            len(self._network.intersections[name].phases) + (name in self._pools) for name in self.signals
        )
        self.cycles = integers(each for cycle in cycles for each in cycle)
        self.cycle_length = integers(map(len, cycles))
        self.cycle_first = np.cumsum(self.cycle_length) - self.cycle_length

    def _lay_amounts(self, controller: ControllerData) -> None:
        rows: list[tuple[int, ...]] = []
        for name, (_, plan, leeway) in self._home.items():
            link, unit, whole = self._network.links[name], plan.unit, leeway.ratio_unit
            if name in leeway.intakes:
                rows.append((LARGEST_AMOUNT, LARGEST_AMOUNT, 0, leeway.intakes[name].burst, whole, whole))
            else:
                ends = (rounded(link.capacity, unit) for rounded in (up, down))
                rate = self._pool_of[name].rate if name in self._pool_of else up(controller.demand.peak(name), unit)
                amounts = rate, plan.bursts.get(name, 0)
                rows.append((*ends, *amounts, up(link.free_flow, whole), down(link.free_flow, whole)))
        columns = integers(rows).reshape(-1, 6).T.copy()
        self.capacity, self.least_capacity, self.arrivals, self.burst, self.most_ready, self.least_ready = columns

    def _lay_rows(self) -> None:
        """The tables lie end to end. `headroom` is the limit less the burst, and `slack` its least gap from then on."""
        tables: list[list[Array]] = [[], [], []]
        fills = []
        for at, (name, (_, plan, leeway)) in enumerate(self._home.items()):
            intake = leeway.intakes.get(name)
            row = np.asarray(intake.row if intake else plan.envelope[name], dtype=np.int64)
            limit = np.asarray([intake.limit] if intake else leeway.limits[name], dtype=np.int64)
            is_unlimited = limit > self.least_capacity[at]
            headroom = np.where(is_unlimited, 2 * LARGEST_AMOUNT, limit - self.burst[at])
            slack = np.minimum.accumulate((headroom - row)[::-1])[::-1]
            slack[plan.lead :] = slack[plan.lead]
            for table, entries in zip(tables, (row, headroom, slack)):
                table.append(entries)
            fills.append(bool(is_unlimited.any()))
        self.envelope, self.headroom, self.slack = (np.concatenate([*table, integers([])]) for table in tables)
        self.row_first, self.headroom_first = (
            np.cumsum([0, *map(len, table)], dtype=np.int64)[:-1] for table in tables[:2]
        )
        self.varying = np.flatnonzero([len(entries) > 1 for entries in tables[1]])
        self.may_fill = np.array(fills, dtype=bool)
        # Such a link takes in no more than its free room, so it ends a step with room for what it has sent.
        is_plain = [
            self._network.links[name].free_flow == 1 and name not in self._network.oversubscribed
            for name in np.array(self.links, dtype=object)[self.may_fill]
        ]
        self.vacating = np.flatnonzero(self.may_fill)[np.array(is_plain, dtype=bool)]

    def _lay_flows(self) -> None:
        """By (link, stage), the most that it sends and the least that it can.

        By its tail's stage, `forced` is the rate of the feeders outside `feed`, and `unseen` the most that they send.
        """
        self.most, self.least, self.forced, self.unseen = np.zeros((4, len(self.links), self.width), dtype=np.int64)
        feeders = []
        for at, (name, district) in enumerate(self._home.items()):
            link, unit, intake = self._network.links[name], district.plan.unit, district.leeway.intakes.get(name)
            greens = self._network.green_phases(name)
            if intake:
                self.least[at] = intake.rate
            else:
                most = {phase: up(self._network.flow_limit(name, phase), unit) for phase in greens}
                least = {phase: down(self._sure_flow(name, phase), unit) for phase in greens}
                for number, stage in enumerate(self._stages[link.head]):
                    self.most[at, number] = max(most.get(phase, 0) for phase in stage)
                    self.least[at, number] = min(least.get(phase, 0) for phase in stage)
            if pool := self._pool_of.get(name):
                phases = self._network.intersections[link.head].phases
                flows = (self._sure_flow(phases[phase][0], phase) for phase in pool.phases)
                self.least[at] = 0
                self.least[at, len(phases)] = down(min(flows), unit)
            ratios = {each: self._network.links[each].turns[name] for each in self._network.feeders[name]}
            passing = [
                each for each in ratios if each in district.plan.envelope and each not in self._contracts.outflow
            ]
            feeders.append(
                [(self._link_at[each], up(ratios.pop(each), district.leeway.ratio_unit)) for each in passing]
            )
            for number, stage in enumerate(self._stages[link.tail] if ratios and link.tail else ()):
                for table, workloads in ((self.forced, district.leeway.workloads), (self.unseen, {})):
                    table[at, number] = max(up(self._brought(ratios, each, workloads, unit), unit) for each in stage)
        self.feed = Feed.of(feeders, [each.leeway.ratio_unit for each in self._home.values()])

    def _brought(
        self, ratios: Mapping[str, Fraction], phase: str, workloads: Mapping[str, Workload], unit: int
    ) -> Fraction:
        """By feeders that count as sending whatever their queues are: at a workload's rate, or all that they can."""
        network, total = self._network, Fraction(0)
        for name, ratio in ratios.items():
            if name in workloads:
                total += ratio * Fraction(max(workloads[name].rates), unit)
            elif network.is_green(name, phase):
                total += ratio * network.flow_limit(name, phase)
        return total

    def _sure_flow(self, name: str, phase: str) -> Fraction:
        """With the open links downstream as full as they promise. A pool takes the planned ones at their limits too."""
        network, flow = self._network, self._network.flow_limit(name, phase, high=False)
        _, plan, leeway = self._home[name]
        for target in network.links[name].turns:
            if target not in plan.envelope or name in self._pool_of:
                longest, capacity = network.links[target].capacity, network.sure_capacity(target)
                if target in plan.envelope:
                    longest = Fraction(max(leeway.limits[target]), plan.unit)
                elif target in self._contracts.queue:
                    longest = max(self._contracts.queue[target])
                flow = min(flow, network.flow_per_room(name, target, phase) * max(capacity - longest, Fraction(0)))
        return flow

    def _lay_blocking(self) -> None:
        network, turns, terms = self._network, [], []
        for target, (name, (_, plan, leeway)) in enumerate(self._home.items()):
            if name in plan.envelope and max(leeway.limits[name]) > network.free_flow_level(name) * plan.unit:
                for feeder in (
                    feeder
                    for feeder in network.feeders[name]
                    if feeder in plan.envelope and feeder not in self._pool_of
                ):
                    turns.append((self._link_at[feeder], target))
                    greens, stages = network.green_phases(feeder), self._stages[network.links[feeder].head]
                    rates = {phase: network.flow_per_room(feeder, name, phase) for phase in greens}
                    least = [_terms(min(rates.get(phase, Fraction(0)) for phase in stage)) for stage in stages]
                    terms.append(least + [(0, 1)] * (self.width - len(least)))
        source, targets = integers(turns).reshape(-1, 2).T
        above, below = integers(terms).reshape(-1, self.width, 2).transpose(2, 0, 1)
        rooms = integers(down(network.sure_capacity(self.links[at]), int(self.unit[at])) for at in targets)
        self.blocking = Blocking(source, targets, rooms - self.burst[targets], above, below)

    def _lay_times(self) -> None:
        """`greens` is by (link, stage): whether it may be green, and whether it must. `inflows` lies as `envelope`."""
        network, partials = self._network, []
        self.greens = np.zeros((2, len(self.links), self.width), dtype=bool)
        self.inflows = np.zeros_like(self.envelope) if network.most_moving else integers([])
        for at, (name, (_, plan, leeway)) in enumerate(self._home.items()):
            link = network.links[name]
            low, high = (flow * link.opening(link.full_age - 1) for flow in link.saturation_range)
            partials.append((up(high, plan.unit), down(low, plan.unit)))
            for number, stage in enumerate(self._stages[link.head] if link.lost_time else ()):
                greens = [network.is_green(name, phase) for phase in stage]
                self.greens[:, at, number] = any(greens), all(greens)
            if row := leeway.inflows.get(name):
                self.inflows[self.row_first[at] :][: len(row)] = row
        most, least = integers(partials).reshape(-1, 2).T.copy()
        intakes = {name for each in self.districts for name in each.leeway.intakes}
        self.times = Times(network, self.links, most, least, intakes)


def _terms(ratio: Fraction) -> tuple[int, int]:
    """Rounded down, if they are large."""
    if max(ratio.numerator, ratio.denominator) <= FINEST_RATIO_UNIT:
        return ratio.numerator, ratio.denominator
    below = max(1, FINEST_RATIO_UNIT // math.ceil(ratio))
    return min(math.floor(ratio * below), FINEST_RATIO_UNIT), below
