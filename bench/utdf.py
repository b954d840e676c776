"""Synchro files, imported and checked: how many lane groups get a proved queue, how tight it is, and whether it holds.

python -m bench.utdf FILE... [--hours 4] [--seed 1] [--retime]

The textbook's 95th percentile is m + 1.645 sqrt(m), for the m vehicles that arrive in a lane group's red on average.
It and the Poisson figures are for the groups below 85% load that have a red.

The simulation reads only the file's cells, lane groups and roads through the importer. It runs the file's own Start
and End in tenths of a second, with 2 s of each lost time at the start of the green and the rest at its end. Every
road between signals carries its platoons, whatever their cycles. Traffic is steady and fluid, or else whole vehicles
that arrive at random (Poisson) and pick their lanes at random.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np

from bench.ordinary.runs import run
from bench.study.problems import case_study
from symtraffic.text import table_lines
from symtraffic.utdf.lane_groups import FREE, LaneGroup, read_lane_groups
from symtraffic.utdf.roads import road_to
from symtraffic.utdf.sheet import Sheet, read_sheet
from symtraffic.utdf.timing import nodes_of

SOLVING_ONLY = ("report=false", "solver.verify=false")
LIGHT_LOAD = 0.85
START_UP = 20  # tenths of a second
WARM_UP = 900  # seconds
CYCLES_IN_A_ROW = 10  # after which a cycle in tenths has taken whole seconds


def service_by_tenth(sheet: Sheet, controller: int, group: LaneGroup) -> np.ndarray:
    """Vehicles an hour, over one cycle of the system's clock."""
    phases, cycle = sheet.at("Phases", controller), sheet.at("Timeplans", controller).tenths("Cycle Length")
    if FREE in group.rates:
        return np.full(cycle, float(group.rates[FREE]))
    shown, effective = np.zeros(cycle), np.zeros(cycle)
    for number, rate in group.rates.items():
        if phases.text("Start", column := f"D{number}"):
            start, end = phases.tenths("Start", column), phases.tenths("End", column)
            lost = max(
                phases.tenths("Yellow", column) + phases.tenths("AllRed", column) + group.lost_time_adjustment, 0
            )
            split = np.arange(start, start + ((end - start) % cycle or cycle))
            green = (split[: max(len(split) - lost, 0)] + min(START_UP, lost)) % cycle
            shown[split % cycle] = np.maximum(shown[split % cycle], rate)
            effective[green] = np.maximum(effective[green], rate)
    # From one of its phases to the next, a group keeps moving at the lower of the two rates.
    lower = np.minimum(np.roll(shown, START_UP + 1), np.roll(shown, START_UP))
    for time in np.flatnonzero((effective == 0) & (np.roll(effective, 1) > 0)):
        gap = (time + np.arange(np.argmax(np.roll(effective, -time) > 0))) % cycle
        if lower[gap].all() and shown[gap].all():
            effective[gap] = min(effective[time - 1], effective[(gap[-1] + 1) % cycle])
    return effective


