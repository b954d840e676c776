"""The lane groups of a node: their traffic, their saturation flows and the phases that serve them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from symtraffic.config.street import MAX_LANES
from symtraffic.utdf.sheet import LARGEST, Records, Sheet

FREE = -1  # in place of a phase: a turn that no signal stops
MOST_FLOW = 100_000  # vehicles an hour

_OPPOSITE = {"NB": "SB", "SB": "NB", "EB": "WB", "WB": "EB", "NE": "SW", "SW": "NE", "NW": "SE", "SE": "NW"}
_TURNS = {"U": "U-turn", "L2": "hard left", "L": "left", "T": "through", "R": "right", "R2": "hard right"}
_COLUMN = re.compile(f"({'|'.join(_OPPOSITE)})({'|'.join(_TURNS)})")
_SHARES_LEFT, _SHARES_RIGHT = 1, 2  # the bits of `Shared`
_PHASES_A_GROUP = 4

# The Highway Capacity Manual's defaults, for a file without saturation flows.
_IDEAL_FLOW, _CRITICAL_GAP, _FOLLOW_UP = 1900, 4.5, 2.5
_TURN_FACTORS = {"U": 0.8, "L": 0.95, "T": 1.0, "R": 0.85}
_LANE_USE = (1.0, 0.95, 0.91)
_OPPOSING_GREEN = 0.5  # the share of the cycle in which the opposing traffic is taken to pass


@dataclass(frozen=True)
class LaneGroup:
    node: int
    column: str
    lanes: int
    flow: int  # vehicles an hour
    exits: Mapping[int, float]  # the share of its flow, by the node that it heads for
    rates: Mapping[int, int]  # its saturation flow, by the controller's phase
    lost_time: int  # in tenths of a second, as the file gives it; may be 0
    lost_time_adjustment: int
    bay: float | None  # its length, in the file's unit
    yields: bool
    is_estimated: bool

    @property
    def name(self) -> str:
        return f"{self.node}_{self.column}"

    @property
    def direction(self) -> str:
        return self.column[:2]

    @property
    def approach(self) -> str:
        return f"{self.node}_{self.direction}"

    @property
    def turn(self) -> str:
        return _TURNS[self.column[2:]]


def movement_flow(lanes: Records, column: str) -> float:
    """In the busiest quarter of the hour."""
    growth, peak_factor = lanes.optional("Growth", column, high=10_000), lanes.number("PHF", column, high=1)
    volume = lanes.number("Volume", column, high=MOST_FLOW)
    return min(volume * (1 if growth is None else growth / 100) / (peak_factor or 1), MOST_FLOW)


def approach_columns(lanes: Records, direction: str) -> list[str]:
    """From left to right."""
    return [
        direction + turn for turn in _TURNS if any(lanes.text(row, direction + turn) for row in ("Lanes", "Volume"))
    ]


def read_lane_groups(sheet: Sheet, node: int) -> Iterator[LaneGroup]:
    lanes = sheet.at("Lanes", node)
    for direction in dict.fromkeys(column[:2] for column in lanes.columns("Lanes") if _COLUMN.fullmatch(column)):
        for column, carried in _carried(lanes, approach_columns(lanes, direction)).items():
            yield _lane_group(lanes, node, column, carried)


def _carried(lanes: Records, columns: Sequence[str]) -> dict[str, dict[str, float]]:
    """By lane group, the flow of each movement that uses it."""
    groups: dict[str, dict[str, float]] = {each: {} for each in columns if lanes.whole("Lanes", each, high=MAX_LANES)}
    for at, column in enumerate(columns if groups else ()):
        others = sorted((each for each in groups if each != column), key=lambda each: abs(columns.index(each) - at))
        sharing = [
            each
            for each in others
            if lanes.whole("Shared", each) & (_SHARES_LEFT if at < columns.index(each) else _SHARES_RIGHT)
        ]
        flow = movement_flow(lanes, column)
        if column not in groups:
            groups[(sharing or others)[0]][column] = flow
            continue
        moved = flow * lanes.number("Traffic in shared lane", column, high=100) / 100 if sharing else 0
        groups[column][column] = flow - moved
        if moved:
            groups[sharing[0]][column] = moved
    return groups


def _lane_group(lanes: Records, node: int, column: str, carried: Mapping[str, float]) -> LaneGroup:
    total, count = sum(carried.values()), lanes.whole("Lanes", column)
    used = {movement: flow / total for movement, flow in carried.items() if flow}
    exits = defaultdict[int, float](float)
    for movement, share in used.items():
        exits[lanes.whole("Dest Node", movement)] += share
    # A shared lane may have its phases under another of its movements.
    signalled = next(
        (each for each in (column, *carried) if _phases(lanes, "Phase", each) or _phases(lanes, "PermPhase", each)),
        column,
    )
    protected, permitted = _phases(lanes, "Phase", signalled), _phases(lanes, "PermPhase", signalled)
    yielding = {phase for each in used if _is_left(each) for phase in _phases(lanes, "PermPhase", each)}
    given = [lanes.whole(record, column, high=MOST_FLOW) for record in ("SatFlow", "SatFlowPerm")]
    full = given[0] or _estimate(lanes, column, used or {column: 1}, yields=False)
    reduced = given[1] or min(full, _estimate(lanes, column, used or {column: 1}, yields=True))
    rates = dict.fromkeys(protected, full) | {phase: reduced for phase in permitted if phase not in protected}
    # A left turn that waits for a gap holds up the lane that it shares.
    rates |= {phase: min(full, reduced) for phase in protected if phase in yielding and not _is_left(signalled)}
    bay_lanes = lanes.optional("StLanes", column, high=MAX_LANES)
    bay = lanes.number("Storage", column) * (1 if bay_lanes is None else bay_lanes and max(bay_lanes / count, 1))
    return LaneGroup(
        node,
        column,
        count,
        flow=max(round(total), 1) if total else 0,
        exits=exits,
        rates=rates,
        lost_time=lanes.tenths("LostTime", column, low=-86_400),
        lost_time_adjustment=lanes.tenths("Lost Time Adjust", column, low=-86_400),
        bay=bay or None,
        yields=not yielding.isdisjoint(rates),
        is_estimated=not given[0] or (not given[1] and any(rate != full for rate in rates.values())),
    )


def _phases(lanes: Records, record: str, column: str) -> list[int]:
    numbers = (lanes.whole(f"{record}{index + 1}", column, low=-LARGEST) for index in range(_PHASES_A_GROUP))
    return [number for number in numbers if number]


def _is_left(column: str) -> bool:
    return column[2] in "UL"


def _estimate(lanes: Records, column: str, shares: Mapping[str, float], *, yields: bool) -> int:
    count, ideal = lanes.whole("Lanes", column), lanes.number("IdealFlow", column, high=MOST_FLOW) or _IDEAL_FLOW
    oncoming = (each for each in approach_columns(lanes, _OPPOSITE[column[:2]]) if not _is_left(each))
    opposing = sum(movement_flow(lanes, each) for each in oncoming) / 3600 / _OPPOSING_GREEN
    through_gaps = 3600 / _FOLLOW_UP
    if opposing:
        through_gaps = 3600 * opposing * math.exp(-opposing * _CRITICAL_GAP) / -math.expm1(-opposing * _FOLLOW_UP)
    hours_a_vehicle = sum(
        share / max(through_gaps if yields and _is_left(each) else ideal * _TURN_FACTORS[each[2]], 1)
        for each, share in shares.items()
    )
    heavy = lanes.number("HeavyVehicles", column, high=100) / 100
    return max(math.floor(count * _LANE_USE[min(count, len(_LANE_USE)) - 1] / (1 + heavy) / hours_a_vehicle), 1)
