"""From a UTDF file to all that its problem file says."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from symtraffic.utdf.approaches import Approach, approaches_of, coordinated_groups, why_apart
from symtraffic.utdf.arrivals import Arrivals, Demand
from symtraffic.utdf.notes import Finding, Notes
from symtraffic.utdf.sheet import Sheet, read_sheet
from symtraffic.utdf.signals import Signal, read_signals

# Per cent. The confidence covers stretches of every length at once. At 75%, the m vehicles that one red brings on
# average are allowed m + 1.67 sqrt(m) + 0.46: just above the textbook's 95th percentile, m + 1.645 sqrt(m).
DEFAULT_CONFIDENCE = 75


@dataclass(frozen=True)
class Town:
    sheet: Sheet
    signals: list[Signal]
    groups: list[list[Signal]]  # that are coordinated
    fed: dict[str, Approach]  # by each link into which the signal before turns its traffic
    arrivals: dict[str, Arrivals]
    confidence: float
    notes: Notes


def import_town(path: Path, chosen: Collection[str] = (), confidence: float = DEFAULT_CONFIDENCE) -> Town:
    sheet, notes = read_sheet(path), Notes()
    signals = read_signals(sheet, chosen, notes)
    groups = coordinated_groups(signals)
    group_of = {signal.name: cycle for cycle, group in groups.items() for signal in group}
    fed, platoons = dict[str, Approach](), dict[str, float]()
    for approach in approaches_of(signals, notes):
        for link in approach.links:
            if reason := "overloaded" if link.is_overloaded else why_apart(approach, group_of):
                notes.add(Finding.UNLINKED, link.group.name, reason)
                platoons[link.group.name] = approach.platoon(link)
            elif approach.turns_into(link):
                fed[link.group.name] = approach
    links = {link.group.name: link for signal in signals for link in signal.links}
    while True:
        turns = {(source, name): ratio for name in fed for source, ratio in fed[name].turns_into(links[name]).items()}
        main = {name for name, approach in fed.items() if approach.share(links[name]) > 1 / 2}
        demand = Demand(list(links.values()), turns, main, platoons, confidence / 100)
        if not (crowded := demand.crowded()):
            return Town(sheet, signals, list(groups.values()), fed, demand.arrivals(), confidence, notes)
        for name in crowded:
            notes.add(Finding.UNLINKED, name, "too near its capacity for the rates of its feeders")
            platoons[name] = fed.pop(name).platoon(links[name])
