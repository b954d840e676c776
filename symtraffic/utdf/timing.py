"""A controller's timing as the file has it. Times are tenths of a second on the system's clock."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from symtraffic.model.plan import LONGEST_PERIOD
from symtraffic.utdf.notes import Unusable
from symtraffic.utdf.sheet import Records, Sheet

SECOND = 10

_PHASE_COLUMN = re.compile(r"D([1-9][0-9]?)")
_MOST_NODES = 32  # of one controller
_PRETIMED, _COORDINATED = 0, 3  # control types


class Split(NamedTuple):
    """One of the controller's numbered phases."""

    number: int
    start: int
    length: int  # with the clearance at its end
    clearance: int
    least: int  # for the minimum green and for pedestrians, with the clearance
    barrier: int
    ring: int
    position: int


@dataclass(frozen=True)
class Timing:
    cycle: int
    splits: dict[int, Split]  # by number
    is_actuated: bool
    keeps_offset: bool

    def end(self, split: Split) -> int:
        return (split.start + split.length) % self.cycle

    def covers(self, split: Split, time: int) -> bool:
        return (time - split.start) % self.cycle < split.length


def nodes_of(sheet: Sheet, controller: int) -> list[int]:
    plan = sheet.at("Timeplans", controller)
    first, *others = (plan.whole(f"Node {index}") for index in range(_MOST_NODES))
    return list(dict.fromkeys([first or controller, *filter(None, others)]))


def read_timing(sheet: Sheet, controller: int) -> Timing:
    plan, phases = sheet.at("Timeplans", controller), sheet.at("Phases", controller)
    cycle, control = plan.tenths("Cycle Length"), plan.whole("Control Type")
    if not SECOND <= cycle <= LONGEST_PERIOD * SECOND:
        raise Unusable(f"its cycle of {cycle / SECOND:g} s is not from 1 to {LONGEST_PERIOD} s")
    found = (_split(phases, column, cycle) for column in phases.columns("Start") if _PHASE_COLUMN.fullmatch(column))
    if not (splits := {split.number: split for split in found if split.length}):
        raise Unusable("no phase has a Start and an End")
    return Timing(cycle, splits, control != _PRETIMED, control in (_PRETIMED, _COORDINATED))


def _split(phases: Records, column: str, cycle: int) -> Split:
    if not phases.text("End", column):
        raise Unusable(f"phase {column} has a Start and no End")
    start, end = phases.tenths("Start", column), phases.tenths("End", column)
    clearance = phases.tenths("Yellow", column) + phases.tenths("AllRed", column)
    length = (end - start) % cycle
    if not length and (end != start or 2 * phases.tenths("MaxGreen", column) > cycle):
        length = cycle
    walk = phases.tenths("Walk", column) + phases.tenths("DontWalk", column)
    least = max(max(phases.tenths("MinGreen", column), walk) + clearance, phases.tenths("MinSplit", column))
    place = phases.whole("BRP", column)
    return Split(int(column[1:]), start % cycle, length, clearance, least, place // 100, place // 10 % 10, place % 10)
