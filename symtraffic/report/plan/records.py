"""An assessment as plain tables in the file's units, for the summary, the CSV files, the terminal and the page."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from symtraffic.files import csv_cell
from symtraffic.problem import Problem
from symtraffic.report.plan.assessment import Assessment, LinkStanding, assess
from symtraffic.report.plan.timing import SignalTiming, signal_timing
from symtraffic.spec.units import UNITS
from symtraffic.synthesis.result import Result
from symtraffic.text import printable

Record = dict[str, Any]

_TIMES, _FLOWS = {"delay", "cycle", "offset", "start", "end", "split"}, {"flow", "capacity"}
_COMPARED_LINK = ("flow_over_capacity", "delay", "queue_on_plan", "overflows", "overloaded")
_COMPARED_SIGNAL = ("cycle", "offset", "delay", "total_delay")


class Scales:
    """From steps and vehicles to the units of the answers. Times are seconds wherever a step has a length."""

    def __init__(self, problem: Problem) -> None:
        self._units, seconds = problem.units, problem.network.time_step
        self.time_unit, self._step = ("s", float(seconds)) if seconds else ("steps", 1.0)
        self.flow_unit, self._flow = self._units.unit_for("flow") or "veh/step", float(self._units.scale("flow"))
        self._usual_length = next(iter(self._units.queue_units.values()), None)

    def time(self, steps: float) -> float:
        return _number(steps * self._step)

    def flow(self, vehicles: float) -> float:
        return _number(vehicles / self._flow)

    def queue_unit(self, link: str) -> str:
        """If the file gives some queue as a length, every link with lanes gets one."""
        return self._units.queue_units.get(link) or (link in self._units.lanes and self._usual_length) or "veh"

    def queue(self, vehicles: Fraction | None, link: str) -> float | None:
        """Rounded up."""
        if vehicles is None:
            return None
        if (unit := self.queue_unit(link)) != "veh":
            vehicles *= self._units.spacing / self._units.lanes[link] / UNITS[unit].size
        return _number(-(-vehicles.numerator * 1000 // vehicles.denominator) / 1000)


class PlanRecords:
    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.scales = assessment, Scales(assessment.problem)
        self.network = assessment.problem.network
        self.former = PlanRecords(assessment.former) if assessment.former else None

    @cached_property
    def timings(self) -> Mapping[str, SignalTiming]:
        signals = self.network.intersections
        return {name: signal_timing(signals[name], cycle) for name, cycle in self.assessment.cycles.items()}

    @cached_property
    def links(self) -> list[Record]:
        """The most urgent first."""
        return [self._link(name, standing) for name, standing in self.assessment.links.items()]

    @cached_property
    def signals(self) -> list[Record]:
        """The longest delay first."""
        return sorted(map(self._signal, self.network.intersections), key=lambda row: -(row["delay"] or 0))

    @cached_property
    def splits(self) -> list[Record]:
        return [row for name, timing in self.timings.items() for row in self._splits(name, timing)]

    @cached_property
    def totals(self) -> Record:
        assessment, waiting = self.assessment, self.assessment.waiting()
        return {
            "origin": assessment.origin,
            "verdict": assessment.verdict,
            "units": {"time": self.scales.time_unit, "flow": self.scales.flow_unit},
            "overflowing": assessment.overflowing,
            "overloaded": assessment.overloaded,
            "unproved": assessment.unproved,
            "delay": self.scales.time(waiting.delay) if waiting else None,
            "total_delay": _number(waiting.vehicles) if waiting else None,
        }

    def data(self) -> Record:
        return {**self.totals, "links": self.links, "signals": self.signals, "splits": self.splits}

    def compared_links(self) -> list[Record]:
        return _beside(self.links, self.former.links, "link", _COMPARED_LINK) if self.former else self.links

    def compared_signals(self) -> list[Record]:
        return _beside(self.signals, self.former.signals, "signal", _COMPARED_SIGNAL) if self.former else self.signals

    def csv_texts(self) -> list[str | None]:
        """Of the links, the signals and the splits."""
        return [
            self._csv(rows) if rows else None for rows in (self.compared_links(), self.compared_signals(), self.splits)
        ]

    def _link(self, name: str, standing: LinkStanding) -> Record:
        link, service, scales = self.network.links[name], standing.service, self.scales
        return {
            "link": name,
            "name": link.name,
            "signal": link.head,
            "flow": scales.flow(service.flow) if service else None,
            "capacity": scales.flow(service.capacity) if service else None,
            "flow_over_capacity": _number(service.load) if service and service.load < math.inf else None,
            "delay": scales.time(service.delay) if service else None,
            "proved_queue": scales.queue(standing.finding(standing.proved), name),
            "queue_on_plan": scales.queue(standing.finding(standing.planned), name),
            "limit": scales.queue(standing.limit.value, name) if standing.limit else None,
            "queue_unit": scales.queue_unit(name),
            "overflows": standing.overflows,
            "overloaded": standing.is_overloaded,
        }

    def _signal(self, name: str) -> Record:
        incoming, timing, scales = self.network.incoming[name], self.timings.get(name), self.scales
        links, waiting = [self.assessment.links[link] for link in incoming], self.assessment.waiting(incoming)
        load = max((link.service.load for link in links if link.service), default=math.inf)
        return {
            "signal": name,
            "name": self.network.intersections[name].name,
            "cycle": scales.time(timing.cycle) if timing else None,
            "offset": scales.time(timing.offset) if timing else None,
            "flow": scales.flow(waiting.flow) if waiting else None,
            "highest_flow_over_capacity": _number(load) if load < math.inf else None,
            "delay": scales.time(waiting.delay) if waiting else None,
            "total_delay": _number(waiting.vehicles) if waiting else None,
            "overflowing_links": sum(link.overflows for link in links),
            "overloaded_links": sum(link.is_overloaded for link in links),
        }

    def _splits(self, name: str, timing: SignalTiming) -> Iterator[Record]:
        time, signal = self.scales.time, self.network.intersections[name]
        for ring, splits in enumerate(timing.rings, 1):
            for split in (split for split in splits if split.name):
                yield {
                    "signal": name,
                    "name": signal.name,
                    "cycle": time(timing.cycle),
                    "offset": time(timing.offset),
                    "ring": ring if signal.barriers else None,
                    "shows": split.name,
                    "start": time(split.start),
                    "end": time(timing.end(split)),
                    "split": time(split.steps),
                }

    def _csv(self, rows: Sequence[Record]) -> str:
        """All text is quoted, so that a spreadsheet that splits at semicolons finds no formula either."""
        units = dict.fromkeys(_TIMES, self.scales.time_unit) | dict.fromkeys(_FLOWS, self.scales.flow_unit)
        units["total_delay"] = "veh h/h"
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(
            f"{key} ({unit})" if (unit := units.get(key.removeprefix("former_"))) else key for key in rows[0]
        )
        writer.writerows(map(_cell, row.values()) for row in rows)
        return text.getvalue()


def plan_records(result: Result) -> PlanRecords | None:
    assessment = assess(result)
    return PlanRecords(assessment) if assessment else None


def _beside(rows: Sequence[Record], former: Sequence[Record], key: str, compared: Sequence[str]) -> list[Record]:
    earlier = {row[key]: row for row in former}
    return [row | {f"former_{each}": earlier[row[key]][each] for each in compared} for row in rows]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return csv_cell(printable(value, one_line=True)) if isinstance(value, str) and value else value


def _number(value: float) -> float:
    rounded = round(value, 3)
    return int(rounded) if rounded.is_integer() else rounded