@dataclass
class City:
    """Arrays by lane group, in vehicles a second."""

    names: list[str]
    flows: np.ndarray
    services: list[np.ndarray]  # by the second, until it repeats
    reds: np.ndarray
    cycles: np.ndarray
    targets: np.ndarray  # by (group, turn). The last turn leaves the network
    ratios: np.ndarray
    delays: np.ndarray  # by target

    @classmethod
    def read(cls, path: Path) -> "City":
        sheet, groups, tenths = read_sheet(path), [], []
        for controller in sheet.sections["Timeplans"]:
            for group in (each for node in nodes_of(sheet, controller) for each in read_lane_groups(sheet, node)):
                if group.flow and (service := service_by_tenth(sheet, controller, group)).any():
                    groups.append(group)
                    tenths.append(service)
        flows = np.array([group.flow for group in groups]) / 3600
        services = [np.tile(each, CYCLES_IN_A_ROW).reshape(-1, 10).mean(axis=1) / 3600 for each in tenths]
        reds = np.array([longest_run(each == 0) for each in tenths]) / 10
        cycles = np.array(list(map(len, tenths))) / 10
        return cls([group.name for group in groups], flows, services, reds, cycles, *turns(sheet, groups))

    @property
    def loads(self) -> np.ndarray:
        return self.flows / [service.mean() for service in self.services]

    def queues(self, seconds: int, random: np.random.Generator | None) -> np.ndarray:
        """By (second, group)."""
        count = len(self.names)
        joining = np.maximum(self.flows - self.spread(self.flows[:, None] * self.ratios), 0)
        capacity = np.stack([np.resize(service, seconds).astype(np.float32) for service in self.services], axis=1)
        coming, groups = np.zeros((self.delays.max() + 1, count)), np.arange(count)
        queue, credit, found = np.zeros(count), np.zeros(count), np.zeros((seconds, count), np.float32)
        for now in range(seconds):
            if random is None:
                sent = np.minimum(queue, capacity[now])
                turning, arriving = sent[:, None] * self.ratios, joining
            else:
                credit += capacity[now]
                sent, credit = np.minimum(queue, credit // 1), credit % 1
                turning, arriving = random.multinomial(sent.astype(int), self.ratios), random.poisson(joining)
            coming[(now + self.delays) % len(coming), groups] += self.spread(turning)
            found[now] = queue = queue - sent + arriving + coming[now % len(coming)]
            coming[now % len(coming)] = 0
        return found

    def spread(self, turning: np.ndarray) -> np.ndarray:
        return np.bincount(self.targets.ravel(), turning.ravel(), len(self.names) + 1)[:-1]


def longest_run(holds: np.ndarray) -> int:
    lapses = np.flatnonzero(~np.tile(holds, 2))
    return int(np.diff(lapses).max() - 1)


def turns(sheet: Sheet, groups: list[LaneGroup]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where more is sent than the next approach counts, the surplus leaves the road."""
    at_node, approaches = {}, {}
    for at, group in enumerate(groups):
        at_node.setdefault(group.node, []).append(at)
        approaches.setdefault((group.node, group.direction), []).append(at)
    rows, delays = [{} for _ in groups], np.zeros(len(groups), int)
    for (node, direction), members in approaches.items():
        if road := road_to(sheet, node, direction):
            shares = {
                at: groups[at].exits.get(road.first_node, 0) * road.staying for at in at_node.get(road.source, ())
            }
            most = max(
                sum(groups[at].flow * share for at, share in shares.items()), sum(groups[at].flow for at in members)
            )
            for at, share in shares.items():
                rows[at] |= {target: share * groups[target].flow / most for target in members if share}
            delays[members] = max(round(road.seconds) - 1, 0)
    width = max(map(len, rows)) + 1
    targets = np.array([[*row, *[len(groups)] * (width - len(row))] for row in rows])
    ratios = np.array([[*row.values(), *[0.0] * (width - len(row))] for row in rows]) * (1 - 1e-9)
    ratios[:, -1] = 1 - ratios.sum(axis=1)
    return targets, ratios, delays


def seconds(*arguments: object) -> float:
    """Of one command."""
    start = perf_counter()
    done = subprocess.run([sys.executable, "-m", "symtraffic", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stderr)
    return perf_counter() - start


def solved(problem: Path, unit: float, *overrides: str) -> tuple[str, dict]:
    """The time that `run` takes, and its summary."""
    with tempfile.TemporaryDirectory() as out:
        took = seconds("run", problem, *overrides, *SOLVING_ONLY, "--out", out)
        return f"{took:.1f} s, {took / unit:.0f} units", json.loads(Path(out, "summary.json").read_text())


def retimed(problem: Path, unit: float) -> dict[str, str]:
    took, summary = solved(problem, unit, "plan=null")
    before, after = summary["former_plan"], summary["plan"]
    counts = {f"Retimed: {key}": f"{len(before[key])} to {len(after[key])}" for key in ("overflowing", "overloaded")}
    return {"Retiming": took, **counts, "Retimed: delay": f"{after['total_delay'] / before['total_delay'] - 1:+.0%}"}


def judged(city: City, proved: dict[str, float | None], hours: float, seed: int) -> dict[str, str]:
    bounds = np.array([np.nan if proved.get(name) is None else proved[name] for name in city.names])
    is_light, is_proved = city.loads < LIGHT_LOAD, ~np.isnan(bounds)
    expected = city.flows * city.reds
    compared = is_light & is_proved & (expected > 0)
    ratios = bounds[compared] / (expected + 1.645 * np.sqrt(expected))[compared]
    steady = city.queues(3600, None).max(axis=0)
    random = city.queues(WARM_UP + round(3600 * hours), np.random.default_rng(seed))[WARM_UP:]
    passed = []
    for at in np.flatnonzero(compared):
        cycle = round(city.cycles[at])
        peaks = random[: len(random) // cycle * cycle, at].reshape(-1, cycle).max(axis=1)
        passed.append(np.mean(peaks > bounds[at]))
    return {
        "Lane groups with traffic": f"{len(bounds)}",
        "Below 85% load": f"{is_light.sum()}",
        "Of those, with a proved queue": f"{(is_light & is_proved).sum()}",
        "Proved over textbook: median": f"{np.median(ratios):.2f}",
        "Proved over textbook: 10th to 90th percentile": "{:.2f} to {:.2f}".format(*np.percentile(ratios, [10, 90])),
        "Steady: groups above their proved queue": f"{(steady > bounds).sum()}",
        "Steady: highest share of a proved queue": f"{np.nanmax(steady / bounds):.0%}",
        "Poisson: cycles above the proved queue, mean": f"{statistics.mean(passed):.1%}",
        "Poisson: the same, for the 95th group in 100": f"{np.percentile(passed, 95):.1%}",
        "Poisson: the same, for the worst group": f"{max(passed):.1%}",
    }


def measured(path: Path, unit: float, options: argparse.Namespace) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "town.yaml")
        importing = seconds("utdf", "import", path, "--out", problem)
        running, summary = solved(problem, unit)
        figures = {"": path.stem, "Import": f"{importing:.1f} s", "Run": running, "Verdict": summary["verdict"]}
        figures |= judged(City.read(path), summary["proved_queues"], options.hours, options.seed)
        return figures | (retimed(problem, unit) if options.retime else {})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--hours", type=float, default=4, help="of Poisson arrivals")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--retime", action="store_true", help="also run each with plan=null")
    arguments = parser.parse_args()
    unit = statistics.median(run(case_study()).seconds for _ in range(7))
    print(f"The unit was {unit:.2f} s.")
    columns = [measured(path, unit, arguments) for path in arguments.files]
    print("\n".join(table_lines(([key, *(each[key] for each in columns)] for key in columns[0]), numbers=True)))


if __name__ == "__main__":
    main()
